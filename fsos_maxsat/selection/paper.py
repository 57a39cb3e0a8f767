"""The paper's Algorithm 1: the largest coefficients of p(f), for p close to the square root."""

import math

import numpy as np
from numpy.polynomial import Chebyshev, Polynomial, chebyshev

from fsos_maxsat.algebra.characters import degrees, stacked
from fsos_maxsat.algebra.function import SparseFunction

_MOST_POINTS = 2000


def minimax_root(degree: int, low: int, high: int) -> Polynomial:
    """The polynomial nearest to the square root at the integers of [low, high], by a linear
    program. A long range is sampled, most densely where the root bends."""
    from scipy.optimize import linprog

    high = max(high, low + 1)
    span = float(high - low)
    offsets = (
        np.arange(span + 1) if span < _MOST_POINTS else np.linspace(0, 1, _MOST_POINTS) ** 2 * span
    )
    offsets = np.unique(np.rint(offsets))
    degree = min(degree, len(offsets) - 1)
    design = chebyshev.chebvander(2 * offsets / span - 1, degree)
    roots = np.sqrt((offsets + float(low)) / float(high))
    error = -np.ones((len(offsets), 1))
    solution = linprog(
        np.eye(degree + 2)[-1],
        A_ub=np.block([[design, error], [-design, error]]),
        b_ub=np.concatenate([roots, -roots]),
        bounds=(None, None),
    )
    series = Chebyshev(solution.x[:-1] * math.sqrt(high), [float(low), float(high)])
    return series.convert(kind=Polynomial, domain=series.domain)


def composed(
    polynomial: Polynomial, function: SparseFunction, memory_limit: float
) -> SparseFunction:
    """p(f) by Horner's rule, in the variable that keeps p's coefficients small."""
    intercept, slope = polynomial.mapparms()
    inner = function.affine(slope, intercept)
    *lower, second, first = [*polynomial.coef, 0.0][: max(2, len(polynomial.coef))]
    result = inner.affine(first, second)
    for coefficient in reversed(lower):
        result = result.times(inner, memory_limit).affine(1.0, coefficient)
    return result


def ranked_characters(function: SparseFunction) -> np.ndarray:
    """By falling magnitude, and among equals by falling degree, as the paper has it."""
    rows, values = function.as_piece()
    magnitudes = np.abs(values) / (np.abs(values).max() or 1.0)
    # Coefficients that are equal in exact arithmetic differ here in their last bits.
    fractions, exponents = np.frexp(magnitudes)
    magnitudes = np.ldexp(np.round(fractions, 10), exponents)
    order = np.lexsort((-degrees(rows), -magnitudes))
    return rows[order[magnitudes[order] > 1e-14]] if magnitudes.any() else rows


def paper_basis(
    function: SparseFunction, degree: int, size: int, low: int, high: int, memory_limit: float
) -> np.ndarray:
    root = composed(minimax_root(degree, low, high), function, memory_limit)
    return stacked([ranked_characters(root)[:size]])
