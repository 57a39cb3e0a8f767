"""The automatic method: climb through bases, round all along, and stop once the gap is closed."""

import math
from dataclasses import dataclass

import numpy as np

from fsos_maxsat.provers.squares import methods, sizes
from fsos_maxsat.provers.squares.ledger import Ledger
from fsos_maxsat.provers.squares.pace import Pace
from fsos_maxsat.provers.squares.rung import Rung
from fsos_maxsat.provers.squares.settings import SETTINGS
from fsos_maxsat.provers.squares.solver import Setup
from fsos_maxsat.provers.squares.strategies.growth import Growth
from fsos_maxsat.provers.squares.strategies.protocols import Move
from fsos_maxsat.rounding.incumbent import Incumbent
from fsos_maxsat.runtime.budget import Budget


class Climbing:
    """A few rounds on each of the planned bases, and growth from the last of them."""

    def __init__(
        self, planned: list[np.ndarray], growth: Growth | None, budget: Budget, watched: bool
    ) -> None:
        """`watched` says that somebody waits for a first bound."""
        self.first, *self._planned = planned
        self._growth, self._budget, self._watched = growth, budget, watched
        self.short_of_time = False

    @property
    def may_grow(self) -> bool:
        return bool(self._planned) or self._growth is not None

    def move(self, rung: Rung, target: float) -> Move | None:
        if self._planned:
            if not _done_with_quick_basis(rung.pace, target):
                return None
            # A start from so small a basis keeps the rank too low, and is worse than none.
            return Move(self._affordable(self._planned.pop(0), rung), self._watched, warm=False)
        if self._growth is None or not self._growth.due(rung, target):
            return None
        if (basis := self._growth.larger_basis(rung)) is None:
            self.short_of_time, self._growth = self._growth.short_of_time, None
            return None
        return Move(basis, certifies_first=self._cheap_to_certify(rung, len(basis)))

    def undecided(self, rung: Rung) -> bool:
        return bool(self._planned) or (self._growth is not None and self._growth.too_early(rung))

    def _cheap_to_certify(self, rung: Rung, next_size: int) -> bool:
        """Beside the long wait for the next basis's first bound."""
        far_larger = next_size >= SETTINGS.growth_worth_a_checkpoint * len(rung.solver.basis)
        return rung.solver.linear or (self._watched and rung.costly and far_larger)

    def _affordable(self, basis: np.ndarray, quick: Rung) -> np.ndarray:
        """The plan knew the time, but not the machine's speed. Any prefix is a good basis."""
        size, allowed = len(quick.solver.basis), self._budget.seconds_left / SETTINGS.fewest_rounds
        most = sizes.affordable(size, quick.pace.fastest_seconds, allowed)
        return basis[: int(min(len(basis), max(most, SETTINGS.growth_factor * size)))]


def _done_with_quick_basis(pace: Pace, target: float) -> bool:
    """It gets all its rounds only if at their present rate they could reach the target."""
    if pace.rounds < SETTINGS.rounds_to_judge:
        return False
    rounds_left, gain = SETTINGS.quick_rounds - pace.rounds, pace.estimate - pace.estimates[-2]
    return rounds_left <= 0 or pace.estimate + rounds_left * abs(gain) < target


@dataclass(frozen=True, eq=False)
class Closing:
    """Certifies when the estimate passes the goal, and ends if the certified bound does too."""

    ledger: Ledger
    # Without local terms, growth or splits there is nothing to save the time for.
    gives_up_early: bool

    @property
    def target(self) -> float:
        return float(self.ledger.request.goal) if self.gives_up_early else math.inf

    def attempt(self, rung: Rung) -> bool:
        pace, attempts, goal = rung.pace, rung.attempts, float(self.ledger.request.goal)
        settled = pace.rounds > 1 or pace.exact_rounds
        likely = pace.estimate - rung.solver.backend.expected_loss > goal - rung.slack / 2
        if not (settled and likely and attempts.due(pace, goal - rung.slack / 2)):
            return False
        bound = rung.try_to_pass(self.ledger, goal - rung.slack)
        attempts.record(pace, goal, bound, rung.solver.backend.expected_loss)
        return True

    def reached(self, rung: Rung) -> bool:
        return self.ledger.bound > self.ledger.request.goal - rung.slack


@dataclass(frozen=True, eq=False)
class RoundingAlong:
    """Rounds the moments ever more rarely, and searches on from the best of the points."""

    incumbent: Incumbent
    setup: Setup
    effort: float

    def after_round(self, rung: Rung) -> None:
        rounds = rung.pace.rounds
        if rung.pace.exact_rounds or rounds in (3, 9, 27) or rounds % 60 == 0:
            self._round(rung)

    def after_checkpoint(self, rung: Rung) -> None:
        pass

    def at_end(self, rung: Rung) -> None:
        if self.incumbent.unsearched is None:
            self._round(rung)

    def _round(self, rung: Rung) -> None:
        solver, size = rung.solver, len(rung.solver.basis)
        points = methods.rounded_points("auto", solver, None, self.setup.rng)
        round_cost = size / 120 if solver.linear else 1 + size**2 / 1e5
        work = SETTINGS.search_work_per_round * round_cost * min(rung.pace.rounds, 60) * self.effort
        self.incumbent.search_from(points, work, self.setup.budget.share(0.1, at_most=1.0))
