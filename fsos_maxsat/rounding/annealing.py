"""Local search on the cube: simulated annealing that keeps every flip's change of cost."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.incidence import Incidence, incidence
from fsos_maxsat.problems.rows import Rows
from fsos_maxsat.runtime.jit import helper, kernel
from fsos_maxsat.runtime.random_bits import new_state, uniform
from fsos_maxsat.tuning import TUNING

# Up to this many variables the best point is saved at once; past it, after each sweep.
_CHEAP_COPY = 2000


class _Graph(NamedTuple):
    """Rows are the soft clauses, the hard clauses and the parities, in that order."""

    incidence: Incidence
    first_hard: int
    first_parity: int


class _State(NamedTuple):
    point: np.ndarray
    true_counts: np.ndarray
    # The exclusive or of a row's true variables: the one true variable, when there is only one.
    true_variables: np.ndarray
    flip_costs: np.ndarray


class CubeAnnealer:
    def __init__(self, formula: Formula) -> None:
        rows = Rows.joined([formula.soft, formula.hard, formula.parities])
        first_hard, first_parity = len(formula.soft), len(formula.soft) + len(formula.hard)
        self.incidence = incidence(rows, formula.variable_count)
        self._graph = _Graph(self.incidence, first_hard, first_parity)
        counts = np.diff(self.incidence.variable_starts)
        self._weights = rows.weights.astype(np.float64)
        self._hard = slice(first_hard, first_parity)
        soft = np.delete(self._weights, self._hard) if len(rows) > len(formula.hard) else np.ones(1)
        self._light, self._typical, self._heavy = np.quantile(soft, [0.1, 0.5, 1], method="lower")
        # A flip changes the cost by about the root of the summed squares of the weights at stake.
        stakes = np.where(np.arange(len(rows)) < first_parity, 0.5 ** (rows.lengths - 2.0), 1.0)
        busy = (stakes * rows.lengths).sum() / max(1, np.count_nonzero(counts))
        self._hot = 0.45 * np.mean(soft) * np.sqrt(max(busy, 1.0))
        self.sweep_cost = len(rows.literals) + formula.variable_count + 1

    def improve(
        self, start: np.ndarray, sweeps: int, heat: float, rng: np.random.Generator
    ) -> np.ndarray:
        """The best feasible point met, or else the last. `heat` 1 forgets the start; 0 keeps it."""
        weights, temperatures = self._schedule(sweeps, heat, rng)
        return self._run(start.astype(np.int8), weights, temperatures, rng)

    def cooling(
        self, start: np.ndarray, sweeps: int, heat: float, rng: np.random.Generator
    ) -> Iterator[np.ndarray]:
        """The same in short stretches, each with its best point."""
        (weights, temperatures), point = self._schedule(sweeps, heat, rng), start.astype(np.int8)
        stretch = max(8, int(TUNING.stretch_work / self.sweep_cost))
        for first in range(0, len(temperatures), stretch):
            yield self._run(point, weights, temperatures[first : first + stretch], rng)

    def _schedule(
        self, sweeps: int, heat: float, rng: np.random.Generator
    ) -> tuple[np.ndarray, np.ndarray]:
        weights = self._weights.copy()
        # No one penalty suits all formulas: low ones explore, high ones reach feasibility.
        weights[self._hard] = self._heavy * rng.choice([1.1, 2.0, 4.0, 16.0])
        cold = 0.12 * min(self._light + 0.3 * self._typical, 2 * self._light)
        hot = cold * max(self._hot / cold, 1.0) ** heat
        return weights, np.append(hot * (cold / hot) ** np.linspace(0, 1, sweeps), [0.0, 0.0])

    def _run(
        self,
        point: np.ndarray,
        weights: np.ndarray,
        temperatures: np.ndarray,
        rng: np.random.Generator,
    ) -> np.ndarray:
        """Moves the point."""
        counts, variables = np.zeros((2, len(weights)), np.int32)
        state, best = _State(point, counts, variables, np.zeros(len(point))), point.copy()
        _anneal(self._graph, weights, temperatures, new_state(rng), state, best)
        return best.astype(np.int64)


@helper
def _prepare(graph: _Graph, weights: np.ndarray, state: _State) -> int:
    """Fill in the state from its point. Returns the number of falsified hard clauses."""
    broken, starts = 0, graph.incidence.row_starts
    for row in range(len(weights)):
        literals = graph.incidence.literals[starts[row] : starts[row + 1]]
        for literal in literals:
            if state.point[abs(literal)] == (literal > 0):
                state.true_counts[row] += 1
                state.true_variables[row] ^= abs(literal)
        count, parity = state.true_counts[row], row >= graph.first_parity
        if parity or count == 0:
            for literal in literals:
                state.flip_costs[abs(literal)] += weights[row] if count % 2 else -weights[row]
            broken += not parity and row >= graph.first_hard
        elif count == 1:
            state.flip_costs[state.true_variables[row]] += weights[row]
    return broken


@kernel
def _anneal(
    graph: _Graph,
    weights: np.ndarray,
    temperatures: np.ndarray,
    randomness: np.ndarray,
    state: _State,
    best: np.ndarray,
) -> None:
    (row_starts, literals, variable_starts, occurrences), first_hard, first_parity = graph
    point, true_counts, true_variables, flip_costs = state
    broken, cost, best_cost = _prepare(graph, weights, state), 0.0, np.inf
    for temperature in temperatures:
        for variable in range(1, len(point)):
            if broken == 0 and cost < best_cost and (len(point) <= _CHEAP_COPY or variable == 1):
                best_cost = cost
                for index in range(len(point)):
                    best[index] = point[index]
            change = flip_costs[variable]
            if change > 0:
                if change > 12 * temperature or uniform(randomness) > np.exp(-change / temperature):
                    continue
            elif change == 0 and uniform(randomness) < 0.1:
                # Always taking free flips, in a fixed order, would cycle.
                continue
            cost += change
            point[variable] ^= 1
            for entry in range(variable_starts[variable], variable_starts[variable + 1]):
                row = occurrences[entry] >> 1
                gained = point[variable] != occurrences[entry] & 1
                others = true_counts[row] - (0 if gained else 1)
                true_counts[row] = others + gained
                weight = weights[row] if gained else -weights[row]
                if row >= first_parity or others == 0:
                    if row >= first_parity:
                        weight = 2 * weights[row] if true_counts[row] % 2 else -2 * weights[row]
                    elif row >= first_hard:
                        broken += -1 if gained else 1
                    for position in range(row_starts[row], row_starts[row + 1]):
                        flip_costs[abs(literals[position])] += weight
                elif others == 1:
                    flip_costs[true_variables[row] ^ (0 if gained else variable)] -= weight
                true_variables[row] ^= variable
            flip_costs[variable] = -change
    if best_cost == np.inf or (broken == 0 and cost < best_cost):
        for index in range(len(point)):
            best[index] = point[index]
