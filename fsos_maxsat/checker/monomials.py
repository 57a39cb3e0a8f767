"""Sums of monomials on the Boolean cube, with exact coefficients.

A monomial is a row that lists variables; 0 is padding, and z_v^2 = 1.
"""

from itertools import combinations, pairwise

import numpy as np

from fsos_maxsat.checker import exact

_CHUNK = 2**16
# Up to this width, exchanges between whole columns are faster than a sort of each row.
_WIDEST_EXCHANGED = 6


class Polynomial:
    """It keeps a key for each monomial that it is given, which is smaller than the row."""

    def __init__(self, variable_count: int) -> None:
        self._variable_count = variable_count
        self._keys, self._coefficients = [np.zeros(1, np.int64)], [np.zeros(1, np.int64)]

    def add(self, monomials: np.ndarray, coefficients: np.ndarray) -> None:
        for start in range(0, len(monomials), _CHUNK):
            self._keys.append(keys_of(monomials[start : start + _CHUNK], self._variable_count))
        self._coefficients.append(coefficients)

    def collect(self) -> tuple[np.ndarray, np.ndarray]:
        """Sorted keys and their coefficients, the first being key 0, the constant. Call it once."""
        return exact.sums_by_key(_emptied(self._keys), _emptied(self._coefficients))


def _emptied(arrays: list[np.ndarray]) -> np.ndarray:
    joined = np.concatenate(arrays)
    arrays.clear()
    return joined


def keys_of(monomials: np.ndarray, variable_count: int) -> np.ndarray:
    """One integer for each monomial, equal exactly when the monomials are."""
    if variable_count <= 62:  # A bit for each variable and one for the padding fit below 2^63.
        return np.bitwise_xor.reduce(np.int64(1) << monomials.astype(np.int64), axis=1) >> 1
    base, columns = variable_count + 1, _sorted_columns(monomials)
    for left, right in pairwise(columns):
        differ = left != right
        left *= differ
        right *= differ
    # The variables are the digits of the key.
    keys = np.zeros(len(monomials), np.int64 if base ** len(columns) < 2**63 else object)
    for column in columns:
        keys = np.where(column > 0, keys * base + column.astype(keys.dtype), keys)
    return keys


def _sorted_columns(rows: np.ndarray) -> list[np.ndarray]:
    """The columns of a copy in which each row rises."""
    if rows.shape[1] > _WIDEST_EXCHANGED:
        return list(np.sort(rows, axis=1).T.copy())
    columns = list(rows.T.copy())
    for a, b in combinations(range(len(columns)), 2):
        pair = columns[a], columns[b]
        columns[a], columns[b] = np.minimum(*pair), np.maximum(*pair)
    return columns
