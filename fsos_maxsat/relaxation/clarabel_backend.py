"""The reference backend: the same relaxation through cvxpy and Clarabel's interior-point method."""

import warnings
from collections.abc import Callable
from contextlib import suppress

import numpy as np
from scipy import sparse

from fsos_maxsat.algebra.decomposition import Decomposition, WarmStart
from fsos_maxsat.algebra.terms import LocalTerms
from fsos_maxsat.errors import require_memory
from fsos_maxsat.relaxation.backend import Relaxation
from fsos_maxsat.relaxation.conic import class_sum_operator, independent_classes
from fsos_maxsat.relaxation.term_matrix import TermMatrix

# Clarabel factors a dense matrix with a row for each entry of the Gram matrix's triangle.
_BYTES_PER_ENTRY_PAIR = 64


def require_room(basis_size: int, on_cube: bool, memory_limit: float) -> None:
    order = basis_size * (1 if on_cube else 2)
    needed = _BYTES_PER_ENTRY_PAIR * (order * (order + 1) / 2) ** 2
    work = f"Clarabel on a basis of {basis_size:,} characters"
    require_memory(needed, memory_limit, work, "use the default backend or a smaller basis")


class ClarabelBackend:
    solves_in_one_round = True
    expected_loss = 0.0

    def __init__(
        self, relaxation: Relaxation, start: WarmStart | None, seconds_left: Callable[[], float]
    ) -> None:
        assert relaxation.table is not None
        self._function, self._table = relaxation.function, relaxation.table
        self._seconds_left = seconds_left
        self.terms = start.terms if start else LocalTerms()
        self._gram = np.zeros((len(relaxation.basis),) * 2)
        self._moments = np.eye(1, self._table.count)[0]

    def advance(self) -> float:
        import cvxpy

        table, function, size = self._table, self._function, len(self._table.basis)
        targets, unreached = function.gram_targets(table)
        rows = TermMatrix(self.terms, table)
        self.terms = rows.terms
        if size == 1:
            return function.constant - unreached
        gram = cvxpy.Variable(
            (size, size), **{"symmetric" if function.on_cube else "hermitian": True}
        )
        excess = class_sum_operator(table) @ cvxpy.vec(gram, order="C") - targets / function.scale
        constraints = [gram >> 0]
        if len(self.terms):
            weights = cvxpy.Variable(len(self.terms))
            matrix = (rows.coefficients.astype(float), rows.classes, rows.starts)
            excess += sparse.csr_array(matrix, (len(self.terms), table.count)).T @ weights
            if len(signed := np.flatnonzero(self.terms.floors == 0)):
                constraints.append(weights[signed] >= 0)
        real, imaginary = independent_classes(table)
        real_excess = excess if function.on_cube else cvxpy.real(excess)
        fits = [real_excess[real] == 0]
        fits += [cvxpy.imag(excess)[imaginary] == 0] if len(imaginary) else []
        program = cvxpy.Problem(cvxpy.Minimize(real_excess[0]), constraints + fits)
        with warnings.catch_warnings(), suppress(cvxpy.SolverError):
            warnings.simplefilter("ignore")
            program.solve(solver="CLARABEL", time_limit=min(max(self._seconds_left(), 0.01), 1e9))
        if gram.value is None or fits[0].dual_value is None:
            return -np.inf
        self._gram = gram.value * function.scale
        if len(self.terms):
            self.terms = self.terms.with_weights(self._cleaned(weights.value) * function.scale)
        halves = np.zeros(table.count, targets.dtype)
        halves[real] = fits[0].dual_value
        if len(imaginary):
            halves[imaginary] += 1j * fits[1].dual_value
        self._moments = table.with_mirror(halves) / 2
        self._moments[0] = 1
        return function.constant - unreached - function.scale * program.value

    def _cleaned(self, weights: np.ndarray) -> np.ndarray:
        """An interior point leaves idle terms a trace of weight."""
        return np.where((self.terms.floors == 0) & (weights < 1e-7), 0.0, weights)

    def vectors(self) -> np.ndarray:
        values, directions = np.linalg.eigh(self._table.spread(self._moments))
        return (directions * np.sqrt(values.clip(min=0)))[:, ::-1]

    def class_moments(self) -> np.ndarray:
        return self._moments

    def decompose(self, effort: float, needed: float | None = None) -> Decomposition:
        return Decomposition(self._table.basis, self._gram, self.terms.in_use())

    def sharpen(self) -> bool:
        return False

    def warm_start(self) -> WarmStart:
        return WarmStart(self._table.basis, self.vectors(), self.terms.in_use())
