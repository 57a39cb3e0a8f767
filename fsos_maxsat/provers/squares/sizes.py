"""How large a basis the limits allow."""

import math

import numpy as np

from fsos_maxsat.algebra import characters
from fsos_maxsat.problems.expansion import expand
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.provers.squares.settings import SETTINGS
from fsos_maxsat.runtime.budget import Budget

LARGEST_DENSE = 9000
# What the interpreter, the libraries and their buffers take beside the matrices.
_WORKING_ROOM = 100 * 2**20
_SMALLEST_LIMIT = 200
# A round's time rises with this power of the basis's size, as measured.
_COST_EXPONENT = 2.6
_SPARSE_ENTRIES_PER_DENSE = SETTINGS.bytes_per_entry / 200


def room(budget: Budget) -> int:
    """The largest dense basis that fits the memory."""
    size = math.sqrt(max(0, budget.memory_left - _WORKING_ROOM) / SETTINGS.bytes_per_entry)
    return int(max(min(size, LARGEST_DENSE), _SMALLEST_LIMIT))


def memory_for(size: int) -> float:
    return SETTINGS.bytes_per_entry * size**2 + _WORKING_ROOM


def size_limit(budget: Budget) -> int:
    """The largest dense basis that fits the memory and can make progress in the time."""
    by_time = SETTINGS.basis_for_a_minute * (max(budget.seconds_left, 0.5) / 60) ** (1 / 3)
    return int(max(min(room(budget), by_time), _SMALLEST_LIMIT))


def affordable(size: int, round_seconds: float, seconds_a_round: float) -> float:
    """The basis whose rounds would take the second time, if one of that size takes the first."""
    return size * (max(seconds_a_round, 0) / (round_seconds + 1e-9)) ** (1 / _COST_EXPONENT)


def dense_limit(room: int) -> int:
    """For the linear basis, whose local terms are worth having however short the time."""
    return min(room, SETTINGS.largest_dense_linear)


def fits_sparsely(formula: Formula, limit: int) -> bool:
    """Whether a sparse certificate on the linear basis costs no more than a basis of that size."""
    return _size_for_vectors(formula) <= limit and _core_size(formula, limit) <= limit


def linear_size(formula: Formula) -> int:
    """About the least limit under which the linear basis can be certified."""
    vectors = _size_for_vectors(formula)
    core = _core_size(formula, max(vectors, SETTINGS.basis_for_a_minute))
    return min(formula.variable_count + 1, max(vectors, core))


def _size_for_vectors(formula: Formula) -> int:
    """The engine holds fourteen arrays of 64 floats a variable, and the checker as much again."""
    return math.ceil(math.sqrt(40 * formula.variable_count / _SPARSE_ENTRIES_PER_DENSE))


def _core_size(formula: Formula, limit: int) -> int:
    from fsos_maxsat.certification.elimination import core_size

    pairs = characters.stacked([expand(formula, 2).characters, np.zeros((0, 2), np.int64)])
    pairs = np.column_stack([pairs, np.zeros(len(pairs), np.int64)])
    pairs = pairs[characters.degrees(pairs) <= 2, :2]
    return core_size(pairs, formula.variable_count + 1, _SPARSE_ENTRIES_PER_DENSE * limit**2)
