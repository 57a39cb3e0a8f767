"""An estimate of a Hermitian matrix's least eigenvalue. Cholesky has the last word."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

_LARGEST_DIRECT = 700
_LANCZOS_STEPS = 400
_STEPS_BETWEEN_LOOKS = 40
# Lanczos stops once a look has lowered the estimate by less than this share.
_ACCURACY = 0.01


class Least(NamedTuple):
    """The estimate is never below the true value, and likely within the margin of it."""

    estimate: float
    margin: float


def least_eigenvalue(matrix: Any) -> Least:
    """For entries of at most about 1."""
    size = matrix.shape[0]
    if size <= _LARGEST_DIRECT:
        dense = matrix if isinstance(matrix, np.ndarray) else matrix.toarray()
        return Least(float(np.linalg.eigvalsh(dense)[0]), 1e-11)
    single = matrix.astype(np.complex64 if np.iscomplexobj(matrix) else np.float32, copy=False)
    estimate, margin = lanczos(single.dot, size, single.dtype, _LANCZOS_STEPS)
    return Least(estimate, margin + 1e-8)


def lanczos(times: Callable[[np.ndarray], np.ndarray], size: int, dtype: Any, steps: int) -> Least:
    """ARPACK gives nothing until it converges, which the cluster near zero makes slow."""
    current = np.random.default_rng(0).standard_normal(size).astype(dtype)
    current /= np.linalg.norm(current)
    previous, coupling = np.zeros_like(current), 0.0
    tridiagonal, estimate, fall = np.zeros((steps + 1, steps)), math.inf, 0.0
    for done in range(1, steps + 1):
        following = times(current) - coupling * previous
        tridiagonal[done - 1, done - 1] = along = np.vdot(current, following).real
        following -= along * current
        tridiagonal[done, done - 1] = coupling = float(np.linalg.norm(following))
        if (exhausted := coupling < 1e-9) or done == steps or done % _STEPS_BETWEEN_LOOKS == 0:
            before, estimate = estimate, float(np.linalg.eigvalsh(tridiagonal[:done, :done])[0])
            fall = 0 if exhausted else before - estimate
            if fall <= _ACCURACY * abs(estimate):
                break
        previous, current = current, following / coupling
    return Least(estimate, max(fall, 2 * _ACCURACY * abs(estimate)))
