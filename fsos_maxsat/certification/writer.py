"""The certificate file of docs/certificate.md."""

import base64
import json
from collections.abc import Iterable
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np

from fsos_maxsat.checker.proof import (
    FORMAT,
    VERSION,
    Block,
    Bound,
    Conflict,
    Identity,
    Node,
    Part,
    SparseFactor,
    Split,
    Terms,
)
from fsos_maxsat.problems.problem import Problem


def write_certificate(
    stream: BinaryIO,
    problem: Problem,
    bound: Bound,
    point: np.ndarray | None,
    lines: Iterable[bytes],
) -> None:
    """`lines` are the tree's encoded nodes, in preorder."""
    header: dict[str, Any] = {
        "format": FORMAT,
        "version": VERSION,
        "kind": problem.kind,
        "sha256": problem.digest,
        "lower_bound": ratio(problem.value(bound)) if isinstance(bound, Fraction) else "infeasible",
    }
    if point is not None and (cost := problem.objective.cost(point)) is not None:
        header |= {"upper_bound": ratio(problem.value(cost)), "point": encode_array(point[1:])}
    stream.write(_line(header))
    stream.writelines(lines)
    stream.write(_line({"end": True}))


def ratio(value: Fraction) -> str:
    return f"{value.numerator}/{value.denominator}"


def encode_node(node: Node) -> bytes:
    if isinstance(node, Split):
        return _line({"node": "split", "variable": node.variable, "other": node.other})
    if isinstance(node, Conflict):
        return _line({"node": "conflict", "hard_clause": node.hard_clause})
    return _line({"node": "leaf", "cap": node.cap, "parts": [_part(part) for part in node.parts]})


def encode_array(integers: np.ndarray) -> dict[str, Any]:
    reach = max(int(integers.max(initial=0)), -1 - int(integers.min(initial=0)))
    bits = next(bits for bits in (8, 16, 32, 64) if reach < 2 ** (bits - 1))
    data = base64.b64encode(integers.astype(f"<i{bits // 8}").tobytes()).decode()
    return {"type": f"int{bits}", "shape": list(integers.shape), "data": data}


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(record).encode() + b"\n"


def _part(part: Part) -> dict[str, Any]:
    identity = None if part.identity is None else _identity(part.identity)
    return {"variables": encode_array(part.variables), "identity": identity}


def _identity(identity: Identity) -> dict[str, Any]:
    return {
        "exponent": identity.exponent,
        "longest_clause": identity.longest_clause,
        "blocks": [_block(block) for block in identity.blocks],
        "terms": [_terms(terms) for terms in identity.terms if len(terms.weights)],
    }


def _block(block: Block) -> dict[str, Any]:
    record = {"shift": block.shift, "variables": encode_array(block.variables)}
    if block.powers is not None and block.imaginary is not None:
        record |= {"powers": encode_array(block.powers), "imaginary": _factor(block.imaginary)}
    return record | {"factor": _factor(block.factor)}


def _factor(factor: np.ndarray | SparseFactor) -> dict[str, Any]:
    if isinstance(factor, SparseFactor):
        return {"layout": "sparse"} | {key: encode_array(a) for key, a in vars(factor).items()}
    if factor.shape[0] == factor.shape[1] and not np.triu(factor, 1).any():
        return {"layout": "lower", "values": encode_array(factor[np.tri(len(factor), dtype=bool)])}
    return {"layout": "dense", "values": encode_array(factor)}


def _terms(terms: Terms) -> dict[str, Any]:
    arrays = {key: encode_array(value) for key, value in vars(terms).items() if key != "hard"}
    return {"hard": terms.hard} | arrays
