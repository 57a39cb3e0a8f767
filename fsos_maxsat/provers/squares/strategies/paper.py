"""The paper's method: one basis, solved to convergence, and rounded by a method with a name."""

import math
from dataclasses import dataclass

import numpy as np

from fsos_maxsat.provers.squares import methods
from fsos_maxsat.provers.squares.ledger import Ledger
from fsos_maxsat.provers.squares.rung import Rung
from fsos_maxsat.provers.squares.solver import Setup
from fsos_maxsat.rounding.settings import SETTINGS


@dataclass(eq=False)
class OneBasis:
    first: np.ndarray
    short_of_time: bool = False
    may_grow: bool = False

    def move(self, rung: Rung, target: float) -> None:
        return None

    def undecided(self, rung: Rung) -> bool:
        return False


class Converging:
    """The relaxation is solved for its own sake, whatever the incumbent costs."""

    target = math.inf

    def attempt(self, rung: Rung) -> bool:
        return False

    def reached(self, rung: Rung) -> bool:
        return False


@dataclass(frozen=True, eq=False)
class NamedRounding:
    """Rounds whenever a solution has settled and been certified."""

    method: str
    ledger: Ledger
    setup: Setup

    def after_round(self, rung: Rung) -> None:
        pass

    def after_checkpoint(self, rung: Rung) -> None:
        best, incumbent = self.ledger.best, self.ledger.request.incumbent
        if best is None or (solution := best.decomposition) is None:
            return
        if solution.basis is not rung.solver.basis and self.method == "gram":
            return
        points = methods.rounded_points(self.method, rung.solver, solution, self.setup.rng)
        incumbent.search_from(points, SETTINGS.first_search_work, self.setup.budget.share(0.5))
        if self.method == "gram":
            incumbent.keep_minimisers_among(points)

    at_end = after_checkpoint
