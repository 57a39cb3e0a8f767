import numpy as np
import pytest

import fsos_maxsat
from fsos_maxsat.options import METHODS
from fsos_maxsat.problems.reading import read_problem
from fsos_maxsat.rounding.annealing import CubeAnnealer
from tests.support import Clauses, uniform, write_json


@pytest.mark.parametrize("method", METHODS)
def test_each_method_finds_the_optimum_of_a_tight_relaxation(wcnf, method):
    clauses = uniform(7, 13, 90, weights=(1, 2, 3, 5, 8))
    result = fsos_maxsat.round(
        clauses.write(wcnf), method=method, basis="pairs", local_search=False
    )
    assert clauses.cost(result.assignment) == result.cost_before_search == clauses.optimum()


@pytest.mark.parametrize("method", METHODS)
def test_only_feasible_assignments_are_returned(wcnf, method):
    clauses = uniform(1, 25, 60, lengths=(1, 2), hard=45)
    result = fsos_maxsat.round(
        clauses.write(wcnf), method=method, basis="linear", local_search=False
    )
    assert clauses.cost(result.assignment) == result.upper_bound >= clauses.rc2_optimum()


@pytest.mark.parametrize("seed", range(6))
def test_annealing_reaches_the_optimum(wcnf, seed):
    clauses = uniform(seed, 14, 150, lengths=(1, 2, 3, 4), weights=(1, 2, 7), hard=seed)
    formula, rng = read_problem(clauses.write(wcnf)).objective, np.random.default_rng(0)
    points = [CubeAnnealer(formula).improve(np.zeros(15, int), 300, 1.0, rng) for _ in range(5)]
    assert clauses.optimum() in map(formula.cost, points)


def test_the_multiplication_matrices_list_every_minimiser_off_the_cube(tmp_path):
    values = np.array([[0, 2, 1, 3], [4, 1, 0, 2], [1, 5, 2, 0]])
    document = {"group": [3, 4], "tables": [{"variables": [1, 2], "values": values.tolist()}]}
    result = fsos_maxsat.round(write_json(tmp_path / "f.json", document), method="gram")
    assert set(result.minimisers) == {(0, 0), (1, 2), (2, 3)}


def test_the_engine_s_gram_matrix_lists_both_sides_of_a_cut(wcnf):
    path = [
        (weight, [s * v, s * (v + 1)]) for v, weight in enumerate([1, 2, 3, 4], 1) for s in (1, -1)
    ]
    result = fsos_maxsat.round(Clauses(5, path).write(wcnf), method="gram", basis="pairs")
    assert set(result.minimisers) == {(1, -2, 3, -4, 5), (-1, 2, -3, 4, -5)}
