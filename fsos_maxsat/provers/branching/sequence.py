"""A search that proves one ceiling after another, here and on workers."""

import threading
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from fsos_maxsat.certification.proof_log import Loan
from fsos_maxsat.checker.derivation.steps import Prune
from fsos_maxsat.provers.branching.attempt import Attempt
from fsos_maxsat.provers.branching.cut_pool import CutPool
from fsos_maxsat.provers.branching.engine import Cube, Engine, Explored
from fsos_maxsat.provers.deriving.ceilings import CeilingSchedule, WorkGrowth
from fsos_maxsat.provers.deriving.facts import FactBoard
from fsos_maxsat.provers.deriving.session import Session
from fsos_maxsat.runtime import work
from fsos_maxsat.runtime.worker_pool import Jobs
from fsos_maxsat.search.subsolver import PartSolver
from fsos_maxsat.tuning import TUNING, Overrides, tuned

# A search that is shorter is over before a worker has started.
_WORK_BEFORE_WORKERS = 0.5
_LONGEST_JOB = 2.0
# The root alone may take so many, or that share of the formula's literals.
_LEAST_INSTRUCTIONS, _ROOT_SHARE = 2000, 0.1
_WAIT_SECONDS = 0.01


class CubeJob(NamedTuple):
    make_engine: Callable[[], Engine]
    key: bytes
    cube: Cube
    ceiling: int
    amount: float
    tuning: Overrides


@lru_cache(4)
def _kept(key: bytes, thread: int) -> list[Engine]:
    """A place for the engine that a worker's thread has made, with all that it has learned."""
    return []


def explore_on_worker(job: CubeJob) -> Explored:
    with tuned(job.tuning), np.errstate(all="ignore"), work.metered():
        kept = _kept(job.key, threading.get_ident())
        kept[:] = kept or [job.make_engine()]
        explored = kept[0].explore([job.cube], job.ceiling, job.amount)
    if (step := explored.step) is None:
        return explored
    return explored._replace(step=replace(step, script=step.script.astype(np.int32)))


def prepare_worker() -> None:
    """Importing this module is the slow part."""


class CeilingSequence:
    def __init__(
        self, owner: PartSolver, name: str, engine: Engine, lent: list[Loan] | None = None
    ) -> None:
        """It adopts the facts that are `lent`, or else those of the part's board."""
        self._lent = owner.task.tool(FactBoard).loans if lent is None else lent
        self._owner, self._task, self._setting = owner, owner.task, owner.setting
        self._engine, self.pool = engine, CutPool(engine.model)
        self.jobs = Jobs(owner.setting.pool, prepare_worker, owner.setting.warn)
        self.threads, self._spent = 1, 0.0
        # The facts in its engine's model.
        self.loans: list[Loan] = []
        # A checkpoint keeps two derivations: the best that is finished, and the one under way.
        self._log_names = [name, f"{name}, second"]
        self._proved, self._proved_work, self._unfinished = 0, 0, list[Attempt]()

    @property
    def cutoff(self) -> int:
        return int(min(self._task.cutoff, self._engine.model.top))

    @property
    def is_rounded(self) -> bool:
        return self._engine.model.is_rounded

    def resume(self) -> Iterator[None]:
        attempts = [Attempt(0, self._session(name)) for name in self._log_names]
        for attempt in attempts:
            yield from attempt.replay()
        bounds = [attempt.session.checked for attempt in attempts if attempt.session]
        if bounds[0] > bounds[1]:
            self._log_names.reverse()
            attempts.reverse()
        self._proved, self._proved_work = int(min(max(bounds), self.cutoff)), attempts[1].work
        self._unfinished = [attempt for attempt in attempts[:1] if attempt.ceiling > self._proved]

    def adopt_facts(self) -> None:
        if news := self._lent[len(self.loans) :]:
            self.loans += news
            self.pool.model = self._engine.model.with_facts(self.loans)
            self._engine.adopt(self.pool.model)

    def prove_at_once(self, step: Prune) -> Iterator[None]:
        """One that closes the root."""
        if step.ceiling > self._task.bound and not self._unfinished:
            attempt = Attempt(step.ceiling, self._session(self._log_names[0]), self.loans)
            yield from attempt.add(step, self.pool)
            self._log_names.reverse()

    def run(self, start: int) -> Iterator[None]:
        size = self._task.formula.literal_count
        ceilings, last = CeilingSchedule(start, max(_LEAST_INSTRUCTIONS, _ROOT_SHARE * size)), 0.0
        ceilings.record(self._proved, self._proved_work)
        while ceilings.reached < self.cutoff and not self.jobs.have_failed:
            ceiling = ceilings.next(
                self.cutoff, WorkGrowth.after(last, self._setting.budget.horizon)
            )
            attempt, began = self._attempt(ceiling), self._spent
            while not attempt.is_done and not self.jobs.have_failed:
                yield from self._advance(attempt, self._spent - began)
                self._owner.estimate = ceilings.estimate(attempt.ceiling, attempt.work)
                if not attempt.is_done and ceilings.is_too_far(attempt.ceiling, attempt.work):
                    break
                yield
            if attempt.is_done:
                ceilings.record(attempt.ceiling, attempt.work)
                self._owner.estimate, last = float(ceilings.reached), self._spent - began
                if attempt.session is not None:
                    self._log_names.reverse()
                if attempt.ceiling < min(ceiling, self.cutoff):
                    return  # It has met an assignment whose cost only seems lower, by rounding.

    def _attempt(self, ceiling: int) -> Attempt:
        if self._unfinished:
            return self._unfinished.pop()
        self.adopt_facts()
        session = self._session(self._log_names[0]) if ceiling > self._task.bound else None
        return Attempt(ceiling, session, self.loans)

    def _session(self, name: str) -> Session:
        session = Session(self._task, name, self._engine.model.scale)
        # Its lemmas only exclude cubes, and a certificate would have to hold its whole search.
        session.lends = False
        return session

    def _advance(self, attempt: Attempt, age: float) -> Iterator[None]:
        ceiling, began, results = min(attempt.ceiling, self.cutoff), work.done(), []
        if self._spent > _WORK_BEFORE_WORKERS:
            self._lend(attempt, ceiling, min(_LONGEST_JOB, TUNING.longest_slice + age / 10))
        for (owner, cube), explored in self.jobs.gather(0 if attempt.open else _WAIT_SECONDS):
            if owner is attempt:
                results.append((cube, explored or Explored(None, [cube], None, 0)))
        self._owner.workers = self.jobs.workers
        if attempt.open and not results:
            amount = min(TUNING.longest_slice / 2, 0.002 + self._spent / 2)
            cubes, attempt.open = attempt.open, []
            results.append((None, self._engine.explore(cubes, ceiling, amount)))
        for cube, explored in results:
            attempt.lent.discard(cube)
            attempt.open = sorted(attempt.open + explored.open, key=len)
            self._setting.statistics.count(nodes=explored.nodes)
            if explored.best is not None:
                self._task.incumbent.offer(explored.best)
        self._spent += work.done() - began
        for _, explored in results:
            yield from () if explored.step is None else attempt.add(explored.step, self.pool)

    def _lend(self, attempt: Attempt, ceiling: int, amount: float) -> None:
        """The shallowest cubes, which are the largest."""
        engine, tuning = self._engine, self._setting.options.tuning
        while len(attempt.open) > 1 and self.jobs.has_room(self.threads - 1):
            attempt.lent.add(cube := attempt.open.pop(0))
            job = CubeJob(engine.maker(), engine.model.key, cube, ceiling, amount, tuning)
            self.jobs.submit((attempt, cube), explore_on_worker, job)
