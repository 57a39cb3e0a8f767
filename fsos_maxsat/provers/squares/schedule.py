"""When to certify. It costs several rounds, so it is done only when it may pay."""

import math

from fsos_maxsat.provers.squares.pace import Pace
from fsos_maxsat.provers.squares.settings import SETTINGS
from fsos_maxsat.runtime.budget import Budget


class ClosingAttempts:
    """Certifications in the hope of passing the goal. Each failure makes the next one wait until
    the estimate has risen by most of what was lost, and try harder."""

    def __init__(self) -> None:
        self.effort = 1.0
        self.margin = 0.0
        self._retry_round = math.inf

    def due(self, pace: Pace, goal: float) -> bool:
        return pace.estimate - goal > (0 if pace.rounds >= self._retry_round else self.margin)

    def record(self, pace: Pace, goal: float, certified: float, expected_loss: float) -> None:
        self.margin = pace.estimate - goal + 0.6 * (goal - certified) + 0.25 * expected_loss
        self.effort = min(1.5 * self.effort, 4.0)
        self._retry_round = 1.3 * pace.rounds + (6 if expected_loss else 2)


class NoCheckpoints:
    """Where nobody watches, or where a run must not depend on the clock."""

    def due(self, pace: Pace, have_bound: bool) -> bool:
        return False

    def record(self, seconds_taken: float) -> None:
        pass


class TimedCheckpoints:
    """Certifications along the way, ever further apart, so that an interruption loses little."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._began = budget, budget.elapsed
        self._next = self._began + SETTINGS.first_checkpoint

    def due(self, pace: Pace, have_bound: bool) -> bool:
        near_the_end = self._budget.seconds_left <= 5 * (pace.certify_seconds + pace.settle_seconds)
        fewest_rounds = SETTINGS.rounds_before_checkpoint if have_bound else 4
        ripe = self._budget.elapsed >= self._next and pace.unchecked_rounds >= fewest_rounds
        return pace.exact_rounds or (ripe and not (have_bound and near_the_end))

    def record(self, seconds_taken: float) -> None:
        now = self._budget.elapsed
        wait = (SETTINGS.checkpoint_ratio - 1) * (now - self._began)
        self._next = now + min(wait, max(20 * seconds_taken, 3.0))


def ending_seconds(pace: Pace, elapsed: float, loss: float, costly: bool) -> float:
    """The end is two settlings, each certified: a slow machine may lose the second, not both. A
    costly basis affords only one. They get longer if certification has been seen to lose far more
    than rounds still gain."""
    settling = min(2 * pace.settle_seconds, 0.15 * elapsed)
    if loss > SETTINGS.loss_that_dwarfs_gain * pace.recent_gain:
        settling = min(8 * pace.settle_seconds, 0.35 * elapsed)
    if costly:
        return max(settling, 0.9 * pace.settle_seconds) + _last_check_seconds(pace, 0.5)
    return settling + pace.round_seconds + 2.2 * pace.certify_seconds


def must_certify_within(pace: Pace, budget: Budget, rounds: float) -> bool:
    return budget.seconds_left < _last_check_seconds(pace, rounds)


def _last_check_seconds(pace: Pace, rounds_before: float) -> float:
    return 1.15 * pace.certify_seconds + (0.4 + rounds_before) * pace.round_seconds + 0.05
