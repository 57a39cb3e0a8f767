"""Sparse Cholesky down to a dense core.

Rows of low degree that are not neighbours are eliminated together, so each pass is one sparse
product. Unlike a library factorisation it can give up before the fill-in exhausts memory.
"""

from dataclasses import dataclass

import numpy as np
from scipy import sparse

# Past this degree a row is cheaper inside the dense core.
_DEGREE_LIMIT = 48
_PASSES = 200


@dataclass(frozen=True, eq=False)
class Eliminated:
    """The matrix is factor @ factor.T, plus `rest` on the rows `core`."""

    factor: sparse.csc_array
    core: np.ndarray
    rest: sparse.csr_array


def eliminate(matrix: sparse.csr_array, entry_limit: float = np.inf) -> Eliminated:
    """Raises LinAlgError at a pivot that is not positive."""
    size = matrix.shape[0]
    rng = np.random.default_rng(0)
    core, columns = np.arange(size), [sparse.csc_array((size, 0))]
    for _ in range(_PASSES):
        if len(core) <= 1 or matrix.nnz > entry_limit:
            break
        if not (matrix.diagonal() > 0).all():
            raise np.linalg.LinAlgError("the matrix is not positive definite")
        degrees = np.diff(matrix.indptr)
        priority = degrees + rng.random(len(core))
        first = np.minimum.reduceat(priority[matrix.indices], matrix.indptr[:-1]) == priority
        chosen = first & (degrees <= min(_DEGREE_LIMIT, 2 * degrees.min() + 1))
        if not chosen.any() or chosen.all():
            break
        block = (matrix[chosen].T @ sparse.diags_array(matrix.diagonal()[chosen] ** -0.5)).tocsr()
        placed = block.tocoo()
        shape = (size, block.shape[1])
        columns.append(sparse.csc_array((placed.data, (core[placed.row], placed.col)), shape))
        below = block[~chosen]
        matrix, core = (matrix[~chosen][:, ~chosen] - below @ below.T).tocsr(), core[~chosen]
    return Eliminated(sparse.hstack(columns, format="csc"), core, matrix)


def core_size(pairs: np.ndarray, size: int, entry_limit: float) -> int:
    """The order of the dense core of any matrix whose entries stand at these pairs."""
    pattern = sparse.csr_array((np.ones(len(pairs)), tuple(pairs.T)), (size, size))
    pattern = pattern + pattern.T
    dominant = sparse.diags_array(pattern.sum(axis=1) + 1) - pattern
    return len(eliminate(dominant.tocsr(), entry_limit).core)
