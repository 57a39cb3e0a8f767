"""The subsolvers that look for better assignments, and prove nothing."""

from collections.abc import Iterator
from functools import cached_property

from fsos_maxsat.provers.subsolver import PartSolver, Role, reaches
from fsos_maxsat.rounding.improvement import improvements
from fsos_maxsat.runtime.budget import StopReason


class LocalSearch(PartSolver):
    """Annealing, clause weighting and SAT calls in turn, for as long as any prover goes on."""

    name, proves, endless = "local search", False, True
    # It is many searches in one.
    worth = 5.0

    def applies(self) -> bool:
        return self.setting.options.local_search and self.setting.role is not Role.NODE

    def step(self) -> StopReason | None:
        return StopReason.CONVERGED if next(self._search, "ended") else None

    @cached_property
    def _search(self) -> Iterator[None]:
        return improvements(self.task.incumbent, self.setting.budget)

    def close(self) -> None:
        vars(self).pop("_search", None)


class Annealing(LocalSearch):
    """Ever longer runs, while they find better assignments. It serves beside squares alone,
    where a run must not depend on the clock."""

    endless = False

    def applies(self) -> bool:
        task, setting = self.task, self.setting
        wanted = setting.options.local_search and setting.role is not Role.NODE
        # A large relaxation may take all the time there is. A tree finds assignments by itself.
        due = task.objective.variable_count > 1000 or (
            "squares" in task.ended and not setting.branches
        )
        gap_open = not reaches(task.bound, task)
        return wanted and due and gap_open and task.incumbent.best is not None

    @cached_property
    def _search(self) -> Iterator[None]:
        return self.task.incumbent.long_runs(self.setting.budget)
