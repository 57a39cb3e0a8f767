"""Solution-improving search: "cheaper than the best", until that is refuted."""

from collections.abc import Iterator

from fsos_maxsat.provers.cores.tightening import BelowTheBest, Tightening
from fsos_maxsat.provers.deriving.session import Session
from fsos_maxsat.runtime import work
from fsos_maxsat.tuning import TUNING


class Improving(BelowTheBest):
    """Ever better assignments, until there is none. A small watchdog often settles that at once,
    so it claims a short try."""

    name = log_name = "improving"
    proves, searches = False, True
    # Its claim, were the bound at the cutoff. At first that is enough to learn its size.
    _most = 0.2

    def applies(self) -> bool:
        task, applies = self.task, super().applies()
        if applies and task.formula.is_constrained and not self.setting.rounds:
            self.claim = self._most * min(1, float(task.bound / max(task.cutoff, 1)))
        return applies

    def search(self, session: Session) -> Iterator[None]:
        tightening = Tightening(session)
        for _ in tightening.run():
            size, self._most = tightening.clause_count, 0.0
            smallness = size and min(1, TUNING.small_watchdog / size) ** 0.5
            if work.price(visits=session.visits) < TUNING.improving_try * smallness:
                self._most = TUNING.improving_share * smallness
            yield
