"""A point that satisfies some clauses, by the SAT solver and by clause weighting in turn."""

import math
from collections.abc import Iterator
from itertools import islice

import numpy as np

from fsos_maxsat.problems.formula import Formula, true_literals
from fsos_maxsat.problems.rows import Rows
from fsos_maxsat.rounding.weighting import ClauseWeighting, Scheme
from fsos_maxsat.tuning import TUNING


def weighted_walk(
    clauses: Rows, variable_count: int, rng: np.random.Generator
) -> Iterator[np.ndarray]:
    """Where it stands after each stretch. It often finds at once what a solver needs luck for."""
    formula = Formula(variable_count, Rows.of([]), Rows.of([]), clauses)
    weighting = ClauseWeighting(formula)
    while True:
        yield from weighting.search(rng.integers(formula.orders), Scheme(1, 1), rng)


def model_of(
    clauses: Rows, variable_count: int, rng: np.random.Generator
) -> Iterator[np.ndarray | None]:
    """None after each stretch, and at last the model if there is one."""
    from fsos_maxsat.sat.solver import Solver

    solver, walk = Solver(proves=False), weighted_walk(clauses, variable_count, rng)
    solver.add(clauses.packed(), variable_count)
    solver.assume(np.zeros(0, np.int64))
    fewest = len(clauses) + 1
    while (answer := solver.search(math.inf, TUNING.work_at_a_time)) is None:
        # The closer the walk has come, the longer its turn.
        for point in islice(walk, 1 + TUNING.close_walk_stretches // fewest):
            if not (fewest := min(fewest, int((true_literals(clauses, point) == 0).sum()))):
                yield point
                return
            yield None
    if answer:
        yield solver.model(variable_count)
