"""The search for an assignment below a ceiling, which each better assignment lowers."""

import math
from collections.abc import Iterator

from fsos_maxsat.checker.derivation.steps import Cap, Count
from fsos_maxsat.provers.cores.kinship import Kinship
from fsos_maxsat.provers.cores.watchdog import TooLarge, Watchdog
from fsos_maxsat.provers.deriving.session import Session, Work
from fsos_maxsat.provers.deriving.subsolver import Deriving
from fsos_maxsat.sat.solver import SOLVER_BYTES_PER_LITERAL
from fsos_maxsat.tuning import TUNING


class BelowTheBest(Deriving):
    """The base of the subsolvers that run this search."""

    has_estimate = False

    def applies(self) -> bool:
        task = self.task
        return super().applies() and task.cutoff < math.inf and len(task.formula.soft) > 0


class Tightening:
    """Where many weights are equal, lemmas must be able to count them, so the objective is a
    watchdog. Elsewhere it is a row, which is far cheaper to propagate.

    After a better assignment a row comes at once. The watchdog's chain is built anew when the
    search's work has grown by half.
    """

    def __init__(self, session: Session, ceiling: float = math.inf) -> None:
        self._session, self._objective, self._highest = session, session.objective, ceiling
        self._watchdog: Watchdog | None = None
        weights = session.formula.soft.weights.tolist()
        counts = len(set(weights)) <= TUNING.distinct_weights * len(weights)
        self._unit, self._chain_due = 1, 0.0 if counts else math.inf
        # In the watchdog's counters.
        self.clause_count = 0

    @property
    def ceiling(self) -> int:
        return int(min(self._highest, self._session.task.cutoff, self._objective.total + 1))

    def run(self) -> Iterator[None]:
        """It also ends if rounded weights let a model pass."""
        session, task = self._session, self._session.task
        session.relax_all()
        self._extend_totalizers()
        capped = limited = math.inf
        while not session.finished and session.bound < (ceiling := self.ceiling):
            if ceiling < capped and session.visits >= self._chain_due:
                try:
                    yield from self._cap(capped := ceiling)
                except TooLarge:
                    self._chain_due = math.inf
                    continue
            elif ceiling < limited:
                session.limit(ceiling)
            if ceiling < limited and task.incumbent.best is not None:
                session.solver.prefer(task.incumbent.best)
            limited = ceiling
            visits = self._chain_due - session.visits if ceiling < capped else math.inf
            if (yield from session.solve_at_the_cutoff(max(1, visits))):
                session.offer_model()
                if task.cutoff >= ceiling:
                    return

    def _extend_totalizers(self) -> None:
        """Each as far as the ceiling can tell."""
        room = self.ceiling - self._objective.settled
        for number, each in enumerate(self._objective.totalizers):
            if each.weight and len(each.outputs) < len(each.inputs):
                more = max(1, -(-room // each.weight))
                self._session.take(Count(number, max(1, len(each.outputs)) + more))

    def _cap(self, ceiling: int) -> Work[None]:
        session, weights = self._session, self._objective.weights
        room = ceiling - self._objective.settled
        if costly := [x for x, weight in weights.items() if weight >= room]:
            session.harden(costly, ceiling)
        if not (light := {x: weight for x, weight in weights.items() if weight < room}):
            return
        if self._watchdog is None:
            self._watchdog = self._counted(light, room)
            yield
        session.take(self._watchdog.chain(-(-room // self._unit)))
        session.take(Cap(self._watchdog.sum_count, ceiling, self._unit))
        session.solver.retire_limit()
        visits = TUNING.visits_per_chain_clause * self._watchdog.clause_count
        self._chain_due = 1.5 * session.visits + visits

    def _counted(self, weights: dict[int, int], room: int) -> Watchdog:
        self._unit = math.gcd(*weights.values())
        self._unit <<= max(0, (sum(weights.values()) // self._unit).bit_length() - 50)
        kinship = Kinship(self._session)
        ordered = kinship.ordered(list(weights))
        rounded = {x: weights[x] // self._unit for x in ordered if weights[x] >= self._unit}
        has_room = self._session.setting.budget.has_room_for
        most = TUNING.most_watchdog_clauses
        most *= has_room(20 * SOLVER_BYTES_PER_LITERAL * most) or 0.01
        watchdog = Watchdog(rounded, len(self._objective.sums), most)
        self._session.take(watchdog.counters(-(-room // self._unit), kinship.among))
        self.clause_count = watchdog.clause_count
        return watchdog
