"""What the portfolio asks of a subsolver, and what it gives one to work on.

A subsolver sees one part: an objective whose variables count from 1, and whose costs are whole
multiples of the problem's unit. It knows nothing of files, signals or the display.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from enum import Enum, auto
from typing import Any, ClassVar, Protocol

import numpy as np

from fsos_maxsat.certification.proof_lines import ProofLog
from fsos_maxsat.checker.proof import Bound
from fsos_maxsat.checker.subproblem import Part, PartProof
from fsos_maxsat.options import Options
from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.rounding.incumbent import Incumbent
from fsos_maxsat.runtime.budget import Budget, StopReason
from fsos_maxsat.runtime.crew import Crew
from fsos_maxsat.runtime.statistics import Statistics


class Role(Enum):
    """What becomes of a relaxation's bound."""

    # It may be the answer, so it is pushed as far as it goes.
    FINAL = auto()
    # It stands at the root of `solve`, which splits as soon as it falls short.
    ROOT = auto()
    # It stands lower in a tree, where nobody sees it until it is finished.
    NODE = auto()


@dataclass(frozen=True, eq=False, kw_only=True)
class Setting:
    """What all the subsolvers of one node of the search have in common."""

    options: Options
    budget: Budget
    statistics: Statistics
    role: Role
    # Whether a tree carries on where the squares end.
    branches: bool = False
    # Whether the user wants an assignment more than a bound.
    rounds: bool = False
    warn: Callable[[str], None] = lambda _: None
    # It gets each better proof of a relaxation, with the solution as its witness.
    on_solution: Callable[[PartProof], None] = lambda _: None
    # The log of the derivation with that name.
    log: Callable[[str], ProofLog] = lambda _: ProofLog(lambda *_: bytes, [])
    crew: Crew = field(default_factory=Crew)
    # The user's own assignment of the whole problem, feasible or not.
    start: np.ndarray | None = None
    # The user's own basis, on the whole problem's variables.
    basis: np.ndarray | None = None
    # What the squares of the node above have left for those of this one.
    hint: Any = None

    @property
    def simplifies(self) -> bool:
        """A relaxation that the user has named is solved as it stands, except in a tree."""
        return self.options.automatic or self.role is not Role.FINAL

    @property
    def stops_when_closed(self) -> bool:
        return self.simplifies and not self.options.converge


class Goal(Protocol):
    """What a subsolver works towards: the bound on a part, or on a whole node."""

    # Whether closing its gap closes that of the whole.
    is_whole: bool

    @property
    def bound(self) -> Bound:
        """The best that has been checked, by any subsolver."""

    @property
    def cutoff(self) -> Bound:
        """The bound that ends the work. It falls as better assignments are found."""

    @property
    def objective(self) -> Objective: ...


def reaches(bound: Bound, goal: Goal) -> bool:
    """Where costs are whole, a bound counts as rounded up."""
    whole = goal.objective.whole_valued and bound != math.inf
    return (math.ceil(bound) if whole else bound) >= goal.cutoff


class Task(Goal, Protocol):
    """One part. Assignments go to its `incumbent`."""

    part: Part
    incumbent: Incumbent
    # Why each subsolver has ended on it, by name.
    ended: dict[str, StopReason]

    def deliver(self, proof: PartProof) -> None:
        """At once, since the run may end at any moment."""

    def names(self, variables: np.ndarray | slice) -> np.ndarray:
        """The literal that each of those variables of the whole problem has become here, after an
        entry 0: plus or minus n + 1 for a constant, and 0 if it is in another part."""


class Subsolver:
    """It is cheap to make, does its work in steps, and may be left between any two."""

    # Its row in the statistics.
    name: ClassVar[str]
    # False for one whose aim is an assignment.
    proves: ClassVar[bool] = True
    # True for one that never converges, and so stops when the others have.
    endless: ClassVar[bool] = False
    # True for one that can use several threads.
    parallel: ClassVar[bool] = False
    # Whether a lower estimate shows the higher ones to have been wrong. They would hide its growth.
    retracts: ClassVar[bool] = False

    # Seconds of credit at the start, for one that shows nothing in a first short slice.
    head_start = 0.0
    # The bound that it has in hand, checked or not, and None until it can tell.
    estimate: float | None = None
    # Until then, how promising it is beside others.
    worth = 1.0
    # How long its next step takes, where that is more than a slice. It saves up for that.
    step_seconds = 0.0
    # How long it needs at the end of a run, to turn its estimate into a checked bound.
    reserve_seconds = 0.0
    # The worker processes that go on for it between its slices.
    workers = 0
    # The one whose work it carries on, and whose progress counts as its own.
    predecessor: "Subsolver | None" = None

    def __init__(self, goal: Goal, setting: Setting) -> None:
        self.goal, self.setting = goal, setting

    @property
    def lowered(self) -> float:
        """How far the thread that asks has lowered its goal's cost."""
        return 0.0

    def applies(self) -> bool:
        """Whether it can do anything now. It is asked before each slice."""
        return True

    def work(self, seconds: float, threads: int) -> StopReason | None:
        """One slice, with a right to that many threads. None if there is more to do."""
        budget = self.setting.budget
        end = budget.elapsed + seconds
        while (reason := self.step()) is None and budget.elapsed < end:
            if budget.cancelled.is_set() or self.step_seconds > seconds:
                break
        return reason

    def step(self) -> StopReason | None:
        raise NotImplementedError

    def close(self) -> None:
        """Give up its memory and its workers."""


class PartSolver(Subsolver):
    """A subsolver of one part."""

    def __init__(self, task: Task, setting: Setting) -> None:
        super().__init__(task, setting)
        self.task = task

    @property
    def lowered(self) -> float:
        return self.task.incumbent.lowered
