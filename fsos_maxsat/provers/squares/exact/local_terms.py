"""The local terms of an identity on the cube, one by one, as exact polynomials."""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import product
from typing import Any, NamedTuple

import numpy as np

from fsos_maxsat.checker.proof import Equations, Identity, Inequalities, OddSums, Products, Terms
from fsos_maxsat.problems.linear import HardRows, Row

Monomial = frozenset[int]
Polynomial = dict[Monomial, Fraction]
ONE: Monomial = frozenset()
ODD_SUM = "odd sum"


class LocalTerm(NamedTuple):
    """Line `place` of a family. An odd sum is its factor's square less 1, and any other term is
    the product of its factors. Times its positive `weight`, it is never negative."""

    kind: str
    weight: int
    family: Any
    place: int

    def factors(self, constraints: HardRows) -> list[Polynomial]:
        family, place = self.family, self.place
        if isinstance(family, Terms):
            return [_above_its_floor(family, place)]
        if isinstance(family, Inequalities):
            return [_excess(Row(literals := family.literals[place], np.ones_like(literals), 1))]
        if isinstance(family, OddSums):
            multiples = family.multiples[place]
            # It is squared, so the sign is free.
            multiples = (-multiples if multiples.sum() < 0 else multiples).tolist()
            return [summed(zip(family.variables[place, :, None].tolist(), multiples, strict=True))]
        if isinstance(family, Products):
            subsets = product(*((0, x) for x in family.literals[place].tolist()))
            other = summed((subset, 1) for subset in subsets)
        else:
            multipliers = (Fraction(x, self.weight) for x in family.multipliers[place].tolist())
            other = summed(zip(family.variables.tolist(), multipliers, strict=True))
        return [_excess(constraints[family.constraints[place]]), other]

    def polynomial(self, constraints: HardRows) -> Polynomial:
        first, *others = self.factors(constraints)
        second = first if self.kind == ODD_SUM else others[0] if others else {ONE: Fraction(1)}
        pairs = [(a ^ b, x * y) for (a, x), (b, y) in product(first.items(), second.items())]
        return summed(pairs + [(ONE, Fraction(-1))] * (self.kind == ODD_SUM))

    def alone(self, weight: int) -> Any:
        """As a family of its own. An equation's must have one multiplier."""
        family, own = self.family, slice(self.place, self.place + 1)
        if isinstance(family, Equations):
            multipliers = np.sign(family.multipliers[own]) * weight
            return Equations(family.constraints[own], family.variables, multipliers)
        shared = ("monomials", "coefficients", "hard")
        lines = {key: value[own] for key, value in vars(family).items() if key not in shared}
        return replace(family, **lines | {"weights": np.sign(family.weights[own]) * weight})


def local_terms(identity: Identity) -> Iterator[LocalTerm]:
    kinds: list[tuple[str, Iterable[Any]]] = [
        ("local", [*identity.terms, *identity.inequalities]),
        (ODD_SUM, identity.odd_sums),
        ("product", identity.products),
    ]
    for kind, families in kinds:
        for family in families:
            weights = enumerate(family.weights.tolist())
            yield from (LocalTerm(kind, abs(w), family, place) for place, w in weights if w)
    for each in identity.equations:
        largest = enumerate(np.abs(each.multipliers).max(axis=1, initial=0).tolist())
        yield from (LocalTerm("equation", w, each, place) for place, w in largest if w)


def single_multiples(term: LocalTerm) -> Iterator[LocalTerm]:
    """An equation times each of its characters, with either sign. Any other term is left whole."""
    if not isinstance(family := term.family, Equations):
        yield term
        return
    number = family.constraints[term.place, None]
    for character, sign in product(family.variables, (1, -1)):
        yield LocalTerm(term.kind, 1, Equations(number, character[None], np.array([[sign]])), 0)


def summed(terms: Iterable[tuple[Iterable[int], Fraction | int]]) -> Polynomial:
    """Of products of literals. The literal 0 is the constant 1."""
    total: Polynomial = defaultdict(Fraction)
    for literals, coefficient in terms:
        variables = ONE
        for literal in filter(None, literals):
            variables, coefficient = (
                variables ^ {abs(literal)},
                -coefficient if literal < 0 else coefficient,
            )
        total[variables] += coefficient
    return {variables: coefficient for variables, coefficient in total.items() if coefficient}


def _excess(row: Row) -> Polynomial:
    """Twice that."""
    terms = zip(row.literals[:, None].tolist(), (-row.coefficients).tolist(), strict=True)
    return summed([([], int(row.coefficients.sum()) - 2 * row.degree), *terms])


def _above_its_floor(terms: Terms, place: int) -> Polynomial:
    masks, literals = terms.monomials, terms.literals[place].tolist()
    signs = 1 - 2 * (
        np.bitwise_count(np.arange(1 << len(literals))[:, None] & masks).astype(int) & 1
    )
    coefficients = int(np.sign(terms.weights[place])) * terms.coefficients
    monomials = ([x for k, x in enumerate(literals) if mask >> k & 1] for mask in masks.tolist())
    floor = int((signs @ coefficients)[terms.hard :].min())
    return summed([([], -floor), *zip(monomials, coefficients.tolist(), strict=True)])
