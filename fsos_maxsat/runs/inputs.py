"""Where a run gets its problem and its basis. Stage files and batches bring their own."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from fsos_maxsat.options import Options
from fsos_maxsat.problems.problem import Problem
from fsos_maxsat.problems.reading import read_problem, source_name
from fsos_maxsat.provers.squares.named_bases import chosen_basis
from fsos_maxsat.runtime.budget import Budget


class Input(Protocol):
    """Both methods are called within the run's limits."""

    @property
    def name(self) -> str | None: ...

    def read(self, options: Options, on_nonnegative: Callable[[], None]) -> Problem: ...

    def basis(self, problem: Problem, options: Options, budget: Budget) -> np.ndarray | None:
        """None for the automatic one."""


@dataclass(frozen=True, eq=False)
class SourceInput:
    """A path, or a problem that the caller holds."""

    source: object

    @property
    def name(self) -> str | None:
        return source_name(self.source)

    def read(self, options: Options, on_nonnegative: Callable[[], None]) -> Problem:
        switches = options.minsat, options.maximise
        return read_problem(self.source, options.format, *switches, on_nonnegative)

    def basis(self, problem: Problem, options: Options, budget: Budget) -> np.ndarray | None:
        return chosen_basis(problem, options, budget)


@dataclass(frozen=True, eq=False)
class ReadyInput:
    name: str
    problem: Problem
    chosen: np.ndarray | None = None

    def read(self, options: Options, on_nonnegative: Callable[[], None]) -> Problem:
        return self.problem

    def basis(self, problem: Problem, options: Options, budget: Budget) -> np.ndarray | None:
        return self.chosen
