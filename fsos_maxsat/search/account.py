"""What the scheduler knows of one subsolver: its work, its estimates and its gains."""

import math
from bisect import bisect_right
from collections import Counter, defaultdict
from concurrent.futures import Future

from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.runtime.budget import StopReason
from fsos_maxsat.search.shared import Goal
from fsos_maxsat.search.subsolver import Subsolver
from fsos_maxsat.tuning import TUNING

_FIRST_SLICE = 0.002
# Of its own work, the share that is too long ago to count as lately.
_EARLY_SHARE = 0.25


class Account:
    def __init__(self, subsolver: Subsolver) -> None:
        self.subsolver, self.goal = subsolver, subsolver.goal
        objective = self.goal.objective
        self.unit = objective.typical_weight if isinstance(objective, Formula) else 1
        # The work that it has done, and that it has earned and not done.
        self.spent = self.credit = self.share = 0.0
        self.running: Future[StopReason | None] | None = None
        # Its estimates, which rise, and the work that it had done at each.
        self._estimates: list[float] = []
        self._ages: list[float] = []
        self._gained_at = -1.0
        # What it had spent when it was last begun afresh, and what it then saves up.
        self._begun_at = self.savings = 0.0

    @property
    def estimate(self) -> float | None:
        estimate = self.subsolver.estimate
        return max(estimate, 0) if estimate is not None and math.isfinite(estimate) else None

    @property
    def forecast(self) -> float:
        """Its estimate, were that to grow again as it has lately. A first one doubles."""
        now = self.estimate or 0
        if len(self._ages) < 2:
            return 2 * now
        earlier = self._estimates[max(0, bisect_right(self._ages, _EARLY_SHARE * self.spent) - 1)]
        return (now + self.unit) ** 2 / (earlier + self.unit) - self.unit

    @property
    def has_gained_lately(self) -> bool:
        return self._gained_at >= _EARLY_SHARE * self.spent

    @property
    def slice(self) -> float:
        """They double, so that an easy part is not kept waiting by the wrong subsolver."""
        return min(max(self.spent, _FIRST_SLICE), TUNING.longest_slice)

    @property
    def shortfall(self) -> float:
        """The work that it has yet to earn for its next slice. Half of a long step will do: it is
        then as far behind its share before the step as it is ahead after."""
        savings = self.savings * (self.spent == self._begun_at)
        return max(self.subsolver.step_work / 2, self.slice, savings) - self.credit

    def rest_if_trailing(self, age: float) -> bool:
        """It then holds no memory, until it has saved up for twice as long a try."""
        length = self.spent - self._begun_at
        has_had_a_try = length > max(self.savings, TUNING.shortest_try)
        is_trailing = age > TUNING.age_to_commit and self.share < TUNING.least_share
        if not (has_had_a_try and is_trailing and (twin := self.subsolver.afresh())):
            return False
        self.subsolver.close()
        self.subsolver, self._begun_at, self.savings = twin, self.spent, 2 * length
        return True

    def record(self, spent: float, has_gained: bool = False) -> None:
        self.spent, self.credit = self.spent + spent, self.credit - spent
        if has_gained:
            self._gained_at = self.spent
        # A first step up from nothing is no sign of growth.
        if estimate := self.estimate:
            # Higher ones were wrong, and would hide its growth.
            del self._estimates[bisect_right(self._estimates, estimate) :]
            self._ages[len(self._estimates) :] = [self.spent]
            self._estimates.append(estimate)


def leads_of(accounts: list[Account]) -> dict[Goal, float]:
    """For each goal, its bound or the best estimate. No part has a wider gap than the whole."""
    leads = {account.goal: max(0.0, float(account.goal.bound)) for account in accounts}
    for account in accounts:
        leads[account.goal] = max(leads[account.goal], account.estimate or 0)
    gap = min((float(g.cutoff) - lead for g, lead in leads.items() if g.is_whole), default=math.inf)
    return {g: max(x, float(g.cutoff) - gap) if gap < math.inf else x for g, x in leads.items()}


def gifts_of(accounts: list[Account], searchers: Counter[Goal]) -> dict[Account, float]:
    """A goal's searches for assignments split what its provers claim for them."""
    given = defaultdict[Goal, float](float)
    for account in accounts:
        given[account.goal] += account.subsolver.gift
    return {a: given[a.goal] / searchers[a.goal] if a.subsolver.searches else 0 for a in accounts}
