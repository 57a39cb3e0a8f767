"""The engine for any basis, on any group.

The moment matrix is V V* for rows of fixed length and a rank that adapts. That the entries of a
class agree, and that local terms have nonnegative means, enters an augmented Lagrangian. Its
derivative in the moment matrix is a Gram matrix that meets every linear constraint exactly and
becomes semidefinite as the descent converges. A step is two matrix products and no eigenvalues.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg import blas

from fsos_maxsat.algebra.characters import degrees
from fsos_maxsat.algebra.decomposition import Decomposition, WarmStart
from fsos_maxsat.algebra.terms import LocalTerms
from fsos_maxsat.relaxation import lbfgs
from fsos_maxsat.relaxation.backend import Relaxation
from fsos_maxsat.relaxation.moment import kernels
from fsos_maxsat.relaxation.settings import SETTINGS
from fsos_maxsat.relaxation.term_matrix import TermMatrix


class MomentEngine:
    """Every large product goes through scipy's BLAS: numpy's has a rival pool of threads."""

    solves_in_one_round = False

    def __init__(
        self,
        relaxation: Relaxation,
        start: WarmStart | None,
        rng: np.random.Generator,
        stopped: Callable[[], bool],
    ) -> None:
        function, table, size = relaxation.function, relaxation.table, len(relaxation.basis)
        assert table is not None
        self._table, self._rng, self._stopped, self._scale = table, rng, stopped, function.scale
        self._type: Any = np.float32 if function.on_cube else np.complex64
        self._square, self._multiply = (
            (blas.ssyrk, blas.ssymm) if function.on_cube else (blas.cherk, blas.chemm)
        )
        targets, unreached = function.gram_targets(table)
        self._constant = function.constant - unreached
        self._targets = (targets / self._scale).astype(self._type)

        by_degree = np.array(SETTINGS.length_by_degree, np.float32)
        self._lengths = by_degree.take(degrees(table.basis), mode="clip")
        squares = np.outer(self._lengths, self._lengths)
        masses = np.empty(table.count, np.float32)
        kernels.sum_classes(squares, table.classes, self._lengths, masses)
        self._inverse_masses = 1 / table.with_mirror(masses).clip(min=1)

        self._matrix = np.zeros((size, size), self._type)
        self._moments = np.zeros(table.count, self._type)
        self._remainder = self._targets.copy()
        self._deviations = np.zeros(len(table.classes), self._type)
        self._diagonal = np.zeros(size, np.float32)
        self._round = self._idle_changes = 0
        self._settled: np.ndarray | None = None
        self._curvature = self._least_curvature = self._first_curvature()
        self._least_curvature /= 20
        self._step_scale = 0.1 / self._curvature
        self.terms = start.terms if start else LocalTerms()
        self._vectors = self._on_spheres(self._first_vectors(start))
        if start and start.gram is not None:
            self._inherit(start.gram)

    def advance(self) -> float:
        if self._round % SETTINGS.rounds_between_rank_changes == 0 and self._round:
            self._adapt_rank()
        self._round, self._settled = self._round + 1, None
        self.terms, self._step_scale = self._descend(self._vectors, 1.0, SETTINGS.moment_steps)
        self._keep_deviations()
        self._curvature = max(float(np.abs(self._diagonal).mean()), self._least_curvature)
        spheres = np.dot(self._diagonal, self._lengths.astype(float) ** 2)
        return float(self._constant + self._scale * (self._remainder[0].real + spheres))

    def vectors(self) -> np.ndarray:
        return self._vectors / self._lengths[:, None]

    def class_moments(self) -> np.ndarray:
        return self._moments

    def decompose(self, effort: float) -> Decomposition:
        moments = self._moments.copy()
        steps = int(effort * SETTINGS.moment_settle_steps)
        self._settled = self._vectors.copy() if self._settled is None else self._settled
        terms, _ = self._descend(self._settled, SETTINGS.moment_settle_penalty, steps)
        self._moments = moments
        gram = self._gram().astype(np.result_type(self._type, np.float64))
        gram *= self._scale
        return Decomposition(self._table.basis, gram, terms.in_use(), self._lengths.astype(float))

    def warm_start(self) -> WarmStart:
        gram = self._gram() * np.float32(self._scale) if self._scale < 1e30 else None
        return WarmStart(self._table.basis, self.vectors(), self.terms.in_use(), gram)

    def _descend(
        self, vectors: np.ndarray, softness: float, steps: int
    ) -> tuple[LocalTerms, float]:
        """Move the vectors in place. Returns the updated terms and the last step's scale."""
        evaluate, updated_terms = self._lagrangian(softness)
        point = vectors.view(np.float32)
        history = lbfgs.new_history(SETTINGS.moment_history, point.size, self._step_scale)
        direction, moved = np.empty_like(point), np.empty_like(point)
        gradient = evaluate(point)
        metric = self._metric(vectors, softness)
        for _ in range(steps):
            slope, step = lbfgs.find_direction(history, metric, point, gradient, direction), 1.0
            for _ in range(lbfgs.LINE_SEARCH_TRIES):
                lbfgs.move(point, direction, step, self._lengths, moved)
                moved_gradient = evaluate(moved)
                shorter = lbfgs.shorter_step(step, slope, lbfgs.slope(moved_gradient, direction))
                if shorter == step:
                    break
                step = shorter
            lbfgs.accept(history, point, gradient, moved, moved_gradient, metric)
            if self._stopped():
                break
        return updated_terms(), min(history.state[1], 10 / self._curvature)

    @property
    def _class_penalty(self) -> float:
        rise = np.sqrt(1 + self._round / SETTINGS.class_penalty_rounds)
        return min(SETTINGS.class_penalty * rise, SETTINGS.class_penalty_limit)

    def _metric(self, vectors: np.ndarray, softness: float) -> lbfgs.Metric:
        """The columns are principal axes, and the penalty is stiffest along the longest."""
        squares = (np.abs(vectors) ** 2).sum(axis=0)
        stiffness = SETTINGS.column_stiffness * softness * self._class_penalty * squares
        columns = np.repeat(1 / (1 + stiffness), vectors.itemsize // 4)
        return lbfgs.Metric(np.ones(len(vectors), np.float32), columns.astype(np.float32))

    def _lagrangian(self, softness: float) -> tuple[Callable, Callable[[], LocalTerms]]:
        """Its gradient as a function of the vectors, and the terms as the last call left them."""
        table, rows = self._table, TermMatrix(self.terms, self._table)
        penalty = np.float32(softness * self._curvature * self._class_penalty)
        stiffness = softness * self._curvature * SETTINGS.term_penalty / np.diff(rows.starts)
        per_term = np.array([rows.terms.weights / self._scale, rows.terms.floors, stiffness])
        terms = kernels.PenalisedTerms(
            rows.starts, rows.classes, rows.coefficients, *per_term.astype(np.float32)
        )
        updated = terms.weights.copy()

        def evaluate(point: np.ndarray) -> np.ndarray:
            vectors = point.view(self._type)
            self._square(1, vectors.T, trans=2, c=self._matrix.T, overwrite_c=True)
            kernels.sum_classes(self._matrix, table.classes, self._lengths, self._moments)
            self._moments = table.with_mirror(self._moments)
            self._moments *= self._inverse_masses
            self._moments[0] = 1
            self._remainder[:] = self._targets
            if len(updated):
                kernels.apply_terms(terms, self._moments, updated, self._remainder)
            shares = self._remainder * self._inverse_masses
            shares -= penalty * self._moments
            kernels.to_gram(
                self._matrix, table.classes, self._lengths, self._deviations, penalty, shares
            )
            gradient = self._multiply(1, self._matrix.T, vectors.T, side=1).T.view(np.float32)
            kernels.project_rows(gradient, point, self._lengths, self._diagonal)
            return gradient

        return evaluate, lambda: rows.terms.with_weights(updated.astype(float) * self._scale)

    def _keep_deviations(self) -> None:
        """The class sums are measured, not assumed, or rounding errors would pile up in them."""
        sums = np.empty_like(self._moments)
        kernels.sum_classes(self._matrix, self._table.classes, self._lengths, sums)
        shares = self._table.with_mirror(sums) * self._inverse_masses
        kernels.keep_deviations(
            self._matrix, self._table.classes, self._lengths, shares, self._deviations
        )

    def _gram(self) -> np.ndarray:
        gram = np.tril(self._matrix, -1)
        gram = gram + gram.conj().T
        np.fill_diagonal(gram, -self._diagonal)
        gram *= self._lengths
        gram *= self._lengths[:, None]
        return gram

    def _inherit(self, gram: np.ndarray) -> None:
        self._matrix[:] = gram / np.outer(self._lengths, self._lengths * np.float32(self._scale))
        self._keep_deviations()
        self._curvature = max(np.abs(self._matrix.diagonal()).mean(), self._least_curvature)

    def _first_curvature(self) -> float:
        """The root mean square of a row of the least Gram matrix that fits the function."""
        squares = np.abs(self._targets) ** 2 * self._inverse_masses
        return float(np.sqrt(squares.sum() / len(self._lengths))) or 1.0

    def _first_vectors(self, start: WarmStart | None) -> np.ndarray:
        size = len(self._lengths)
        rank = min(size, int(SETTINGS.first_rank + SETTINGS.first_rank_share * size))
        if start is None:
            return self._noise(rank)
        known = start.vectors[:, :size]
        vectors = np.float32(SETTINGS.restart_noise) * self._noise(max(rank, known.shape[1]))
        vectors[:, : known.shape[1]] += known
        return vectors

    def _noise(self, rank: int) -> np.ndarray:
        """Rows of about unit length."""
        width = rank * np.dtype(self._type).itemsize // 4
        noise = self._rng.standard_normal((len(self._lengths), width), np.float32)
        return (noise / np.float32(np.sqrt(width))).view(self._type)

    def _on_spheres(self, vectors: np.ndarray) -> np.ndarray:
        stretch = self._lengths / np.linalg.norm(vectors, axis=1)
        return np.ascontiguousarray(vectors * stretch[:, None], self._type)

    def _adapt_rank(self) -> None:
        """Drop the unused directions and add fresh ones: a factor with no room to spare would
        settle where the Gram matrix is not semidefinite."""
        columns = self._vectors.T
        if not np.isfinite(columns).all():
            return
        squares, rotation = linalg.eigh(self._square(1, columns), lower=False, driver="evd")
        used = int((squares > SETTINGS.unused_direction).sum())
        spare = max(SETTINGS.spare_rank, int(SETTINGS.spare_rank_share * used))
        rank = min(used + spare, len(self._lengths))
        product = blas.get_blas_funcs("gemm", [columns])
        vectors = np.zeros((len(self._lengths), rank), self._type)
        kept = min(rank, len(squares))
        vectors[:, :kept] = product(1, rotation[:, ::-1][:, :kept], columns, trans_a=2).T
        if rank > used:
            faint = np.sqrt(0.1 * SETTINGS.unused_direction * (rank - used) / len(vectors))
            # Directions that stay unused need less and less encouragement, which is also noise.
            self._idle_changes = self._idle_changes + 1 if rank <= len(squares) else 0
            faint /= 1 + self._idle_changes
            vectors[:, used:] += np.float32(faint) * self._noise(rank - used)
        self._vectors = self._on_spheres(vectors)
