"""What the search asks of a prover, and what it gets back.

A prover sees one part: an objective whose variables count from 1, and whose costs are whole
multiples of the problem's unit. It knows nothing of files, trees, signals or the display.
"""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from enum import Enum, auto
from typing import Protocol

import numpy as np

from fsos_maxsat.checker.derivation.steps import Step
from fsos_maxsat.checker.proof import Bound, Breakdown, Identity
from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.rounding.incumbent import Incumbent
from fsos_maxsat.runtime.budget import Budget, StopReason


class Role(Enum):
    """What becomes of the bound."""

    # It is the answer.
    FINAL = auto()
    # It stands at the root of a tree, which splits if it falls short.
    ROOT = auto()
    # It stands lower in a tree, where nobody sees it until it is finished.
    NODE = auto()


class Transcript(Protocol):
    """Keeps the checked steps of a derivation. After a checkpoint it begins with some."""

    def __len__(self) -> int: ...

    def append(self, step: Step) -> None: ...

    def steps(self) -> Iterator[Step]:
        """Raises Rejected at one that is damaged."""

    def truncate(self, count: int) -> None: ...

    def lines(self, count: int) -> Iterator[bytes]:
        """The first so many, as a certificate has them."""


@dataclass(frozen=True, eq=False)
class Derived:
    """The first `count` steps of a transcript, and the work that checking them took."""

    transcript: Transcript
    count: int
    scale: int
    work: float


@dataclass(frozen=True, eq=False)
class PartProof:
    """A proof that has passed the exact check, and what it proves. It is a derivation, an
    identity, or with neither an enumeration."""

    identity: Identity | None
    breakdown: Breakdown
    derived: Derived | None = None


class Hint(Protocol):
    """What a prover leaves for its successors in the nodes below. Only it knows what is inside."""

    @property
    def nbytes(self) -> int: ...

    def renamed(self, names: np.ndarray, false: int) -> "Hint":
        """Variable v becomes the literal `names[v]`: plus or minus `false` for a constant, and 0
        if it is no longer there."""


@dataclass(frozen=True, eq=False)
class Leanings:
    """For branching. Both arrays are indexed by variable, and entry 0 stands for false."""

    # Unit vectors, whose products say how far two variables tend to agree.
    vectors: np.ndarray
    # How much of the bound rests on each variable.
    strain: np.ndarray
    # The bound takes no account of clauses longer than this.
    longest_clause: int
    # How much fixing each variable should gain, where that beats joining two.
    sway: np.ndarray | None = None


@dataclass(frozen=True, eq=False)
class Advice:
    leanings: Leanings | None = None
    hint: Hint | None = None


@dataclass(frozen=True)
class Forecast:
    """Guesses, for sharing out the time."""

    # What it has in hand, checked or not.
    bound: float = 0.0
    # What it could prove in the time left, or None while it cannot tell.
    reach: float | None = None
    # The length of its next step.
    seconds: float = 0.0
    # What it might prove at best. Unlike `reach`, this raises its share without lowering a rival's.
    upside: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class Request:
    """A prover offers the points that it meets to the `incumbent`, and hands each better proof to
    `deliver` at once, since the run may end at any moment."""

    incumbent: Incumbent
    role: Role
    budget: Budget
    deliver: Callable[[PartProof], None]
    warn: Callable[[str], None]
    # By a name that the prover chooses.
    transcript: Callable[[str], Transcript]
    # What each variable of the whole problem has become here, in the form of `Hint.renamed`.
    names: Callable[[], np.ndarray]
    # A bound above this is enough for the search, even if the incumbent is not optimal.
    enough: Callable[[], Bound] = lambda: math.inf
    hint: Hint | None = None

    @property
    def objective(self) -> Objective:
        return self.incumbent.objective

    @property
    def goal(self) -> Bound:
        """A bound above this ends the work. It falls as better points are found."""
        return min(self.incumbent.goal, self.enough())


class Prover(Protocol):
    """It is made from a `Request`, and may be left between two steps and resumed later."""

    @property
    def size(self) -> int:
        """For the report: the order of the matrices that it works on, or 0."""

    def step(self) -> StopReason | None:
        """A short piece of work. None if there is more to do."""

    def forecast(self) -> Forecast: ...

    def advice(self) -> Advice: ...
