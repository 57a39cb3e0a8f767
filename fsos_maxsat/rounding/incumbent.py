"""The best feasible point of an objective, and the searches that improve it."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np

from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.numbers import Number
from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.provers.squares.settings import SETTINGS
from fsos_maxsat.rounding.annealing import CubeAnnealer
from fsos_maxsat.rounding.group_annealing import GroupAnnealer
from fsos_maxsat.rounding.repair import Repairer
from fsos_maxsat.runtime.budget import Budget

_LONGEST_RUN = 1000


class Incumbent:
    def __init__(
        self, objective: Objective, rng: np.random.Generator, local_search: bool = True
    ) -> None:
        self.objective, self._rng, self._local_search = objective, rng, local_search
        self.point: np.ndarray | None = None
        self.cost: Number | None = None
        # The best feasible point that a search began from, and the cost that it had.
        self.unsearched: tuple[Number, np.ndarray] | None = None
        self.hard_clauses_conflict = False
        self.on_change: Callable[[], None] = lambda: None

    @property
    def goal(self) -> Number | float:
        """A bound above this proves the point optimal."""
        if self.cost is None:
            return math.inf
        return self.cost - 1 if self.objective.whole_valued else self.cost

    def offer(self, point: np.ndarray) -> bool:
        """Keep the point if it is the best. Returns whether it is feasible."""
        cost = self.objective.cost(point)
        if cost is not None and (self.cost is None or cost < self.cost):
            self.point, self.cost = point, cost
            self.on_change()
        return cost is not None

    def offer_unsearched(self, points: np.ndarray) -> np.ndarray:
        """Offer points that came straight from rounding, and return the best of them."""
        costs = [self.objective.cost(point) for point in points]
        best = min(range(len(costs)), key=lambda i: math.inf if costs[i] is None else costs[i] or 0)
        cost = costs[best]
        if cost is not None and (self.unsearched is None or cost < self.unsearched[0]):
            self.unsearched = (cost, points[best])
            self.offer(points[best])
            self.on_change()
        return points[best]

    def equals_among(self, points: np.ndarray) -> list[np.ndarray]:
        """The distinct points that are as good as the best, up to the enclosure of their costs."""
        limit = (self.cost or 0) + Fraction(1, 2**40)
        costed = ((point, self.objective.cost(point)) for point in np.unique(points, axis=0))
        return [point for point, cost in costed if cost is not None and cost <= limit]

    def search_from(self, points: np.ndarray, work: float, budget: Budget) -> None:
        """A gentle search from the best of the points, then fresh ones with the work left."""
        start = self.offer_unsearched(points)
        if self._local_search:
            sweeps = min(max(10, int(work / self._annealer.sweep_cost)), SETTINGS.most_sweeps)
            self._anneal(start, min(sweeps // 3, _LONGEST_RUN), 0.5)
            # A long run pays on a large problem; a small one does better with several.
            longest = max(_LONGEST_RUN, len(start))
            for run in np.array_split(np.arange(2 * sweeps // 3), 1 + sweeps // longest):
                if self.cost == 0 or budget.exhausted():
                    break
                self._anneal(start, len(run), 1.0)
        if self.cost is None:
            self._repair(start, budget)

    def search_afresh(self, work: float, budget: Budget) -> None:
        start = self._rng.integers(self.objective.orders)
        start[0] = 0
        self.search_from(start[None], work, budget)

    def search_at_length(self, budget: Budget) -> None:
        """Ever longer runs, while each fits the time and they still find better points."""
        sweeps, failures, seconds = 40, 0, 0.0
        most = min(SETTINGS.most_sweeps, 100 * self.objective.variable_count)
        while self._local_search and self.point is not None and self.cost:
            sweeps = min(3 * sweeps, most)
            if failures == 2 or 3 * seconds > budget.seconds_left:
                return
            began, before = budget.elapsed, self.cost
            self._anneal(self.point, sweeps, 1.0)
            seconds = budget.elapsed - began
            failures += sweeps == most and self.cost == before

    def _anneal(self, start: np.ndarray, sweeps: int, heat: float) -> None:
        self.offer(self._annealer.improve(start, sweeps, heat, self._rng))

    def _repair(self, start: np.ndarray, budget: Budget) -> None:
        if self.hard_clauses_conflict:
            return
        point = self._repairer.repaired(start, budget.exhausted)
        self.hard_clauses_conflict = self._repairer.unsatisfiable
        if point is not None:
            self.offer_unsearched(point[None])
            if self._local_search:
                self._anneal(point, 20, 0.3)

    @cached_property
    def _annealer(self) -> CubeAnnealer | GroupAnnealer:
        objective = self.objective
        return (
            CubeAnnealer(objective) if isinstance(objective, Formula) else GroupAnnealer(objective)
        )

    @cached_property
    def _repairer(self) -> Repairer:
        assert isinstance(self.objective, Formula)
        return Repairer(self.objective)
