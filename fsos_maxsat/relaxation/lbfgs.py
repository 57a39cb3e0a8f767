"""L-BFGS on a product of spheres, as parts for compiled loops.

Function values are too noisy in single precision for a line search, so a step is judged by the
slope at its end alone. Matrices are C-ordered. Sums start from a float32, and so have the
precision of their terms.
"""

from typing import NamedTuple

import numpy as np

from fsos_maxsat.runtime.jit import helper, kernel

LINE_SEARCH_TRIES = 8


class History(NamedTuple):
    """A ring of flattened steps and gradient changes. `state` is (pairs stored, step scale)."""

    steps: np.ndarray
    changes: np.ndarray
    curvatures: np.ndarray
    state: np.ndarray


def new_history(length: int, size: int, step_scale: float, dtype: type = np.float32) -> History:
    pairs: np.ndarray = np.empty((2, length, size), dtype)
    return History(pairs[0], pairs[1], np.ones(length), np.array([0.0, step_scale]))


@helper
def inner(a: np.ndarray, b: np.ndarray) -> float:
    total = np.float32(0)
    for i in range(len(a)):
        total += a[i] * b[i]
    return float(total)


@helper
def add_multiple(target: np.ndarray, factor: float, source: np.ndarray) -> None:
    narrow = target.dtype.type(factor)
    for i in range(len(target)):
        target[i] += narrow * source[i]


@kernel
def slope(gradient: np.ndarray, direction: np.ndarray) -> float:
    return inner(gradient.reshape(-1), direction.reshape(-1))


@kernel
def find_direction(
    history: History, metric: np.ndarray, gradient: np.ndarray, direction: np.ndarray
) -> float:
    """The two-loop recursion. Returns the slope along the result.

    The metric is the first guess at the inverse curvature, a scale for each row.
    """
    length, stored = len(history.steps), int(history.state[0])
    flat, source = direction.reshape(-1), gradient.reshape(-1)
    for i in range(len(flat)):
        flat[i] = source[i]
    shares = np.empty(length)
    for age in range(min(stored, length)):
        slot = (stored - 1 - age) % length
        shares[slot] = inner(history.steps[slot], flat) / history.curvatures[slot]
        add_multiple(flat, -shares[slot], history.changes[slot])
    for row in range(len(direction)):
        factor = direction.dtype.type(history.state[1] * metric[row])
        for column in range(direction.shape[1]):
            direction[row, column] *= factor
    for age in range(min(stored, length) - 1, -1, -1):
        slot = (stored - 1 - age) % length
        returned = inner(history.changes[slot], flat) / history.curvatures[slot]
        add_multiple(flat, shares[slot] - returned, history.steps[slot])
    return inner(source, flat)


@kernel
def move(
    point: np.ndarray, direction: np.ndarray, step: float, radii: np.ndarray, moved: np.ndarray
) -> None:
    """Step against the direction, and scale each row back to its sphere."""
    narrow = point.dtype.type(step)
    for row in range(len(point)):
        square = np.float32(1e-30)
        for column in range(point.shape[1]):
            value = point[row, column] - narrow * direction[row, column]
            moved[row, column] = value
            square += value * value
        factor = radii[row] / np.sqrt(square)
        for column in range(point.shape[1]):
            moved[row, column] *= factor


@kernel
def shorter_step(step: float, first_slope: float, last_slope: float) -> float:
    """The same step if it is acceptable; otherwise the secant's guess at the minimum."""
    if last_slope >= -0.9 * first_slope:
        return step
    return step * max(0.1, first_slope / (first_slope - last_slope))


@kernel
def accept(
    history: History,
    point: np.ndarray,
    gradient: np.ndarray,
    moved: np.ndarray,
    moved_gradient: np.ndarray,
    metric: np.ndarray,
) -> None:
    """Remember the step, and make the moved point the current one."""
    slot = int(history.state[0]) % len(history.steps)
    steps = history.steps[slot].reshape(point.shape)
    changes = history.changes[slot].reshape(point.shape)
    curvature = square = 0.0
    for row in range(len(point)):
        row_curvature = row_square = np.float32(0)
        for column in range(point.shape[1]):
            step = moved[row, column] - point[row, column]
            change = moved_gradient[row, column] - gradient[row, column]
            steps[row, column], changes[row, column] = step, change
            row_curvature += step * change
            row_square += change * change
        for column in range(point.shape[1]):
            point[row, column] = moved[row, column]
            gradient[row, column] = moved_gradient[row, column]
        curvature += float(row_curvature)
        square += float(row_square * metric[row])
    if curvature > 1e-20 and square > 0:
        history.curvatures[slot] = curvature
        history.state[0] += 1
        history.state[1] = curvature / square
    else:
        history.state[0] = 0
