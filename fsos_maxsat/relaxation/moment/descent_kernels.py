"""The passes of L-BFGS over a band of the factor's rows, from `first` to before `last`.

Matrices are C-ordered and real; a complex one is viewed as twice as wide.
"""

from typing import NamedTuple

import numpy as np

from fsos_maxsat.relaxation.lbfgs import add_multiple, inner
from fsos_maxsat.runtime.jit import helper, kernel


class Iterate(NamedTuple):
    point: np.ndarray
    gradient: np.ndarray


class Memory(NamedTuple):
    """Matrices of past steps and gradient changes. `slots` names those in use, the newest first."""

    steps: np.ndarray
    changes: np.ndarray
    slots: np.ndarray


class Metric(NamedTuple):
    """The first guess at the inverse curvature: a scale for each row times one for each column."""

    rows: np.ndarray
    columns: np.ndarray


@helper
def _weighted(a: np.ndarray, b: np.ndarray, weights: np.ndarray) -> np.float32:
    total = np.float32(0)
    for i in range(len(a)):
        total += a[i] * b[i] * weights[i]
    return total


@kernel
def precondition(
    here: Iterate,
    memory: Memory,
    shares: np.ndarray,
    metric: Metric,
    direction: np.ndarray,
    first: int,
    last: int,
) -> np.ndarray:
    """The direction becomes the metric times the gradient less those shares of the changes, along
    the spheres. Returns its products with each change, and then with the gradient."""
    products, scales = np.zeros(len(shares) + 1), metric.columns
    for row in range(first, last):
        out, point, gradient = direction[row], here.point[row], here.gradient[row]
        for column in range(len(out)):
            out[column] = gradient[column]
        for age in range(len(shares)):
            add_multiple(out, -shares[age], memory.changes[memory.slots[age], row])
        along = _weighted(out, point, scales) / _weighted(point, point, scales)
        for column in range(len(out)):
            out[column] = metric.rows[row] * scales[column] * (out[column] - along * point[column])
        for age in range(len(shares)):
            products[age] += inner(out, memory.changes[memory.slots[age], row])
        products[-1] += inner(out, gradient)
    return products


@kernel
def add_steps(
    memory: Memory, shares: np.ndarray, direction: np.ndarray, first: int, last: int
) -> None:
    for row in range(first, last):
        for age in range(len(shares)):
            add_multiple(direction[row], shares[age], memory.steps[memory.slots[age], row])


@kernel
def remember(
    here: Iterate,
    there: Iterate,
    memory: Memory,
    metric: Metric,
    direction: np.ndarray,
    first: int,
    last: int,
) -> np.ndarray:
    """Store the move in the newest slot. Returns two rows: each step's product with the change,
    and then the change's square in the metric; each step's product with the new gradient, and
    then the direction's."""
    slots, scales = memory.slots, metric.columns
    products = np.zeros((2, len(slots) + 1))
    for row in range(first, last):
        point, gradient = there.point[row], there.gradient[row]
        step, change = memory.steps[slots[0], row], memory.changes[slots[0], row]
        for column in range(len(point)):
            step[column] = point[column] - here.point[row, column]
        for column in range(len(point)):
            change[column] = gradient[column] - here.gradient[row, column]
        for age in range(len(slots)):
            products[0, age] += inner(memory.steps[slots[age], row], change)
            products[1, age] += inner(memory.steps[slots[age], row], gradient)
        across = _weighted(change, point, scales) ** 2 / _weighted(point, point, scales)
        products[0, -1] += metric.rows[row] * (_weighted(change, change, scales) - across)
        products[1, -1] += inner(direction[row], gradient)
    return products
