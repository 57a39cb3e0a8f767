"""The loop of the sum of squares: relax, round, certify, stop if closed, grow or add terms."""

import math

import numpy as np

from fsos_maxsat.algebra.products import ProductTable
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import is_mostly_hard
from fsos_maxsat.provers.squares.advice import Advice
from fsos_maxsat.provers.squares.basis_run import BasisRun
from fsos_maxsat.provers.squares.branching import advice_from
from fsos_maxsat.provers.squares.certifying import BestCertificate, Timetable
from fsos_maxsat.provers.squares.growth import Growth, Move
from fsos_maxsat.provers.squares.planning import Plan, room
from fsos_maxsat.provers.squares.rounding import methods as rounding
from fsos_maxsat.provers.squares.solver import BasisSolution, Setup
from fsos_maxsat.runtime import work
from fsos_maxsat.runtime.blas import blas_threads
from fsos_maxsat.runtime.budget import StopReason
from fsos_maxsat.search.parts import PartTask
from fsos_maxsat.search.setting import Role, Setting
from fsos_maxsat.tuning import TUNING

# The first rounds overshoot.
_ROUNDS_TO_JUDGE = 4
# A node that was certified within so many rounds is not certified again before its split.
_FRESH_ROUNDS = 4
# Of a first round, for each entry of a Gram matrix.
_WORK_PER_ENTRY = 4e-7


class Ascent:
    """The work on one part, over a sequence of bases.

    The paper's method is the case of one basis that is solved to convergence. The automatic one
    climbs through bases, rounds all along, and stops once the gap is closed.
    """

    def __init__(self, task: PartTask, setting: Setting, plan: Plan) -> None:
        options, budget, rng = setting.options, setting.budget, task.incumbent.rng
        self._task, self._setting, self._options, self._role = task, setting, options, setting.role
        longest = plan.sequence.longest_clause
        self._setup = Setup(
            task.objective,
            longest,
            options,
            budget,
            rng,
            plan.size_limit,
            room(budget),
            plan.cancels,
        )
        self._start: BasisSolution | None = plan.start
        self._parents_gap = self._start.gap if self._start else math.inf
        self._growth = Growth(self._setup, task, setting, plan)
        self._basis = self._growth.first_basis
        # None between two bases: the matrices of one must go before those of the next come.
        self._run: BasisRun | None = None
        self._best = BestCertificate(task, setting)
        watched = setting.role is not Role.NODE and options.max_rounds is None
        self._timetable = Timetable(budget) if watched else None
        self._rounds_left = options.max_rounds
        # Otherwise the relaxation is solved for its own sake, whatever the best assignment costs.
        self._closes = not options.converge and options.method == "auto"
        self.estimate: float | None = None
        # That of the small basis, until the planned one has passed it or can be judged.
        self.preview: float | None = None

    @property
    def is_linear(self) -> bool:
        return self._basis.shape[1] == 1

    @property
    def has_cancelled(self) -> bool:
        return self._run is not None and self._run.solver.has_cancelled

    @property
    def table_of_high_rank(self) -> ProductTable | None:
        """That of its basis, if the solution uses many of the directions that there are, and
        certification has lost a good share of the gap."""
        if (run := self._run) is None or (table := run.solver.table) is None:
            return None
        size, estimate = len(table.basis), run.convergence.estimate
        has_lost = estimate - float(self._task.bound) > max(1, (self._task.cutoff - estimate) / 3)
        is_high = run.solver.backend.vectors().shape[1] > TUNING.high_rank * size
        return table if has_lost and is_high and size <= TUNING.largest_split else None

    @property
    def is_too_late(self) -> bool:
        """Whether its first basis, not yet begun, has no time to be solved and certified."""
        unbegun = self._run is None and self._basis is self._growth.first_basis
        needed = TUNING.fewest_rounds * _WORK_PER_ENTRY * len(self._basis) ** 2
        return unbegun and not self.is_linear and self._setup.budget.horizon < needed

    @property
    def round_work(self) -> float:
        if self._run is not None:
            return self._run.convergence.round_work
        size = len(self._basis)
        if self.is_linear:
            return _WORK_PER_ENTRY * size * min(size, 1000) / 2
        return work.price_of_loading("scipy") + _WORK_PER_ENTRY * size**2

    @property
    def ending_seconds(self) -> float:
        return self._run.ending_seconds if self._run else 0.0

    def round(self) -> StopReason | None:
        if self._run is None:
            self._run, self._start = BasisRun(self._setup, self._basis, self._start), None
            self._setting.statistics.reach(basis=len(self._basis))
        try:
            with blas_threads(len(self._basis), self._setup.budget.threads):
                return self._round(self._run)
        except np.linalg.LinAlgError:
            return StopReason.NUMERICAL_FAILURE

    def advice(self) -> Advice:
        if (run := self._run) is None:
            return Advice()
        return advice_from(run.solver, self._target - run.convergence.estimate)

    def _round(self, run: BasisRun) -> StopReason | None:
        if limit := self._limit_reached(run):
            return self._finish(run, limit)
        self._setting.statistics.count(rounds=1)
        if math.isnan(run.relax()):
            return StopReason.NUMERICAL_FAILURE
        self._judge(run)
        if self._options.method == "auto" and rounding.is_due(run.convergence):
            rounding.along(run, self._task)
        if not self._try_to_close(run) and self._certification_due(run):
            self._certify_on_the_way(run)
        if self._closed(run):
            return StopReason.CLOSED
        if reason := run.solver.backend.cut_short:
            return self._finish(run, reason)
        if self._setting.branches and run.leaves_only_rounding(self._target):
            return self._finish(run, StopReason.ROUNDING)
        if self._widen(run) or run.sharpen(self._target, self._best.bound):
            return None
        if move := self._growth.move(run, self._target, self._is_within_reach_of_splits(run)):
            return self._move_up(run, move)
        if self._stalled(run, terms_added=run.solver.tighten()):
            hurried = self._role is Role.FINAL and self._growth.short_of_time
            return self._finish(
                run, StopReason.TIME_LIMIT if hurried else StopReason.CONVERGED, True
            )
        return None

    @property
    def _target(self) -> float:
        """The work stalls if this is out of reach. Infinity asks for the relaxation's optimum."""
        # Without local terms, growth or splits there is nothing to save the time for.
        can_tighten = (
            self._options.local_terms or self._growth.automatic or self._role is not Role.FINAL
        )
        return float(self._best.threshold) if self._closes and can_tighten else math.inf

    def _widen(self, run: BasisRun) -> bool:
        """Lower in a tree a split gains more."""
        widened = self._role is not Role.NODE and run.widen(float(self._task.cutoff))
        if widened and self._timetable:
            self._timetable = Timetable(self._setup.budget)
        return widened

    def _closed(self, run: BasisRun) -> bool:
        return self._closes and self._best.exact_bound > self._best.threshold - run.slack

    def _trails(self, run: BasisRun) -> bool:
        """Whether another subsolver has proved all that certifying would. Until the rounds have
        learned the hard clauses, their estimate says nothing of that."""
        task, convergence = self._task, run.convergence
        is_unknown = convergence.rounds < _ROUNDS_TO_JUDGE and not convergence.exact_rounds
        is_beaten = is_unknown and task.bound > 0 and is_mostly_hard(task.objective)
        return not self._options.squares_alone and (is_beaten or convergence.estimate <= task.bound)

    def _judge(self, run: BasisRun) -> None:
        convergence = run.convergence
        if convergence.rounds >= _ROUNDS_TO_JUDGE and self._growth.planned:
            self.preview = min(convergence.estimates[-2:])
        elif convergence.rounds >= _ROUNDS_TO_JUDGE:
            self.estimate, self.preview = min(convergence.estimates[-2:]), None
        elif run.costly and convergence.rounds > 1:
            before = self.preview if self.estimate is None else self.estimate
            if before is not None and (now := convergence.estimate - 2 * run.loss) > before:
                self.estimate, self.preview = now, None

    def _limit_reached(self, run: BasisRun) -> StopReason | None:
        if self._setup.budget.is_out_of_work:
            return StopReason.WORK_LIMIT
        if self._rounds_left == 0:
            return StopReason.ROUND_LIMIT
        if self._rounds_left is not None:
            self._rounds_left -= 1
        return (
            StopReason.TIME_LIMIT if self._setup.budget.seconds_left <= run.ending_seconds else None
        )

    def _try_to_close(self, run: BasisRun) -> bool:
        """Certify if the estimate has passed the cutoff. Returns whether it did."""
        convergence, needed = run.convergence, float(self._best.threshold)
        settled = convergence.rounds > 1 or convergence.exact_rounds
        expected_loss, nearly = run.solver.backend.expected_loss, needed - run.slack / 2
        likely = convergence.estimate - expected_loss > nearly
        if not (self._closes and settled and likely and run.attempts.due(convergence, nearly)):
            return False
        bound = run.try_to_pass(self._best, needed - run.slack, self._role is not Role.NODE)
        run.attempts.record(convergence, needed, bound, run.solver.backend.expected_loss)
        return True

    def _certification_due(self, run: BasisRun) -> bool:
        timetable, have_bound = self._timetable, self._best.proof is not None
        return bool(timetable and timetable.due(run.convergence, have_bound)) and not self._trails(
            run
        )

    def _certify_on_the_way(self, run: BasisRun) -> None:
        began = work.done()
        run.certify(self._best, TUNING.quick_effort)
        if self._timetable:
            self._timetable.record(work.done() - began)
        if self._options.method != "auto":
            rounding.by_name(run, self._best, self._task)

    def _move_up(self, run: BasisRun, move: Move) -> StopReason | None:
        wanted = move.certifies_first and run.convergence.unchecked_rounds and not self._trails(run)
        if wanted or self._certification_due(run):
            self._certify_on_the_way(run)
        if self._closed(run):
            return StopReason.CLOSED
        start = BasisSolution(run.solver.backend.warm_start()) if move.warm else None
        self._basis, self._start, self._run = move.basis, start, None
        return None

    def _stalled(self, run: BasisRun, terms_added: int) -> bool:
        convergence, loss = run.convergence, run.loss
        if convergence.exact_rounds and not terms_added:
            return True
        if self._growth.undecided(run):
            return False
        if self._role is Role.NODE or self._is_within_reach_of_splits(run):
            patience = TUNING.node_patience if self._role is Role.NODE else TUNING.root_patience
            horizon = TUNING.costly_node_horizon if run.costly else TUNING.node_horizon
            return convergence.stalled(self._target + loss, patience, horizon)
        if not convergence.stalled(self._target, TUNING.final_patience):
            return False
        # Every whole number within reach is worth waiting for.
        next_whole = np.floor(convergence.estimate - loss) + 1 + loss
        return loss > 0.5 or convergence.stalled(next_whole, TUNING.node_patience)

    def _is_within_reach_of_splits(self, run: BasisRun) -> bool:
        """Otherwise the root's bound will stand for long, and is worth pushing all the way."""
        if not (self._setting.branches and isinstance(formula := self._task.objective, Formula)):
            return False
        gap, cost = self._target - run.convergence.estimate, float(self._task.cutoff)
        return (
            gap <= max(TUNING.reach_of_splits * formula.typical_weight, 0.02 * cost)
            or not self._options.automatic
        )

    def _finish(
        self, run: BasisRun, reason: StopReason, stalled: bool = False
    ) -> StopReason | None:
        """None if it has stalled only for lack of rank or precision, and goes on with more."""
        if self._setup.budget.cancelled.is_set():
            return reason
        before = -math.inf
        for effort in self._last_efforts(run, reason):
            bound = run.certify(self._best, effort, polishes=True)
            if self._closed(run):
                break
            again, before = run.worth_certifying_again(before, bound), max(before, bound)
            if stalled and (self._widen(run) or (again and run.sharpen(self._target, bound))):
                return None
            if not again:
                break
        if self._options.method != "auto":
            rounding.by_name(run, self._best, self._task)
        elif self._task.incumbent.unsearched is None:
            rounding.along(run, self._task)
        if self._closed(run):
            return StopReason.CLOSED
        # The estimates have come to rest, but only a bound near them shows that they were right.
        lost = run.convergence.estimate - before
        doubtful = math.isfinite(lost) and lost > max(10 * run.loss, 0.01 * abs(before), 1)
        return (
            StopReason.NUMERICAL_FAILURE
            if doubtful and reason is StopReason.CONVERGED and not self._setting.branches
            else reason
        )

    def _last_efforts(self, run: BasisRun, reason: StopReason) -> tuple[float, ...]:
        """For the last certifications, to be tried in turn while they pay."""
        if self._trails(run):
            return ()
        if reason is StopReason.WORK_LIMIT:
            return TUNING.final_efforts[:1] if run.convergence.unchecked_rounds else ()
        stands = self._role is not Role.NODE and not self._is_within_reach_of_splits(run)
        if stands or reason is StopReason.TIME_LIMIT:
            return run.last_efforts()
        # The children will do better, so a costly bound is needless if a few splits should close.
        convergence = run.convergence
        gap = self._target - convergence.estimate
        gain = self._parents_gap - gap
        soon_closed = math.isfinite(gain) and gap + run.loss < TUNING.uncertified_levels * gain
        fresh = convergence.rounds_at_check and convergence.unchecked_rounds <= _FRESH_ROUNDS
        return () if run.costly and (fresh or soon_closed) else (TUNING.quick_effort,)
