"""The next ceiling to prove. The work grows about exponentially with it, so each is chosen to take
a few times as long as the last, and all the earlier ones together cost only a share of that."""

import math
from typing import NamedTuple

from fsos_maxsat.tuning import TUNING

_FIRST_STEPS = 16
_LEAST_GROWTH = 1.5
_UNFINISHED_SHARE = 0.85
# A ceiling that is so near the cutoff, in all or as a share of the way there, is often as hard. And
# it closes nothing.
_LAST_RISE, _NEGLIGIBLE_SHARE = 2, 0.2


class WorkGrowth(NamedTuple):
    """How many times the last attempt's work the next may take. `final` is for the cutoff."""

    usual: float
    final: float

    @staticmethod
    def after(last: float, horizon: float) -> "WorkGrowth":
        """For a search that keeps half of the work left. Long attempts grow slowly, so that the
        bound keeps rising."""
        if not last:
            return WorkGrowth(TUNING.ceiling_growth, TUNING.final_growth)
        affordable = horizon / 2 / last
        usual = min(TUNING.ceiling_growth, affordable, TUNING.long_attempt / last)
        return WorkGrowth(max(_LEAST_GROWTH, usual), max(1, min(TUNING.final_growth, affordable)))


class CeilingSchedule:
    """Work is in any unit. So little as `least_work` says nothing of the growth."""

    def __init__(self, start: int, least_work: float) -> None:
        self.reached, self._work, self._least_work = start, least_work, least_work
        # The rise in the ceiling that multiplies the work by e.
        self._stride, self._has_overrun = math.inf, False

    def next(self, cutoff: int, growth: WorkGrowth) -> int:
        gap = cutoff - self.reached
        self._stride = min(self._stride, gap if self._stride < math.inf else gap / _FIRST_STEPS)
        rise = self._stride * math.log(growth.usual)
        if self._work <= self._least_work and gap > cutoff / _FIRST_STEPS:
            # The work stays flat up to some ceiling, which is worth finding.
            rise = min(rise, gap / 2)
        elif gap <= self._stride * math.log(growth.final):
            return cutoff
        return min(cutoff, self.reached + max(1, round(rise)))

    def estimate(self, ceiling: int, work: float) -> float:
        """The ceiling that so much work should have proved. An attempt that goes on and on is no
        sign of progress, so it never counts for all of its rise, nor for much of the bound."""
        foreseen = self._stride * math.log1p(work / self._work)
        rise = min(ceiling - self.reached, self.reached / 4)
        return self.reached + min(_UNFINISHED_SHARE * rise, foreseen)

    def foreseen(self, ceiling: float) -> float:
        """The work of proving it."""
        return self._work * math.exp(min(max(0, ceiling - self.reached) / self._stride, 20))

    def is_too_far(self, ceiling: int, work: float) -> bool:
        """Whether an attempt has taken far longer than foreseen. The next will then be nearer."""
        rise = ceiling - self.reached
        if rise <= 1 or work < self._patience(ceiling):
            return False
        self._stride = rise / math.log(4 * work / self._work) / 1.2
        if self._has_overrun:
            # Even the nearest may take that much.
            self._work *= TUNING.ceiling_growth
        self._has_overrun = True
        return True

    def record(self, ceiling: int, work: float) -> None:
        if (rise := ceiling - self.reached) > 0:
            seen = rise / math.log(max(work / self._work, 1.1))
            self._stride = min(seen, self._longest_stride(seen, max(self._stride, 1)))
        self.reached, self._work = max(ceiling, self.reached), max(work, self._least_work)
        self._has_overrun = False

    def _longest_stride(self, seen: float, before: float) -> float:
        return 2 * before

    def _patience(self, ceiling: int) -> float:
        return TUNING.ceiling_overrun * self.foreseen(ceiling)


class ResumingSchedule(CeilingSchedule):
    """For the SAT solver. It keeps its attempt at the cutoff, so that can be set aside."""

    # When the last ceiling was chosen.
    _cutoff = math.inf

    def next(self, cutoff: int, growth: WorkGrowth) -> int:
        self._cutoff = cutoff
        return cutoff if cutoff - self.reached <= _LAST_RISE else super().next(cutoff, growth)

    def may_set_aside(self, ceiling: int, proved: float) -> bool:
        """Not the attempt at the cutoff, if a nearer one would add little to what is proved."""
        rise = ceiling - self.reached
        would_gain = rise > _LAST_RISE and ceiling - proved >= _NEGLIGIBLE_SHARE * rise
        return ceiling < self._cutoff or would_gain

    def _longest_stride(self, seen: float, before: float) -> float:
        """A SAT solver's work varies much, so an easy attempt counts only half."""
        return 2 / (1 / seen + 1 / before)

    def _patience(self, ceiling: int) -> float:
        most = math.inf if ceiling < self._cutoff else TUNING.final_growth * self._work
        return min(super()._patience(ceiling), most)
