"""The search for an assignment that meets the bound.

Where at-most-one constraints alone give a bound that no prover can raise, it is often the optimum.
An assignment that meets it pays for nothing that they have left, which is a plain SAT problem.
"""

import math
from collections.abc import Iterator

import numpy as np

from fsos_maxsat.checker.derivation.steps import Step, packed
from fsos_maxsat.presolve.clausal import simplified_clauses
from fsos_maxsat.problems.rows import Rows, canonical_clauses
from fsos_maxsat.provers.cores.oll import Oll
from fsos_maxsat.provers.deriving.session import Session
from fsos_maxsat.provers.deriving.subsolver import Deriving
from fsos_maxsat.provers.subsolver import Setting, Task
from fsos_maxsat.rounding.models import model_of
from fsos_maxsat.tuning import TUNING

# Of its worth, until it knows that the bound comes from at-most-one constraints.
_UNTRIED_SHARE = 0.015


class Tight(Deriving):
    name = log_name = "tight"

    def __init__(self, task: Task, setting: Setting) -> None:
        super().__init__(task, setting)
        self._bound, self._raised_at = task.bound, setting.budget.elapsed
        # It may end the provers' work, so it gets time as one of them. In `round` they get little.
        self._full_worth = TUNING.tight_worth * (TUNING.rounding_worth / 3 if setting.rounds else 1)
        self.worth = self._full_worth * _UNTRIED_SHARE

    def applies(self) -> bool:
        task, now = self.task, self.setting.budget.elapsed
        if task.bound > self._bound:
            self._bound, self._raised_at = task.bound, now
        stalls = now > self._raised_at * TUNING.stalled_ratio + TUNING.youth_seconds
        return (
            self.setting.options.local_search and self._bound > 0 and stalls and super().applies()
        )

    def _run(self) -> Iterator[None]:
        task, session = self.task, _Unchecked(self.task, self.setting, self.log_name)
        yield from Oll(session).cliques_alone()
        if session.finished or session.bound < math.ceil(task.bound):
            return
        objective, budget = session.objective, self.setting.budget
        session.clauses.append(packed([-literal] for literal in objective.weights))
        hard = Rows.joined([session.formula.hard, Rows.unpacked(np.concatenate(session.clauses))])
        hard, stage = simplified_clauses(canonical_clauses(hard), objective.variable_count)
        bound, size, began = session.bound, session.formula.variable_count, budget.elapsed
        del session
        for point in model_of(hard, objective.variable_count, task.incumbent.rng.spawn(1)[0]):
            if task.bound > bound:
                return
            # There may be no such assignment, so the provers get their time back by and by.
            self.worth = self._full_worth * (began / budget.elapsed) ** 2
            if point is not None:
                task.incumbent.offer(stage.rebuilt(point)[: size + 1])
            yield


class _Unchecked(Session):
    """It keeps the clauses that its steps add."""

    def __init__(self, task: Task, setting: Setting, name: str) -> None:
        super().__init__(task, setting, name)
        self.clauses: list[np.ndarray] = []

    def take(self, step: Step) -> None:
        self.clauses.append(clauses := self.objective.apply(step))
        self._unloaded.append(clauses)
