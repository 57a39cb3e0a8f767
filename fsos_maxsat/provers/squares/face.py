"""The loop of the squares on a quadratic program: relax, round, cut, certify, and choose splits."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from fsos_maxsat.algebra.quadratic import FaceCuts, FaceDual, QuadraticProgram
from fsos_maxsat.certification.face import identity_of
from fsos_maxsat.primal.swaps import SwapAnnealer, nearest_point
from fsos_maxsat.provers.squares.advice import Advice
from fsos_maxsat.provers.squares.certifying import checked
from fsos_maxsat.provers.squares.face_splits import towards_the_point, turns_for
from fsos_maxsat.relaxation.face import FaceEngine, FaceStart
from fsos_maxsat.runtime import work
from fsos_maxsat.runtime.blas import blas_threads
from fsos_maxsat.runtime.budget import StopReason
from fsos_maxsat.search.parts import PartTask
from fsos_maxsat.search.setting import Role
from fsos_maxsat.selection.products import tightened
from fsos_maxsat.tuning import TUNING

# Of the work, for certifying on the way, and for rounding.
_CERTIFYING_SHARE, _ROUNDING_SHARE = 0.04, 0.1
_ROUNDING_SWEEPS, _FEWEST_ROUNDS = 20, 3
# Of the bound. A smaller gap may be only the rounding of single precision, or that to integers.
_SINGLE_PRECISION, _INTEGER_PRECISION = 1e-4, 1e-6


class FaceSolution(NamedTuple):
    """A start for the nodes below."""

    start: FaceStart

    @property
    def nbytes(self) -> int:
        return 12 * self.start.moments.size + 24 * self.start.cuts.left.nnz


class FaceAscent:
    def __init__(self, task: PartTask, program: QuadraticProgram) -> None:
        self._task, self._setting, self._program = task, task.setting, program
        start = _start(task, program)
        self._engine, self._is_cold = FaceEngine(program, start), start is None
        self._setting.statistics.reach(basis=program.size)
        # The best bound after each round, and the dual that proves the last.
        self._bounds: list[float] = []
        self._dual: FaceDual | None = None
        self._is_certified, self.ending_seconds = True, 0.0
        # What the last certification has lost by rounding.
        self._loss = 0.0
        self._certifying = work.Ration(_CERTIFYING_SHARE, 3 * self._engine.step_work)
        self._rounding = work.Ration(_ROUNDING_SHARE)

    @property
    def estimate(self) -> float | None:
        """The first bounds are far too low, and say nothing."""
        is_early = self._is_cold and len(self._bounds) < TUNING.first_face_rounds
        return None if is_early or not self._bounds else self._bounds[-1]

    @property
    def round_work(self) -> float:
        return TUNING.face_steps * self._engine.step_work

    def round(self) -> StopReason | None:
        budget = self._setting.budget
        if budget.is_out_of_work or budget.seconds_left <= self.ending_seconds:
            self._certify()
            return StopReason.WORK_LIMIT if budget.is_out_of_work else StopReason.TIME_LIMIT
        try:
            with blas_threads(self._program.size, budget.threads):
                return self._round()
        except (np.linalg.LinAlgError, ValueError):
            return StopReason.NUMERICAL_FAILURE

    def advice(self) -> Advice:
        if self._dual is None:
            return Advice()
        gap = self._threshold - self._bounds[-1]
        if gap < self._loss:
            turns = towards_the_point(self._engine.moments[0])
        else:
            turns = turns_for(self._engine, self._dual, gap)
        return Advice(solution=FaceSolution(self._engine.start()), turns=turns)

    @property
    def _threshold(self) -> float:
        """A bound above this reaches the cutoff."""
        return float(self._task.cutoff - 1)

    def _round(self) -> StopReason | None:
        engine, began = self._engine, self._setting.budget.elapsed
        engine.advance(TUNING.face_steps)
        self._setting.statistics.count(rounds=1)
        bound, dual = engine.dual()
        if not self._bounds or bound > self._bounds[-1]:
            self._dual, self._is_certified = dual, False
        self._bounds.append(max([bound, *self._bounds[-1:]]))
        if self._rounding.is_due and len(self._bounds) > 2 * self._is_cold:
            self._round_moments()
        gap, has_stalled = self._threshold - self._bounds[-1], self._has_stalled()
        is_watched = self._setting.role is not Role.NODE
        may_close = gap < max(0, _INTEGER_PRECISION * abs(bound) - 1)
        if may_close or has_stalled or (is_watched and self._certifying.is_due):
            self._certify()
        if self._task.bound > self._task.cutoff - 1:
            return StopReason.CLOSED
        if has_stalled or (gap < self._loss and self._loss > 1):
            return StopReason.CONVERGED
        if gap < _SINGLE_PRECISION * abs(self._threshold):
            engine.sharpen()
        engine.balance()
        if len(self._bounds) >= TUNING.first_face_rounds * self._is_cold:
            rng = self._task.incumbent.rng
            engine.cuts = tightened(self._program, engine.moments, engine.cuts, rng)
        self.ending_seconds = 3 * (self._setting.budget.elapsed - began) * is_watched
        return None

    def _has_stalled(self) -> bool:
        """Whether the gap is many times what the last third of the rounds has gained. While the
        moments cost enough to close it, it must be far more."""
        bounds, is_node = self._bounds, self._setting.role is Role.NODE
        if len(bounds) < (3 * TUNING.first_face_rounds if self._is_cold else _FEWEST_ROUNDS):
            return False
        gain = bounds[-1] - bounds[-2 - len(bounds) // 3]
        gap = min(self._threshold - bounds[-1], abs(bounds[-1]))
        patience = TUNING.face_patience if is_node else TUNING.face_root_patience
        patience *= TUNING.face_hope if self._engine.cost > self._threshold - gap / 4 else 1
        return patience * gain <= max(gap, self._loss) and (
            gain > 0 or len(bounds) > 2 * _FEWEST_ROUNDS
        )

    def _certify(self) -> None:
        if self._dual is None or self._is_certified or self._bounds[-1] <= self._task.bound:
            return
        self._is_certified = True
        with self._certifying.taken():
            identity = identity_of(self._program, self._dual)
            if proof := checked(self._task.part, identity, self._setting.statistics):
                self._loss = self._bounds[-1] - float(proof.bound)
                self._task.deliver(proof)

    def _round_moments(self) -> None:
        """The means, or those on the condition that one likely variable is true."""
        incumbent, moments = self._task.incumbent, self._engine.moments
        with self._rounding.taken():
            given = incumbent.rng.choice(len(moments), p=moments[0] / moments[0].sum())
            point = nearest_point(self._program, moments[given] / moments[0, given])
            point[0] = 0
            incumbent.offer_unsearched(point[None])
            if self._setting.options.local_search:
                for better in self._annealer.cooling(point, _ROUNDING_SWEEPS, 0.4):
                    incumbent.offer(better)

    @cached_property
    def _annealer(self) -> SwapAnnealer:
        return SwapAnnealer(self._program, self._task.incumbent.rng)


def _start(task: PartTask, program: QuadraticProgram) -> FaceStart | None:
    """That of the node above. Each of its bits is a form in this part's bits, or else 0."""
    hint, size = task.setting.hint, program.size
    if hint is None or not isinstance(hint.solution, FaceSolution):
        return None
    start, names = hint.solution.start, task.names(hint.variables)
    places, variables = np.arange(len(names)), np.abs(names) % size
    images = np.zeros((len(names), size))
    images[places, variables] = np.sign(names)
    images[:, 0], images[0, 0] = names < 0, 1
    if not (images[:, 1:].any(axis=0)).all():
        return None
    # Back again, each bit is read off the first that has become it.
    sources = np.append(0, np.abs(images[:, 1:]).argmax(axis=0))
    back = np.linalg.inv(images[sources])
    moments = back @ start.moments[np.ix_(sources, sources)] @ back.T
    work.spend(calls=50, cells=30 * images.size)
    cuts = _cuts_below(start.cuts, sparse.csr_array(images), program)
    return FaceStart(moments, images.T @ start.multiplier @ images, start.penalty, cuts)


def _cuts_below(cuts: FaceCuts, images: sparse.csr_array, program: QuadraticProgram) -> FaceCuts:
    """A constraint is known again by its value at a random point."""
    cuts = cuts.where(cuts.weights > 0)
    left, right = cuts.left @ images, cuts.right @ images
    point = np.random.default_rng(0).integers(2**20, size=program.size)
    known = dict(
        zip((program.excesses @ point).tolist(), range(len(program.excesses)), strict=True)
    )
    numbers = np.array([known.get(key, -2) for key in (left @ point).tolist()], int)
    numbers[cuts.constraints < 0] = -1
    is_kept = (numbers > -2) & ((left @ point) * (right @ point) != 0)
    return FaceCuts(left, right, numbers, cuts.weights).where(is_kept)
