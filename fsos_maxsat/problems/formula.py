"""A problem on the Boolean cube, with whole, positive weights."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from fsos_maxsat.problems.linear import NO_ROWS, HardRows
from fsos_maxsat.problems.rows import Rows

_CLAUSES_AT_A_TIME = 2**14


@dataclass(frozen=True, eq=False)
class Formula:
    """The cost of a point is the weight of the clauses and parities that it falsifies.

    A point is an array of 0 (false) and 1 (true) indexed by variable, with entry 0 unused.
    A clause is falsified when none of its literals is true, a parity when an even number are.
    A point that falsifies a hard clause or one of the `rows` is infeasible.

    Weights are 64-bit only where all of them together are below 2^62, so no sum of them overflows.
    """

    variable_count: int
    soft: Rows
    parities: Rows
    hard: Rows
    rows: HardRows = NO_ROWS

    whole_valued = True

    def __post_init__(self) -> None:
        # A hard clause has no weight, so its 1 need take no memory.
        ones = np.broadcast_to(np.int64(1), len(self.hard))
        object.__setattr__(self, "hard", replace(self.hard, weights=ones))
        # The search is handed the same arrays that the checker reads.
        for rows in self.constraints:
            for array in (rows.literals, rows.lengths, rows.weights):
                array.flags.writeable = False
        for array in (*vars(self.rows.terms).values(), self.rows.coefficients):
            array.flags.writeable = False

    @cached_property
    def orders(self) -> np.ndarray:
        return np.full(self.variable_count + 1, 2)

    @property
    def constraints(self) -> tuple[Rows, Rows, Rows]:
        """All but the hard rows."""
        return self.soft, self.parities, self.hard

    @property
    def hard_count(self) -> int:
        """Of clauses and rows."""
        return len(self.hard) + len(self.rows)

    def hard_as_rows(self) -> HardRows:
        """The clauses, and then the rows."""
        clauses = HardRows(self.hard, np.ones(len(self.hard.literals), np.int64))
        return HardRows.joined([clauses, self.rows])

    def rows_for_terms(self) -> HardRows:
        """Those, and then each row's count: as an identity's products and equations number them."""
        return HardRows.joined([self.hard_as_rows(), self.rows.counts()])

    @property
    def is_constrained(self) -> bool:
        return self.hard_count > 0

    @cached_property
    def literal_count(self) -> int:
        return sum(len(rows.literals) for rows in (*self.constraints, self.rows.terms))

    @property
    def total_weight(self) -> int:
        return int(self.soft.weights.sum()) + int(self.parities.weights.sum())

    @cached_property
    def float_weights(self) -> np.ndarray:
        """Of the soft clauses and then the parities, for a search."""
        return np.concatenate([self.soft.weights, self.parities.weights]).astype(float)

    @cached_property
    def typical_weight(self) -> float:
        return float(np.median(self.float_weights)) if len(self.float_weights) else 1.0

    def cost(self, point: np.ndarray) -> int | None:
        """None if the point is infeasible."""
        if len(self.rows) and self.rows.slacks(point).min() < 0:
            return None
        if not _satisfies(point, self.hard):
            return None
        clauses = self.soft.weights[true_literals(self.soft, point) == 0]
        parities = self.parities.weights[true_literals(self.parities, point) % 2 == 0]
        return int(clauses.sum()) + int(parities.sum())

    def clauses_longer_than(self, length: int) -> Rows:
        """The soft ones, and then the hard ones."""
        clauses = Rows.joined([self.soft, self.hard])
        return clauses.where(clauses.lengths > length)

    def occurring_variables(self) -> np.ndarray:
        occurs = np.zeros(self.variable_count + 1, bool)
        for rows in (*self.constraints, self.rows.terms):
            occurs[np.abs(rows.literals)] = True
        return np.flatnonzero(occurs)


def true_literals(rows: Rows, point: np.ndarray) -> np.ndarray:
    return rows.count(_truth(point)[rows.literals])


def _satisfies(point: np.ndarray, clauses: Rows) -> bool:
    """A stretch at a time, which needs little memory and ends at the first that fails."""
    truth, starts = _truth(point), clauses.starts
    for first in range(0, len(clauses), _CLAUSES_AT_A_TIME):
        ends = starts[first : first + _CLAUSES_AT_A_TIME + 1]
        sums = np.append(0, np.cumsum(truth[clauses.literals[ends[0] : ends[-1]]]))
        if not np.diff(sums[ends - ends[0]]).all():
            return False
    return True


def _truth(point: np.ndarray) -> np.ndarray:
    """By literal. A negative one counts from the end."""
    return np.concatenate([point == 1, point[:0:-1] == 0])
