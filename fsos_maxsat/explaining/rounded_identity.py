"""A small identity with a residual, in numbers that a reader can multiply out.

The certificate's own have some fifteen digits. Simpler ones are tried first, and the residual is
recomputed exactly, so whatever is chosen is a true identity.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from fractions import Fraction
from itertools import product
from typing import NamedTuple

import numpy as np

from fsos_maxsat.checker.proof import Identity, SparseFactor
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.provers.squares.exact.local_terms import (
    ONE,
    LocalTerm,
    Monomial,
    Polynomial,
    local_terms,
    summed,
)

_DENOMINATORS = (1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
_PLACES = (2, 3, 4, 6, 9)


class Weighted(NamedTuple):
    weight: Fraction
    polynomial: Polynomial
    source: LocalTerm | None = None


class RoundedIdentity(NamedTuple):
    """The cost is the constant, the weighted squares, the local terms and the residual."""

    constant: Fraction
    squares: list[Weighted]
    terms: list[Weighted]
    residual: Polynomial

    @property
    def bound(self) -> Fraction:
        return self.constant - sum(map(abs, self.residual.values()))


def simplest(part: Formula, identity: Identity, proved: Fraction) -> RoundedIdentity:
    """The first that proves as much."""
    scale, constraints = identity.scale, part.rows_for_terms()
    function = _expanded(part, identity.longest_clause)
    squares = [Weighted(scale, column) for column in _columns(identity)]
    terms = [
        Weighted(scale * t.weight, t.polynomial(constraints), t) for t in local_terms(identity)
    ]
    basis = sorted(
        {m for _, column, _ in squares for m in column}, key=lambda m: (len(m), sorted(m))
    )
    factor = np.array([[float(column.get(m, 0)) for m in basis] for _, column, _ in squares])
    gram = float(scale) * (factor.T @ factor) if squares else np.zeros((0, 0))
    for denominator in _DENOMINATORS:
        if (simple := _by_elimination(basis, _nearest(gram, denominator))) is not None:
            tried = _completed(function, simple, _rounded(terms, denominator))
            if tried.bound >= proved:
                return tried
    for places in _PLACES:
        tried = _completed(
            function, _by_eigenvectors(basis, gram, places), _rounded(terms, 10**places)
        )
        if math.ceil(tried.bound) >= math.ceil(proved) and tried.bound > proved - Fraction(1, 100):
            return tried
    return _completed(function, squares, terms)


def _expanded(part: Formula, longest: int) -> Polynomial:
    terms = []
    for clause, weight in zip(part.soft, part.soft.weights.tolist(), strict=True):
        for chosen in product(*((0, x) for x in clause)) if len(clause) <= longest else ():
            terms.append((list(chosen), Fraction(weight, 2 ** len(clause))))
    for parity, weight in zip(part.parities, part.parities.weights.tolist(), strict=True):
        terms += [([], Fraction(weight, 2)), (parity, Fraction(weight, 2))]
    return summed(terms)


def dense(factor: np.ndarray | SparseFactor, size: int) -> np.ndarray:
    if isinstance(factor, np.ndarray):
        return factor
    matrix = np.zeros((size, len(factor.starts) - 1), np.int64)
    matrix[factor.rows, np.repeat(np.arange(matrix.shape[1]), np.diff(factor.starts))] = (
        factor.values
    )
    return matrix


def _columns(identity: Identity) -> Iterator[Polynomial]:
    for block in identity.blocks:
        for column in dense(block.factor, len(block.variables)).T.tolist():
            if polynomial := summed(list(zip(block.variables.tolist(), column, strict=True))):
                yield polynomial


def _nearest(matrix: np.ndarray, denominator: int) -> list[list[Fraction]]:
    return [[Fraction(round(x * denominator), denominator) for x in row] for row in matrix.tolist()]


def _rounded(terms: list[Weighted], denominator: int) -> list[Weighted]:
    near = (t._replace(weight=Fraction(round(t.weight * denominator), denominator)) for t in terms)
    return [term for term in near if term.weight]


def _by_elimination(basis: list[Monomial], gram: list[list[Fraction]]) -> list[Weighted] | None:
    """Completes one square after another. None if the matrix is not semidefinite."""
    squares = []
    for place in range(len(basis)):
        row = gram[place]
        if (pivot := row[place]) < 0 or (not pivot and any(row)):
            return None
        if pivot:
            squares.append(
                Weighted(pivot, {m: x / pivot for m, x in zip(basis, row, strict=True) if x})
            )
            gram = [
                [x - own[place] * y / pivot for x, y in zip(own, row, strict=True)] for own in gram
            ]
    return squares


def _by_eigenvectors(basis: list[Monomial], gram: np.ndarray, places: int) -> list[Weighted]:
    values, vectors = np.linalg.eigh(gram)
    rows = _nearest(vectors.T[::-1], 10**places)
    shapes = ({m: x for m, x in zip(basis, row, strict=True) if x} for row in rows)
    weights = (Fraction(max(value, 0)) for value in values[::-1].tolist())
    return _rounded(list(map(Weighted, weights, shapes)), 10**places)


def _completed(
    function: Polynomial, squares: list[Weighted], terms: list[Weighted]
) -> RoundedIdentity:
    rest = defaultdict(Fraction, function)
    for weight, root, _ in squares:
        for (a, x), (b, y) in product(root.items(), repeat=2):
            rest[a ^ b] -= weight * x * y
    for weight, shape, _ in terms:
        for variables, coefficient in shape.items():
            rest[variables] -= weight * coefficient
    constant = rest.pop(ONE, Fraction(0))
    return RoundedIdentity(constant, squares, terms, {m: x for m, x in rest.items() if x})
