"""Partition crossover (Tinos, Whitley and Chicano, 2015). The variables in which two points differ
fall into groups that share no constraint, so each group can take the better of its two settings.
A point that is worse as a whole, or infeasible, thus gives up what is good in it."""

import numpy as np

from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.incidence import Incidence
from fsos_maxsat.runtime.jit import helper, kernel


class Crossover:
    def __init__(self, formula: Formula, graph: Incidence) -> None:
        """The graph's rows are the soft clauses, the hard clauses and the parities."""
        self._graph, self._first_parity = graph, len(formula.soft) + len(formula.hard)
        rows = formula.soft, formula.hard, formula.parities
        self._weights = np.concatenate([each.weights.astype(np.float64) for each in rows])
        self._weights[len(formula.soft) : self._first_parity] = np.inf

    def improve(self, point: np.ndarray, donor: np.ndarray) -> bool:
        """Moves the feasible point wherever the donor is no worse. True if it costs less now."""
        # A cut is the same with its sides exchanged, and then other variables differ.
        donors = [donor] if self._first_parity else [donor, 1 - donor]
        graph, weights = self._graph, self._weights
        return sum(_cross(graph, weights, self._first_parity, point, each) for each in donors) > 0


@helper
def _is_falsified(literals: np.ndarray, is_parity: bool, point: np.ndarray) -> bool:
    count = 0
    for literal in literals:
        count += point[abs(literal)] == (literal > 0)
    return count % 2 == 0 if is_parity else count == 0


@kernel
def _cross(
    graph: Incidence, weights: np.ndarray, first_parity: int, point: np.ndarray, donor: np.ndarray
) -> float:
    """Returns the gain."""
    row_starts, literals, variable_starts, occurrences = graph
    waiting, visited = point != donor, np.zeros(len(weights), np.bool_)
    group, total = np.empty(len(point), np.int64), 0.0
    for first in range(1, len(point)):
        group[0], head, end, gain = first, 0, int(waiting[first]), 0.0
        waiting[first] = False
        while head < end:
            variable, head = group[head], head + 1
            for entry in range(variable_starts[variable], variable_starts[variable + 1]):
                row = occurrences[entry] >> 1
                if visited[row]:
                    continue
                visited[row], own = True, literals[row_starts[row] : row_starts[row + 1]]
                before = _is_falsified(own, row >= first_parity, point)
                if before != _is_falsified(own, row >= first_parity, donor):
                    gain += weights[row] if before else -weights[row]
                for literal in own:
                    if waiting[abs(literal)]:
                        waiting[abs(literal)], group[end], end = False, abs(literal), end + 1
        if gain >= 0:
            total += gain
            for variable in group[:end]:
                point[variable] = donor[variable]
    return total
