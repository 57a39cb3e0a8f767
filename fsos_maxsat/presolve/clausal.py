"""Hardening, and the rounds of subsumption and elimination, as stages."""

import numpy as np

from fsos_maxsat.checker.derivation.steps import Learn
from fsos_maxsat.checker.rewrite.steps import Drop, Enforce, Unrelax
from fsos_maxsat.presolve import database as db
from fsos_maxsat.presolve.elimination import Limits, simplify
from fsos_maxsat.presolve.stage import Stage
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.rows import Rows
from fsos_maxsat.tuning import TUNING

_MOST_ROUNDS = 30


def hardenable(formula: Formula, best_cost: int) -> np.ndarray:
    """The soft clauses that no assignment as good as the best one falsifies."""
    weights = formula.soft.weights
    return weights > min(best_cost, int(weights.max(initial=0)))


def hardening(formula: Formula, best_cost: int) -> Stage | None:
    numbers = np.flatnonzero(hardenable(formula, best_cost)) + 1
    return Stage([Enforce(numbers, best_cost + 1)]) if len(numbers) else None


def elimination(formula: Formula, work: float) -> Stage | None:
    """Cores want each soft clause kept whole, and squares want gates folded into short clauses. So
    those are folded only where that does away with most of the hard clauses."""
    database = db.database_of(formula)
    frozen, given = np.abs(formula.parities.literals), _sizes(database)[1]
    _simplify(database, frozen, gentle := _gentle(work))
    stage, (hard, size) = _stage(formula, database), _sizes(database)
    database.touched[:] = True
    _simplify(database, frozen, gentle._replace(most_pieces=8, longest_piece=4))
    if (folded := _sizes(database))[0] < TUNING.folded_share * hard:
        stage, size = _stage(formula, database), folded[1]
    return stage if size < TUNING.rewritten_share * given else None


def simplified_clauses(clauses: Rows, variable_count: int) -> tuple[Rows, Stage]:
    """For a search that proves nothing. The stage only rebuilds models."""
    database = db.database_of(Formula(variable_count, Rows.of([]), Rows.of([]), clauses))
    work = TUNING.presolve_work * len(clauses.literals)
    _simplify(database, np.zeros(0, np.int64), _gentle(min(work, TUNING.probing_work)))
    left = _clauses(database).where(database.alive[: database.counts[db.CLAUSES]])
    return left, Stage([], database.stack[: database.counts[db.STACKED]].copy())


def _gentle(work: float) -> Limits:
    return Limits(
        int(work), TUNING.most_occurrences, TUNING.longest_resolvent, 1, 0,
        TUNING.literal_growth, TUNING.long_clause,
    )  # fmt: skip


def _clauses(database: db.Database) -> Rows:
    """Alive or not."""
    starts = database.starts[: database.counts[db.CLAUSES] + 1]
    literals = database.literals[: starts[-1]].astype(np.int64)
    return Rows(literals, np.diff(starts), np.ones(len(starts) - 1, np.int64))


def _sizes(database: db.Database) -> tuple[int, int]:
    """The number of hard clauses, and that of all clauses and all literals that occur."""
    if database.counts[db.REFUTED]:
        return 0, 0
    hard = database.alive & (database.sources == db.HARD)
    return int(hard.sum()), int(database.alive.sum() + (database.occurrences > 0).sum())


def _simplify(database: db.Database, frozen: np.ndarray, limits: Limits) -> None:
    """Each round tries the variables whose clauses have changed, the cheapest first."""
    for _ in range(_MOST_ROUNDS):
        database.touched[frozen] = False
        variables = np.flatnonzero(database.touched)
        pairs = database.occurrences[variables].astype(np.int64) * database.occurrences[-variables]
        simplify(database, variables[np.argsort(pairs, kind="stable")], limits)
        counts = database.counts
        if not len(variables) or counts[db.REFUTED] or counts[db.WORK] > limits.most_work:
            return


def _stage(formula: Formula, database: db.Database) -> Stage:
    count, given = database.counts[db.CLAUSES], 1 + len(formula.soft) + len(formula.hard)
    rows, sources, alive = _clauses(database), database.sources[:count], database.alive[:count]
    is_hard, is_new = sources == db.HARD, np.arange(count) >= given
    # The checker's numbers. Its parities stand between the given soft clauses and the new ones.
    numbers = np.cumsum(~is_hard) - 1 + len(formula.parities) * is_new
    # A clause's pieces stand together, and those with none can come at any time after their own.
    parents = sources[sources >= 0]
    firsts = np.flatnonzero(np.diff(parents, prepend=-1))
    barren = ~is_hard & ~alive
    barren[0] = barren[parents] = False
    unrelax = Unrelax(
        numbers[np.append(parents[firsts], np.flatnonzero(barren))],
        np.pad(np.diff(firsts, append=len(parents)), (0, int(barren.sum()))),
        rows.where(sources >= 0).packed(),
    )
    learn, drop = (
        Learn(rows.where(is_hard & is_new).packed()),
        Drop(np.flatnonzero(~alive[is_hard]) + 1),
    )
    return Stage([learn, unrelax, drop], database.stack[: database.counts[db.STACKED]].copy())
