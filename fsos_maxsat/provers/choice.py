"""Which prover a part gets, and for how long. The search meets the provers here alone."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from fsos_maxsat.options import Options
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.provers import enumeration
from fsos_maxsat.provers.protocol import Prover, Request, Role
from fsos_maxsat.provers.squares import prover as squares
from fsos_maxsat.runtime.budget import Budget, StopReason


@dataclass(frozen=True, eq=False)
class Choice:
    """`basis` is the user's own, on the whole problem's variables, or None."""

    options: Options
    basis: np.ndarray | None = None

    def may_simplify(self, role: Role) -> bool:
        """A relaxation that the user has named is solved as it stands, except in a tree."""
        return self.options.automatic or role is not Role.FINAL

    @property
    def may_cut_into_parts(self) -> bool:
        return self.basis is None

    def settles_at_once(self, objective: Objective, role: Role) -> bool:
        """Whether the part needs neither a first point nor a share of the time."""
        return self.may_simplify(role) and enumeration.suits(objective)

    def needs_splits(self, objective: Objective) -> bool:
        """Whether some clauses enter no prover's bound until splits have shortened them."""
        options = self.options
        free_hand = options.automatic and not options.converge and options.max_rounds is None
        return free_hand and isinstance(objective, Formula) and squares.overlooks(objective)

    def prove(self, request: Request) -> tuple[StopReason, Prover]:
        """Why the work ended, and whom to ask for advice."""
        prover = self._prover_for(request)
        while (reason := prover.step()) is None:
            pass
        return reason, prover

    def _prover_for(self, request: Request) -> Prover:
        if self.settles_at_once(request.objective, request.role):
            return enumeration.Enumeration(request)
        return squares.prover_for(request, self.options, self.basis)


def shares(budget: Budget, objectives: list[Objective]) -> Iterator[Budget]:
    """A budget for each part as its turn comes, so that time left by one goes to the rest."""
    works = [objective.variable_count**2 + 1 for objective in objectives]
    work_left = sum(works)
    for work in works:
        yield budget.share(work / work_left)
        work_left -= work
