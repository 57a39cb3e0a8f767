"""What a solver hands to certification, and what it can be restarted from."""

import math
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from fsos_maxsat.algebra.terms import LocalTerms


@dataclass(frozen=True, eq=False)
class Decomposition:
    """f is about a constant, plus v* Q v, plus the local terms. All of it is floating point.

    `gram` is Q, dense or scipy-sparse, and need not be semidefinite. If it is not, adding a
    multiple of `diagonal_scale` squared is the cheapest cure. `factor` replaces Q by L L*.
    `promise` is about the most that it will prove.
    """

    basis: np.ndarray
    gram: Any
    terms: LocalTerms = field(default_factory=LocalTerms)
    diagonal_scale: np.ndarray | None = None
    factor: np.ndarray | None = None
    promise: float = math.inf


@dataclass(frozen=True, eq=False)
class WarmStart:
    """Unit vectors whose products are the moments, and the multipliers that went with them."""

    basis: np.ndarray
    vectors: np.ndarray
    terms: LocalTerms
    gram: np.ndarray | None = None
