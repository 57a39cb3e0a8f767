"""Shares the time for one part among provers, by what each is expected to prove.

The next step goes to whoever will then have had the least time for its share. So a prover whose
steps are long waits until the others have had their due.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from fsos_maxsat.checker.proof import INFEASIBLE, Bound
from fsos_maxsat.provers.protocol import Advice, Forecast, PartProof, Prover, Request, Role
from fsos_maxsat.provers.settings import SETTINGS
from fsos_maxsat.runtime.budget import Budget, StopReason


@dataclass(frozen=True)
class Standing:
    """The highest bound in hand, checked or not; the most that any rival promises; and the bound
    that would end the contest."""

    bound: float
    promise: float
    needed: float


@dataclass(eq=False)
class Entrant:
    """A rival's share follows from its promise, and the contest lasts while a rival does. A helper
    has a `share` of its own."""

    prover: Prover
    share: Callable[[Standing], float] | None = None
    # For a rival that cannot yet tell what it will reach.
    trust: float = 1.0
    # How far behind it can be and still catch up at a stroke, which no forecast sees coming.
    leap: float = 0.0
    # Whether it does all that cutting a large part into clusters would.
    replaces_clusters: bool = False
    spent: float = 0.0
    ended: StopReason | None = None


class Contest:
    """The first entrant is the one whose work the search can carry on, by splits or by clusters."""

    def __init__(self, request: Request, enter: Callable[[Request], list[Entrant]]) -> None:
        self.best: PartProof | None = None
        self._request = request
        self._entrants = enter(replace(request, deliver=self._keep))
        self._first = self._entrants[0]
        # What the search has made of the first entrant's work, once that has ended.
        self._carried_on = 0.0
        self._reason: StopReason | None = None
        self._clusters_at = request.budget.elapsed + SETTINGS.before_clusters * (
            request.budget.seconds_left
        )

    @property
    def size(self) -> int:
        return self._first.prover.size

    @property
    def can_go_on(self) -> bool:
        """Whether more time could raise the bound."""
        settled = self._reason in (StopReason.CLOSED, StopReason.INFEASIBLE)
        return not settled and any(e.share is None and e.ended is None for e in self._entrants)

    @property
    def cut_short(self) -> bool:
        return self.can_go_on and self._reason in (StopReason.TIME_LIMIT, StopReason.TOO_LARGE)

    def advice(self) -> Advice:
        return self._first.prover.advice()

    def run(self) -> StopReason:
        """Until the gap is closed, the time is up, nobody promises more, or it is the search's
        turn. It can be called again."""
        self._reason = self._run()
        if not self.can_go_on:
            del self._entrants[1:]
        return self._reason

    def resume(self, budget: Budget) -> StopReason:
        self._request.budget.end_with(budget)
        self._clusters_at = math.inf
        return self.run()

    def _run(self) -> StopReason:
        budget = self._request.budget
        if len(self._entrants) == 1:
            while self._first.ended is None and not budget.cancelled.is_set():
                self._first.ended = self._first.prover.step()
            return self._first.ended or StopReason.TIME_LIMIT
        while (reason := self._reason_to_stop()) is None:
            if (entrant := self._next()) is None or entrant.ended:
                return self._first.ended or StopReason.CONVERGED
            began = budget.elapsed
            entrant.ended = entrant.prover.step()
            entrant.spent += budget.elapsed - began
        return reason

    def credit(self, seconds: float, bound: Bound) -> None:
        """The search has spent those seconds on splits, which now prove that bound."""
        self._first.spent += seconds
        self._carried_on = float(bound)

    def _keep(self, proof: PartProof) -> None:
        if self.best is None or proof.breakdown.bound > self.best.breakdown.bound:
            self.best = proof
            self._request.deliver(proof)

    @property
    def _bound(self) -> Bound:
        return max(self.best.breakdown.bound, 0) if self.best else 0

    def _reason_to_stop(self) -> StopReason | None:
        request = self._request
        if self._bound == INFEASIBLE:
            return StopReason.INFEASIBLE
        if self._bound > request.goal:
            return StopReason.CLOSED
        if request.budget.exhausted():
            return StopReason.TIME_LIMIT
        clusters_due = request.role is Role.FINAL and request.budget.elapsed > self._clusters_at
        if clusters_due and self._first.ended is StopReason.TOO_LARGE:
            self._clusters_at = math.inf
            replaced = any(e.replaces_clusters and not e.ended for e in self._entrants)
            if not replaced and self._bound >= SETTINGS.least_bound_for_clusters:
                return StopReason.TOO_LARGE
        return None

    def _next(self) -> Entrant | None:
        needed = float(self._request.goal) + 1
        forecasts = {e: f for e in self._entrants if (f := self._forecast(e, needed)) is not None}
        rivals = [forecast for entrant, forecast in forecasts.items() if entrant.share is None]
        if not rivals:
            return None
        bound = max(float(self._bound), *(forecast.bound for forecast in rivals))
        for entrant, forecast in forecasts.items():
            # A helper's find must not wait for its share of the time to be checked.
            ahead = entrant.share is not None and forecast.bound > bound + 1
            if (ahead or forecast.bound >= needed) and not entrant.ended:
                return entrant
        judged = [forecast.reach for forecast in rivals if forecast.reach is not None]
        standing = Standing(bound, min(needed, max([bound, *judged])), needed)

        def lateness(entrant: Entrant) -> float:
            forecast = forecasts[entrant]
            share = (
                entrant.share(standing) if entrant.share else _share(entrant, forecast, standing)
            )
            return (entrant.spent + forecast.seconds) / share if share else math.inf

        return min(forecasts, key=lateness)

    def _forecast(self, entrant: Entrant, needed: float) -> Forecast | None:
        """None if it is out of the contest."""
        if entrant.ended is None:
            forecast = entrant.prover.forecast()
            if not self._outclassed(entrant, forecast):
                return forecast
            entrant.ended = StopReason.CONVERGED
        if entrant is not self._first or self._request.role is Role.FINAL:
            return None
        # It may have left its bound unchecked, since splits will soon pass it.
        in_hand = entrant.prover.forecast().bound
        beaten = self.best is not None and self.best.derived and self._bound >= in_hand
        if entrant.ended is StopReason.TOO_LARGE or beaten or not (self.best or in_hand):
            return Forecast(self._carried_on, self._carried_on) if self._carried_on else None
        bound = max(self._carried_on, float(self._bound), min(in_hand, needed - 1))
        reach = bound + SETTINGS.hope_of_splits * (min(needed, 2 * bound) - bound)
        starts = self._request.role is Role.ROOT and not self._carried_on
        return Forecast(bound, reach, SETTINGS.seconds_to_first_split * starts)

    def _outclassed(self, entrant: Entrant, forecast: Forecast) -> bool:
        """Whether a rival that is left alone with the answer should give up."""
        alone = self._request.role is Role.FINAL and self._first.ended is not None
        if not alone or entrant.share is not None or forecast.reach is None:
            return False
        return forecast.reach < SETTINGS.worth_going_on * self._bound


def _share(entrant: Entrant, forecast: Forecast, standing: Standing) -> float:
    """It falls steeply as the promise drops behind the best, seen from zero and from the goal."""
    best, needed = standing.promise, standing.needed
    if forecast.reach is None:
        nearly_won = standing.bound >= SETTINGS.nearly_won * needed and best >= needed
        within_reach = entrant.leap / standing.bound if 0 < entrant.leap < standing.bound else 1
        share = min(entrant.trust, within_reach, SETTINGS.late_start_share if nearly_won else 1)
        return max(SETTINGS.least_share, share)
    own = min(max(forecast.reach, forecast.upside, 0), best)
    slack = SETTINGS.gap_slack * needed
    from_zero = own / best if best else 1
    from_goal = (needed + slack - best) / (needed + slack - own) if needed < math.inf else 1
    wide_open = best < SETTINGS.wide_open * needed
    leaps = wide_open and standing.bound - forecast.bound < entrant.leap
    return max(
        SETTINGS.leaping_share if leaps else SETTINGS.least_share, from_zero**4 * from_goal**2
    )
