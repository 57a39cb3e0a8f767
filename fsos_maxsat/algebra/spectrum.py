"""An estimate of a Hermitian matrix's least eigenvalue. Cholesky has the last word."""

from collections.abc import Callable
from typing import Any

import numpy as np

_LARGEST_DIRECT = 700
_LANCZOS_STEPS = 400


def least_eigenvalue(matrix: Any) -> tuple[float, bool]:
    """The estimate, never below the true value, and whether it is accurate to rounding."""
    size = matrix.shape[0]
    if size <= _LARGEST_DIRECT:
        dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        return float(np.linalg.eigvalsh(dense)[0]), True
    single = matrix.astype(np.complex64 if np.iscomplexobj(matrix) else np.float32, copy=False)
    return lanczos(single.dot, size, single.dtype, _LANCZOS_STEPS), False


def lanczos(times: Callable[[np.ndarray], np.ndarray], size: int, dtype: Any, steps: int) -> float:
    """ARPACK gives nothing until it converges, which the cluster near zero makes slow."""
    current = np.random.default_rng(0).standard_normal(size).astype(dtype)
    current /= np.linalg.norm(current)
    previous, coupling = np.zeros_like(current), 0.0
    tridiagonal = np.zeros((steps + 1, steps))
    for step in range(steps):
        following = times(current) - coupling * previous
        tridiagonal[step, step] = along = np.vdot(current, following).real
        following -= along * current
        tridiagonal[step + 1, step] = coupling = float(np.linalg.norm(following))
        if coupling < 1e-9:
            break
        previous, current = current, following / coupling
    return float(np.linalg.eigvalsh(tridiagonal[: step + 1, : step + 1])[0])
