"""The passes over the moment matrix's lower triangle, for real or complex entries.

The matrix is scaled: entry (a, b) is lengths[a] * lengths[b] times a moment.
"""

from typing import NamedTuple

import numpy as np

from fsos_maxsat.runtime.jit import kernel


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
    matrix: np.ndarray, classes: np.ndarray, lengths: np.ndarray, sums: np.ndarray
) -> None:
    for index in range(len(sums)):
        sums[index] = 0
    for a in range(len(matrix)):
        row, row_classes, length = matrix[a], classes[a * (a - 1) // 2 :], lengths[a]
        for b in range(a):
            sums[row_classes[b]] += length * lengths[b] * row[b]


@kernel
def to_gram(
    matrix: np.ndarray,
    classes: np.ndarray,
    lengths: np.ndarray,
    multipliers: np.ndarray,
    penalty: np.float32,
    class_values: np.ndarray,
) -> None:
    """Overwrite the moments with the Lagrangian's derivative in them, less its diagonal."""
    for a in range(len(matrix)):
        start = a * (a - 1) // 2
        row, row_classes, row_multipliers = matrix[a], classes[start:], multipliers[start:]
        length = lengths[a]
        for b in range(a):
            shared = length * lengths[b] * class_values[row_classes[b]]
            row[b] = row_multipliers[b] + penalty * row[b] + shared
        row[a] = 0


@kernel
def keep_deviations(
    gram: np.ndarray,
    classes: np.ndarray,
    lengths: np.ndarray,
    class_values: np.ndarray,
    multipliers: np.ndarray,
) -> None:
    """Store what is left of each entry after its class's share."""
    for a in range(len(gram)):
        start = a * (a - 1) // 2
        row, row_classes, row_multipliers = gram[a], classes[start:], multipliers[start:]
        length = lengths[a]
        for b in range(a):
            row_multipliers[b] = row[b] - length * lengths[b] * class_values[row_classes[b]]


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
