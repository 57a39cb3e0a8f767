"""The objective as the cores have left it, on its way to a search below a ceiling."""

from collections.abc import Iterator

from fsos_maxsat.checker.proof import Bound
from fsos_maxsat.provers.deriving.facts import FactBoard
from fsos_maxsat.provers.deriving.session import Session
from fsos_maxsat.search.parts import PartTask


class Handover:
    """The search for cores makes the copy itself, between two of its steps."""

    name = "learning"

    def __init__(self, task: PartTask) -> None:
        has_cores = task.setting.options.prover == "auto"
        self.is_open = self.is_wanted = has_cores and task.tool(FactBoard).is_open
        self.session: Session | None = None
        # The visits of the last sweep before it.
        self.visits = 0
        self._bound: Bound = -1

    def offer(self, session: Session, visits: int) -> Iterator[None]:
        if self.is_wanted and session.bound > self._bound:
            yield from session.check()
            self.is_wanted, self._bound, self.visits = False, session.bound, visits
            self.session = session.fork(self.name)


class FirstSweep(Handover):
    """The first after it is asked for. It is kept, and never replaced."""

    name = "ceilings"

    def __init__(self, task: PartTask) -> None:
        super().__init__(task)
        self.is_wanted = False

    def ask(self) -> None:
        self.is_wanted = self.is_open and self._bound < 0
