"""The passes over the moment matrix's lower triangle, for real or complex entries.

The matrix is scaled: entry (a, b) is lengths[a] * lengths[b] times a moment.
"""

from typing import NamedTuple

import numpy as np

from fsos_maxsat.runtime.jit import kernel

_TILE = 16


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
    """Copy those rows into their columns above the diagonal, a cache line at a time."""
    for top in range(first, last, _TILE):
        bottom = min(top + _TILE, last)
        for b in range(np.uint64(bottom)):
            for a in range(np.uint64(max(top, b + 1)), np.uint64(bottom)):
                matrix[b, a] = np.conj(matrix[a, b])


@kernel
def update_multipliers(
    gram: np.ndarray,
    layout: Layout,
    shares: np.ndarray,
    momentum: np.float32,
    multipliers: np.ndarray,
    earlier: np.ndarray,
) -> None:
    """To what is left of each entry after its class's share, and on in the same direction."""
    classes, lengths = layout
    for a in range(len(gram)):
        start = a * (a - 1) // 2
        row, row_classes, length = gram[a], classes[start:], lengths[a]
        row_multipliers, row_earlier = multipliers[start:], earlier[start:]
        for b in range(a):
            left = row[b] - length * lengths[b] * shares[row_classes[b]]
            row_multipliers[b] = left + momentum * (left - row_earlier[b])
            row_earlier[b] = left


@kernel
def apply_terms(
    terms: PenalisedTerms, moments: np.ndarray, updated: np.ndarray, targets: np.ndarray
) -> None:
    """Update each local term's weight from its mean, and take the term out of the targets."""
    starts, classes, coefficients, weights, floors, penalties = terms
    for term in range(len(weights)):
        mean = np.float32(0)
        for entry in range(starts[term], starts[term + 1]):
            mean += coefficients[entry] * moments[classes[entry]]
        updated[term] = weight = max(floors[term], weights[term] - penalties[term] * mean)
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
