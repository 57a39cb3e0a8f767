import numpy as np
import pytest

import fsos_maxsat
from fsos_maxsat import InputError
from fsos_maxsat.algebra.characters import from_powers, to_powers
from fsos_maxsat.algebra.function import SparseFunction
from fsos_maxsat.algebra.terms import LocalTerms
from fsos_maxsat.problems.reading import read_problem
from fsos_maxsat.selection import bases, paper
from fsos_maxsat.selection.basis_file import parse_basis
from fsos_maxsat.selection.odd_sums import violated_odd_sums
from tests.support import EXAMPLES, Clauses, uniform


def test_the_minimax_line_is_the_known_one():
    # On [0, m] it is t / sqrt(m) + sqrt(m) / 8.
    assert paper.minimax_root(1, 0, 16)(np.array([0, 16])) == pytest.approx([0.5, 4.5])


@pytest.mark.parametrize("degree", [2, 3, 5])
def test_the_minimax_error_equioscillates(degree):
    points = np.arange(2, 60)
    errors = paper.minimax_root(degree, 2, 59)(points) - np.sqrt(points)
    extreme = np.sign(errors[np.abs(errors) > 0.999 * np.abs(errors).max()])
    assert np.count_nonzero(np.diff(extreme)) >= degree + 1


def test_composition_matches_the_values():
    rows = from_powers([[(1, 1)], [(1, 1), (2, 1)]])
    function = SparseFunction(np.full(3, 2), 5.0, rows, np.array([2.0, -1.0]))
    root = paper.minimax_root(3, 0, 9)
    assert paper.composed(root, function, 2**30).constant == pytest.approx(
        root(np.array([6, 8, 4, 2])).mean()
    )


def test_among_equal_coefficients_the_higher_degree_comes_first():
    rows = from_powers([[(1, 1)], [(1, 1), (2, 1)], [(2, 1)]])
    function = SparseFunction(np.full(3, 2), 0.1, rows, np.array([0.1 + 0.2, -0.3, 1.0]))
    assert to_powers(paper.ranked_characters(function)) == [
        [(2, 1)],
        [(1, 1), (2, 1)],
        [(1, 1)],
        [],
    ]


def test_the_paper_basis_has_k_characters_and_refuses_what_cannot_fit(wcnf):
    uniform(0, 12, 60).write(wcnf)
    assert fsos_maxsat.bound(wcnf, basis="paper", degree=2, basis_size=70).basis_size == 70
    with pytest.raises(InputError, match="lower --degree"):
        fsos_maxsat.bound(EXAMPLES / "max2sat.cnf", basis="paper", degree=4)


def test_the_pairs_basis(wcnf):
    formula = read_problem(Clauses(4, [(1, [1, -2, 3]), (1, [-3, 4])]).write(wcnf)).objective
    pairs = {tuple(row) for row in bases.pairs_basis(formula.soft, 4).tolist() if row[1]}
    assert pairs == {(1, 2), (1, 3), (2, 3), (3, 4)}


def test_basis_files(wcnf):
    problem = read_problem(Clauses(9, [(1, [2, -5, 9])]).write(wcnf))
    assert parse_basis("my basis\n0\n5\n9, 2\n2 9 0\n", "b", problem).tolist() == [
        [0, 0],
        [2, 0],
        [1, 3],
    ]
    with pytest.raises(InputError, match="b: line 2: variable 3 does not occur"):
        parse_basis("2\n3\n", "b", problem)


def test_a_violated_pentagon_is_found_where_every_triangle_holds():
    moments = np.full((5, 5), -0.25) + 1.25 * np.eye(5)
    rng, terms = np.random.default_rng(0), LocalTerms()
    for _ in range(3):
        terms += violated_odd_sums(moments, np.arange(5), terms, rng)
    assert [sorted(row) for family in terms for row in family.literals.tolist()] == [
        [0, 1, 2, 3, 4]
    ]
