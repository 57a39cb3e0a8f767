"""The relaxation of a quadratic program, on the face that its equations leave.

The moment matrix Y of (1, x) must be semidefinite with every equation in its kernel. It must also
lie in a polyhedron: its diagonal is its first row, its entries are from 0 to 1, and it meets the
cuts. ADMM projects on the two in turn (Oliveira, Wolkowicz and Xu, 2018). That takes one
eigendecomposition a step, and so does not mind a solution of high rank.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse
from scipy.linalg import eigh, null_space

from fsos_maxsat.algebra.quadratic import FaceCuts, FaceDual, QuadraticProgram, coefficients
from fsos_maxsat.relaxation.face_kernels import Polyhedron
from fsos_maxsat.relaxation.splitting import change_of_penalty, nearest_factor
from fsos_maxsat.runtime import work
from fsos_maxsat.tuning import TUNING


class FaceStart(NamedTuple):
    """Where an engine stood. The multiplier is that of the two matrices' being equal."""

    moments: np.ndarray
    multiplier: np.ndarray
    penalty: float
    cuts: FaceCuts


def no_cuts(size: int) -> FaceCuts:
    empty = sparse.csr_array((0, size))
    return FaceCuts(empty, empty, np.zeros(0, int), np.zeros(0))


class FaceEngine:
    def __init__(self, program: QuadraticProgram, start: FaceStart | None = None) -> None:
        self.program, size = program, program.size
        work.spend(calls=20, cells=20 * size**2, eigen=size**3)
        self._equations = program.excesses[program.equations]
        self.face = null_space(self._equations) if len(self._equations) else None
        self._upper = 1.0 * (program.excluders < 0)
        # On the face the trace is 1 plus the true variables, which the equations may fix.
        self._counting = np.linalg.lstsq(self._equations[:, 1:].T, np.ones(size - 1))[0]
        start = start or self._cold_start()
        self.moments, self._penalty = start.moments.astype(float), start.penalty
        # This and the cuts' weights are over the penalty.
        self._multiplier = start.multiplier / start.penalty
        self._precision: type = np.float64 if len(program.penalties.forms) else np.float32
        self._entries, self._residuals = np.zeros((size, size)), [1.0, 1.0]
        self.cuts = start.cuts

    @property
    def cuts(self) -> FaceCuts:
        return self._cuts._replace(weights=self._penalty * self._cuts.weights)

    @cuts.setter
    def cuts(self, cuts: FaceCuts) -> None:
        left, right = (sparse.csr_array(each, dtype=float) for each in cuts[:2])
        for each in (left, right):
            each.indptr, each.indices = sparse.safely_cast_index_arrays(each)[::-1]
        self._cuts = FaceCuts(left, right, cuts.constraints, cuts.weights / self._penalty)
        self._polyhedron = Polyhedron(left, right, self._upper)
        work.spend(calls=10, indexed=self._polyhedron.entry_count)

    @property
    def cost(self) -> float:
        """Of the moments. It tends to the relaxation's value, from either side."""
        return float(np.vdot(self.program.cost, self.moments))

    @property
    def step_work(self) -> float:
        size = self.program.size
        rank = size if self.face is None else self.face.shape[1]
        eigen = (rank + 60) ** 3 * (1.7 if self._precision is np.float64 else 1)
        entries = self._polyhedron.entry_count * (1 + TUNING.face_sweeps)
        return work.price(calls=2, eigen=eigen, cells=12 * size**2 + 2 * entries)

    def start(self) -> FaceStart:
        multiplier = self._penalty * self._multiplier
        return FaceStart(self.moments.astype(np.float32), multiplier, self._penalty, self.cuts)

    def sharpen(self) -> None:
        self._precision = np.float64

    def advance(self, steps: int) -> None:
        scaled, multiplier = self.program.cost / self._penalty, self._multiplier
        face = None if self.face is None else self.face.astype(self._precision)
        for _ in range(steps):
            before = self.moments
            factor = _roots((before + multiplier).astype(self._precision), face)
            cone = factor @ factor.T
            relaxed = before + TUNING.face_relaxation * (cone - before)
            point, self.moments = relaxed - scaled - multiplier, np.empty_like(before)
            self._polyhedron.project(point, self.moments, self._cuts.weights, TUNING.face_sweeps)
            multiplier += self.moments - relaxed
        self._residuals = [float(np.linalg.norm(self.moments - each)) for each in (cone, before)]
        work.spend(units=steps * self.step_work)

    def balance(self) -> None:
        apart, moved = self._residuals
        change = change_of_penalty(apart, moved, self._precision is np.float64)
        self._penalty *= change
        self._multiplier /= change
        self._cuts.weights[:] /= change

    def dual(self) -> tuple[float, FaceDual]:
        """And what it proves. The multiplier should be minus a sum of squares on the face. It is
        mended either by a shift of its eigenvalues, or by dropping the wrong ones."""
        face, multiplier, cuts = self.face, self._penalty * self._multiplier, self.cuts
        values, axes = eigh(
            -(multiplier if face is None else face.T @ multiplier @ face), driver="evd"
        )
        axes, size = axes if face is None else face @ axes, self.program.size
        work.spend(units=3 * self.step_work, calls=30, cells=40 * size**2)
        of_cuts = (cuts.left.T @ cuts.right.multiply(cuts.weights[:, None])).toarray()
        rest, duals = self.program.cost - (of_cuts + of_cuts.T) / 2, []
        for share in TUNING.face_shifts:
            shift = share * max(0, -values[0])
            is_kept = values + shift > 0
            factor = axes[:, is_kept] * np.sqrt(values[is_kept] + shift)
            squares = factor @ factor.T
            multipliers = self._multipliers(-multiplier + shift * np.eye(size) - squares)
            multipliers[:, 0] -= shift * self._counting
            duals.append(self._completed(rest - squares, FaceDual(factor, cuts, multipliers, rest)))
        return max(duals, key=lambda pair: pair[0])

    def _multipliers(self, matrix: np.ndarray) -> np.ndarray:
        """Of the equations, which give all of that matrix that lies off the face."""
        if (face := self.face) is None:
            return np.zeros((0, len(matrix)))
        share = self._inverse @ matrix
        return share + (share @ face) @ face.T

    @cached_property
    def _inverse(self) -> np.ndarray:
        return np.linalg.pinv(self._equations.T)

    def _completed(self, rest: np.ndarray, dual: FaceDual) -> tuple[float, FaceDual]:
        of_equations = self._equations.T @ dual.multipliers
        entries = coefficients(rest - (of_equations + of_equations.T) / 2)
        lost = np.minimum(entries, 0).ravel()[1:] @ self._upper.ravel()[1:]
        return float(entries[0, 0] + lost), dual._replace(entries=entries)

    def _cold_start(self) -> FaceStart:
        """Penalties belong with the squares, and must not set the scale."""
        program, size = self.program, self.program.size
        squares = program.penalties.matrix
        true_cost = coefficients(program.cost - squares)[1:]
        scale = np.linalg.norm(true_cost) or np.linalg.norm(program.cost) or 1.0
        moments = np.zeros((size, size))
        moments[0, 0] = 1
        return FaceStart(moments, -squares, TUNING.face_penalty * scale / size**0.5, no_cuts(size))


def _roots(matrix: np.ndarray, face: np.ndarray | None) -> np.ndarray:
    """A factor of the nearest semidefinite matrix on the face."""
    return nearest_factor(matrix) if face is None else face @ nearest_factor(face.T @ matrix @ face)
