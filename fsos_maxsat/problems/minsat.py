"""MIN-SAT as MAX-SAT: a satisfied clause has exactly one first true literal."""

from fsos_maxsat.problems import limits
from fsos_maxsat.problems.errors import InputError
from fsos_maxsat.problems.problem import CubeProblemBuilder
from fsos_maxsat.problems.rows import Rows


def count_satisfied(maxsat: CubeProblemBuilder) -> CubeProblemBuilder:
    """The problem whose cost is the weight of the satisfied soft clauses."""
    soft = Rows.joined(maxsat.soft)
    if (soft.lengths**2).sum() > 2 * limits.MINSAT_LITERALS:
        raise InputError(f"as MIN-SAT it passes the limit of {limits.MINSAT_LITERALS:,} literals")
    minsat = CubeProblemBuilder(
        "minsat", maxsat.declared_variables, hard=maxsat.hard, warnings=maxsat.warnings
    )
    for clause, weight in zip(soft, maxsat.soft_weights, strict=True):
        literals = sorted(set(clause), key=lambda literal: (abs(literal), literal))
        for position, literal in enumerate(literals):
            minsat.add_clause([*literals[:position], -literal], weight)
    return minsat
