"""Whether the automatic basis should grow, and to what."""

import math

import numpy as np

from fsos_maxsat.algebra.products import ProductTable
from fsos_maxsat.provers.squares.pace import Pace
from fsos_maxsat.provers.squares.settings import SETTINGS
from fsos_maxsat.provers.squares.solver import Solver
from fsos_maxsat.runtime.budget import Budget
from fsos_maxsat.selection.automatic import grown_basis

# A round's time rises with this power of the basis's size, as measured.
_COST_EXPONENT = 2.6
_SMALLEST_GROWN = 300


class Growth:
    def __init__(self, size_limit: int, budget: Budget, may_rise_in_degree: bool) -> None:
        self._size_limit, self._budget = size_limit, budget
        self._may_rise_in_degree = may_rise_in_degree
        self._estimate_before = -math.inf

    def larger_basis(self, solver: Solver, pace: Pace, best_cost: float) -> np.ndarray | None:
        """None unless the last growth paid, and there is time for the next to."""
        gap = min(best_cost - pace.estimate, 1e6 * pace.tolerance)
        paid = pace.estimate - self._estimate_before >= SETTINGS.least_growth_gain * gap
        # A tiny basis costs nothing to grow, and may need several steps before it gains at all.
        if not paid and len(solver.basis) >= _SMALLEST_GROWN / 2:
            return None
        size, wanted = len(solver.basis), self._wanted_size(solver, pace)
        if wanted < 1.1 * size:
            return None
        self._estimate_before = pace.estimate
        table = solver.table or ProductTable(solver.basis, solver.objective.orders)
        solution = solver.backend.warm_start()
        basis = grown_basis(table, solution, wanted, self._may_rise_in_degree)
        if basis.shape[1] > 2 and wanted > (most := SETTINGS.largest_past_pairs):
            if most < 1.1 * size:
                return None
            basis = grown_basis(table, solution, most, self._may_rise_in_degree)
        return basis if len(basis) > size else None

    def _wanted_size(self, solver: Solver, pace: Pace) -> int:
        size, round_seconds = len(solver.basis), pace.round_seconds
        wanted = max(int(SETTINGS.growth_factor * size), _SMALLEST_GROWN)
        if solver.linear:
            # Leaving the fast engine pays only with many pairs, and its rounds predict nothing.
            wanted = 8 * size if size <= SETTINGS.largest_growing_linear else size
            round_seconds = 0.002
        affordable = self._budget.seconds_left / (SETTINGS.rounds_to_pay * round_seconds + 1e-9)
        return int(min(wanted, self._size_limit, size * max(affordable, 0) ** (1 / _COST_EXPONENT)))
