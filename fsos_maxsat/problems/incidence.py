"""Rows of literals, and the rows that hold each variable, in the form that kernels read."""

from typing import NamedTuple

import numpy as np

from fsos_maxsat.problems.rows import Rows


class Incidence(NamedTuple):
    row_starts: np.ndarray
    literals: np.ndarray
    variable_starts: np.ndarray
    # 2 * row + 1 where the variable stands negated, else 2 * row.
    occurrences: np.ndarray


def incidence(rows: Rows, variable_count: int) -> Incidence:
    variables = np.abs(rows.literals)
    counts = np.bincount(variables, minlength=variable_count + 1)
    occurrences = (2 * rows.owners + (rows.literals < 0))[np.argsort(variables)]
    return Incidence(
        rows.starts,
        rows.literals.astype(np.int32),
        np.concatenate([[0], np.cumsum(counts)]),
        occurrences.astype(np.uint32),
    )
