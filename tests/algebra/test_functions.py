import numpy as np
import pytest

from fsos_maxsat.algebra.characters import everything, to_powers
from fsos_maxsat.algebra.products import ProductTable
from fsos_maxsat.errors import TooLargeError
from fsos_maxsat.problems.expansion import expand
from fsos_maxsat.problems.reading import read_problem
from tests.support import random_function, uniform, write_json


def evaluated(characters, orders, point):
    turns = [sum(p * point[v - 1] / orders[v] for v, p in row) for row in to_powers(characters)]
    return np.exp(2j * np.pi * np.array(turns))


def value(function, point):
    return (
        function.constant
        + evaluated(function.characters, function.orders, point) @ function.coefficients
    )


def test_the_characteristic_function_counts_falsified_weight(wcnf):
    clauses = uniform(1, 6, 40, lengths=(1, 2, 3, 5), weights=(1, 4))
    function = expand(read_problem(clauses.write(wcnf)).objective, 5)
    for point in np.ndindex(*[2] * 6):
        literals = [v if bit else -v for v, bit in enumerate(point, 1)]
        assert value(function, point) == pytest.approx(clauses.cost(literals))


@pytest.mark.parametrize("seed", range(4))
def test_expansion_and_products_on_mixed_groups(tmp_path, seed):
    document, values = random_function(seed, 150)
    problem = read_problem(write_json(tmp_path / "f.json", document))
    function = expand(problem.objective, 0).affine(float(problem.unit), float(problem.offset))
    square = function.times(function, 2**30)
    for point in list(np.ndindex(values.shape))[::7]:
        assert value(function, point) == pytest.approx(values[point], abs=1e-9)
        assert value(square, point) == pytest.approx(values[point] ** 2, abs=1e-7)
    with pytest.raises(TooLargeError, match="Fourier terms"):
        function.times(function, 100)


@pytest.mark.parametrize("orders", [[2, 2, 2, 2], [2, 4, 3, 2]])
def test_a_class_holds_the_pairs_with_one_quotient(orders):
    orders = np.array(orders)
    table = ProductTable(everything(orders)[[0, 1, 2, 5, 7]], orders)
    for point in np.ndindex(*orders[1:]):
        vector = evaluated(table.basis, orders, point)
        moments = evaluated(table.characters(np.arange(table.count)), orders, point)
        assert table.spread(moments) == pytest.approx(np.outer(vector, vector.conj()))
