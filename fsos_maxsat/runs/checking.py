"""`verify` from end to end. It loads none of the search."""

import time
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from fsos_maxsat.checker.certificate import check_certificate
from fsos_maxsat.checker.proof import Rejected
from fsos_maxsat.errors import InputError
from fsos_maxsat.options import Options
from fsos_maxsat.problems.problem import Problem
from fsos_maxsat.problems.reading import Text, read_problem, source_name
from fsos_maxsat.runs.reporting import bound_fields, point_fields
from fsos_maxsat.runs.results import Verdict

_AS_GRAPH = (
    "the certificate is for this file read as a graph: it bounds the cut, and says nothing of the "
    "QUBO that the file holds"
)


def check(source: Any, certificate: str, options: Options) -> Verdict:
    began, name = time.monotonic(), source_name(source)
    if name == certificate == "-":
        raise InputError("the problem and the certificate cannot both be standard input")
    problem, as_graph = _readings(source, options)
    try:
        proved = check_certificate(
            lambda kind: as_graph() if as_graph and kind == "maxcut" else problem, certificate
        )
    except Rejected as rejection:
        described: dict[str, Any] = {"valid": False, "reason": str(rejection)}
    else:
        problem = proved.problem
        cost = None if proved.point is None else problem.objective.cost(proved.point)
        described = bound_fields(problem, proved.weakest, cost)
        described |= {"valid": True, "leaves": proved.leaf_count}
        if proved.point is not None:
            described |= point_fields(problem, proved.point)
    seconds = time.monotonic() - began
    return Verdict(file=name, seconds=seconds, warnings=problem.warnings, **described)


def _readings(source: Any, options: Options) -> tuple[Problem, Callable[[], Problem] | None]:
    """A file that is found to be a symmetric QUBO may have a certificate as a graph."""
    if source_name(source) is None or options.format != "auto" or options.maximise:
        return read_problem(source, options.format, options.minsat, options.maximise), None
    text = Text.of(source, "auto")
    if text.format != "qubo-symmetric":
        return text.problem(options.minsat), None
    graph = replace(text, format="maxcut")
    return text.problem(options.minsat), lambda: replace(graph.problem(), warnings=(_AS_GRAPH,))
