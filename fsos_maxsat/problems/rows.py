"""Weighted rows of literals, stored flat, and their canonical form."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np


@dataclass(frozen=True, eq=False)
class Rows:
    """Row r holds `lengths[r]` consecutive entries of `literals` and weighs `weights[r]`."""

    literals: np.ndarray
    lengths: np.ndarray
    weights: np.ndarray

    @staticmethod
    def of(rows: Sequence[Sequence[int]]) -> "Rows":
        literals = np.fromiter(chain.from_iterable(rows), np.int64)
        lengths = np.fromiter(map(len, rows), np.int64)
        return Rows(literals, lengths, np.ones(len(rows), np.int64))

    @staticmethod
    def joined(pieces: Sequence["Rows"]) -> "Rows":
        pieces = pieces or [Rows.of([])]
        return Rows(
            np.concatenate([piece.literals for piece in pieces]),
            np.concatenate([piece.lengths for piece in pieces]),
            np.concatenate([piece.weights for piece in pieces]),
        )

    def __len__(self) -> int:
        return len(self.lengths)

    def __iter__(self) -> Iterator[list[int]]:
        literals, starts = self.literals.tolist(), self.starts.tolist()
        return (literals[starts[row] : starts[row + 1]] for row in range(len(self)))

    def __getitem__(self, row: int) -> np.ndarray:
        return self.literals[self.starts[row] : self.starts[row + 1]]

    @cached_property
    def starts(self) -> np.ndarray:
        return np.concatenate([[0], np.cumsum(self.lengths)])

    @property
    def owners(self) -> np.ndarray:
        """The row of each literal."""
        return np.repeat(np.arange(len(self)), self.lengths)

    def count(self, marked: np.ndarray) -> np.ndarray:
        """How many literals of each row are marked."""
        return np.diff(np.concatenate([[0], np.cumsum(marked)])[self.starts])

    def take(self, rows: np.ndarray) -> "Rows":
        """The rows with these numbers, in that order."""
        lengths = self.lengths[rows]
        shifts = np.repeat(self.starts[rows] - (np.cumsum(lengths) - lengths), lengths)
        return Rows(self.literals[np.arange(len(shifts)) + shifts], lengths, self.weights[rows])

    def where(self, kept: np.ndarray) -> "Rows":
        return self.take(np.flatnonzero(kept))

    def without_literals(self, dropped: np.ndarray) -> "Rows":
        return Rows(self.literals[~dropped], self.lengths - self.count(dropped), self.weights)

    def renamed(self, names: np.ndarray) -> "Rows":
        """Each variable v becomes the literal `names[v]`."""
        return replace(self, literals=np.sign(self.literals) * names[np.abs(self.literals)])

    def by_length(self) -> Iterator[tuple[np.ndarray, np.ndarray]]:
        """The rows of each length, as a matrix, with their weights."""
        for length in np.flatnonzero(np.bincount(self.lengths)):
            rows = np.flatnonzero(self.lengths == length)
            yield self.literals[self.starts[rows, None] + np.arange(length)], self.weights[rows]


def canonical_clauses(rows: Rows) -> Rows:
    """Without tautologies and repeated literals, sorted, and with equal clauses merged."""
    rows, follows_twin = _sorted_by_variable(rows)
    repeated = follows_twin & (rows.literals == np.roll(rows.literals, 1))
    tautology = rows.count(follows_twin & ~repeated) > 0
    return _merged(rows.without_literals(repeated).where(~tautology))


def canonical_parities(rows: Rows, negated: np.ndarray | bool = False) -> Rows:
    """Likewise for parities, each with its whole sign on its first literal.

    `negated` marks the rows that are falsified by an odd number of true literals.
    """
    negative = (rows.count(rows.literals < 0) + negated) % 2 == 1
    rows, follows_twin = _sorted_by_variable(replace(rows, literals=np.abs(rows.literals)))
    firsts = np.flatnonzero(~follows_twin)
    cancelled = np.ones(len(follows_twin), bool)
    cancelled[firsts] = np.diff(firsts, append=len(cancelled)) % 2 == 0
    rows = rows.without_literals(cancelled)
    rows.literals[rows.starts[:-1][negative & (rows.lengths > 0)]] *= -1
    return _merged(rows.where(~negative | (rows.lengths > 0)))


def _sorted_by_variable(rows: Rows) -> tuple[Rows, np.ndarray]:
    """Also marks each literal whose variable is that of the one before it in its row."""
    # Variables stay below 2^27 by their limit, and 2^31 rows would need 50 GB, so the keys fit.
    keys = np.sort(rows.owners << 32 | np.abs(rows.literals) << 1 | (rows.literals < 0))
    literals = ((keys & 0xFFFFFFFF) >> 1) * (1 - 2 * (keys & 1))
    return replace(rows, literals=literals), np.diff(keys >> 1, prepend=-1) == 0


def _merged(rows: Rows) -> Rows:
    pieces = []
    for matrix, weights in rows.where(rows.weights != 0).by_length():
        length = matrix.shape[1]
        order = np.lexsort(matrix.T[::-1]) if length and len(matrix) > 1 else slice(None)
        matrix = matrix[order]
        firsts = np.flatnonzero(np.concatenate([[True], (matrix[1:] != matrix[:-1]).any(axis=1)]))
        # No overflow: weights come from `summable`, or count hard clauses.
        sums = np.add.reduceat(weights[order], firsts)
        pieces.append(Rows(matrix[firsts].ravel(), np.full(len(firsts), length), sums))
    return Rows.joined(pieces)
