"""An identity as it is shown: whole if it is exact or small, and otherwise its largest terms."""

import heapq
from fractions import Fraction
from itertools import groupby
from typing import Any

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import svds

from fsos_maxsat.checker.cyclotomic import field_of
from fsos_maxsat.checker.proof import Block, Identity, Square
from fsos_maxsat.checker.tree import check_part
from fsos_maxsat.explaining import rounded_identity
from fsos_maxsat.explaining.findings import Entry
from fsos_maxsat.explaining.naming import Naming
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.linear import NO_ROWS
from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.provers.squares.exact.local_terms import (
    LocalTerm,
    Polynomial,
    local_terms,
)
from fsos_maxsat.provers.squares.exact.numbers import rational

_SMALL_BASIS, _FEW_TERMS, _FEW_CONSTRAINTS = 64, 200, 1000
_SHOWN_SQUARES, _SHOWN_TERMS = 4, 8


def identity_of(
    part: Objective,
    variables: np.ndarray,
    identity: Identity,
    naming: Naming,
    offset: Fraction,
    full: bool,
) -> Entry:
    """The offset is what the function has beside this part's cost, in the file's units."""
    shown, checked = _Shown(part, variables, identity, naming), check_part(part, identity)
    unit, bound = naming.unit, offset + naming.unit * Fraction(checked.bound)
    entry: Entry = {
        "rule": "identity",
        "variables": len(variables),
        "basis_size": checked.basis_size,
    }
    if identity.denominator is not None and not (identity.blocks or checked.residual):
        constant = (
            bound if checked.exactly is None else shown.number(checked.exactly[1], unit, offset)
        )
        return entry | {
            "exact": True,
            "constant": constant,
            "squares": list(map(shown.square, identity.squares)),
            "local_terms": [
                shown.term(t, identity.scale * t.weight) for t in local_terms(identity)
            ],
            "residual": [],
            "bound": bound,
            "residual_norm": Fraction(0),
            "root": identity.root,
        }
    if (
        isinstance(part, Formula)
        and not identity.squares
        and _is_small(part, checked.basis_size, checked.term_count)
    ):
        simple = rounded_identity.simplest(part, identity, Fraction(checked.bound))
        squares = [
            {"weight": unit * w, "terms": shown.terms(root)} for w, root, _ in simple.squares
        ]
        return entry | {
            "exact": True,
            "constant": offset + unit * simple.constant,
            "squares": squares,
            "local_terms": [shown.term(source, w) for w, _, source in simple.terms if source],
            "residual": shown.terms(simple.residual, unit),
            "bound": offset + unit * simple.bound,
            "residual_norm": unit * (simple.constant - simple.bound),
        }
    axes = [
        each for block in identity.blocks for each in _largest(block, shown.names, naming, full)
    ]
    axes = sorted(axes, key=lambda each: -each["weight"])[: None if full else _SHOWN_SQUARES]
    terms = list(local_terms(identity)) if full else _heaviest(identity)
    return entry | {
        "exact": False,
        "constant": bound + unit * checked.residual,
        "squares": [s | {"weight": float(unit * identity.scale) * s["weight"]} for s in axes],
        "local_terms": [_rounded(shown.term(t, identity.scale * t.weight), full) for t in terms],
        "residual": [],
        "bound": bound,
        "residual_norm": unit * checked.residual,
        "local_term_count": checked.term_count,
    }


class _Shown:
    """Exact pieces of one identity, in the user's names and units."""

    def __init__(
        self, part: Objective, variables: np.ndarray, identity: Identity, naming: Naming
    ) -> None:
        self._identity, self._naming, self.names = identity, naming, [0, *variables.tolist()]
        self._constraints = part.rows_for_terms() if isinstance(part, Formula) else NO_ROWS

    def terms(self, polynomial: Polynomial, times: Fraction = Fraction(1)) -> list[Entry]:
        ordered = sorted(polynomial.items(), key=lambda pair: (len(pair[0]), sorted(pair[0])))
        return [{"coefficient": times * x, "variables": self._named(sorted(m))} for m, x in ordered]

    def term(self, term: LocalTerm, weight: Fraction) -> Entry:
        first, *others = map(self.terms, term.factors(self._constraints))
        entry = {"kind": term.kind, "weight": self._naming.unit * weight, "terms": first}
        return entry | ({"times": others[0]} if others else {})

    def square(self, square: Square) -> Entry:
        field, terms = field_of(self._identity.root), list[Entry]()
        for place, row in enumerate(square.variables):
            coefficient = self.number(field.number(square.coefficients[place]))
            terms.append(
                {"coefficient": coefficient, "variables": self._named(row[row > 0].tolist())}
            )
            terms[-1] |= (
                {} if square.powers is None else {"powers": square.powers[place][row > 0].tolist()}
            )
        weight = self.number(field.number(square.weight), self._naming.unit * self._identity.scale)
        return {"weight": weight, "terms": terms}

    def number(
        self, number: Any, times: Fraction = Fraction(1), plus: Fraction = Fraction(0)
    ) -> Fraction | Entry:
        """If it is not rational, it is multiples of the root's powers, and of one if it can be."""
        field, number = field_of(self._identity.root), number * rational(times) + rational(plus)
        for power in range(field.order):
            if (turned := number * field.unit(-power) % field.modulus).degree() < 1:
                size = field.rounded_down(turned)
                return {"multiples": [size], "powers": [power]} if power else size
        present = {k: Fraction(int(x.p), int(x.q)) for k, x in enumerate(number.coeffs()) if x}
        return {"multiples": list(present.values()), "powers": list(present)}

    def _named(self, variables: list[int]) -> list[int | str]:
        return [self._naming.variable(self.names[v]) for v in variables]


def _heaviest(identity: Identity) -> list[LocalTerm]:
    """Of each kind."""
    return [
        term
        for _, terms in groupby(local_terms(identity), lambda term: term.kind)
        for term in heapq.nlargest(_SHOWN_SQUARES, terms, key=lambda term: term.weight)
    ]


def _rounded(entry: Entry, full: bool) -> Entry:
    """Of a long factor, only the largest terms."""
    entry["weight"] = float(entry["weight"])
    for key in ("terms", "times"):
        if len(terms := entry.get(key, [])) > (most := len(terms) if full else 2 * _SHOWN_TERMS):
            entry[key] = heapq.nlargest(
                _SHOWN_TERMS, terms, key=lambda term: abs(term["coefficient"])
            )
            entry[f"more_{key}"] = len(terms) - most // 2
    if entry["kind"] == "equation":
        entry["times"] = [
            term | {"coefficient": float(term["coefficient"])} for term in entry["times"]
        ]
    return entry


def _is_small(part: Formula, basis_size: int, term_count: int) -> bool:
    few = len(part.soft) + len(part.parities) <= _FEW_CONSTRAINTS
    return few and basis_size <= _SMALL_BASIS and term_count <= _FEW_TERMS


def _largest(block: Block, names: list[int], naming: Naming, full: bool) -> list[Entry]:
    """The squares along the leading axes of its Gram matrix, each with its largest terms."""
    own, size = block.factor, len(block.variables)
    factor: Any = own
    if not isinstance(own, np.ndarray):
        factor = sparse.csc_array((own.values, own.rows, own.starts), (size, len(own.starts) - 1))
    factor = factor + 1j * block.imaginary if block.imaginary is not None else 1.0 * factor
    if not abs(factor).sum():
        return []
    if min(factor.shape) > 100 and not full:
        axes, lengths, _ = svds(factor, _SHOWN_SQUARES, v0=np.ones(min(factor.shape)))
    else:
        axes, lengths, _ = np.linalg.svd(sparse.csr_array(factor).toarray(), full_matrices=False)
    squares = []
    for length, axis in zip(lengths.tolist(), axes.conj().T, strict=True):
        rows, terms = np.argsort(-np.abs(axis))[: None if full else _SHOWN_TERMS], []
        for row, x in zip(rows, (axis[rows] / np.sign(axis[rows[0]])).tolist(), strict=True):
            used = block.variables[row] > 0
            variables = [naming.variable(names[v]) for v in block.variables[row][used]]
            own_powers = (
                {} if block.powers is None else {"powers": block.powers[row][used].tolist()}
            )
            terms.append({"coefficient": x, "variables": variables} | own_powers)
        squares.append({"weight": length**2, "terms": terms, "more_terms": size - len(rows)})
    return squares
