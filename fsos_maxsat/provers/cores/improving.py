"""The searches that ask the SAT solver for an assignment below a ceiling."""

import math
from collections.abc import Iterator

from fsos_maxsat.provers.cores.handover import FirstSweep
from fsos_maxsat.provers.cores.tightening import Tightening
from fsos_maxsat.provers.deriving.ceilings import CeilingSchedule
from fsos_maxsat.provers.deriving.session import Session, Work
from fsos_maxsat.provers.deriving.subsolver import Deriving
from fsos_maxsat.runtime import work
from fsos_maxsat.search.parts import PartTask
from fsos_maxsat.tuning import TUNING


class _BelowTheBest(Deriving):
    has_estimate = False

    def applies(self) -> bool:
        task = self.task
        return super().applies() and task.cutoff < math.inf and len(task.formula.soft) > 0


class Improving(_BelowTheBest):
    """Ever better assignments, until there is none. A small watchdog often settles that at once,
    so it claims a short try."""

    name = log_name = "improving"
    proves, searches = False, True

    def search(self, session: Session) -> Iterator[None]:
        task, tightening = self.task, Tightening(session)
        is_suited = task.formula.is_constrained and not self.setting.rounds
        for _ in tightening.run():
            size, self.claim = tightening.clause_count, 0.0
            if is_suited and size and work.price(visits=session.visits) < TUNING.shortest_try:
                smallness = min(1, TUNING.small_watchdog / size) ** 0.5
                self.claim = TUNING.improving_share * smallness * float(task.bound / task.cutoff)
            yield


class _Leader:
    """The series that has proved most."""

    def __init__(self, _: PartTask) -> None:
        self.name, self.bound = "", 0


class Ceilings(_BelowTheBest):
    """One ceiling after another. It starts slowly and may overtake late, so it claims a share of
    the work. That is whole if it should pass the bound within the run's age."""

    name = log_name = "ceilings"
    estimate = 0.0

    def applies(self) -> bool:
        return super().applies() and self.task.formula.is_constrained

    def _session(self, name: str) -> Session:
        return Session(self.task, name)

    def _run(self) -> Iterator[None]:
        return self._series(0)

    def _series(self, start: int) -> Iterator[None]:
        task, stored, last = self.task, (yield from self._resumed()), 0.0
        # The one to write next comes first.
        names, start = sorted(stored, key=stored.__getitem__), max(start, *stored.values())
        schedule = CeilingSchedule(start, TUNING.least_ceiling_visits * task.formula.literal_count)
        while schedule.reached < task.cutoff:
            affordable = self.setting.budget.horizon / last if last else math.inf
            ceiling, session = schedule.next(int(task.cutoff), affordable), self._session(names[0])
            if not (yield from self._attempt(session, ceiling, schedule)):
                return
            if session.checked > schedule.reached:
                schedule.record(int(min(session.checked, task.cutoff)), session.visits)
                last = work.price(visits=session.visits)
                names.reverse()
            if schedule.reached >= task.bound:
                task.tool(_Leader).name, task.tool(_Leader).bound = self.name, schedule.reached

    def _resumed(self) -> Work[dict[str, int]]:
        """By name, the bounds of the two derivations that a checkpoint keeps: the best that is
        finished, and the one under way."""
        bounds = {}
        for name in (self.log_name, f"{self.log_name}, second"):
            session = Session(self.task, name)
            for _ in session.replay():
                yield
            bounds[name] = int(min(session.checked, self.task.cutoff))
        return bounds

    def _attempt(self, session: Session, ceiling: int, schedule: CeilingSchedule) -> Work[bool]:
        """Until it is proved, or turns out to be too far. False if rounding has ended it."""
        tightening = Tightening(session, ceiling)
        for _ in self._checked(session, tightening.run()):
            if schedule.is_too_far(tightening.ceiling, session.visits):
                return True
            self.estimate = schedule.estimate(tightening.ceiling, session.visits)
            self.claim = 0.0 if self.setting.rounds else self._claim(schedule)
            yield
        return session.checked >= tightening.ceiling

    def _claim(self, schedule: CeilingSchedule) -> float:
        task, age = self.task, self.setting.budget.work
        hope = age / work.price(visits=schedule.foreseen(float(task.bound)))
        # A forecast from far below is unsure.
        hope = min(1, max(hope, float(task.bound / task.cutoff) / 2))
        leader, ripeness = task.tool(_Leader), min(1, age / TUNING.age_to_gamble) ** 2
        part = (
            leader.name == self.name if leader.bound >= task.bound else 1 / (1 + _is_boosted(task))
        )
        return TUNING.ceilings_share * hope * ripeness * part


class BoostedCeilings(Ceilings):
    """On the objective as the first sweep of cores has left it. That is far easier where the cores
    are small, and harder where they overlap."""

    name = log_name = "boosted ceilings"

    def applies(self) -> bool:
        if (is_boosted := _is_boosted(self.task)) or self._steps is None:
            return is_boosted and super().applies()
        self.close()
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
