"""Which costs belong together. Proofs are far shorter if a counter adds up close kin first (Reeves
and others, 2025)."""

from functools import cached_property
from statistics import fmean

import numpy as np

from fsos_maxsat.checker.derivation.steps import packed
from fsos_maxsat.problems.rows import Rows
from fsos_maxsat.provers.deriving.session import Session
from fsos_maxsat.runtime import work

# Of a literal and a consequence, or a neighbour.
_MOST_PAIRS = 100_000
# Of a consequence in common, for two literals with the same neighbours.
_WORTH_OF_NEIGHBOURS = 0.9


class Kinship:
    """Among the cost literals of a session as it stands."""

    def __init__(self, session: Session) -> None:
        self._session, self._count = session, session.objective.variable_count
        self._defined = Rows.unpacked(np.concatenate([packed([]), *session.clauses]))

    def ordered(self, literals: list[int]) -> list[int]:
        """Models mostly give neighbours close numbers. A variable that a step defines lies among
        those of its first clause."""
        clauses, own = _of_variables(self._defined), self._session.formula.variable_count
        places: list[float] = [*range(self._count + 1)]
        last = np.zeros(len(clauses), np.int64)
        np.maximum.at(last, clauses.owners, clauses.literals)
        variables, firsts = np.unique(last, return_index=True)
        for clause in clauses.take(firsts[variables > own]):
            *others, variable = sorted(clause)
            places[variable] = fmean(places[x] for x in others or [variable])
        work.spend(indexed=len(clauses.literals), items=20 * (len(places) - own))
        return sorted(literals, key=lambda literal: places[abs(literal)])

    def among(self, literals: list[int]) -> np.ndarray:
        """For each two. It is 0 for strangers."""
        likeness = self._likeness(np.abs(literals))
        return self._shared_consequences(np.array(literals)) + _WORTH_OF_NEIGHBOURS * likeness

    def _shared_consequences(self, literals: np.ndarray) -> np.ndarray:
        """Of their being false."""
        solver, count = self._session.solver, self._count
        everything = np.delete(np.arange(-count, count + 1), count)
        pairs = solver.probe(-literals, everything, _MOST_PAIRS)
        solver.charge()
        work.spend(entries=2 * count)
        order = np.argsort(literals)
        rows = order[np.searchsorted(literals, -pairs[:, 0], sorter=order)]
        has = _table(len(literals), rows, pairs[:, 1], 1)
        # What all have in common tells nothing.
        has = has[:, ~has.all(axis=0)]
        return (has @ has.T).astype(float)

    def _likeness(self, variables: np.ndarray) -> np.ndarray:
        """The cosine between their neighbours. Long clauses and busy variables count for less."""
        clauses, occurrences, degrees = self._neighbourhood
        occurrences = occurrences.take(variables)
        if clauses.lengths[occurrences.literals].sum() > _MOST_PAIRS:
            return np.zeros((len(variables), len(variables)))
        met = clauses.take(occurrences.literals)
        weights = 1 / (met.lengths[met.owners] * np.sqrt(degrees[met.literals]))
        near = _table(len(variables), occurrences.owners[met.owners], met.literals, weights)
        near /= np.maximum(np.linalg.norm(near, axis=1, keepdims=True), 1e-30)
        return near @ near.T

    @cached_property
    def _neighbourhood(self) -> tuple[Rows, Rows, np.ndarray]:
        """The clauses that have a cost's variable; by variable, its numbers among those; and how
        often each variable occurs in all."""
        clauses = _of_variables(Rows.joined([self._session.formula.hard, self._defined]))
        degrees = np.bincount(clauses.literals, minlength=self._count + 1)
        is_cost = np.zeros(self._count + 1, bool)
        is_cost[np.abs(list(self._session.objective.weights))] = True
        work.spend(calls=5, indexed=2 * len(clauses.literals))
        clauses = clauses.where(clauses.count(is_cost[clauses.literals]) > 0)
        counts = np.bincount(clauses.literals, minlength=self._count + 1)
        return clauses, Rows(clauses.owners[np.argsort(clauses.literals)], counts, counts), degrees


def _of_variables(clauses: Rows) -> Rows:
    return Rows(np.abs(clauses.literals), clauses.lengths, clauses.weights)


def _table(height: int, rows: np.ndarray, keys: np.ndarray, values: np.ndarray | int) -> np.ndarray:
    """The sums of the values, with a column for each key."""
    distinct, columns = np.unique(keys, return_inverse=True)
    table = np.zeros((height, len(distinct)), np.float32)
    # Only with one index and the table's own type is this fast.
    np.add.at(table.ravel(), rows * len(distinct) + columns, np.asarray(values, table.dtype))
    work.spend(calls=5, entries=table.size, indexed=len(keys))
    return table
