"""Rounding from the Gram matrix. Where the bound is tight, v(g) is a null vector of Q at every
minimiser g."""

import numpy as np

from fsos_maxsat.algebra.characters import degrees, linear, powers_of, variables_of
from fsos_maxsat.algebra.products import inverses, positions, quotients
from fsos_maxsat.rounding.moments import points_from

Spectrum = tuple[np.ndarray, np.ndarray]

# Eigenvalues below these shares of the mean count as nearly null.
_NEARLY_NULL = (1e-3, 1e-2)
_PROJECTIONS = 10


def spectrum(gram: np.ndarray) -> Spectrum:
    """Of Q - lambda_min I."""
    values, directions = np.linalg.eigh(gram)
    return values - values[0], directions


def null_space(values: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """It ends at the widest gap among the small eigenvalues, on a logarithmic scale."""
    if values[-1] <= 0:
        return directions
    # A first-order solver leaves noise of about this size in the null eigenvalues.
    levels = np.log(values + 1e-4 * values.mean())
    gaps = np.diff(levels)
    gaps[values[:-1] > 1e-2 * values.mean()] = 0
    return directions[:, : gaps.argmax() + 1]


def null_vectors(
    null: np.ndarray, basis: np.ndarray, orders: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The first null vector, and the evaluations that Stickelberger's theorem separates out.

    Multiplication by z_i acts on a null space spanned by evaluations, and they are its
    eigenvectors. Its matrix can be read from the rows a with both v_a and z_i v_a in the basis,
    if they have full rank. A random combination of these matrices has simple eigenvalues.
    """
    dimension = null.shape[1]
    combination = np.zeros((dimension, dimension), np.complex128)
    for divisor in inverses(linear(len(orders) - 1)[1:], orders) if dimension > 1 else []:
        products = positions(quotients(basis, np.tile(divisor, (len(basis), 1)), orders), basis)
        inside = products >= 0
        if inside.sum() >= dimension:
            action, _, rank, _ = np.linalg.lstsq(null[inside], null[products[inside]], rcond=1e-3)
            if rank == dimension:
                combination += rng.standard_normal() * action
    return np.hstack([null[:, :1], null @ np.linalg.eig(combination).eigenvectors])


def nearly_null_vectors(
    values: np.ndarray,
    directions: np.ndarray,
    basis: np.ndarray,
    orders: np.ndarray,
    rng: np.random.Generator,
) -> np.ndarray:
    """Where the bound is not tight the null space is large, and no evaluation lies in it.

    Inverse iteration from the constant character finds one nearby, if each step is rounded to
    the evaluation of a point.
    """
    weights = 1 / (values[:, None] + np.array(_NEARLY_NULL) * (values.mean() or 1.0))
    vectors = np.tile((degrees(basis) == 0)[:, None], len(_NEARLY_NULL)).astype(directions.dtype)
    for _ in range(_PROJECTIONS):
        projected = directions @ (weights * (directions.conj().T @ vectors))
        turns = points_from(projected, basis, orders, rng) / orders
        phases = np.exp(
            2j * np.pi * (turns[:, variables_of(basis)] * powers_of(basis)).sum(axis=2).T
        )
        vectors = phases if np.iscomplexobj(directions) else phases.real
    return vectors


def van_maaren(
    null: np.ndarray, basis: np.ndarray, halving: bool, rng: np.random.Generator
) -> np.ndarray:
    """One random null vector, skewed towards those that are small on characters of degree two.

    The directions are scaled by rho_i^N, or by 2^-(i-1) if `halving` (van Maaren, van Norden
    and Heule).
    """
    higher = null[degrees(basis) > 1]
    masses, directions = np.linalg.eigh(higher.conj().T @ higher)
    count = len(masses)
    skew = 0.5 ** np.arange(count) if halving else (1 - (masses - masses[0])) ** count
    return null @ directions @ (skew * rng.standard_normal(count))[:, None]
