"""The steps of a rewrite, beside `learn` and `close`. docs/certificate.md gives their meaning.

Hard clauses count from 1, and so do the soft clauses and then the parities. New ones get the next
numbers. In an array of groups, each group ends with 0.
"""

from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True, eq=False)
class Drop:
    hard: np.ndarray


@dataclass(frozen=True, eq=False)
class Enforce:
    """Those soft clauses become hard, for the assignments that cost less than the ceiling."""

    soft: np.ndarray
    ceiling: int


@dataclass(frozen=True, eq=False)
class Bar:
    """Each literal falsifies its group of soft clauses, and so is false below the ceiling."""

    literals: np.ndarray
    soft: np.ndarray
    ceiling: int


@dataclass(frozen=True, eq=False)
class Unrelax:
    """The weight of each soft clause goes to so many of the new clauses."""

    soft: np.ndarray
    counts: np.ndarray
    clauses: np.ndarray


@dataclass(frozen=True, eq=False)
class Replace:
    """Each group of soft constraints gives way to so many of the new rows, which cost no more
    wherever its group of hard clauses holds. `parities` marks the rows that are not clauses."""

    soft: np.ndarray
    hard: np.ndarray
    counts: np.ndarray
    clauses: np.ndarray
    parities: np.ndarray
    weights: list[int]


RewriteStep = Drop | Enforce | Bar | Unrelax | Replace
