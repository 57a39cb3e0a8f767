"""The step `xor`: a clause from a sum of parities, which resolution may take very long to find."""

import numpy as np

from fsos_maxsat.checker.allowance import DEFINED_CLAUSE, Allowance
from fsos_maxsat.checker.derivation.clauses import Clauses
from fsos_maxsat.checker.derivation.steps import Xor
from fsos_maxsat.checker.exact import within
from fsos_maxsat.checker.proof import require
from fsos_maxsat.problems.rows import Rows

PARITY_LIMIT = 6


def confirm_sum(step: Xor, clauses: Clauses, variable_count: int, allowance: Allowance) -> None:
    """Each parity says that an odd number of its literals are true. Where the clause is
    falsified, so does each of its literals, negated and alone."""
    literals = np.concatenate([step.parities, -step.literals])
    known = within(literals, -variable_count, variable_count) and step.literals.all()
    require(
        known and not step.parities[-1:].any(), "a sum names an unknown variable, or does not end"
    )
    parities = Rows.unpacked(step.parities)
    for matrix, _ in parities.by_length():
        count, length = matrix.shape
        require(length <= PARITY_LIMIT, "a parity's length passes the limit")
        allowance.charge(DEFINED_CLAUSE * count * 2**length)
        signs = 1 - 2 * (np.arange(2**length)[:, None] >> np.arange(length) & 1)
        even = matrix[:, None] * signs[signs.prod(axis=1) > 0]
        clauses.confirm(np.pad(even, [(0, 0), (0, 0), (0, 1)]).ravel())
    _, occurrences = np.unique(np.abs(literals[literals != 0]), return_counts=True)
    ones = len(parities) + len(step.literals) + np.count_nonzero(literals < 0)
    require(ones % 2 and not (occurrences % 2).any(), "a sum of parities is no contradiction")
