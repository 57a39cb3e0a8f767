"""The search for an assignment that meets the bound.

Where at-most-one constraints alone give a bound that no prover can raise, it is often the optimum.
An assignment that meets it pays for nothing that they have left, which is a plain SAT problem.
"""

import math
from collections.abc import Iterator

import numpy as np

from fsos_maxsat.checker.derivation.steps import Step, packed
from fsos_maxsat.checker.proof import INFEASIBLE, Bound
from fsos_maxsat.clauses.store import store_of
from fsos_maxsat.presolve.clausal import simplified_clauses
from fsos_maxsat.presolve.stage import Stage
from fsos_maxsat.primal.weighting import weighted_walk
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.rows import Rows, canonical_clauses
from fsos_maxsat.provers.cores.oll import Oll
from fsos_maxsat.provers.deriving.session import Session
from fsos_maxsat.provers.deriving.subsolver import Deriving
from fsos_maxsat.sat.solver import Solver
from fsos_maxsat.search.parts import PartTask
from fsos_maxsat.tuning import TUNING


class _TightProblem:
    """The clauses that such an assignment satisfies, once the bound has stalled."""

    def __init__(self, task: PartTask) -> None:
        self._task, self._bound, self._raised_at = task, task.bound, task.setting.budget.work
        self.formula: Formula | None = None
        self._stage = Stage([])
        # That of its models. The bound may rise as far as that.
        self.cost: Bound = INFEASIBLE

    def is_due(self) -> bool:
        task, now = self._task, self._task.setting.budget.work
        if task.bound > self._bound:
            self._bound, self._raised_at = task.bound, now
        if task.bound > self.cost:
            self.formula = None
        stalls = now > self._raised_at * TUNING.stalled_ratio + 2 * TUNING.longest_slice
        has_only_clauses = not len(task.formula.rows)
        return task.setting.options.local_search and self._bound > 0 and stalls and has_only_clauses

    def build(self) -> Iterator[None]:
        """It has no formula if cliques alone do not give the bound."""
        session = _Unchecked(self._task, "tight")
        yield from Oll(session).cliques_alone()
        if session.finished or session.bound < math.ceil(self._task.bound):
            return
        count, unpaid = session.objective.variable_count, session.objective.weights
        added = np.concatenate([*session.clauses, packed([-literal] for literal in unpaid)])
        hard = canonical_clauses(Rows.joined([session.formula.hard, Rows.unpacked(added)]))
        hard, self._stage = simplified_clauses(hard, count)
        self.formula = Formula(count, Rows.of([]), Rows.of([]), hard)
        self.cost = session.bound

    def offer(self, model: np.ndarray) -> None:
        size = self._task.objective.variable_count
        self._task.incumbent.offer(self._stage.rebuilt(model)[: size + 1])


class _Unchecked(Session):
    """Its steps are never checked, and so reach no one."""

    def take(self, step: Step) -> None:
        self._apply(step)


class TightSolving(Deriving):
    """By the SAT solver. It may end the provers' work, so it counts as one of them."""

    name, searches, merit = "tight", True, 2.0

    def applies(self) -> bool:
        return super().applies() and self.task.tool(_TightProblem).is_due()

    def _run(self) -> Iterator[None]:
        yield from (tight := self.task.tool(_TightProblem)).build()
        if (formula := tight.formula) is None:
            return
        solver, answer = Solver(store_of(formula), proves=False), None
        while answer is None and tight.formula is formula:
            if answer := solver.search(math.inf, TUNING.stretch_visits):
                tight.offer(solver.model(formula.variable_count))
            yield
        tight.formula = None


class TightWalk(Deriving):
    """By clause weighting, on the clauses that the other has built."""

    name, searches, merit = "tight", True, 2.0

    def applies(self) -> bool:
        return super().applies() and self.task.tool(_TightProblem).formula is not None

    def _run(self) -> Iterator[None]:
        if (formula := (tight := self.task.tool(_TightProblem)).formula) is None:
            return
        for point in weighted_walk(formula, self.task.incumbent.rng.spawn(1)[0]):
            if formula.cost(point) is not None:
                tight.offer(point)
                return
            yield
