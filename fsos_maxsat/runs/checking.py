"""`verify` from end to end. It loads none of the search."""

import time
from typing import Any

from fsos_maxsat.checker.certificate import check_certificate
from fsos_maxsat.checker.proof import Rejected
from fsos_maxsat.errors import InputError
from fsos_maxsat.problems.reading import read_problem, source_name
from fsos_maxsat.runs.reporting import assignment_of, bound_fields
from fsos_maxsat.runs.results import Verdict


def check(source: Any, certificate: str, file_format: str, minsat: bool) -> Verdict:
    began, name = time.monotonic(), source_name(source)
    if name == certificate == "-":
        raise InputError("the problem and the certificate cannot both be standard input")
    problem = read_problem(source, file_format, minsat)
    try:
        proved = check_certificate(problem, certificate)
    except Rejected as rejection:
        described: dict[str, Any] = {"valid": False, "reason": str(rejection)}
    else:
        cost = None if proved.point is None else problem.objective.cost(proved.point)
        described = bound_fields(problem, proved.weakest, cost)
        described |= {"valid": True, "leaves": proved.leaf_count}
        if proved.point is not None:
            described["assignment"] = assignment_of(problem, proved.point)
    seconds = time.monotonic() - began
    return Verdict(file=name, seconds=seconds, warnings=problem.warnings, **described)
