"""Puts a sum-of-squares prover together. Every choice of strategy is made here, once."""

import math
from dataclasses import replace

import numpy as np

from fsos_maxsat.options import Options
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.provers.protocol import Advice, Forecast, Request, Role
from fsos_maxsat.provers.squares import planning, schedule, sizes
from fsos_maxsat.provers.squares.ascent import Ascent
from fsos_maxsat.provers.squares.ledger import Ledger
from fsos_maxsat.provers.squares.planning import Plan
from fsos_maxsat.provers.squares.settings import SETTINGS
from fsos_maxsat.provers.squares.solver import Setup, Solution
from fsos_maxsat.provers.squares.strategies import adaptive, endings, paper
from fsos_maxsat.provers.squares.strategies.growth import Growth
from fsos_maxsat.provers.squares.strategies.protocols import Aim, Bases, Ending, Rounding, Strategy
from fsos_maxsat.runtime.budget import StopReason
from fsos_maxsat.selection.settings import SETTINGS as SELECTION


def overlooks(formula: Formula) -> bool:
    """Whether some clauses are too long for the automatic basis."""
    return len(formula.clauses_longer_than(SELECTION.longest_automatic_clause)) > 0


class Squares:
    """Its first step plans the bases, and the others are those of an ascent."""

    def __init__(self, request: Request, options: Options, basis: np.ndarray | None) -> None:
        self._request, self._options, self._basis = request, options, basis
        self._ascent: Ascent | None = None
        self._complete = True

    @property
    def size(self) -> int:
        return self._ascent.size if self._ascent else 0

    def step(self) -> StopReason | None:
        reason = self._ascent.step() if self._ascent else self._plan()
        if self._complete or reason in (None, StopReason.CLOSED):
            return reason
        return StopReason.TOO_LARGE

    def forecast(self) -> Forecast:
        if self._ascent is None:
            return Forecast(seconds=planning.seconds_to_plan(self._request.objective))
        forecast = self._ascent.forecast()
        # What leaves constraints out gets no benefit of the doubt.
        return forecast if self._complete else replace(forecast, reach=forecast.bound, upside=0)

    def advice(self) -> Advice:
        return self._ascent.advice() if self._ascent else Advice()

    def _plan(self) -> StopReason | None:
        plan = planning.plan_for(self._request, self._options, self._basis)
        self._complete = plan.complete
        if plan.ladder is None:
            return StopReason.TOO_LARGE
        self._ascent = _ascent(self._request, self._options, plan)
        return None


def _ascent(request: Request, options: Options, plan: Plan) -> Ascent:
    assert plan.ladder is not None
    # Half the time is kept for whatever the search does about the constraints left out.
    budget = request.budget if plan.complete else request.budget.share(0.5)
    longest, rng = plan.ladder.longest_clause, request.incumbent.rng
    limits = plan.size_limit, sizes.room(budget)
    setup = Setup(request.objective, longest, options, budget, rng, *limits)
    ledger = Ledger(request)
    start = request.hint if isinstance(request.hint, Solution) else None
    timed = request.role is not Role.NODE and options.max_rounds is None
    strategy = Strategy(
        bases=_bases(request, setup, plan.ladder.rungs, start),
        aim=_aim(ledger, request.role, options),
        rounding=_rounding(ledger, setup),
        ending=_ending(request.role, start),
        checkpoints=schedule.TimedCheckpoints(budget) if timed else schedule.NoCheckpoints(),
    )
    return Ascent(setup, ledger, strategy, start)


def _grows(options: Options) -> bool:
    return options.basis == "auto" and options.backend == "engine"


def _bases(
    request: Request, setup: Setup, rungs: list[np.ndarray], start: Solution | None
) -> Bases:
    options, role = setup.options, request.role
    linear = rungs[-1].shape[1] == 1
    if start is not None and _grows(options) and not linear:
        rungs = [start.basis_after(rungs[0])[: setup.size_limit]]
    elif start is not None or not options.automatic:
        rungs = rungs[-1:]
    # In a tree a split gains more than growth, except at the root of a basis with pairs.
    grows = _grows(options) and (role is Role.FINAL or (role is Role.ROOT and not linear))
    if len(rungs) == 1 and not grows:
        return paper.OneBasis(rungs[0])
    growth = Growth(setup, request.incumbent, may_rise_in_degree=role is Role.FINAL)
    watched = role is not Role.NODE
    return adaptive.Climbing(rungs, growth if grows else None, setup.budget, watched)


def _aim(ledger: Ledger, role: Role, options: Options) -> Aim:
    if options.converge or options.method != "auto":
        return paper.Converging()
    can_tighten = options.local_terms or _grows(options) or role is not Role.FINAL
    return adaptive.Closing(ledger, gives_up_early=can_tighten)


def _rounding(ledger: Ledger, setup: Setup) -> Rounding:
    if setup.options.method != "auto":
        return paper.NamedRounding(setup.options.method, ledger, setup)
    effort = 0.5 if ledger.request.role is Role.NODE else 1
    return adaptive.RoundingAlong(ledger.request.incumbent, setup, effort)


def _ending(role: Role, start: Solution | None) -> Ending:
    if role is Role.FINAL:
        return endings.ForGood()
    patience = SETTINGS.root_patience if role is Role.ROOT else SETTINGS.node_patience
    return endings.BeforeSplit(patience, start.gap if start else math.inf)
