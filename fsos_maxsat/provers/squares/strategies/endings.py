"""When an ascent has stalled, and how hard it then certifies. Both depend on what comes next."""

from dataclasses import dataclass

import numpy as np

from fsos_maxsat.provers.squares.rung import Rung
from fsos_maxsat.provers.squares.settings import SETTINGS


class ForGood:
    """Nothing comes next, so every whole number within reach is worth waiting for."""

    def stalled(self, rung: Rung, target: float) -> bool:
        pace, loss = rung.pace, rung.loss
        if not pace.stalled(target, SETTINGS.final_patience):
            return False
        next_whole = np.floor(pace.estimate - loss) + 1 + loss
        return loss > 0.5 or pace.stalled(next_whole, SETTINGS.node_patience)

    def efforts(self, out_of_time: bool) -> tuple[float, ...]:
        return SETTINGS.final_efforts


@dataclass(frozen=True)
class BeforeSplit:
    """The children will do better, so only a bound that closes the node is worth any trouble."""

    patience: float

    def stalled(self, rung: Rung, target: float) -> bool:
        return rung.pace.stalled(target + rung.loss, self.patience, SETTINGS.node_horizon)

    def efforts(self, out_of_time: bool) -> tuple[float, ...]:
        return SETTINGS.final_efforts if out_of_time else (SETTINGS.quick_effort,)
