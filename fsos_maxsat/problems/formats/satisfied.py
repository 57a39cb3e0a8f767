"""Clauses that cost when they are satisfied: those of MIN-SAT, and those of negative weight.

A satisfied clause has exactly one first true literal, so it becomes one clause for each literal.
A weight w < 0 in one case is the constant w, and the weight -w in the opposite case.
"""

import numpy as np

from fsos_maxsat.errors import InputError
from fsos_maxsat.problems import limits
from fsos_maxsat.problems.problem import CubeProblemBuilder, Problem
from fsos_maxsat.problems.rows import Rows


def clausal_problem(clauses: CubeProblemBuilder, minsat: bool) -> Problem:
    """From soft clauses whose weights may have either sign."""
    weights = clauses.soft_weights
    if not minsat and min(weights, default=0) >= 0:
        return clauses.build()
    soft = Rows.joined(clauses.soft)
    sizes = np.array([-weight if weight < 0 else weight for weight in weights], object)
    turned = np.array([(weight < 0) != minsat for weight in weights], bool)
    if sum(length**2 for length in soft.lengths[turned].tolist()) > 2 * limits.SATISFIED_LITERALS:
        cause = "as MIN-SAT" if minsat else "with its negative weights"
        raise InputError(f"{cause} it passes the limit of {limits.SATISFIED_LITERALS:,} literals")
    builder = CubeProblemBuilder(
        "minsat" if minsat else "maxsat",
        clauses.declared_variables,
        offset=sum(weight for weight in weights if weight < 0),
        soft=[soft.where(~turned)],
        soft_weights=sizes[~turned].tolist(),
        hard=clauses.hard,
        warnings=clauses.warnings,
    )
    for clause, size in zip(soft.where(turned), sizes[turned], strict=True):
        literals = sorted(set(clause), key=lambda literal: (abs(literal), literal))
        for position, literal in enumerate(literals):
            builder.add_clause([*literals[:position], -literal], size)
    return builder.build()
