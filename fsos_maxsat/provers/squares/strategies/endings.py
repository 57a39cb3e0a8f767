"""When an ascent has stalled, and how hard it then certifies. Both depend on what comes next."""

import math
from dataclasses import dataclass

import numpy as np

from fsos_maxsat.provers.squares.rung import Rung
from fsos_maxsat.provers.squares.settings import SETTINGS
from fsos_maxsat.runtime.budget import StopReason


class ForGood:
    """Nothing comes next, so every whole number within reach is worth waiting for."""

    def stalled(self, rung: Rung, target: float) -> bool:
        pace, loss = rung.pace, rung.loss
        if not pace.stalled(target, SETTINGS.final_patience):
            return False
        next_whole = np.floor(pace.estimate - loss) + 1 + loss
        return loss > 0.5 or pace.stalled(next_whole, SETTINGS.node_patience)

    def reason(self, short_of_time: bool) -> StopReason:
        return StopReason.TIME_LIMIT if short_of_time else StopReason.CONVERGED

    def efforts(self, rung: Rung, target: float, out_of_time: bool) -> tuple[float, ...]:
        return rung.last_efforts()


@dataclass(frozen=True)
class BeforeSplit:
    """The children will do better, so only a bound that closes the node is worth any trouble."""

    patience: float
    parents_gap: float

    def stalled(self, rung: Rung, target: float) -> bool:
        horizon = SETTINGS.costly_node_horizon if rung.costly else SETTINGS.node_horizon
        return rung.pace.stalled(target + rung.loss, self.patience, horizon)

    def reason(self, short_of_time: bool) -> StopReason:
        return StopReason.CONVERGED

    def efforts(self, rung: Rung, target: float, out_of_time: bool) -> tuple[float, ...]:
        if out_of_time:
            return rung.last_efforts()
        fresh = rung.pace.rounds_at_check and rung.pace.unchecked_rounds <= SETTINGS.fresh_rounds
        needless = rung.costly and (fresh or self._soon_closed(rung, target))
        return () if needless else (SETTINGS.quick_effort,)

    def _soon_closed(self, rung: Rung, target: float) -> bool:
        """Whether a few more splits like the last one will do, and make this bound needless."""
        gap = target - rung.pace.estimate
        gain = self.parents_gap - gap
        return math.isfinite(gain) and gap + rung.loss < SETTINGS.uncertified_levels * gain
