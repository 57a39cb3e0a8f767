"""The cuts of the linear program."""

import numpy as np

from fsos_maxsat.problems.reading import read_problem
from fsos_maxsat.provers.branching import separation
from fsos_maxsat.provers.branching.branch_and_cut import SimplexEngine
from fsos_maxsat.provers.branching.cut_pool import CutPool
from fsos_maxsat.provers.branching.model import Model
from tests.support import Clauses


def test_a_clique_that_only_the_second_point_violates_is_found_and_keeps_its_number(wcnf):
    triangle = Clauses(3, [(1, [-1]), (1, [-2]), (1, [-3])], [[1, 2], [1, 3], [2, 3]])
    model = Model.of(read_problem(triangle.write(wcnf)).objective, 1)
    engine, pool = SimplexEngine(model), CutPool(model.clauses)
    corner, middle = np.array([0.0, 1, 1, 0]), np.array([0, 0.5, 0.5, 0.5])
    assert separation.cliques(engine, [corner], pool, 3) == []
    for _ in range(2):
        assert separation.cliques(engine, [corner, middle], pool, 3) == [-1]
    assert (sorted(pool.row(-1).literals), pool.row(-1).degree) == ([1, 2, 3], 2)
