"""The passes over the moment matrix's lower triangle, for real or complex entries.

The matrix is scaled: entry (a, b) is lengths[a] * lengths[b] times a moment.
"""

from typing import NamedTuple

import numpy as np

from fsos_maxsat.runtime.jit import kernel


class Layout(NamedTuple):
    """The class of each entry below the diagonal, row by row, and the length of each vector."""

    classes: np.ndarray
    lengths: np.ndarray


class PenalisedTerms(NamedTuple):
    """A compressed row of classes for each local term, and its place in the Lagrangian."""

    starts: np.ndarray
    classes: np.ndarray
    coefficients: np.ndarray
    weights: np.ndarray
    floors: np.ndarray
    penalties: np.ndarray


@kernel
def sum_classes(
    matrix: np.ndarray, layout: Layout, first: int, last: int, sums: np.ndarray
) -> None:
    """Add the rows from `first` to before `last`."""
    classes, lengths = layout
    for a in range(first, last):
        row, row_classes, length = matrix[a], classes[a * (a - 1) // 2 :], lengths[a]
        for b in range(a):
            sums[row_classes[b]] += length * lengths[b] * row[b]


@kernel
def gather(
    sums: np.ndarray,
    inverse: np.ndarray,
    inverse_masses: np.ndarray,
    means: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Those classes' means over both triangles, from each part's sums over the lower one.
    `inverse` is empty where each class is its own."""
    band, weights = means[first:last], inverse_masses[first:last]
    band[:] = 0
    for part in range(len(sums)):
        lower = sums[part, first:last]
        if len(inverse):
            for i in range(len(band)):
                band[i] += (lower[i] + np.conj(sums[part, inverse[first + i]])) * weights[i]
        else:
            for i in range(len(band)):
                band[i] += (lower[i] + lower[i]) * weights[i]


@kernel
def to_shares(
    targets: np.ndarray, inverse_masses: np.ndarray, penalty: np.float32, moments: np.ndarray
) -> None:
    """Overwrite each class's target with what its entries get beside their own penalty."""
    for i in range(len(targets)):
        targets[i] = targets[i] * inverse_masses[i] - penalty * moments[i]


@kernel
def to_gram(
    matrix: np.ndarray,
    layout: Layout,
    first: int,
    last: int,
    multipliers: np.ndarray,
    penalty: np.float32,
    shares: np.ndarray,
) -> None:
    """Overwrite the moments with the Lagrangian's derivative in them, less its diagonal."""
    classes, lengths = layout
    for a in range(first, last):
        start = a * (a - 1) // 2
        row, row_classes, row_multipliers = matrix[a], classes[start:], multipliers[start:]
        length = lengths[a]
        for b in range(a):
            shared = length * lengths[b] * shares[row_classes[b]]
            row[b] = row_multipliers[b] + penalty * row[b] + shared
        row[a] = 0


@kernel
def mirror(matrix: np.ndarray, first: int, last: int) -> None:
    """Copy those rows into their columns above the diagonal."""
    for b in range(np.uint64(last)):
        for a in range(np.uint64(max(first, b + 1)), np.uint64(last)):
            matrix[b, a] = np.conj(matrix[a, b])


@kernel
def update_multipliers(
    gram: np.ndarray,
    layout: Layout,
    first: int,
    last: int,
    shares: np.ndarray,
    momentum: np.float32,
    present_and_earlier: tuple[np.ndarray, np.ndarray],
) -> None:
    """To what is left of each entry after its class's share, and on in the same direction."""
    (classes, lengths), (multipliers, earlier) = layout, present_and_earlier
    for a in range(first, last):
        start = a * (a - 1) // 2
        row, row_classes, length = gram[a], classes[start:], lengths[a]
        row_multipliers, row_earlier = multipliers[start:], earlier[start:]
        for b in range(a):
            left = row[b] - length * lengths[b] * shares[row_classes[b]]
            row_multipliers[b] = left + momentum * (left - row_earlier[b])
            row_earlier[b] = left


@kernel
def blend(mean: np.ndarray, latest: np.ndarray, share: np.float32) -> None:
    for i in range(len(mean)):
        mean[i] += share * (latest[i] - mean[i])


@kernel
def weigh_terms(
    terms: PenalisedTerms, moments: np.ndarray, updated: np.ndarray, first: int, last: int
) -> None:
    """Update those local terms' weights from their means."""
    starts, classes, coefficients, weights, floors, penalties = terms
    for term in range(first, last):
        mean = np.float32(0)
        for entry in range(starts[term], starts[term + 1]):
            mean += coefficients[entry] * moments[classes[entry]]
        updated[term] = max(floors[term], weights[term] - penalties[term] * mean)


@kernel
def subtract_terms(terms: PenalisedTerms, weights: np.ndarray, targets: np.ndarray) -> None:
    starts, classes, coefficients = terms.starts, terms.classes, terms.coefficients
    for term in range(len(weights)):
        weight = weights[term]
        if weight != 0:
            for entry in range(starts[term], starts[term + 1]):
                targets[classes[entry]] -= weight * coefficients[entry]


@kernel
def project_rows(
    gradient: np.ndarray, vectors: np.ndarray, lengths: np.ndarray, diagonal: np.ndarray
) -> None:
    """Remove each row's part along its vector, and record that sphere's multiplier."""
    for row in range(len(vectors)):
        along = np.float32(0)
        for column in range(vectors.shape[1]):
            along += gradient[row, column] * vectors[row, column]
        diagonal[row] = along = along / (lengths[row] * lengths[row])
        for column in range(vectors.shape[1]):
            gradient[row, column] -= along * vectors[row, column]
