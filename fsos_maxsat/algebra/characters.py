"""Characters of a product of cyclic groups, as rows of an integer matrix.

A row lists its variables in increasing order and is padded with zeros. An entry is
`variable + (power - 1) * 2^32`, so on the Boolean cube it is just the variable. The group is
given by `orders`, indexed by variable, with entry 0 unused.
"""

from collections.abc import Iterable, Sequence

import numpy as np

POWER_STEP = 2**32


def is_cube(orders: np.ndarray) -> bool:
    return bool((orders == 2).all())


def from_powers(characters: Iterable[Iterable[Sequence[int]]]) -> np.ndarray:
    """From one list of (variable, power) pairs for each character."""
    codes = [[v + (p - 1) * POWER_STEP for v, p in sorted(map(tuple, c))] for c in characters]
    width = max([1, *map(len, codes)])
    return np.array([row + [0] * (width - len(row)) for row in codes], np.int64).reshape(-1, width)


def to_powers(characters: np.ndarray) -> list[list[tuple[int, int]]]:
    return [
        [(code % POWER_STEP, code // POWER_STEP + 1) for code in row if code]
        for row in characters.tolist()
    ]


def variables_of(characters: np.ndarray) -> np.ndarray:
    return characters % POWER_STEP


def powers_of(characters: np.ndarray) -> np.ndarray:
    return characters // POWER_STEP + (characters > 0)


def degrees(characters: np.ndarray) -> np.ndarray:
    """How many variables each character involves."""
    return np.count_nonzero(characters, axis=1)


def linear(variable_count: int) -> np.ndarray:
    """1, z_1, ..., z_n."""
    return np.arange(variable_count + 1).reshape(-1, 1)


def is_linear(basis: np.ndarray, orders: np.ndarray) -> bool:
    return is_cube(orders) and np.array_equal(basis, linear(len(orders) - 1))


def linear_rows(basis: np.ndarray, variable_count: int) -> np.ndarray:
    """Where the basis has 1, z_1, ..., z_n; -1 for those it lacks."""
    rows = np.full(variable_count + 1, -1)
    found = np.flatnonzero((degrees(basis) <= 1) & (basis[:, 0] < POWER_STEP))
    rows[basis[found, 0]] = found
    return rows


def stacked(pieces: Sequence[np.ndarray]) -> np.ndarray:
    """The rows of all pieces, padded no more than they need."""
    width = max(1, *(piece.shape[1] for piece in pieces))
    rows = np.zeros((sum(map(len, pieces)), width), np.int64)
    start = 0
    for piece in pieces:
        rows[start : start + len(piece), : piece.shape[1]] = piece
        start += len(piece)
    return np.ascontiguousarray(rows[:, : max(1, rows.any(axis=0).sum())])


def subsets(scopes: np.ndarray) -> np.ndarray:
    """For each row of variables, its 2^k monomials on the cube, with gaps left where 0 stands."""
    size = scopes.shape[1]
    return scopes[:, None, :] * (np.arange(1 << size)[:, None] >> np.arange(size) & 1)


def packed(monomials: np.ndarray) -> np.ndarray:
    """Rows of variables on the cube, in any order and with gaps or repeats, as characters."""
    rows = np.sort(monomials, axis=1).astype(np.int64)
    for column in range(1, rows.shape[1]):
        rows[rows[:, column] == rows[:, column - 1], column - 1 : column + 1] = 0
    return np.sort(np.where(rows > 0, rows, POWER_STEP), axis=1) % POWER_STEP


def everything(orders: np.ndarray) -> np.ndarray:
    """The whole dual group, in the order of a multidimensional FFT."""
    return from_powers(
        [(variable, power) for variable, power in enumerate(powers, 1) if power]
        for powers in np.ndindex(*orders[1:])
    )
