"""The rounding methods by name: a solved relaxation to candidate points."""

import numpy as np

from fsos_maxsat.algebra.decomposition import Decomposition
from fsos_maxsat.errors import TooLargeError
from fsos_maxsat.provers.squares.settings import SETTINGS
from fsos_maxsat.provers.squares.solver import Solver
from fsos_maxsat.rounding import gram, moments

NEED_GRAM = ("gram", "van-maaren", "van-maaren-halving")


def rounded_points(
    method: str, solver: Solver, decomposition: Decomposition | None, rng: np.random.Generator
) -> np.ndarray:
    basis, orders = solver.basis, solver.objective.orders
    if method in NEED_GRAM:
        assert decomposition is not None
        spectrum = gram.spectrum(_dense_gram(decomposition))
        null = gram.null_space(*spectrum)
        if method == "gram":
            columns = [
                gram.null_vectors(null, basis, orders, rng),
                gram.nearly_null_vectors(*spectrum, basis, orders, rng),
            ]
        else:
            columns = [gram.van_maaren(null, basis, method.endswith("halving"), rng)]
    else:
        vectors = solver.backend.vectors()
        columns = [] if method == "hyperplane" else [moments.leading_eigenvector(vectors)]
        if method != "moment":
            columns.append(moments.hyperplanes(vectors, SETTINGS.hyperplanes, rng))
    return moments.points_from(np.hstack(columns), basis, orders, rng)


def _dense_gram(decomposition: Decomposition) -> np.ndarray:
    if decomposition.factor is not None:
        return decomposition.factor @ decomposition.factor.conj().T
    if not isinstance(decomposition.gram, np.ndarray):
        raise TooLargeError("the Gram matrix is too large for its null space; use --method moment")
    return decomposition.gram
