"""The sum of squares as a subsolver: it plans the bases, and then takes an ascent's rounds."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np

from fsos_maxsat.algebra.quadratic import QuadraticProgram
from fsos_maxsat.clauses.quadratic import constrained_program_of
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Objective, is_mostly_hard, size_of
from fsos_maxsat.provers.squares.advice import Advice
from fsos_maxsat.runtime import work
from fsos_maxsat.runtime.budget import StopReason
from fsos_maxsat.search.setting import Role
from fsos_maxsat.search.subsolver import PartSolver
from fsos_maxsat.tuning import TUNING

if TYPE_CHECKING:
    from fsos_maxsat.provers.squares.ascent import Ascent

_DONE = (StopReason.CONVERGED, StopReason.ROUND_LIMIT)


def rests_on_rows(objective: Objective) -> bool:
    """With a cost of single literals, squares would add little to the linear program."""
    if not isinstance(formula := objective, Formula):
        return False
    is_linear = formula.soft.lengths.max(initial=0) <= 1 and not len(formula.parities)
    return is_linear and 10 * len(formula.rows.literals) > len(formula.hard.literals)


def _is_a_sparse_network(formula: Formula, program: QuadraticProgram) -> bool:
    """Of variables with a few values each, and hard pairs. The linear basis's engine is several
    times quicker there than the face's."""
    others = program.excesses[program.inequalities, 1:]
    is_plain = not (
        len(formula.rows) or len(program.penalties.forms) or (others != 0).sum(1).max(initial=0) > 2
    )
    is_sparse = np.count_nonzero(program.cost) < TUNING.sparse_network * program.cost.size
    return bool(is_plain and is_sparse and program.choices.sum(axis=0).max() <= 1)


class Squares(PartSolver):
    name, parallel = "squares", True

    # False once its bases are known to leave out constraints that the automatic basis could reach.
    complete = True
    # For the tree, once it has ended with a gap.
    advice: Advice | None = None
    _steps: Iterator[StopReason | None] | None = None

    def applies(self) -> bool:
        if self._steps is None:
            if rests_on_rows(self.task.objective) and not self.setting.options.squares_alone:
                return False
            planning = work.price(planned=size_of(self.task.objective))
            self.step_work = planning + work.price_of_loading("squares")
            self.estimate = 0.0 if is_mostly_hard(self.task.objective) else None
        return True

    def step(self) -> StopReason | None:
        if self._steps is None:
            program = self._program()
            self._steps = self._on_bases() if program is None else self._on_a_face(program)
        return next(self._steps)

    def close(self) -> None:
        self._steps = iter(())

    def _estimate(self, ascent: "Ascent", least: float) -> float | None:
        """A small basis that keeps up with the other provers says nothing yet, since the planned
        one will pass them. Hard clauses take a basis with pairs many rounds to learn."""
        if ascent.estimate is not None:
            return max(ascent.estimate, least)
        so_far = max(ascent.preview or 0, least, 0)
        is_slow = not ascent.is_linear and is_mostly_hard(self.task.objective)
        return so_far if is_slow and so_far < self.task.bound else None

    def _gives_way(self, ascent: "Ascent") -> bool:
        """If it is late and unpromising, the work goes to the provers that have shown a bound."""
        trails = self.estimate is not None and self.estimate < self.task.bound
        return trails and not self.setting.options.squares_alone and ascent.is_too_late

    def _program(self) -> QuadraticProgram | None:
        """Unless the user has asked for one particular relaxation."""
        setting, objective = self.setting, self.task.objective
        if (
            setting.options.steers_relaxation
            or setting.basis is not None
            or not (setting.branches or setting.shows_identity)
        ):
            return None
        program = constrained_program_of(objective)
        return (
            None if program is None or _is_a_sparse_network(self.task.formula, program) else program
        )

    def _on_a_face(self, program: QuadraticProgram) -> Iterator[StopReason | None]:
        from fsos_maxsat.provers.squares.face import FaceAscent

        work.load("scipy")
        ascent = FaceAscent(self.task, program)
        while (reason := ascent.round()) is None:
            self.step_work, self.reserve_seconds = ascent.round_work, ascent.ending_seconds
            self.estimate = ascent.estimate
            yield None
        self.estimate = ascent.estimate
        self.advice = (
            ascent.advice() if self.setting.branches and reason is not StopReason.CLOSED else None
        )
        del ascent
        yield reason

    def _if_of_high_rank(self, ascent: "Ascent", longest_clause: int) -> Iterator[None]:
        from fsos_maxsat.provers.squares.high_rank import by_splitting

        if (table := ascent.table_of_high_rank) is not None:
            self.step_work = self.reserve_seconds = 0.0
            for estimate in by_splitting(self.task, table, longest_clause):
                self.estimate = max(estimate, ascent.estimate or 0)
                yield

    def _on_bases(self) -> Iterator[StopReason | None]:
        # The engines are slow to load, and a tiny problem needs none.
        from fsos_maxsat.provers.squares import planning, size_advice
        from fsos_maxsat.provers.squares.ascent import Ascent
        from fsos_maxsat.provers.squares.certifying import prove_without_squares

        task, setting, reason, ascent = self.task, self.setting, StopReason.TOO_LARGE, None
        work.load("squares")
        work.spend(planned=size_of(task.objective))
        least = prove_without_squares(task, setting) or -math.inf
        plans = planning.plans(task, setting, is_mostly_constant=least > 0)
        while plan := next(plans, None):
            self.complete, ascent, ending = plan.complete, Ascent(task, setting, plan), None
            while ending is None:
                self.step_work, self.reserve_seconds = ascent.round_work, ascent.ending_seconds
                self.estimate = self._estimate(ascent, least)
                yield None
                ending = StopReason.TIME_LIMIT if self._gives_way(ascent) else ascent.round()
            if (reason := ending) not in _DONE:
                break
            if setting.role is not Role.NODE and not setting.options.steers_relaxation:
                yield from self._if_of_high_rank(ascent, plan.sequence.longest_clause)
            if (
                ascent.has_cancelled
                and setting.role is Role.FINAL
                and not setting.options.automatic
            ):
                # Cancelling is mostly the better way, but local terms must never lower the bound.
                plans = chain([replace(plan, cancels=False)], plans)
        self.estimate = ascent.estimate if ascent else None
        self.complete &= ascent is not None
        # With no time for an estimate at the root, there is none for a tree.
        untried = reason is StopReason.TIME_LIMIT and self.estimate is None
        hopeless = untried and not setting.options.squares_alone
        if reason is not StopReason.CLOSED and setting.branches and not hopeless:
            self.advice = ascent.advice() if ascent else Advice()
        if not self.complete and reason in _DONE:
            reason = StopReason.TOO_LARGE
        alone = setting.options.squares_alone and setting.role is Role.FINAL
        if reason is StopReason.TOO_LARGE and alone and isinstance(task.objective, Formula):
            setting.warn(size_advice.too_large(task.objective, setting.budget))
        del ascent
        yield reason
