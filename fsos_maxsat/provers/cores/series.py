"""The SAT solver's series of ceilings. Each that it refutes is a bound."""

import math
from collections.abc import Iterator
from typing import NamedTuple

from fsos_maxsat.provers.cores.handover import FirstSweep
from fsos_maxsat.provers.cores.tightening import BelowTheBest, Tightening
from fsos_maxsat.provers.deriving.ceilings import ResumingSchedule, WorkGrowth
from fsos_maxsat.provers.deriving.session import Session, Work
from fsos_maxsat.runtime import work
from fsos_maxsat.search.parts import PartTask
from fsos_maxsat.tuning import TUNING

# In a checkpoint. The first two hold in turn the best ceiling that is proved, and the next.
_LOGS = ("ceilings", "ceilings, second", "ceilings, last")


class _Refutation(NamedTuple):
    session: Session
    tightening: Tightening
    steps: Iterator[None]


class _Leader:
    """The last series whose ceiling became the part's bound."""

    def __init__(self, _: PartTask) -> None:
        self.name, self.bound = "", 0


class Ceilings(BelowTheBest):
    """One ceiling after another. It starts slowly and may overtake late, so it claims a share of
    the work. That is whole if it should pass the bound within the run's age."""

    name = "ceilings"
    estimate = 0.0

    def applies(self) -> bool:
        return super().applies() and self.task.formula.is_constrained

    def _session(self, name: str) -> Session:
        return Session(self.task, name)

    def _run(self) -> Iterator[None]:
        self.task.tool(FirstSweep).ask()
        return self._series(0)

    def _series(self, start: int) -> Iterator[None]:
        """The attempt at the cutoff is kept when it turns out to be too far, and goes on later."""
        task, stored = self.task, (yield from self._resumed())
        # The one to write next comes first.
        names, start = sorted(_LOGS[:2], key=stored.__getitem__), max(start, *stored.values())
        schedule = ResumingSchedule(start, TUNING.least_ceiling_visits * task.formula.literal_count)
        at_cutoff, last = None, 0.0
        while schedule.reached < task.cutoff:
            # An easy attempt ends without a pause, and yet may have been costly to set up.
            yield
            growth = WorkGrowth.after(last, self.setting.budget.horizon)
            ceiling = schedule.next(int(task.cutoff), growth)
            if ceiling < task.cutoff:
                attempt = self._begun(names[0], ceiling)
            else:
                attempt = at_cutoff = at_cutoff or self._begun(_LOGS[2], math.inf)
            if not (yield from self._is_finished(attempt, schedule)):
                continue
            proved, visits = attempt.session.checked, attempt.session.visits
            if proved < attempt.tightening.ceiling:
                return  # Rounded weights have let a model pass.
            schedule.record(int(min(proved, task.cutoff)), visits)
            last = work.price(visits=visits)
            names.reverse()
            if schedule.reached >= task.bound:
                leader = task.tool(_Leader)
                leader.name, leader.bound = self.name, schedule.reached

    def _resumed(self) -> Work[dict[str, int]]:
        """The bound of each derivation in the checkpoint."""
        bounds = {}
        for name in _LOGS:
            session = Session(self.task, name)
            for _ in session.replay():
                yield
            bounds[name] = int(min(session.checked, self.task.cutoff))
        return bounds

    def _begun(self, name: str, ceiling: float) -> _Refutation:
        tightening = Tightening(session := self._session(name), ceiling)
        return _Refutation(session, tightening, self._checked(session, tightening.run()))

    def _is_finished(self, attempt: _Refutation, schedule: ResumingSchedule) -> Work[bool]:
        """It works on it, unless that turns out to be too far."""
        for _ in attempt.steps:
            ceiling, visits = attempt.tightening.ceiling, attempt.session.visits
            may_set_aside = schedule.may_set_aside(ceiling, float(self.task.bound))
            if may_set_aside and schedule.is_too_far(ceiling, visits):
                return False
            self.estimate = schedule.estimate(ceiling, visits)
            self.merit = min(1, self.setting.budget.work / TUNING.age_to_gamble)
            self.claim = 0.0 if self.setting.rounds else self._claim(schedule) * self.merit**2
            self.gift = TUNING.ceilings_gift * self.claim * (ceiling >= self.task.cutoff)
            yield
        return True

    def _claim(self, schedule: ResumingSchedule) -> float:
        task, age = self.task, self.setting.budget.work
        hope = age / work.price(visits=schedule.foreseen(float(task.bound)))
        # A forecast from far below is unsure.
        hope = min(1, max(hope, float(task.bound / task.cutoff) / 2))
        claim = TUNING.ceilings_share * hope
        if (leader := task.tool(_Leader)).bound >= task.bound:
            return claim * (leader.name == self.name)
        return claim / 2 if _is_boosted(task) else claim


class BoostedCeilings(Ceilings):
    """On the objective as the first sweep of cores has left it. That is far easier where the cores
    are small, and harder where they overlap."""

    name = "boosted ceilings"

    def applies(self) -> bool:
        if (is_boosted := _is_boosted(self.task)) or self._steps is None:
            return is_boosted and super().applies()
        self.close()
        self.task.tool(FirstSweep).session = None
        return False

    @property
    def _cores(self) -> Session:
        cores = self.task.tool(FirstSweep).session
        assert cores is not None
        return cores

    def _session(self, name: str) -> Session:
        return self._cores.fork(name)

    def _run(self) -> Iterator[None]:
        yield from self._cores.check()
        yield from self._series(int(self._cores.bound))


def _is_boosted(task: PartTask) -> bool:
    """Whether the first sweep's cores still make up much of the bound."""
    cores = task.tool(FirstSweep).session
    return cores is not None and cores.bound >= TUNING.boosting_share * task.bound
