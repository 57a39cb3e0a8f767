"""The local terms of an identity that are made of linear forms. Each has the floor 0.

A constraint's *excess* is its sum less its degree. It is never negative at a feasible point.
"""

from itertools import combinations

import numpy as np

from fsos_maxsat.checker.exact import within
from fsos_maxsat.checker.monomials import Polynomial
from fsos_maxsat.checker.proof import (
    LOCAL_VARIABLES,
    Equations,
    Identity,
    OddSums,
    Products,
    require,
)
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.linear import HardRows


def product_count(formula: Formula, identity: Identity) -> float:
    """At least the factors of the monomials that `expand` forms, and the pairs that it looks up."""
    count = sum(float(s.variables.size) * (s.variables.shape[1] + 1) for s in identity.odd_sums)
    if identity.products or identity.equations:
        lengths = formula.rows.terms.lengths
        sizes = 1.0 + np.concatenate([formula.hard.lengths, lengths, lengths, [0]])
        count += sizes.sum()
        for products in identity.products:
            slots = min(products.literals.shape[1], LOCAL_VARIABLES)
            count += sizes.take(products.constraints, mode="clip").sum() * 2**slots * (slots + 1)
        for equations in identity.equations:
            own, (length, width) = (
                sizes.take(equations.constraints, mode="clip"),
                equations.variables.shape,
            )
            count += sizes.sum() + own @ own + own.sum() * length * (width + 1)
    return count


def expand(formula: Formula, identity: Identity, expansion: Polynomial) -> None:
    size = formula.variable_count
    for sums in identity.odd_sums:
        _expand_odd_sums(sums, size, expansion)
    if identity.products or identity.equations:
        constraints = formula.rows_for_terms()
        for products in identity.products:
            _expand_products(products, constraints, size, expansion)
        for equations in identity.equations:
            _expand_equations(equations, constraints, size, expansion)


def require_equations(numbers: np.ndarray, constraints: HardRows) -> None:
    """The opposite of each is hard too, or it is a clause with a hard clause against each pair."""
    require(within(numbers, 0, len(constraints) - 1), "an equation names an unknown constraint")
    rows = [tuple(zip(row[0].tolist(), row[1].tolist(), strict=True)) for row in constraints]
    hard = {(frozenset(row), b) for row, b in zip(rows, constraints.degrees.tolist(), strict=True)}
    for number in numbers.tolist():
        opposite, degree = [(-x, size) for x, size in rows[number]], constraints[number].degree
        is_paired = (frozenset(opposite), sum(size for _, size in opposite) - degree) in hard
        is_choice = degree == 1 and all(size == 1 for _, size in opposite)
        excluded = ((frozenset(pair), 1) in hard for pair in combinations(opposite, 2))
        require(is_paired or (is_choice and all(excluded)), "a constraint is no equation")


def _expand_odd_sums(sums: OddSums, size: int, expansion: Polynomial) -> None:
    """Each z is odd, so the sum is odd, and its square is at least 1."""
    variables, multiples, weights = sums.variables, sums.multiples, sums.weights
    fits = variables.shape == multiples.shape and len(weights) == len(variables)
    require(fits and within(variables, 0, size), "an odd sum has a bad shape or variable")
    require(within(weights, 0, 2**62), "an odd sum's weight is negative")
    require(((multiples & 1).sum(axis=1) & 1).all(), "an odd sum is even")
    first, second = np.triu_indices(variables.shape[1])
    values = _times(_times(multiples[:, first], multiples[:, second]), 1 + (first != second))
    pairs = np.stack([variables[:, first], variables[:, second]], axis=2).reshape(-1, 2)
    expansion.add(pairs, _times(values, weights[:, None]).ravel())
    expansion.add(variables[:, :0], -weights)


def _expand_products(
    products: Products, constraints: HardRows, size: int, expansion: Polynomial
) -> None:
    numbers, literals, weights = products.constraints, products.literals, products.weights
    require(len(numbers) == len(literals) == len(weights), "a product lacks one of its factors")
    require(literals.shape[1] <= LOCAL_VARIABLES, "a local term has too many variables")
    require(within(literals, -size, size), "a term names an unknown variable")
    require(within(numbers, 0, len(constraints) - 1), "a product names an unknown constraint")
    require(within(weights, 0, 2**62), "a product's weight is negative")
    rows, slots = constraints.take(numbers), np.arange(literals.shape[1])
    for subset in range(1 << len(slots)):
        chosen = literals[:, subset >> slots & 1 == 1]
        signs = 1 - 2 * ((chosen < 0).sum(axis=1) & 1)
        _add_excesses(rows, np.abs(chosen), signs * weights, expansion)


def _expand_equations(
    equations: Equations, constraints: HardRows, size: int, expansion: Polynomial
) -> None:
    numbers, basis, multipliers = equations.constraints, equations.variables, equations.multipliers
    require(multipliers.shape == (len(numbers), len(basis)), "an equation lacks its multipliers")
    require(within(basis, 0, size), "a multiplier names an unknown variable")
    require_equations(numbers, constraints)
    lines, places = np.nonzero(multipliers)
    rows = constraints.take(numbers[lines])
    _add_excesses(rows, basis[places], multipliers[lines, places], expansion)


def _add_excesses(
    rows: HardRows, monomials: np.ndarray, weights: np.ndarray, expansion: Polynomial
) -> None:
    """For each row, its weight times its monomial times twice its excess. Twice the truth of a
    literal is 1 less its sign times its z."""
    owners, literals = rows.terms.owners, rows.literals
    expansion.add(monomials, _times(weights, rows.sums(rows.coefficients) - 2 * rows.degrees))
    longer = np.column_stack([monomials[owners], np.abs(literals)]).astype(np.int32)
    expansion.add(longer, _times(weights[owners], -np.sign(literals) * rows.coefficients))


def _times(left: np.ndarray, right: np.ndarray) -> np.ndarray:
    """Rounding errs by far less than half, so a product that seems below 2^62 is below 2^63."""
    sizes = np.abs(left.astype(np.float64) * right)
    require((sizes < 2**62).all(), "a local term's numbers are too large")
    return left * right
