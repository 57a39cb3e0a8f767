"""The search for better points, entered as a prover that proves nothing."""

from functools import cached_property

from fsos_maxsat.provers.protocol import Advice, Forecast, Request
from fsos_maxsat.rounding.improvement import Improvement
from fsos_maxsat.runtime.budget import StopReason

_STEP_SECONDS = 0.08
_FIRST_CREDIT = 0.2


class Points:
    size = 0

    def __init__(self, request: Request) -> None:
        self._request = request
        self._seconds = self._seconds_to_last_gain = _FIRST_CREDIT

    @property
    def fruitfulness(self) -> float:
        """From 1 down to 0, as the last better point recedes."""
        return self._seconds_to_last_gain / self._seconds

    def step(self) -> StopReason | None:
        incumbent, budget = self._request.incumbent, self._request.budget
        before, began = incumbent.cost, budget.elapsed
        self._improvement.advance(budget.share(1, at_most=_STEP_SECONDS))
        self._seconds += budget.elapsed - began
        if incumbent.cost != before:
            self._seconds_to_last_gain = self._seconds
        return None

    def forecast(self) -> Forecast:
        return Forecast(seconds=_STEP_SECONDS)

    def advice(self) -> Advice:
        return Advice()

    @cached_property
    def _improvement(self) -> Improvement:
        return Improvement(self._request.incumbent)
