"""What the scheduler asks of a subsolver.

It sees one part: an objective whose variables count from 1, and whose costs are whole multiples of
the problem's unit. It knows nothing of files, signals or the display.
"""

from typing import ClassVar

from fsos_maxsat.runtime import work
from fsos_maxsat.runtime.budget import StopReason
from fsos_maxsat.search.parts import PartTask
from fsos_maxsat.search.setting import Setting
from fsos_maxsat.search.shared import Goal


class Subsolver:
    """It builds nothing before its first step, and may be left between any two."""

    # Its row in the statistics.
    name: ClassVar[str]
    # Whether it aims at a higher bound, and whether at a lower cost.
    proves = True
    searches: ClassVar[bool] = False
    # True for one that never converges, and so stops when the others have.
    endless: ClassVar[bool] = False
    # True for one that can use several threads.
    parallel: ClassVar[bool] = False

    # The bound that it has in hand, checked or not, and None until it can tell.
    estimate: float | None = None
    # The share of the work that it takes first, if its progress cannot be seen before it ends.
    claim = 0.0
    # The share that it claims for the searches for assignments, if a lower cost would save it much.
    gift = 0.0
    # The work of its next step, where that is more than a slice. It saves up for that.
    step_work = 0.0
    # How long it needs at the end of a run, to turn its estimate into a checked bound.
    reserve_seconds = 0.0
    # How often it wins in the end, beside other provers that look as promising.
    merit = 1.0
    # The worker processes that go on for it between its slices.
    workers = 0

    def __init__(self, goal: Goal, setting: Setting) -> None:
        self.goal, self.setting = goal, setting

    @property
    def gains(self) -> int:
        """How often the thread that asks has lowered its goal's cost."""
        return 0

    def applies(self) -> bool:
        """Whether it can do anything now. It is asked before each slice."""
        return True

    def run(self, amount: float, threads: int) -> StopReason | None:
        """A slice of that much work, with a right to so many threads. None if there is more."""
        end = work.done() + amount
        while True:
            work.spend(calls=1)
            if (reason := self.step()) is not None or work.done() >= end:
                return reason
            if self.setting.budget.cancelled.is_set() or self.step_work > amount:
                return None

    def step(self) -> StopReason | None:
        raise NotImplementedError

    def afresh(self) -> "Subsolver | None":
        """One that has built nothing yet, and could take its place."""
        return None

    def close(self) -> None:
        """Give up its memory and its workers."""


class PartSolver(Subsolver):
    """A subsolver of one part."""

    def __init__(self, task: PartTask) -> None:
        super().__init__(task, task.setting)
        self.task = task

    @property
    def gains(self) -> int:
        return self.task.incumbent.gains
