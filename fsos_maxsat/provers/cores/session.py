"""A derivation and a SAT solver, kept in step.

Its long methods are generators that pause often, so that a prover can stop at the end of a step.
"""

import math
from collections import Counter
from collections.abc import Generator, Iterator
from typing import TypeVar

import numpy as np

from fsos_maxsat.checker.allowance import Allowance
from fsos_maxsat.checker.derivation.rewriting import Rewriting
from fsos_maxsat.checker.derivation.steps import (
    Forget,
    Harden,
    Learn,
    Relax,
    Step,
    packed,
    packed_rows,
    unpacked,
)
from fsos_maxsat.checker.proof import INFEASIBLE, Bound
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.provers.cores.notary import Notary
from fsos_maxsat.provers.cores.oracle import Oracle
from fsos_maxsat.provers.cores.settings import SETTINGS
from fsos_maxsat.provers.protocol import Request

Result = TypeVar("Result")
Work = Generator[None, None, Result]


class Session:
    def __init__(self, request: Request, name: str, scale: int = 1) -> None:
        assert isinstance(request.objective, Formula)
        self.request, self.formula = request, request.objective
        self.rewriting = Rewriting(self.formula, scale, Allowance())
        self.notary = Notary(request, name, scale)
        self.refuted = False
        self.conflicts = 0
        # After a failed call: the cost literals of which one must be true.
        self.core: list[int] = []
        self._oracle: Oracle | None = None
        self._unloaded = [packed_rows(self.formula.hard)]
        self._learned: list[np.ndarray] = []
        self._forgotten: list[np.ndarray] = []

    @property
    def bound(self) -> Bound:
        """What the steps so far should prove."""
        rewriting = self.rewriting
        settled = INFEASIBLE if self.refuted else -(-rewriting.settled // rewriting.scale)
        return min(settled, rewriting.ceiling)

    @property
    def finished(self) -> bool:
        return self.refuted or self.bound > self.request.goal

    def take(self, step: Step) -> None:
        self._pass_on(Learn, self._learned)
        if len(clauses := self.rewriting.apply(step)):
            self._unloaded.append(clauses)
        self.notary.submit(step)

    def learn(self, clauses: np.ndarray) -> None:
        """Implied clauses of the prover's own, for the checker and the solver."""
        self._learned.append(clauses)
        self._unloaded.append(clauses)

    def flush(self) -> None:
        """Forgetting late is harmless, and makes for fewer steps."""
        self._pass_on(Learn, self._learned)
        self._pass_on(Forget, self._forgotten)

    def replay(self) -> Iterator[None]:
        """Go on from where a checkpoint stood, with the clauses that were alive there."""
        alive: Counter[tuple[int, ...]] = Counter()
        for step in self.notary.stored_steps():
            self._unloaded.append(self.rewriting.apply(step))
            if isinstance(step, Learn):
                alive.update(tuple(sorted(clause)) for clause in unpacked(step.clauses))
            elif isinstance(step, Forget):
                alive -= Counter(tuple(sorted(clause)) for clause in unpacked(step.clauses))
            yield
        self.refuted = () in alive
        self._unloaded.append(packed(alive))

    def relax_all(self) -> None:
        if len(numbers := np.flatnonzero(self.rewriting.cost_literals == 0)):
            self.take(Relax(numbers))

    def harden(self, literals: list[int], ceiling: Bound) -> None:
        self.take(Harden(np.array(literals), int(ceiling)))

    def oracle(self) -> Work[Oracle]:
        """With every clause so far."""
        self._oracle = self._oracle or Oracle()
        while self._unloaded:
            clauses, self._unloaded = np.concatenate(self._unloaded), []
            yield from self._oracle.load(clauses)
        return self._oracle

    def avoid(self, literals: list[int], conflicts: float = math.inf) -> Work[bool | None]:
        """Whether those literals can all be false. None if the conflicts ran out first."""
        oracle = yield from self.oracle()
        assumptions, answer = [-literal for literal in literals], None
        limit, spare_core = self.conflicts + conflicts, self.request.budget.threads > 1
        while answer is None and self.conflicts < limit:
            slice_ = int(min(limit - self.conflicts, SETTINGS.conflicts_at_a_time))
            answer = yield from oracle.solve(assumptions, slice_, pauses=spare_core)
            self.conflicts = oracle.conflicts
            self._note(oracle.news())
            if answer is False:
                self._learn_core(oracle.core())
            yield
        return answer

    def offer_model(self) -> None:
        """After a call that succeeded."""
        assert self._oracle is not None
        self.request.incumbent.offer(self._oracle.point(self.formula.variable_count))

    def _note(self, steps: Iterator[Learn | Forget]) -> None:
        for step in steps:
            (self._learned if isinstance(step, Learn) else self._forgotten).append(step.clauses)
            if isinstance(step, Forget) and len(step.clauses) > SETTINGS.forgotten_at_once:
                self.flush()

    def _learn_core(self, core: list[int]) -> None:
        """The solver may forget its reasons, so the checker keeps a core until the next one."""
        self._learned.append(packed([core]))
        if self.core:
            self._forgotten.append(packed([self.core]))
        self.core, self.refuted = core, not core

    def _pass_on(self, kind: type[Learn | Forget], pieces: list[np.ndarray]) -> None:
        if any(map(len, pieces)):
            self.notary.submit(kind(np.concatenate(pieces)))
        pieces.clear()
