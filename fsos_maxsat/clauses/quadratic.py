"""A formula as a quadratic program, where its cost has that degree and it has few variables."""

from weakref import WeakKeyDictionary

import numpy as np

from fsos_maxsat.algebra.quadratic import LONGEST_CLAUSE, QuadraticProgram
from fsos_maxsat.clauses.penalties import penalties_in
from fsos_maxsat.problems.expansion import expand
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.runtime import work
from fsos_maxsat.tuning import TUNING

# Of its constraints, as a dense matrix.
_MOST_ENTRIES = 10**7
_programs = WeakKeyDictionary[Formula, QuadraticProgram | None]()


def program_of(objective: Objective) -> QuadraticProgram | None:
    if not isinstance(objective, Formula):
        return None
    if objective not in _programs:
        _programs[objective] = _program(objective) if _is_quadratic(objective) else None
    return _programs[objective]


def constrained_program_of(objective: Objective) -> QuadraticProgram | None:
    """One with hard constraints or penalties."""
    if (program := program_of(objective)) is None:
        return None
    assert isinstance(objective, Formula)
    # A clause on most of the variables excludes a point or so, and is no structure.
    is_short = 2 * objective.hard.lengths <= max(objective.variable_count, 2 * LONGEST_CLAUSE)
    is_wanted = len(objective.rows) or len(program.equations) or len(program.penalties.forms)
    return program if is_wanted or is_short.any() else None


def _is_quadratic(formula: Formula) -> bool:
    size = formula.variable_count
    if size > TUNING.largest_face or size * formula.hard_count > _MOST_ENTRIES:
        return False
    clauses, parities = (rows.lengths.max(initial=0) for rows in formula.constraints[:2])
    if clauses == LONGEST_CLAUSE and parities <= 2:
        # Their cubic terms may cancel, as those of "not all equal" do. A random point shows that.
        longest, point = (
            formula.soft.where(formula.soft.lengths == clauses),
            np.cos(np.arange(size + 1)),
        )
        values = (np.sign(longest.literals) * point[np.abs(longest.literals)]).reshape(-1, clauses)
        terms = values.prod(axis=1) * longest.weights.astype(float)
        return abs(terms.sum()) < 1e-12 * np.abs(terms).sum()
    return max(clauses, parities) == 2


def _program(formula: Formula) -> QuadraticProgram:
    size = formula.variable_count + 1
    rows = formula.rows_for_terms()
    work.spend(calls=20, indexed=6 * formula.literal_count, entries=size * (5 * size + len(rows)))
    excesses = np.zeros((len(rows), size))
    excesses[rows.terms.owners, np.abs(rows.literals)] = np.sign(rows.literals) * rows.coefficients
    excesses[:, 0] = rows.sums(rows.coefficients * (rows.literals < 0)) - rows.degrees
    cost, excluders = _cost(formula), _excluders(excesses[: formula.hard_count])
    equations, implied = _equations(excesses[: formula.hard_count], excluders, len(formula.hard))
    is_a_count = formula.rows.sums(formula.rows.coefficients) == formula.rows.terms.lengths
    implied += (formula.hard_count + np.flatnonzero(is_a_count)).tolist()
    inequalities = np.setdiff1d(np.arange(len(rows)), [*equations, *implied])
    return QuadraticProgram(
        cost, excesses, np.array(equations, int), inequalities, excluders, penalties_in(cost)
    )


def _cost(formula: Formula) -> np.ndarray:
    """Each z is 1 - 2 x, and the padding is the constant."""
    function, size = expand(formula, LONGEST_CLAUSE), formula.variable_count + 1
    first, second = np.pad(function.characters, [(0, 0), (0, 1)]).T[:2]
    halves = np.bincount(first * size + second, function.coefficients / 2, size * size)
    cost = halves.reshape(size, size) + halves.reshape(size, size).T
    cost[0, 0] = function.constant
    for _ in range(2):
        cost = np.vstack([cost.sum(axis=0), -2 * cost[1:]]).T
    return cost


def _excluders(excesses: np.ndarray) -> np.ndarray:
    excluders = np.full((excesses.shape[1],) * 2, -1, np.int32)
    members = excesses == -1
    numbers = np.flatnonzero((excesses[:, 0] == 1) & ((excesses != 0).sum(1) == members.sum(1) + 1))
    is_pair = members[numbers].sum(axis=1) == 2
    first, second = np.nonzero(members[numbers[is_pair]])[1].reshape(-1, 2).T
    excluders[first, second] = excluders[second, first] = numbers[is_pair]
    for number in numbers[~is_pair]:
        excluders[np.ix_(members[number], members[number])] = number
    np.fill_diagonal(excluders, -1)
    return excluders


def _equations(
    excesses: np.ndarray, excluders: np.ndarray, clause_count: int
) -> tuple[list[int], list[int]]:
    """And the other constraints that those stand for."""
    equations, implied, seen = list[int](), list[int](), dict[bytes, int]()
    for number, form in enumerate(excesses):
        seen[(0.0 - form).tobytes()] = number
        if (opposite := seen.get((form + 0.0).tobytes())) is not None:
            equations.append(opposite)
            implied.append(number)
    for number in np.setdiff1d(np.flatnonzero(excesses[:clause_count, 0] == -1), equations):
        members = 1 + np.flatnonzero(excesses[number, 1:])
        pairs = excluders[np.ix_(members, members)][np.triu_indices(len(members), 1)]
        if ((pairs >= 0) & (pairs < clause_count)).all() and number not in implied:
            equations.append(number)
            implied += pairs.tolist()
    return equations, implied
