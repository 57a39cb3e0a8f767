"""The best feasible point of an objective, and the searches that improve it."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import cached_property

import numpy as np

from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.numbers import Number
from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.rounding.annealing import CubeAnnealer
from fsos_maxsat.rounding.group_annealing import GroupAnnealer
from fsos_maxsat.rounding.repair import Repairer
from fsos_maxsat.rounding.settings import SETTINGS
from fsos_maxsat.rounding.tolerance import Tolerance
from fsos_maxsat.runtime.budget import Budget


class Incumbent:
    """Whoever works on its objective draws from its `rng`, so that one seed repeats a run."""

    def __init__(
        self, objective: Objective, rng: np.random.Generator, local_search: bool = True
    ) -> None:
        self.objective, self.rng, self._local_search = objective, rng, local_search
        self.point: np.ndarray | None = None
        self.cost: Number | None = None
        # The best feasible point that a search began from, and the cost that it had.
        self.unsearched: tuple[Number, np.ndarray] | None = None
        self.minimisers: list[np.ndarray] = []
        self.hard_clauses_conflict = False
        self.tolerance = Tolerance()
        self.on_change: Callable[[], None] = lambda: None

    @property
    def goal(self) -> Number | float:
        """A bound above this proves the point optimal, or within the tolerance."""
        if self.cost is None:
            return math.inf
        least = self.cost - self.tolerance.below(self.cost)
        return math.ceil(least) - 1 if self.objective.whole_valued else least

    def for_part(self, objective: Objective) -> "Incumbent":
        return Incumbent(objective, self.rng, self._local_search)

    def leaves_gap(self, bound: Number | float) -> bool:
        """Whether the bound proves neither the point good enough nor, by being infinite, that
        there is none."""
        return bound <= self.goal and bound != math.inf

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

    def keep_minimisers_among(self, points: np.ndarray) -> None:
        """The distinct points that are as good as the best, up to the enclosure of their costs."""
        limit = (self.cost or 0) + Fraction(1, 2**40)
        distinct = np.unique(np.vstack([points, *self.minimisers]), axis=0)
        costed = ((point, self.objective.cost(point)) for point in distinct)
        self.minimisers = [point for point, cost in costed if cost is not None and cost <= limit]
        self.on_change()

    def search_from(
        self, points: np.ndarray, work: float, budget: Budget, repairing: Budget | None = None
    ) -> None:
        """A gentle search from the best of the points, then fresh ones with the work left. If no
        point is feasible, the SAT solver has one slice, and the rest of the `repairing` budget."""
        start = self.offer_unsearched(points)
        if self._local_search:
            sweeps = min(max(10, int(work / self.annealer.sweep_cost)), SETTINGS.most_sweeps)
            self._anneal(start, min(sweeps // 3, SETTINGS.longest_run), 0.5)
            # A long run pays on a large problem; a small one does better with several.
            longest = max(SETTINGS.longest_run, len(start))
            for run in np.array_split(np.arange(2 * sweeps // 3), 1 + sweeps // longest):
                if self.cost == 0 or budget.exhausted():
                    break
                self._anneal(start, len(run), 1.0)
        if self.cost is None:
            self._repair(start, repairing or budget)

    def search_afresh(self, work: float, budget: Budget, repairing: Budget | None = None) -> None:
        start = self.rng.integers(self.objective.orders)
        start[0] = 0
        self.search_from(start[None], work, budget, repairing)

    def search_briefly(self, budget: Budget) -> None:
        """For one of many parts: in proportion to its size, and with one slice of SAT repair."""
        if self.cost != 0:
            work = min(1000.0 * self.objective.variable_count, SETTINGS.first_search_work)
            self.search_afresh(work, budget.share(1, at_most=0))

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
        self.offer(self.annealer.improve(start, sweeps, heat, self.rng))

    def _repair(self, start: np.ndarray, budget: Budget) -> None:
        if self.hard_clauses_conflict:
            return
        point = self.repairer.repaired(start, budget.exhausted)
        self.hard_clauses_conflict = self.repairer.unsatisfiable
        if point is not None:
            self.offer_unsearched(point[None])
            if self._local_search:
                self._anneal(point, 20, 0.3)

    @cached_property
    def annealer(self) -> CubeAnnealer | GroupAnnealer:
        objective = self.objective
        return (
            CubeAnnealer(objective) if isinstance(objective, Formula) else GroupAnnealer(objective)
        )

    @cached_property
    def repairer(self) -> Repairer:
        assert isinstance(self.objective, Formula)
        return Repairer(self.objective)
