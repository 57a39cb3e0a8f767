"""Probing: a literal is false if its propagation ends in a conflict, or costs too much."""

from typing import NamedTuple

import numpy as np

from fsos_maxsat.checker.derivation.steps import Learn, packed, unpacked
from fsos_maxsat.checker.rewrite.steps import Bar
from fsos_maxsat.presolve import database as db
from fsos_maxsat.presolve.database import Database
from fsos_maxsat.presolve.stage import Stage
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.runtime.jit import helper, kernel
from fsos_maxsat.tuning import TUNING

# Entries of `Probe.counts`: the lengths of its four lists, the weight of the falsified clauses, and
# the number of literals that cost too much. Of those, none is listed that implies a listed one.
_TOP, _FALSIFIED, _FAILED, _DEAR, _COST, _TOO_DEAR = range(6)
_BARRED, _SAFE = -1, 1


class Probe(NamedTuple):
    counts: np.ndarray
    # By clause. Zero for a hard one.
    weights: np.ndarray
    ceiling: int
    trail: np.ndarray
    falsified: np.ndarray
    failed: np.ndarray
    # Each dear literal, the soft clauses that it falsifies, and 0.
    dear: np.ndarray


def probing(formula: Formula, best_cost: int | None, work: float) -> Stage | None:
    probe, count = _probed(formula, best_cost, work)
    learn = Learn(packed(-probe.failed[: probe.counts[_FAILED], None]))
    if dear := unpacked(probe.dear[: probe.counts[_DEAR]]):
        literals, groups = [each[0] for each in dear], (sorted(each[1:]) for each in dear)
        return Stage([learn, Bar(np.array(literals), packed(groups), probe.ceiling)])
    return Stage([learn]) if probe.counts[_TOP] > TUNING.probed_share * count else None


def dear_share(formula: Formula, best_cost: int, work: float) -> float:
    """Of the variables, that have a literal which costs too much."""
    probe, count = _probed(formula, best_cost, work)
    return int(probe.counts[_TOO_DEAR]) / max(1, count)


def _probed(formula: Formula, best_cost: int | None, work: float) -> tuple[Probe, int]:
    """With the number of variables that occur."""
    database, count = db.database_of(formula), formula.variable_count
    weights = np.zeros(len(database.alive), np.int64)
    if best_cost is not None and formula.soft.weights.dtype != object:
        weights[1 : len(formula.soft) + 1] = formula.soft.weights
    ceiling = min(best_cost or 0, int(weights.sum())) + 1
    lists = (np.zeros(size, np.int64) for size in (count + 1, len(weights), count + 1, 2**20))
    probe = Probe(np.zeros(_TOO_DEAR + 1, np.int64), weights, ceiling, *lists)
    _probe_all(database, probe, variables := np.flatnonzero(database.touched), int(work))
    return probe, len(variables)


@kernel
def _probe_all(database: Database, probe: Probe, variables: np.ndarray, work: int) -> None:
    """What a literal implies without failing cannot fail either, and is marked as safe."""
    counts, marks = probe.counts, database.marks
    for number in range(2 * len(variables)):
        literal = variables[number >> 1] * (1 - 2 * (number & 1))
        if database.values[literal] or marks[literal] or database.counts[db.WORK] > work:
            continue
        top, falsified, before = counts[_TOP], counts[_FALSIFIED], database.counts[db.WORK]
        fails, is_known = _fails(database, probe, literal), False
        for implied in probe.trail[top : counts[_TOP]]:
            is_known |= marks[implied] == _BARRED
        counts[_TOO_DEAR] += not fails and counts[_COST] >= probe.ceiling
        if not fails and not is_known:
            if counts[_COST] < probe.ceiling:
                for implied in probe.trail[top : counts[_TOP]]:
                    marks[implied] = _SAFE
            elif counts[_DEAR] + counts[_FALSIFIED] + 2 <= len(probe.dear):
                _note_dear(probe, literal)
                marks[literal] = _BARRED
                # The checker propagates it again for each of those clauses.
                database.counts[db.WORK] += counts[_FALSIFIED] * (database.counts[db.WORK] - before)
        _undo(database, probe, top, falsified)
        if fails:
            probe.failed[counts[_FAILED]] = literal
            counts[_FAILED] += 1
            if _fails(database, probe, -literal):
                return


@helper
def _fails(database: Database, probe: Probe, literal: int) -> bool:
    """Makes it true and propagates. True if that falsifies a hard clause."""
    counts, values, head = probe.counts, database.values, probe.counts[_TOP]
    _assign(database, probe, literal)
    while head < counts[_TOP]:
        place, head = database.firsts[-probe.trail[head]], head + 1
        while place:
            clause, place = database.owners[place], database.following[place]
            unit, is_open = 0, False
            for entry in range(database.starts[clause], database.starts[clause + 1]):
                database.counts[db.WORK] += 1
                other = database.literals[entry]
                if values[other] >= 0:
                    is_open = unit != 0 or values[other] > 0
                    unit = other
                    if is_open:
                        break
            if database.sources[clause] == db.HARD and not is_open:
                if not unit:
                    return True
                _assign(database, probe, unit)
            elif not unit and probe.weights[clause] and database.alive[clause]:
                # It is paid once, however many of its literals have just become false.
                database.alive[clause], probe.falsified[counts[_FALSIFIED]] = False, clause
                counts[_FALSIFIED] += 1
                counts[_COST] += probe.weights[clause]
    return False


@helper
def _assign(database: Database, probe: Probe, literal: int) -> None:
    database.values[literal], database.values[-literal] = 1, -1
    probe.trail[probe.counts[_TOP]] = literal
    probe.counts[_TOP] += 1


@helper
def _undo(database: Database, probe: Probe, top: int, falsified: int) -> None:
    counts = probe.counts
    for literal in probe.trail[top : counts[_TOP]]:
        database.values[literal] = database.values[-literal] = 0
    for clause in probe.falsified[falsified : counts[_FALSIFIED]]:
        database.alive[clause] = True
        counts[_COST] -= probe.weights[clause]
    counts[_TOP], counts[_FALSIFIED] = top, falsified


@helper
def _note_dear(probe: Probe, literal: int) -> None:
    start, count = probe.counts[_DEAR], probe.counts[_FALSIFIED]
    probe.dear[start] = literal
    for number in range(count):
        probe.dear[start + 1 + number] = probe.falsified[number]
    probe.counts[_DEAR] += count + 2
