"""Local search with dynamic clause weights. It descends while some flip gains, and at a local
optimum it makes the falsified hard clauses heavier, until that is one no longer.

Soft clauses get heavier either one by one, up to a limit, as in NuWLS (Chu, Cai and Luo, 2023), or
all together, as one constraint that the cost must fall, as in SPB (Zheng and others, 2024).
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.incidence import Incidence, incidence
from fsos_maxsat.problems.rows import Rows
from fsos_maxsat.runtime.jit import helper, kernel, narrow, wide
from fsos_maxsat.runtime.random_bits import below, new_state, uniform
from fsos_maxsat.tuning import TUNING

# Rows of `_State.members` and `places`: sets with constant-time insertion, removal and choice.
_SOFT, _HARD, _GAINING, _CHANGED = range(4)
# Entries of `_State.tallies`.
_COST, _BEST_COST, _FLIPS, _WORK, _PRESSURE = range(5)


class Scheme(NamedTuple):
    # What a falsified hard clause gains, in mean soft weights.
    hard_gain: float
    # How many times as heavy a soft clause may get. With 0 they all get heavier together.
    soft_limit: float


class _Rules(NamedTuple):
    # Of each row: its cost, which is 0 if it is hard; its gain in weight; and its heaviest.
    costs: np.ndarray
    gains: np.ndarray
    limits: np.ndarray
    compared: int
    # The rows before this one have fixed weights, which count times the pressure.
    pressed: int


class _State(NamedTuple):
    point: np.ndarray
    # It differs from the point at most in the changed variables.
    best: np.ndarray
    weights: np.ndarray
    true_counts: np.ndarray
    # The exclusive or of a row's true variables.
    true_variables: np.ndarray
    # What each variable's flip would gain, in the other rows and in the pressed ones; and when it
    # was last flipped.
    scores: np.ndarray
    ages: np.ndarray
    members: np.ndarray
    places: np.ndarray
    sizes: np.ndarray
    tallies: np.ndarray


class ClauseWeighting:
    """For formulas without parities."""

    def __init__(self, formula: Formula) -> None:
        rows = Rows.joined([formula.soft, formula.hard.where(formula.hard.lengths > 0)])
        self._graph = incidence(rows, formula.variable_count)
        self._is_soft = np.arange(len(rows)) < len(formula.soft)
        self._costs = np.where(self._is_soft, rows.weights.astype(float), 0)

    def search(
        self, start: np.ndarray, scheme: Scheme, rng: np.random.Generator, most_idle: float = np.inf
    ) -> Iterator[np.ndarray]:
        """After each stretch, the best point if that is new, and otherwise where it stands.
        It gives up after at most so many stretches without a new one."""
        soft = self._is_soft
        typical = self._costs[soft].mean() if soft.any() else 1
        # Whole numbers, so that the scores stay exact.
        gains = np.where(soft, np.ceil(1024 * self._costs / typical), 1024 * scheme.hard_gain)
        limits, size = np.where(soft, scheme.soft_limit * gains, np.inf), len(gains)
        pressed = 0 if scheme.soft_limit else int(soft.sum())
        rules = _Rules(self._costs, gains, limits, TUNING.compared_flips, pressed)
        members, places = np.zeros((2, 4, max(size, len(start))), np.uint32)
        state = _State(
            point=start.astype(np.int8),
            best=start.astype(np.int8),
            weights=gains.copy(),
            true_counts=np.zeros(size, np.int32),
            true_variables=np.zeros(size, np.int32),
            scores=np.zeros((len(start), 2)),
            ages=np.zeros(len(start)),
            members=members,
            places=places,
            sizes=np.zeros(4, np.int64),
            tallies=np.array([0, np.inf, 0, 0, 0]),
        )
        best_cost, flips_at_best, idle = np.inf, 0.0, 0
        work = min(TUNING.stretch_work / 3, 100.0 * len(self._graph.literals))
        patience = min(TUNING.flips_per_variable * len(start), TUNING.most_idle_flips)
        while state.tallies[_FLIPS] - flips_at_best < patience and idle < most_idle:
            _search(self._graph, rules, state, work, new_state(rng))
            if is_new := state.tallies[_BEST_COST] < best_cost:
                best_cost, flips_at_best = state.tallies[_BEST_COST], state.tallies[_FLIPS]
            idle = 0 if is_new else idle + 1
            yield (state.best if is_new else state.point).astype(np.int64)
            if not state.sizes[:2].any():
                return


@helper
def _set(state: _State, which: int, item: int, present: bool) -> None:
    """A place is counted from 1, and 0 means absent."""
    place = state.places[which, item]
    if present and not place:
        state.members[which, np.uint64(state.sizes[which])] = item
        state.sizes[which] += 1
        state.places[which, item] = state.sizes[which]
    elif place and not present:
        state.sizes[which] -= 1
        last = state.members[which, np.uint64(state.sizes[which])]
        state.members[which, np.uint32(place - 1)], state.places[which, last] = last, place
        state.places[which, item] = 0


@helper
def _score(state: _State, variable: int) -> float:
    return state.scores[variable, 0] + state.tallies[_PRESSURE] * state.scores[variable, 1]


@helper
def _add_score(rules: _Rules, state: _State, row: int, variable: int, amount: float) -> None:
    """A variable that no longer gains is left in their set until it is drawn."""
    state.scores[variable, np.uint32(row < rules.pressed)] += amount
    if amount >= 0 and _score(state, variable) > 0:
        _set(state, wide(_GAINING), variable, amount >= 0)


@helper
def _add_to_all(graph: Incidence, rules: _Rules, state: _State, row: int, amount: float) -> None:
    start, end = graph.row_starts[row], graph.row_starts[np.uint32(row + 1)]
    for position in range(np.uint64(start), np.uint64(end)):
        _add_score(rules, state, row, narrow(abs(graph.literals[position])), amount)
    state.tallies[_WORK] += end - start


@helper
def _falsify(graph: Incidence, rules: _Rules, state: _State, row: int, falsified: bool) -> None:
    sign = 1 if falsified else -1
    _add_to_all(graph, rules, state, row, sign * state.weights[row])
    _set(state, _SOFT if rules.costs[row] else _HARD, row, falsified)
    state.tallies[_COST] += sign * rules.costs[row]


@helper
def _prepare(graph: Incidence, rules: _Rules, state: _State) -> None:
    for number in range(len(state.weights)):
        row = narrow(number)
        for literal in graph.literals[graph.row_starts[row] : graph.row_starts[row + 1]]:
            if state.point[abs(literal)] == (literal > 0):
                state.true_counts[row] += 1
                state.true_variables[row] ^= abs(literal)
        if state.true_counts[row] == 1:
            _add_score(rules, state, row, narrow(state.true_variables[row]), -state.weights[row])
        elif state.true_counts[row] == 0:
            _falsify(graph, rules, state, row, number >= 0)


@helper
def _flip(graph: Incidence, rules: _Rules, state: _State, variable: int) -> None:
    plain, pressed = state.scores[variable, 0], state.scores[variable, 1]
    start, end = graph.variable_starts[variable], graph.variable_starts[variable + 1]
    state.point[variable] ^= 1
    for entry in range(np.uint64(start), np.uint64(end)):
        row = narrow(graph.occurrences[entry] >> 1)
        gained = state.point[variable] != graph.occurrences[entry] & 1
        others = state.true_counts[row] - (0 if gained else 1)
        state.true_counts[row] = others + gained
        if others == 0:
            _falsify(graph, rules, state, row, not gained)
        elif others == 1:
            alone = narrow(state.true_variables[row] ^ (0 if gained else variable))
            _add_score(rules, state, row, alone, state.weights[row] * (1 if gained else -1))
        state.true_variables[row] ^= variable
    state.scores[variable, 0], state.scores[variable, 1] = -plain, -pressed
    _set(state, wide(_GAINING), variable, _score(state, variable) > 0)
    _set(state, wide(_CHANGED), variable, variable > 0)
    state.tallies[_FLIPS] += 1
    state.tallies[_WORK] += 20 + end - start
    state.ages[variable] = state.tallies[_FLIPS]


@helper
def _better(state: _State, variable: int, other: int) -> int:
    """By score, and then by the longer rest. Variable 0 stands for none."""
    score, rival = _score(state, variable), _score(state, other)
    older = state.ages[variable] < state.ages[other]
    return variable if not other or score > rival or (score == rival and older) else other


@helper
def _best_gaining(rules: _Rules, state: _State, randomness: np.ndarray) -> int:
    """Of a sample, if they are many."""
    chosen, seen = narrow(0), 0
    while seen < min(state.sizes[_GAINING], rules.compared):
        count = state.sizes[_GAINING]
        place = seen if count <= rules.compared else below(randomness, count)
        variable = state.members[_GAINING, np.uint64(place)]
        if _score(state, variable) > 0:
            chosen, seen = _better(state, variable, chosen), seen + 1
        else:
            _set(state, wide(_GAINING), variable, seen < 0)
    state.tallies[_WORK] += seen
    return chosen


@helper
def _escape(graph: Incidence, rules: _Rules, state: _State, randomness: np.ndarray) -> int:
    """Make falsified clauses heavier. Returns the best variable of one of them."""
    which = _HARD if state.sizes[_HARD] else _SOFT
    count, presses = state.sizes[which], which == _SOFT and rules.pressed > 0
    if presses:
        state.tallies[_PRESSURE] = state.tallies[_PRESSURE] + 1
    # A sample of them, so that an escape costs about as much as a flip.
    most = count if presses else rules.compared
    for index in range(min(count, most)):
        row = state.members[which, index if count <= most else below(randomness, count)]
        if presses or state.weights[row] < rules.limits[row]:
            gain = 0.0 if presses else rules.gains[row]
            state.weights[row] += gain
            _add_to_all(graph, rules, state, row, gain)
    state.tallies[_WORK] += min(count, most)
    row, chosen = state.members[which, below(randomness, count)], narrow(0)
    literals = graph.literals[graph.row_starts[row] : graph.row_starts[row + 1]]
    if uniform(randomness) < 0.01:
        return narrow(abs(literals[below(randomness, len(literals))]))
    for literal in literals:
        chosen = _better(state, narrow(abs(literal)), chosen)
    return chosen


@kernel
def _search(
    graph: Incidence, rules: _Rules, state: _State, work: float, randomness: np.ndarray
) -> None:
    if not state.tallies[_FLIPS]:
        _prepare(graph, rules, state)
    state.tallies[_WORK] = 0
    while state.tallies[_WORK] < work:
        if not state.sizes[_HARD] and state.tallies[_COST] < state.tallies[_BEST_COST]:
            state.tallies[_BEST_COST] = state.tallies[_COST]
            for changed in state.members[_CHANGED, : state.sizes[_CHANGED]]:
                state.best[changed], state.places[_CHANGED, changed] = state.point[changed], 0
            state.sizes[_CHANGED] = 0
        if not state.sizes[_HARD] and not state.sizes[_SOFT]:
            return
        chosen = _best_gaining(rules, state, randomness)
        _flip(graph, rules, state, chosen or _escape(graph, rules, state, randomness))
