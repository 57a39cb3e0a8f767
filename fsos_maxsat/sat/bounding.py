"""Clause learning below a limit on the cost, as in MaxCDCL (Li and others, 2021).

Before a decision it may look ahead for disjoint cores among the open cost literals. If they and the
true ones reach the limit, the literals behind them are a conflict, and are analysed like any other.
"""

from typing import NamedTuple

import numpy as np

from fsos_maxsat.runtime.jit import helper, kernel, wide
from fsos_maxsat.sat import analysis, search
from fsos_maxsat.sat import state as at
from fsos_maxsat.sat.search import FAILED, PAUSED, SATISFIED, UNTIDY
from fsos_maxsat.sat.state import HEADER, SIZE, State
from fsos_maxsat.sat.trimming import BOUND_MARK, CORE_MARK

# Entries of `Costs.counts`. It looks ahead where the cost is within `REACH` of the limit, and so
# never if that is negative.
LIMIT, REACH, AMOUNTS, LOOKS = range(4)
# The reach settles where about this share of the looks end in a conflict.
_SUCCESSES = 0.6


class Costs(NamedTuple):
    counts: np.ndarray
    # By literal: its weight, and what the cores have left of that.
    weights: np.ndarray
    left: np.ndarray
    # Those with a weight, the heaviest first. And by variable, its place among them.
    literals: np.ndarray
    places: np.ndarray
    # By length of the trail: its cost.
    sums: np.ndarray
    # By variable: whether it is in the conflict. And the members of one core.
    blamed: np.ndarray
    members: np.ndarray
    # Of the cores in the log.
    amounts: np.ndarray


def costs_of(weights: np.ndarray, looks_ahead: bool = True) -> Costs:
    literals, size = np.argsort(-weights, kind="stable")[: np.count_nonzero(weights)], len(weights)
    places, sums, members = np.zeros((3, size // 2 + 1), np.int64)
    places[literals >> 1] = np.arange(len(literals))
    counts = np.zeros(LOOKS + 1, np.int64)
    counts[REACH] = 0 if looks_ahead else -1
    return Costs(
        counts, weights, weights.copy(), literals, places, sums,
        np.zeros(size, np.int8), members, np.empty(2**18 + 4 * size, np.int64),
    )  # fmt: skip


@kernel
def search_below(state: State, costs: Costs, shared: int, work: int) -> int:
    """As `search`, but a model costs less than the limit."""
    counts, summed = state.counts, 0
    if shared >= 0:
        at.keep_assumed(state, shared)
    while not counts[at.REFUTED]:
        if search.is_untidy(state) or _log_room(state) < 10 * counts[at.VARIABLES] + 20_000:
            return UNTIDY
        conflict = search.propagate(state)
        if counts[at.CROWDED] and not conflict:
            return UNTIDY
        if counts[at.LEVEL] == 0:
            analysis.log_units(state)
        for place in range(summed, counts[at.TOP]):
            costs.sums[place + 1] = costs.sums[place] + costs.weights[state.trail[place]]
        summed, is_soft = counts[at.TOP], not conflict
        if is_soft and counts[at.LEVEL] and counts[at.ASSUMED] < counts[at.ASSUMPTIONS]:
            if not search.assume(state):
                return FAILED
            continue
        if is_soft and (counts[at.WORK] >= work or 2 * costs.counts[AMOUNTS] > len(costs.amounts)):
            return PAUSED
        if is_soft:
            conflict = _soft_conflict(state, costs)
        if conflict:
            counts[at.CONFLICTS] += 1
            if counts[at.LEVEL] <= 1:
                analysis.fail(state, conflict, wide(0))
                if is_soft:
                    state.arena[conflict + at.GLUE] = at.DELETED
                return FAILED
            analysis.learn(state, conflict)
            summed = min(summed, counts[at.TOP] - 1)
            if is_soft:
                state.arena[conflict + at.GLUE] = at.DELETED
        elif counts[at.CROWDED]:
            return UNTIDY
        elif counts[at.LEVEL] == 0:
            search.open_level(state)
        elif counts[at.TOP] == counts[at.VARIABLES]:
            return SATISFIED
        else:
            search.restart_or_decide(state, wide(search.GUIDED))
            summed = min(summed, counts[at.TOP] - (counts[at.LEVEL] > 1))
    counts[at.CLAUSE_SIZE] = 0
    return FAILED


@helper
def _log_room(state: State) -> int:
    return len(state.log) - state.counts[at.LOG_END]


@helper
def _soft_conflict(state: State, costs: Costs) -> int:
    """A falsified lemma, at the level of its last literal; or 0. It is not watched."""
    counts, own, clause = state.counts, costs.counts, state.clause
    slack, amounts = own[LIMIT] - costs.sums[counts[at.TOP]], own[AMOUNTS]
    if slack > own[REACH] and slack > 0:
        return 0
    counts[at.CLAUSE_SIZE], end = 0, counts[at.LOG_END] + 2
    if slack > 0:
        slack, end = _look_ahead(state, costs, slack, end)
    # The last term stands in for chance, so that small steps add up.
    step = 1 + 0.02 * (own[REACH] + costs.weights[costs.literals[len(costs.literals) // 2]])
    change = step * ((slack <= 0) - _SUCCESSES) + counts[at.WORK] % 64 / 64
    if own[REACH] >= 0:
        own[REACH] = min(max(0, own[REACH] + wide(np.floor(change))), own[LIMIT])
    for place in range(counts[at.TOP] - 1 if slack <= 0 else -1, -1, -1):
        literal = wide(state.trail[place])
        if costs.weights[literal] and not costs.blamed[literal >> 1]:
            # The latest are left out, as far as the others suffice.
            if slack + costs.weights[literal] <= 0:
                slack += costs.weights[literal]
            else:
                _blame(state, costs, literal ^ 1)
    level = 0
    for place in range(counts[at.CLAUSE_SIZE]):
        costs.blamed[clause[place] >> 1] = 0
        level = max(level, wide(state.levels[clause[place] >> 1]))
    if slack > 0:
        own[AMOUNTS] = amounts
        return 0
    # With thousands of costs paid, such a lemma takes far longer than the propagation before it.
    counts[at.WORK] += 30 * counts[at.CLAUSE_SIZE]
    state.log[end] = BOUND_MARK
    name = analysis.log(state, end - 1 - counts[at.LOG_END])
    at.backtrack(state, level)
    return at.write_clause(state, name, wide(0))


@helper
def _blame(state: State, costs: Costs, false: int) -> None:
    if state.levels[false >> 1] and not costs.blamed[false >> 1]:
        costs.blamed[false >> 1], state.clause[state.counts[at.CLAUSE_SIZE]] = 1, false
        state.counts[at.CLAUSE_SIZE] += 1


@helper
def _look_ahead(state: State, costs: Costs, slack: int, end: int) -> tuple[int, int]:
    """Makes the cost literals false in turn, on a level of its own. Returns the slack that its
    cores leave, and the end of their proofs in the log."""
    counts, left, base, place = state.counts, costs.left, state.counts[at.TOP], 0
    costs.counts[LOOKS] += 1
    counts[at.LEVEL] += 1
    counts[at.WORK] += 2 * len(costs.literals)
    for literal in costs.literals:
        left[literal] = 0 if state.values[literal] else costs.weights[literal]
    while place < len(costs.literals) and slack > 0 and not counts[at.CROWDED]:
        literal, conflict = costs.literals[place], wide(0)
        place += 1
        if not left[literal] or state.values[literal] < 0:
            continue
        is_true = state.values[literal] > 0
        if not is_true:
            at.assign(state, literal ^ 1, wide(0))
            conflict = search.propagate(state)
        if not (conflict or is_true):
            continue
        if len(state.log) - end < 8 * counts[at.VARIABLES] + 100:
            break
        if costs.counts[AMOUNTS] == len(costs.amounts):
            break
        state.log[end] = CORE_MARK
        end, size = _trace(state, costs, conflict or wide(state.reasons[literal >> 1]), end + 1)
        if is_true:
            state.log[end], costs.members[size] = CORE_MARK + literal, literal
            end, size = end + 1, size + 1
        weight, first = slack, place - 1
        for member in costs.members[:size]:
            weight, first = min(weight, left[member]), min(first, costs.places[member >> 1])
        for member in costs.members[:size]:
            left[member] -= weight
        costs.amounts[costs.counts[AMOUNTS]] = weight
        costs.counts[AMOUNTS] += 1
        slack, place = slack - weight, first
        _take_back(state, base, costs.literals[first] ^ 1)
    _take_back(state, base, wide(0))
    counts[at.LEVEL] -= 1
    return slack, end


@helper
def _take_back(state: State, base: int, last: int) -> None:
    """Up to that literal, or else to the base. The saved phases stay as they are."""
    counts, literal = state.counts, wide(-1)
    while counts[at.TOP] > base and literal != last:
        counts[at.TOP] -= 1
        literal = wide(state.trail[counts[at.TOP]])
        state.values[literal] = state.values[literal ^ 1] = 0
    counts[at.HEAD] = counts[at.TOP]


@helper
def _trace(state: State, costs: Costs, reason: int, end: int) -> tuple[int, int]:
    """Logs the members and the clauses behind that one, and blames the search's own literals.
    Returns the log's end, and the number of members."""
    arena, seen, stack, level = state.arena, state.seen, state.stack, state.counts[at.LEVEL]
    depth, touched, place, size = 0, 0, 0, 0
    while depth >= 0:
        if place == arena[reason + SIZE]:
            state.log[end], end, depth = arena[reason + at.NAME], end + 1, depth - 2
            reason, place = wide(stack[max(depth, 0)]), wide(stack[max(depth, 0) + 1])
            continue
        literal, place = wide(arena[reason + HEADER + place]), place + 1
        variable = literal >> 1
        if state.values[literal] > 0 or seen[variable]:
            continue
        if state.levels[variable] < level:
            _blame(state, costs, literal)
            continue
        seen[variable], state.touched[touched], touched = 1, variable, touched + 1
        if state.reasons[variable]:
            stack[depth], stack[depth + 1] = reason, place
            reason, place, depth = wide(state.reasons[variable]), 0, depth + 2
        else:
            state.log[end], costs.members[size] = CORE_MARK + literal, literal
            end, size = end + 1, size + 1
    for place in range(touched):
        seen[state.touched[place]] = 0
    return end, size
