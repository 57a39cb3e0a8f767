"""The bound loop for one objective: relax, round, certify, stop if closed, add terms or grow."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from fsos_maxsat.algebra.decomposition import WarmStart
from fsos_maxsat.algebra.products import distinct
from fsos_maxsat.checker.proof import Bound
from fsos_maxsat.options import Options
from fsos_maxsat.provers.squares import methods, schedule
from fsos_maxsat.provers.squares.growth import Growth
from fsos_maxsat.provers.squares.pace import Pace
from fsos_maxsat.provers.squares.planning import Plan, dense_limit
from fsos_maxsat.provers.squares.settings import SETTINGS
from fsos_maxsat.provers.squares.solver import Certified, Solver, certified
from fsos_maxsat.rounding.incumbent import Incumbent
from fsos_maxsat.runtime.blas import blas_threads
from fsos_maxsat.runtime.budget import Budget, StopReason

_MOST_EFFORT = 32
_QUICK_EFFORT = 0.6
_ROUNDS_BEFORE_GROWTH = 16


@dataclass(frozen=True)
class Role:
    """How an ascent behaves at the root of `bound`, or in the tree of `solve`."""

    # Whether a stall ends in a split, so that neither accuracy nor a larger linear basis is due.
    branches: bool = False
    # Whether bounds are certified along the way, for the display and for an interruption.
    anytime: bool = True

    @property
    def patience(self) -> float:
        if not self.branches:
            return SETTINGS.final_patience
        return SETTINGS.root_patience if self.anytime else SETTINGS.node_patience


class Ascent:
    def __init__(
        self,
        incumbent: Incumbent,
        plan: Plan,
        role: Role,
        options: Options,
        budget: Budget,
        rng: np.random.Generator,
        enough: Callable[[], Bound],
        on_certified: Callable[[], None],
    ) -> None:
        """A bound above `enough()` ends the ascent even if the incumbent is not yet optimal."""
        assert plan.ladder is not None
        self.best: Certified | None = None
        self.minimisers: list[np.ndarray] = []
        self._incumbent, self._plan, self._role = incumbent, plan, role
        self._options, self._budget, self._rng = options, budget, rng
        self._enough, self._on_certified = enough, on_certified
        self._rungs, self._longest = list(plan.ladder.rungs), plan.ladder.longest_clause
        self._rounds = 0
        self._checkpoints = schedule.Checkpoints(budget)
        self._growth = Growth(plan.size_limit, budget, may_rise_in_degree=not role.branches)

    def run(self, start: WarmStart | None = None) -> StopReason:
        """A child goes straight to the basis that its parent reached."""
        if start is not None:
            linear = self._rungs[-1].shape[1] == 1
            inherited = distinct(self._rungs[0], start.basis)[: self._plan.size_limit]
            self._rungs = [inherited if self._grows and not linear else self._rungs[-1]]
        elif not self._options.automatic:
            self._rungs = self._rungs[-1:]
        while True:
            self._open(self._rungs.pop(0), start)
            try:
                reason = self._climb()
            except np.linalg.LinAlgError:
                return StopReason.NUMERICAL_FAILURE
            if reason is not None:
                return reason
            start = self.solver.backend.warm_start()

    def _climb(self) -> StopReason | None:
        """Work on one basis. None means that the next rung is due."""
        while True:
            with blas_threads(len(self.solver.basis), self._budget.threads):
                if reason := self._limit_reached():
                    return self._finish(reason)
                self._relax()
                if math.isnan(self._pace.estimate):
                    return StopReason.NUMERICAL_FAILURE
                if self._rounding_due():
                    self._round()
                if self._closing_due():
                    self._try_to_close()
                elif self._checkpoint_due():
                    self._checkpoint()
                if self._closed():
                    return StopReason.CLOSED
                if self._next_rung_due():
                    return None
                added = self.solver.tighten()
                if self._stalled(added):
                    return self._finish(StopReason.CONVERGED)

    def _open(self, basis: np.ndarray, start: WarmStart | None) -> None:
        # The last basis's matrices must go before the next one's come.
        vars(self).pop("solver", None)
        self.solver: Solver = Solver(
            self._incumbent.objective, basis, self._longest, start,
            dense_limit(self._plan.size_limit), self._options, self._budget, self._rng,
        )  # fmt: skip
        norm = float(np.abs(self.solver.function.coefficients).sum())
        entries = min(len(basis), self._plan.size_limit) ** 2
        self._pace = Pace(entries, SETTINGS.tolerance * norm)
        self.solver.stopped = self._must_certify_now
        self._closing = schedule.ClosingAttempts()
        self._may_grow = self._grows and self.solver.dense and not self.solver.exact
        self._may_grow &= not self._role.branches or (self._role.anytime and not self.solver.linear)

    @property
    def _grows(self) -> bool:
        return self._options.basis == "auto" and self._options.backend == "engine"

    @property
    def _goal(self) -> Bound:
        return min(self._incumbent.goal, self._enough())

    @property
    def _target(self) -> float:
        """The goal, or infinity if the relaxation is to be solved for its own sake."""
        plain = not self._options.local_terms and not self._grows and not self._role.branches
        return math.inf if plain or self._converges else float(self._goal)

    @property
    def _converges(self) -> bool:
        return self._options.converge or self._options.method != "auto"

    @property
    def _slack(self) -> float:
        """Where costs are not whole, a bound can only come near the best one."""
        return 0 if self._incumbent.objective.whole_valued else 30 * self._pace.tolerance

    @property
    def _loss(self) -> float:
        """How far the estimate must pass a value for the certified bound to pass it."""
        return max(self._closing.margin, SETTINGS.expected_loss * self._pace.tolerance)

    def _closed(self) -> bool:
        bound = self.best.breakdown.bound if self.best else Fraction(0)
        return not self._converges and bound > self._goal - self._slack

    def _limit_reached(self) -> StopReason | None:
        if self._options.max_rounds is not None and self._rounds >= self._options.max_rounds:
            return StopReason.ROUND_LIMIT
        reserve = schedule.ending_seconds(self._pace, self._budget.elapsed)
        return StopReason.TIME_LIMIT if self._budget.seconds_left <= reserve else None

    def _must_certify_now(self) -> bool:
        return self._budget.seconds_left < schedule.last_certification_seconds(self._pace)

    def _relax(self) -> None:
        began = self._budget.elapsed
        estimate = self.solver.backend.advance()
        self._pace.record(estimate, self._budget.elapsed - began)
        self._rounds += 1

    def _rounding_due(self) -> bool:
        rounds, at_once = self._pace.rounds, self.solver.backend.solves_in_one_round
        due = at_once or rounds in (3, 9, 27) or rounds % 60 == 0
        return due and self._options.method == "auto"

    def _round(self) -> None:
        solver = self.solver
        points = methods.rounded_points("auto", solver, None, self._rng)
        size = len(solver.basis)
        per_round = SETTINGS.search_work_per_round * (
            size / 120 if solver.linear else 1 + size**2 / 1e5
        )
        work = per_round * min(self._pace.rounds, 60) * (1 if self._role.anytime else 0.5)
        self._incumbent.search_from(points, work, self._budget.share(0.1, at_most=1.0))

    def _closing_due(self) -> bool:
        settled = self._pace.rounds > 1 or self.solver.backend.solves_in_one_round
        goal = float(self._goal) - self._slack / 2
        return not self._converges and settled and self._closing.due(self._pace, goal)

    def _try_to_close(self) -> None:
        bound = self._certify(self._closing.effort)
        self._closing.record(self._pace, float(self._goal), bound)

    def _checkpoint_due(self) -> bool:
        if not self._role.anytime or self._options.max_rounds is not None:
            return False
        at_once = self.solver.backend.solves_in_one_round
        return at_once or self._checkpoints.due(self._pace, self.best is not None)

    def _checkpoint(self) -> None:
        began = self._budget.elapsed
        self._certify(_QUICK_EFFORT)
        self._checkpoints.record(self._budget.elapsed - began)
        self._apply_chosen_method()

    def _next_rung_due(self) -> bool:
        if self._rungs:
            if self._pace.rounds < SETTINGS.quick_rounds:
                return False
            if self._role.anytime:
                self._checkpoint()
            return not self._closed()
        # The linear engine's rounds are so cheap that it is worth waiting for them.
        patience = SETTINGS.growth_patience * (4 if self.solver.linear else 1)
        if not self._may_grow or not self._pace.stalled(self._target + self._loss, patience):
            return False
        best_cost = math.inf if self._incumbent.cost is None else float(self._incumbent.cost)
        nearly = 0.1 if self._incumbent.objective.whole_valued else self._slack
        if self._pace.rounds < _ROUNDS_BEFORE_GROWTH or self._pace.estimate > best_cost - nearly:
            return False
        self._may_grow = False
        if (basis := self._growth.larger_basis(self.solver, self._pace, best_cost)) is not None:
            self._rungs.append(basis)
            if self.solver.linear or self._checkpoint_due():
                self._checkpoint()
        return bool(self._rungs) and not self._closed()

    def _stalled(self, terms_added: int) -> bool:
        if self.solver.backend.solves_in_one_round and not terms_added:
            return True
        undecided = self._rungs or (self._may_grow and self._pace.rounds < _ROUNDS_BEFORE_GROWTH)
        if undecided:
            return False
        pace, target, patience = self._pace, self._target, self._role.patience
        loss = self._loss
        if self._role.branches:
            return pace.stalled(target + loss, patience, SETTINGS.node_horizon)
        if not pace.stalled(target, patience):
            return False
        # Far from the goal as it may be, the next whole number could be within reach.
        next_whole = np.floor(pace.estimate - loss) + 1 + loss
        return loss > 0.5 or pace.stalled(next_whole, SETTINGS.node_patience)

    def _finish(self, reason: StopReason) -> StopReason:
        if self._budget.cancelled.is_set():
            return reason
        about_to_split = self._role.branches and reason is not StopReason.TIME_LIMIT
        effort, before = _QUICK_EFFORT if about_to_split else 1.0, -math.inf
        while True:
            bound = self._certify(effort, final=True)
            improvable = min(self._pace.estimate - bound, bound - before) > 3 * self._pace.tolerance
            time_for_more = self._budget.seconds_left > 1.3 * (
                self._pace.certify_seconds + self._pace.round_seconds
            )
            effort, before = 3 * effort, bound
            if about_to_split or effort > _MOST_EFFORT or self._closed():
                break
            if not (improvable and time_for_more):
                break
        if self._options.method == "auto" and self._incumbent.unsearched is None:
            self._round()
        self._apply_chosen_method()
        return StopReason.CLOSED if self._closed() else reason

    def _certify(self, effort: float, final: bool = False) -> float:
        decomposition = self.solver.decompose(effort)
        began = self._budget.elapsed
        bound = self._keep(certified(self.solver.objective, decomposition, self._longest))
        self._pace.measured_certify_seconds = self._budget.elapsed - began
        if final and not self.solver.stopped() and (better := self.solver.polished(decomposition)):
            bound = max(bound, self._keep(certified(self.solver.objective, better, self._longest)))
        return bound

    def _keep(self, result: Certified | None) -> float:
        if result is None:
            return -math.inf
        if self.best is None or result.breakdown.bound > self.best.breakdown.bound:
            self.best = result
            self._on_certified()
        return float(result.breakdown.bound)

    def _apply_chosen_method(self) -> None:
        method, incumbent = self._options.method, self._incumbent
        if method == "auto" or self.best is None:
            return
        if self.best.decomposition.basis is not self.solver.basis and method in methods.NEED_GRAM:
            return
        points = methods.rounded_points(method, self.solver, self.best.decomposition, self._rng)
        incumbent.search_from(points, SETTINGS.first_search_work, self._budget.share(0.5))
        if method == "gram":
            self.minimisers = incumbent.equals_among(np.vstack([points, *self.minimisers]))
