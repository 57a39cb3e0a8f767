"""The five decisions that an ascent leaves to others.

`paper.py` makes the first three as the paper does, and `adaptive.py` as the automatic method does.
They can be mixed.
"""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fsos_maxsat.provers.squares.pace import Pace
from fsos_maxsat.provers.squares.rung import Rung
from fsos_maxsat.runtime.budget import StopReason


@dataclass(frozen=True, eq=False)
class Move:
    """`certifies_first` asks for a bound from the basis that is being left."""

    basis: np.ndarray
    certifies_first: bool
    warm: bool = True


class Bases(Protocol):
    first: np.ndarray
    # Whether a larger basis was wanted, and given up only for lack of time.
    short_of_time: bool

    @property
    def may_grow(self) -> bool:
        """Whether a larger basis has not been ruled out."""

    def move(self, rung: Rung, target: float) -> Move | None:
        """None to stay on this basis."""

    def undecided(self, rung: Rung) -> bool:
        """Whether a move may yet come, so that a stall here is not the end."""


class Aim(Protocol):
    @property
    def target(self) -> float:
        """The work stalls if this is out of reach. Infinity asks for the relaxation's optimum."""

    def attempt(self, rung: Rung) -> bool:
        """Certify if that may end the work. Returns whether it did certify."""

    def reached(self, rung: Rung) -> bool: ...


class Rounding(Protocol):
    def after_round(self, rung: Rung) -> None: ...

    def after_checkpoint(self, rung: Rung) -> None: ...

    def at_end(self, rung: Rung) -> None: ...


class Ending(Protocol):
    def stalled(self, rung: Rung, target: float) -> bool: ...

    def reason(self, short_of_time: bool) -> StopReason:
        """What to call a stall."""

    def efforts(self, rung: Rung, target: float, out_of_time: bool) -> tuple[float, ...]:
        """For the last certifications, to be tried in turn while they pay."""


class Checkpoints(Protocol):
    def due(self, pace: Pace, have_bound: bool) -> bool: ...

    def record(self, seconds_taken: float) -> None: ...


@dataclass(frozen=True, eq=False, kw_only=True)
class Strategy:
    bases: Bases
    aim: Aim
    rounding: Rounding
    ending: Ending
    checkpoints: Checkpoints
