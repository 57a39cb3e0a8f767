"""The method one stage at a time. The stages call what `bound` calls, so they give its bound."""

import os
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from fsos_maxsat.algebra import characters
from fsos_maxsat.algebra.decomposition import Decomposition
from fsos_maxsat.algebra.function import SparseFunction
from fsos_maxsat.algebra.products import ProductTable
from fsos_maxsat.certification.gram_file import read_gram
from fsos_maxsat.certification.writer import encode_array, ratio
from fsos_maxsat.checker import decoding
from fsos_maxsat.checker.proof import INFEASIBLE, Breakdown, Part
from fsos_maxsat.checker.restriction import inside, restricted
from fsos_maxsat.checker.tree import check_part
from fsos_maxsat.errors import InputError
from fsos_maxsat.options import BASES, Options
from fsos_maxsat.problems.expansion import expand
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Problem
from fsos_maxsat.problems.reading import as_wcnf, detect_format, parse_problem, source_name
from fsos_maxsat.problems.text import read_text
from fsos_maxsat.provers.squares import planning
from fsos_maxsat.provers.squares.settings import SETTINGS
from fsos_maxsat.provers.squares.solver import certified
from fsos_maxsat.relaxation.conic import sdpa_lines
from fsos_maxsat.relaxation.polish import polished
from fsos_maxsat.runs import stage_file
from fsos_maxsat.runs.run import Outcome, Run, refusals_naming
from fsos_maxsat.runs.stage_file import StageFile, damage_reported, stage_text
from fsos_maxsat.runtime.atomic import check_output
from fsos_maxsat.runtime.blas import blas_threads
from fsos_maxsat.runtime.budget import Budget, StopReason
from fsos_maxsat.search.node_proof import NodeProof, ProvedPart
from fsos_maxsat.search.propagation import Forced, path_of, propagate
from fsos_maxsat.search.root import Root, chosen_basis

_POLISH_STEPS = 20


def fourier(source: Any, options: Options) -> tuple[str, tuple[str, ...]]:
    """The stage file's text, and warnings."""
    name = source_name(source)
    text = as_wcnf(source) if name is None else read_text(name)
    file_format = detect_format(text, name or "") if options.format == "auto" else options.format
    problem = parse_problem(text, name or "the formula", file_format, options.minsat)
    objective, longest = problem.objective, planning.longest_expanded(problem.objective)
    rows, values = expand(objective, longest, exact=True).as_piece()
    order = np.lexsort((*rows.T[::-1], characters.degrees(rows)))
    warnings, left_out = problem.warnings, 0
    if isinstance(objective, Formula):
        exact = [problem.value(Fraction(values[0])), *(problem.unit * v for v in values[1:])]
        shown: list[Any] = [ratio(value) for value in exact]
        if left_out := int((objective.soft.lengths > longest).sum()):
            warnings += (f"{left_out} soft clauses are too long to expand, and are left out",)
    else:
        values = _in_file_units(problem).as_piece()[1]
        shown = [[value.real, value.imag] for value in values.tolist()]
    listed = stage_file.labelled(rows, problem)
    text = stage_text(
        "fourier", {}, support=len(rows), clauses_left_out=left_out,
        coefficients=[{"character": listed[i], "value": shown[i]} for i in order],
        source={"format": file_format, "minsat": options.minsat, "text": text},
    )  # fmt: skip
    return text, warnings


def select(path: str, options: Options) -> str:
    """With `auto` it lists the basis that the search would begin to grow from."""
    stage = StageFile.read(path, "fourier")
    problem, budget = stage.problem, Budget(options)
    with refusals_naming(path):
        basis = chosen_basis(problem, options, budget)
    if basis is None:
        ladder = planning.automatic_plan(problem.objective, options, budget).ladder
        basis = ladder.rungs[-1] if ladder else characters.linear(0)
    earlier = {key: value for key, value in stage.document.items() if key != "solution"}
    selection = options.basis if options.basis in BASES else "file"
    return stage_text(
        "select", earlier, selection=selection, basis=stage_file.labelled(basis, problem)
    )


def sdpa_export(stage: StageFile, options: Options) -> str:
    """The relaxation without local terms, in the file's own units."""
    basis, objective = stage.basis(), stage.problem.objective
    with refusals_naming(stage.path):
        planning.require_room(len(basis), objective, Budget(options))
    lines = sdpa_lines(_in_file_units(stage.problem), ProductTable(basis, objective.orders))
    return "\n".join(lines) + "\n"


def sdp(stage: StageFile, run: Run) -> str:
    selection = str(stage.document.get("selection"))
    basis = None if selection == "auto" else stage.basis()
    options = replace(run.options, basis=selection)
    outcome = replace(
        run, options=options, read=lambda: stage.problem, select=lambda *_: basis
    ).bound(may_split=False)
    proof = outcome.state.proof if isinstance(outcome.state.proof, NodeProof) else NodeProof()
    point = outcome.state.point
    solution = {
        "propagated": bool(proof.forced.steps or proof.forced.conflict),
        "cap": None if proof.cap is None else str(proof.cap),
        "point": None if point is None else encode_array(point),
        "parts": [_encode_part(proved) for proved in proof.parts],
    }
    return stage_text("sdp", stage.document, solution=solution)


def certify(run: Run, gram_path: str | None) -> Outcome:
    if run.certificate is not None:
        check_output(run.certificate, [gram_path])
    stage = StageFile.read(os.fspath(run.source), "select")
    if gram_path is None and "solution" not in stage.document:
        raise InputError("this stage file has no solution: run 'sdp', or name a matrix", stage.path)

    def search(root: Root) -> StopReason:
        if gram_path is None:
            with damage_reported(stage.path):
                _certify_solution(root, stage.document["solution"])
        else:
            _certify_matrix(root, stage.basis(), gram_path)
        closed = root.record.state.proof.weakest.bound > root.incumbent.goal
        return StopReason.CLOSED if closed else StopReason.CONVERGED

    return replace(run, read=lambda: stage.problem, select=lambda *_: None).supervised(search)


def _in_file_units(problem: Problem) -> SparseFunction:
    function = expand(problem.objective, planning.longest_expanded(problem.objective))
    return function.affine(float(problem.unit), float(problem.offset))


def _encode_part(proved: ProvedPart) -> dict[str, Any]:
    record: dict[str, Any] = {"variables": encode_array(proved.part.variables)}
    if proved.decomposition is not None and proved.part.identity is not None:
        record["longest_clause"] = proved.part.identity.longest_clause
        record["decomposition"] = stage_file.encode_decomposition(proved.decomposition)
    return record


def _certify_solution(root: Root, solution: dict[str, Any]) -> None:
    objective = root.problem.objective
    if solution["point"] is not None:
        root.incumbent.offer(decoding.array(solution, "point", 1) % objective.orders)
    scopes = [decoding.array(part, "variables", 1) for part in solution["parts"]]
    proof, pieces = NodeProof(), [objective][: len(scopes)]
    if isinstance(objective, Formula):
        path, cap = path_of(objective.variable_count, []), solution["cap"] and int(solution["cap"])
        forced = propagate(objective, path) if solution["propagated"] else Forced()
        settled, rest = restricted(objective, path, cap)
        start = Breakdown(INFEASIBLE if forced.conflict else Fraction(settled))
        proof, pieces = NodeProof(forced, (), cap, start), [*inside(rest, scopes)]
    for record, scope, piece in zip(solution["parts"], scopes, pieces, strict=True):
        if "decomposition" not in record:
            proof = proof.with_part(ProvedPart(Part(scope, None), check_part(piece, None)))
            continue
        decomposition = stage_file.decode_decomposition(record["decomposition"], piece.orders)
        with blas_threads(len(decomposition.basis), root.budget.threads):
            proof = proof.with_certified(
                scope, certified(piece, decomposition, record["longest_clause"])
            )
    root.record.prove(proof)


def _certify_matrix(root: Root, basis: np.ndarray, path: str) -> None:
    """The better of the matrix as it is and as the polish leaves it."""
    problem, objective = root.problem, root.problem.objective
    planning.require_room(len(basis), objective, root.budget)
    gram = read_gram(path, len(basis), isinstance(objective, Formula)) / float(problem.unit)
    given, longest = Decomposition(basis, gram), planning.longest_expanded(objective)
    everything = np.arange(1, objective.variable_count + 1)
    root.record.update(basis_size=len(basis))
    with blas_threads(len(basis), root.budget.threads):
        root.record.prove(
            NodeProof().with_certified(everything, certified(objective, given, longest))
        )
        root.incumbent.search_afresh(SETTINGS.first_search_work, root.budget.share(0.1))
        steps = _POLISH_STEPS if root.options.polish is None else root.options.polish
        better = polished(
            expand(objective, longest), given, steps, root.budget.share(0.6).exhausted
        )
        root.record.prove(
            NodeProof().with_certified(everything, certified(objective, better, longest))
        )
