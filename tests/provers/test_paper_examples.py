"""The worked examples of the paper, with its printed values. True is z = -1."""

import numpy as np
import pytest

import fsos_maxsat
from tests.support import cube_function

CUBIC = {(): 4, (1,): 1, (2,): 1, (3,): 1, (1, 2, 3): 1}


def raw_bound(result):
    return result.constant - result.residual + result.shift


def staged(tmp_path, path, basis):
    (tmp_path / "basis").write_text(basis)
    fsos_maxsat.fourier(path, tmp_path / "f.json")
    fsos_maxsat.select(tmp_path / "f.json", tmp_path / "s.json", basis=tmp_path / "basis")
    return tmp_path / "s.json"


@pytest.mark.parametrize("backend", ["engine", "clarabel"])
def test_a_basis_that_does_not_cover_the_support_still_gives_zero(tmp_path, backend):
    path = cube_function(tmp_path / "cubic.json", 3, CUBIC)
    result = fsos_maxsat.bound(
        path, basis="linear", local_terms=False, converge=True, backend=backend
    )
    assert (result.integer_bound, result.basis_size) == (0, 4)
    assert raw_bound(result) == pytest.approx(0, abs=1e-4)


def test_an_indefinite_gram_matrix_gives_minus_two(tmp_path):
    stage = staged(tmp_path, cube_function(tmp_path / "g.json", 2, {(1, 2): 2}), "1\n2\n")
    np.save(tmp_path / "Q.npy", [[0, 1], [1, 0]])
    result = fsos_maxsat.certify(stage, tmp_path / "Q.npy")
    assert result.lower_bound == -2 == pytest.approx(raw_bound(result), abs=1e-6)


def test_the_null_vector_gives_the_minimiser(tmp_path):
    (tmp_path / "basis").write_text("0\n1\n2\n3\n1 2 3\n")
    path = cube_function(tmp_path / "cubic.json", 3, CUBIC)
    result = fsos_maxsat.round(path, basis=tmp_path / "basis", method="gram", local_search=False)
    assert (result.assignment, result.upper_bound) == ((1, 2, 3), 0)


@pytest.mark.parametrize("basis", ["auto", "pairs", "paper", "full"])
def test_all_three_minimisers_are_recovered(tmp_path, basis):
    square = cube_function(tmp_path / "square.json", 2, {(): 4, (1,): 4, (2,): 4, (1, 2): 4})
    result = fsos_maxsat.round(square, basis=basis, method="gram", local_search=False)
    assert set(result.minimisers) == {(-1, 2), (1, 2), (1, -2)}
