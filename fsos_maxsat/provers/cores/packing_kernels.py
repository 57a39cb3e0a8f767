"""Breadth-first unit propagation, and the clauses behind its conflicts."""

from typing import NamedTuple

import numpy as np

from fsos_maxsat.problems.incidence import Incidence
from fsos_maxsat.runtime.jit import helper, kernel, wide

HARD = 2**62
_NO_REASON = -1
# A variable is probed again after a core, but not for ever.
_CORES_A_PROBE = 8


class State(NamedTuple):
    # What is left of each row's weight.
    weights: np.ndarray
    # For the cache: whether that is anything, and beside each occurrence in a row of two literals
    # the other one.
    alive: np.ndarray
    partners: np.ndarray
    # By variable: 1, -1 or 0, and the row that implied it.
    values: np.ndarray
    reasons: np.ndarray
    # Implied literals. Those before `base[0]` follow from the unit clauses.
    trail: np.ndarray
    base: np.ndarray
    # The rows of the core that is being traced, and a mark on each.
    cone: np.ndarray
    in_cone: np.ndarray


class Findings(NamedTuple):
    """Cores as rows of soft clauses' numbers, each with its weight and its probed variable or 0."""

    rows: np.ndarray
    lengths: np.ndarray
    weights: np.ndarray
    probes: np.ndarray
    # Of cores, and of entries of `rows`.
    counts: np.ndarray


def new_state(graph: Incidence, weights: np.ndarray) -> State:
    variable_count, rows = len(graph.variable_starts) - 2, graph.occurrences >> 1
    starts, is_pair = graph.row_starts[rows], np.diff(graph.row_starts)[rows] == 2
    own = np.repeat(np.arange(variable_count + 1), np.diff(graph.variable_starts))
    first, second = graph.literals[starts], graph.literals[starts + is_pair]
    partners = (np.where(np.abs(first) == own, second, first) * is_pair).astype(np.int32)
    reasons, trail = np.zeros((2, variable_count + 1), np.int32)
    values, base = np.zeros(variable_count + 1, np.int8), np.zeros(1, np.int64)
    cone, in_cone = np.zeros(2 * len(weights), np.int32), np.zeros(len(weights), np.int8)
    return State(weights, weights > 0, partners, values, reasons, trail, base, cone, in_cone)


def new_findings(row_count: int) -> Findings:
    lengths, weights, probes = np.zeros((3, row_count), np.int64)
    return Findings(np.zeros(2 * row_count, np.int64), lengths, weights, probes, np.zeros(2, int))


@helper
def _imply(state: State, literal: int, reason: int, top: int) -> int:
    state.values[abs(literal)], state.reasons[abs(literal)] = 1 if literal > 0 else -1, reason
    state.trail[top] = literal
    return top + 1


@helper
def _visit(graph: Incidence, state: State, row: int, top: int) -> int:
    """Imply the row's last open literal. Returns the trail's new top, or -1 if it is falsified."""
    last = wide(0)
    for position in range(graph.row_starts[row], graph.row_starts[row + 1]):
        literal = graph.literals[position]
        value = state.values[abs(literal)]
        if value * literal > 0 or (value == 0 and last):
            return top
        if value == 0:
            last = wide(literal)
    return _imply(state, last, row, top) if last else -1


@helper
def _trace(graph: Incidence, state: State, conflict: int, start: int) -> int:
    """Write the rows behind a conflict into the cone from `start`. Returns their end, or -1 if
    one of them has been used up since it implied its literal."""
    cone, in_cone = state.cone, state.in_cone
    cone[start], in_cone[conflict] = conflict, 1
    head, end = start, start + 1
    while head < end and state.weights[cone[head]]:
        for position in range(graph.row_starts[cone[head]], graph.row_starts[cone[head] + 1]):
            reason = state.reasons[abs(graph.literals[position])]
            if reason != _NO_REASON and not in_cone[reason]:
                cone[end], in_cone[reason] = reason, 1
                end += 1
        head += 1
    for row in cone[start:end]:
        in_cone[row] = 0
    return end if head == end else -1


@helper
def _take(state: State, size: int, variable: int, found: Findings) -> bool:
    """Record the cone's soft rows as a core, if there are any and there is room."""
    count, start = found.counts[0], found.counts[1]
    if count == len(found.lengths) or start + len(state.weights) > len(found.rows):
        return False
    end, weight = start, HARD
    for row in state.cone[:size]:
        if state.weights[row] < HARD and not state.in_cone[row]:
            found.rows[end], state.in_cone[row] = row, 1
            end, weight = end + 1, min(weight, state.weights[row])
    for row in found.rows[start:end]:
        state.weights[row] -= weight
        state.in_cone[row], state.alive[row] = 0, state.weights[row] > 0
    found.lengths[count], found.weights[count], found.probes[count] = end - start, weight, variable
    found.counts[0], found.counts[1] = count + (end > start), end
    return end > start


@helper
def _spread(graph: Incidence, state: State, literal: int, top: int) -> tuple[int, int]:
    """Visit the rows that a true literal shortens. Returns the top, and a falsified row or -1."""
    variable, conflict = abs(literal), -1
    for entry in range(graph.variable_starts[variable], graph.variable_starts[variable + 1]):
        occurrence = wide(graph.occurrences[entry])
        row, partner = occurrence >> 1, state.partners[entry]
        if (occurrence & 1) != (literal > 0) or not state.alive[row]:
            continue
        if not partner:
            raised = _visit(graph, state, row, top)
            conflict, top = row if raised < 0 else conflict, max(top, raised)
        elif state.values[abs(partner)] == 0:
            top = _imply(state, wide(partner), row, top)
        elif state.values[abs(partner)] * partner < 0:
            conflict = row
    return top, conflict


@kernel
def propagate_units(graph: Incidence, state: State, units: np.ndarray, found: Findings) -> None:
    """From nothing, and on past each conflict, so that one pass finds many cores."""
    for variable in range(len(state.values)):
        state.values[variable] = 0
    unit = head = top = wide(0)
    while unit < len(units) or head < top:
        if unit < len(units):
            raised = _visit(graph, state, units[unit], top) if state.weights[units[unit]] else top
            top, conflict = max(top, raised), units[unit] if raised < 0 else -1
            unit += 1
        else:
            top, conflict = _spread(graph, state, state.trail[head], top)
            head += 1
        size = _trace(graph, state, conflict, wide(0)) if conflict >= 0 else 0
        if size > 0:
            _take(state, size, wide(0), found)
    state.base[0] = top


@helper
def _fails(
    graph: Incidence, state: State, literal: int, length: int, start: int
) -> tuple[int, int]:
    """Returns the cone's end, or -1 if the literal does not fail; and how many it implied."""
    base = state.base[0]
    head, top, conflict = base, _imply(state, literal, wide(_NO_REASON), base), -1
    while head < top < base + length and conflict < 0:
        top, conflict = _spread(graph, state, state.trail[head], top)
        head += 1
    end = _trace(graph, state, conflict, start) if conflict >= 0 else -1
    for implied in state.trail[base:top]:
        state.values[abs(implied)] = 0
    return end, top - base


@kernel
def probe(
    graph: Incidence, state: State, first: int, length: int, work: int, found: Findings
) -> int:
    """Try the open variables from the first both ways. Returns the one to go on from."""
    for variable in range(first, len(state.values)):
        if work < 0 or 2 * found.counts[1] > len(state.weights):
            return variable
        for _ in range(_CORES_A_PROBE * (state.values[variable] == 0)):
            end = wide(0)
            for literal in (variable, -variable):
                if end >= 0:
                    end, implied = _fails(graph, state, literal, length, end)
                    work -= 10 * implied
            if end < 0 or not _take(state, end, variable, found):
                break
    return len(state.values)
