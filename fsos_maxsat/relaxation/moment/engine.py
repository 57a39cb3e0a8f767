"""The engine for any basis, on any group.

The moment matrix is V V* for rows of fixed length and a rank that adapts. That the entries of a
class agree, and that local terms have nonnegative means, enters an augmented Lagrangian. Its
derivative in the moment matrix is a Gram matrix that meets every linear constraint exactly and
becomes semidefinite as the descent converges. A step is two matrix products and no eigenvalues.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from fsos_maxsat.algebra.characters import degrees
from fsos_maxsat.algebra.decomposition import Decomposition, WarmStart
from fsos_maxsat.algebra.spectrum import lanczos
from fsos_maxsat.algebra.terms import LocalTerms
from fsos_maxsat.relaxation.backend import Relaxation
from fsos_maxsat.relaxation.moment import kernels
from fsos_maxsat.relaxation.moment.descent import Descent
from fsos_maxsat.relaxation.moment.descent_kernels import Metric
from fsos_maxsat.relaxation.moment.factor import Factor
from fsos_maxsat.relaxation.moment.matrix import MomentMatrix
from fsos_maxsat.relaxation.moment.settling import settle_past
from fsos_maxsat.relaxation.settings import SETTINGS
from fsos_maxsat.relaxation.term_matrix import TermMatrix
from fsos_maxsat.runtime.team import Team, part_count, team


class MomentEngine:
    solves_in_one_round = False

    def __init__(
        self,
        relaxation: Relaxation,
        start: WarmStart | None,
        rng: np.random.Generator,
        stopped: Callable[[], bool],
        threads: int,
    ) -> None:
        function, table, size = relaxation.function, relaxation.table, len(relaxation.basis)
        assert table is not None
        self._table, self._stopped, self._scale = table, stopped, function.scale
        self._type: Any = np.float32 if function.on_cube else np.complex64
        targets, unreached = function.gram_targets(table)
        self._constant = function.constant - unreached
        self._targets = (targets / self._scale).astype(self._type)

        by_degree = np.array(SETTINGS.length_by_degree, np.float32)
        self._lengths = by_degree.take(degrees(table.basis), mode="clip")
        self._squared_lengths = self._lengths.astype(float) ** 2
        self._matrix = MomentMatrix(table, self._lengths, self._type, part_count(size, threads))
        self._factor = Factor(self._lengths, self._type, start.vectors if start else None, rng)
        self._moments = np.zeros(table.count, self._type)
        self._diagonal = np.zeros(size, np.float32)
        # What the local terms leave of the constant coefficient.
        self._terms_constant = 0.0
        self._round = self._head_start = 0
        self.expected_loss = 0.0
        self._settled: np.ndarray | None = None
        self._curvature = self._least_curvature = self._first_curvature()
        self._least_curvature /= 20
        self._step_scale = 0.1 / self._curvature
        self.terms = self._settled_terms = start.terms if start else LocalTerms()
        if start and start.gram is not None:
            self._inherit(start.gram)

    def advance(self) -> float:
        if self._settled is not None:
            self._factor.vectors = self._settled
        if self._round % SETTINGS.rounds_between_rank_changes == 0 and self._round:
            self._factor.adapt_rank()
        self._round, self._settled = self._round + 1, None
        under_way = self._head_start + self._round >= SETTINGS.first_round_of_momentum
        with team(self._matrix.parts) as helpers:
            self.terms, self._step_scale = self._descend(
                self._factor.vectors, helpers, 1.0, SETTINGS.moment_steps
            )
            self._matrix.update_multipliers(SETTINGS.momentum * under_way, helpers)
        self._curvature = max(float(np.abs(self._diagonal).mean()), self._least_curvature)
        if len(self._lengths) >= SETTINGS.smallest_watched:
            trace = self._scale * float(np.dot(np.abs(self._diagonal), self._squared_lengths))
            youth = (1 + 1.5 / self._round) / (1 + self._round / 25)
            self.expected_loss = SETTINGS.loss_share * trace * youth
        return self._estimate()

    def vectors(self) -> np.ndarray:
        latest = self._factor.vectors if self._settled is None else self._settled
        return latest / self._lengths[:, None]

    def class_moments(self) -> np.ndarray:
        return self._moments

    def decompose(self, effort: float, needed: float | None = None) -> Decomposition:
        moments, steps = self._moments, int(effort * SETTINGS.moment_settle_steps)
        if needed is None or len(self._lengths) < SETTINGS.smallest_watched:
            self._settle(steps)
            promise = math.inf
        else:
            promise = settle_past(needed, steps, self._settle, self._least_eigenvalue_cost)
        self._moments = moments
        gram = self._gram(np.result_type(self._type, np.float64))
        terms, lengths = self._settled_terms.in_use(), self._lengths.astype(float)
        return Decomposition(self._table.basis, gram, terms, lengths, promise=promise)

    def warm_start(self) -> WarmStart:
        gram = self._gram(self._type) if self._scale < 1e30 else None
        return WarmStart(self._table.basis, self.vectors(), self.terms.in_use(), gram)

    def _estimate(self) -> float:
        spheres = np.dot(self._diagonal, self._squared_lengths)
        return float(self._constant + self._scale * (self._terms_constant + spheres))

    def _least_eigenvalue_cost(self) -> float:
        """What it takes to make the present Gram matrix semidefinite."""
        entries, diagonal = self._matrix.entries, self._diagonal
        least = lanczos(
            lambda x: entries @ x - diagonal * x, len(diagonal), self._type, SETTINGS.watch_steps
        )
        return float(-least * self._scale * self._squared_lengths.sum())

    def _settle(self, steps: int) -> float:
        """Descend with the multipliers fixed. Returns the estimate."""
        if self._settled is None:
            self._settled = self._factor.lifted()
        softness, calm = SETTINGS.moment_settle_penalty, SETTINGS.calm_steps
        with team(self._matrix.parts) as helpers:
            self._settled_terms, _ = self._descend(self._settled, helpers, softness, steps, calm)
        return self._estimate()

    def _descend(
        self, vectors: np.ndarray, helpers: Team, softness: float, steps: int, calm_steps: int = 0
    ) -> tuple[LocalTerms, float]:
        """Move the vectors in place. Returns the updated terms and the last step's scale.

        L-BFGS leaves the stiffest directions swinging. That hardly shows in the value, but gives
        the Gram matrix negative eigenvalues, so the last steps are short and have no memory.
        """
        point, metric = vectors.view(np.float32), self._metric(vectors, softness)
        evaluate, updated_terms = self._lagrangian(softness, helpers)
        descent = Descent(point, evaluate, metric, self._step_scale, helpers)
        while steps > calm_steps:
            descent.advance(1.0, self._lengths)
            steps = calm_steps if self._stopped() else steps - 1
        scale = descent.scale
        for _ in range(steps):
            descent.forget()
            descent.advance(SETTINGS.calm_step, self._lengths)
        point[:] = descent.point
        return updated_terms(), min(scale, 10 / self._curvature)

    @property
    def _class_penalty(self) -> float:
        rise = np.sqrt(1 + (self._head_start + self._round) / SETTINGS.class_penalty_rounds)
        return min(SETTINGS.class_penalty * rise, SETTINGS.class_penalty_limit)

    def _metric(self, vectors: np.ndarray, softness: float) -> Metric:
        """The columns are principal axes, and the penalty is stiffest along the longest."""
        squares = (np.abs(vectors) ** 2).sum(axis=0)
        stiffness = SETTINGS.column_stiffness * softness * self._class_penalty * squares
        columns = np.repeat(1 / (1 + stiffness), vectors.itemsize // 4)
        return Metric(self._lengths**-SETTINGS.row_stiffness, columns.astype(np.float32))

    def _lagrangian(
        self, softness: float, helpers: Team
    ) -> tuple[Callable, Callable[[], LocalTerms]]:
        """Its gradient as a function of the vectors, and the terms as the last call left them."""
        matrix, rows = self._matrix, TermMatrix(self.terms, self._table)
        penalty = np.float32(softness * self._curvature * self._class_penalty)
        stiffness = softness * self._curvature * SETTINGS.term_penalty / np.diff(rows.starts)
        per_term = np.array([rows.terms.weights / self._scale, rows.terms.floors, stiffness])
        terms = kernels.PenalisedTerms(
            rows.starts, rows.classes, rows.coefficients, *per_term.astype(np.float32)
        )
        updated = terms.weights.copy()

        def evaluate(point: np.ndarray) -> np.ndarray:
            vectors = point.view(self._type)
            self._moments = matrix.class_means(vectors, helpers)
            self._moments[0] = 1
            shares = self._targets.copy()
            if len(updated):
                weigh = partial(kernels.weigh_terms, terms, self._moments, updated)
                helpers.on_bands(len(updated), weigh)
                kernels.subtract_terms(terms, updated, shares)
            self._terms_constant = float(shares[0].real)
            kernels.to_shares(shares, matrix.inverse_masses, penalty, self._moments)
            matrix.to_gram(penalty, shares, helpers)
            return matrix.tangents(vectors, self._diagonal, helpers)

        return evaluate, lambda: rows.terms.with_weights(updated.astype(float) * self._scale)

    def _gram(self, dtype: Any) -> np.ndarray:
        gram = self._matrix.entries.astype(dtype)
        np.fill_diagonal(gram, -self._diagonal)
        gram *= self._lengths
        gram *= self._lengths.astype(gram.real.dtype)[:, None] * self._scale
        return gram

    def _inherit(self, gram: np.ndarray) -> None:
        entries = self._matrix.entries
        entries[:] = gram / np.outer(self._lengths, self._lengths * np.float32(self._scale))
        with team(self._matrix.parts) as helpers:
            self._matrix.update_multipliers(0, helpers)
        self._head_start = SETTINGS.inherited_rounds
        self._curvature = max(np.abs(entries.diagonal()).mean(), self._least_curvature)

    def _first_curvature(self) -> float:
        """The root mean square of a row of the least Gram matrix that fits the function."""
        squares = np.abs(self._targets) ** 2 * self._matrix.inverse_masses
        return float(np.sqrt(squares.sum() / len(self._lengths))) or 1.0
