"""Passes a prover's steps through the checker, and delivers what they prove.

With a core to spare the check runs there, while the search goes on.
"""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor, wait
from functools import cached_property

from fsos_maxsat.checker.allowance import Allowance
from fsos_maxsat.checker.derivation.part import Derivation
from fsos_maxsat.checker.derivation.steps import Learn, Step
from fsos_maxsat.checker.proof import Bound, Breakdown, Rejected
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.provers.cores.settings import SETTINGS
from fsos_maxsat.provers.protocol import Derived, PartProof, Request

# What the steps so far prove, and the work that `verify` will charge for them.
_Checked = tuple[Breakdown, float]


class Notary:
    def __init__(self, request: Request, name: str, scale: int = 1) -> None:
        self.bound: Bound = 0
        self._request, self._scale = request, scale
        self._transcript, self._allowance = request.transcript(name), Allowance()
        self._thread = ThreadPoolExecutor(1, "fsos-maxsat check")
        self._unsent: list[Step] = []
        self._unsent_literals = 0
        self._sent: deque[tuple[list[Step], Future[_Checked]]] = deque()

    @property
    def idle(self) -> bool:
        return not self._sent

    @property
    def behind(self) -> bool:
        return len(self._sent) >= SETTINGS.longest_lag

    def stored_steps(self) -> Iterator[Step]:
        """Those of an earlier run, each once it has passed the check again."""
        count = 0
        try:
            for step in self._transcript.steps():
                self._deliver(self._check([step]), count + 1)
                count += 1
                yield step
        except Rejected:
            self._request.warn("a damaged record of the checkpoint is being done again")
            self._transcript.truncate(count)
            # A rejected step may have been half taken.
            self._derivation = self._new_derivation()
            self._check(list(self._transcript.steps()))

    def submit(self, step: Step) -> None:
        self._unsent.append(step)
        self._unsent_literals += len(step.clauses) if isinstance(step, Learn) else 0

    def work(self, claimed: Bound, waits: bool) -> None:
        """`claimed` is what the steps so far should prove. Raises Rejected if they fail."""
        spare_core = self._request.budget.threads > 1
        due = claimed > self.bound or self._unsent_literals > SETTINGS.deferred_literals
        if self._unsent and (spare_core or due):
            self._sent.append((self._unsent, self._thread.submit(self._check, self._unsent)))
            self._unsent, self._unsent_literals = [], 0
        if waits or not spare_core:
            seconds = SETTINGS.step_seconds if spare_core else None
            wait([check for _, check in self._sent], seconds)
        while self._sent and self._sent[0][1].done():
            steps, check = self._sent.popleft()
            checked = check.result()
            for step in steps:
                self._transcript.append(step)
            self._deliver(checked, len(self._transcript))

    @cached_property
    def _derivation(self) -> Derivation:
        return self._new_derivation()

    def _new_derivation(self) -> Derivation:
        assert isinstance(self._request.objective, Formula)
        return Derivation(self._request.objective, self._scale, self._allowance)

    def _check(self, steps: list[Step]) -> _Checked:
        for step in steps:
            if self._request.budget.cancelled.is_set():
                raise TimeoutError
            self._derivation.take(step)
        return self._derivation.closed(), self._allowance.spent

    def _deliver(self, checked: _Checked, step_count: int) -> None:
        breakdown, work = checked
        if breakdown.bound > self.bound:
            self.bound = breakdown.bound
            derived = Derived(self._transcript, step_count, self._scale, work)
            self._request.deliver(PartProof(None, breakdown, derived))
