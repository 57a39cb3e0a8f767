"""The search for a short identity with no residual.

A small relaxation is solved to high accuracy. Sparse polynomials in the range of its Gram matrix
are candidates, and so are the local terms of a known identity. A linear program picks a few of
them, and their weights are then found exactly.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np
from flint import fmpq_poly

from fsos_maxsat.algebra import characters
from fsos_maxsat.algebra.products import ProductTable
from fsos_maxsat.checker import cyclotomic
from fsos_maxsat.checker.proof import (
    Breakdown,
    Equations,
    Identity,
    Inequalities,
    OddSums,
    Products,
    Rejected,
    Square,
    Terms,
)
from fsos_maxsat.checker.tree import check_part
from fsos_maxsat.problems.expansion import LONGEST_PARITY, expand, longest_expanded
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.provers.squares.exact.face_rounding import rounded_roots
from fsos_maxsat.provers.squares.exact.local_terms import (
    ODD_SUM,
    LocalTerm,
    local_terms,
    single_multiples,
)
from fsos_maxsat.provers.squares.exact.numbers import (
    rational,
    recognised,
    value_of,
    whole_multiples,
)
from fsos_maxsat.provers.squares.exact.roots import Root, binomial, indicator, sparse_roots
from fsos_maxsat.provers.squares.exact.weighing import ExactSystem, Expansion, Ring, fewest
from fsos_maxsat.relaxation.splitting import Splitting
from fsos_maxsat.runtime.budget import Allotment
from fsos_maxsat.tuning import TUNING

# Of a solution that has converged, and of one that was only meant for a bound.
_FINE_ERROR, _COARSE_ERROR = 1e-6, 1e-2
_STEPS, _MOST_ROUNDS = 10, 150
_MOST_TERMS, _MOST_POINTS = 3000, 128


class ExactSearch:
    """Raises Rejected if the function's field is too large. `best` has passed the check."""

    def __init__(
        self, objective: Objective, allotment: Allotment, longest: int | None = None
    ) -> None:
        self._objective, self._allotment, self._orders = objective, allotment, objective.orders
        self._longest = longest_expanded(objective) if longest is None else longest
        self._field = cyclotomic.field_of(
            2 if isinstance(objective, Formula) else cyclotomic.least_root(objective)
        )
        self._ring, self._on_cube = Ring(self._orders, self._field), isinstance(objective, Formula)
        self._support, numbers = self._coefficients()
        self._function = dict(zip(self._ring.keys(self._support).tolist(), numbers, strict=True))
        self._roots: list[Root] = []
        self._terms: list[tuple[LocalTerm, Expansion]] = []
        self.best: tuple[Identity, Breakdown] | None = None

    def take_in(self, identity: Identity) -> None:
        """The local terms of a rounded one, and what can be made out of its squares."""
        if isinstance(self._objective, Formula) and identity.term_count <= _MOST_TERMS:
            terms = [each for term in local_terms(identity) for each in single_multiples(term)]
            self._add_terms(terms if len(terms) <= _MOST_TERMS else [])
        for block in identity.blocks if identity.term_count else ():
            if (
                isinstance(factor := block.factor, np.ndarray)
                and len(factor) <= TUNING.largest_exact
            ):
                basis, gram = self._dense(block.variables), factor.astype(float) @ factor.T
                self._roots += sparse_roots(gram, basis, self._field, _COARSE_ERROR)

    def try_basis(self, basis: np.ndarray, with_odd_sums: bool) -> None:
        if len(basis) > TUNING.largest_exact:
            return
        table, dense = ProductTable(basis, self._orders), self._dense(basis)
        engine = Splitting(expand(self._objective, self._longest), table, is_sharp=True)
        for _ in range(_MOST_ROUNDS):
            engine.advance(_STEPS)
            if engine.residual < 1e-10 or self._allotment.exhausted():
                break
        error = min(_COARSE_ERROR, max(_FINE_ERROR, 1e3 * engine.residual))
        gram = np.where(np.abs(engine.gram) > 1e-9 * engine.scale, engine.gram, 0)
        roots = [*sparse_roots(gram, dense, self._field, error), *self._beyond(dense)]
        if len(basis) == np.prod(self._orders[1:], dtype=float) <= _MOST_POINTS:
            points = (dict(enumerate(point, 1)) for point in np.ndindex(*self._orders[1:]))
            roots += [indicator(self._orders, point, self._field) for point in points]
        self._add_candidates(roots, with_odd_sums)
        is_short = self.best is None or self.best[1].bound < engine.cost - error * engine.scale
        if is_short and error == _FINE_ERROR:
            with suppress(OverflowError):
                roots = rounded_roots(gram, dense, self._function, self._ring, error)
                self._add_candidates(roots, with_odd_sums)

    def try_the_obvious(self) -> None:
        """Each constraint is a square by itself, which gives the bound 0."""
        objective, field, weighted = self._objective, self._field, list[tuple[Root, Fraction]]()
        entries: list[tuple[dict[int, int], int]]
        if isinstance(objective, Formula):
            soft = objective.soft.where(objective.soft.lengths <= self._longest)
            clauses = zip(soft, soft.weights.tolist(), strict=True)
            entries = [({abs(x): int(x < 0) for x in clause}, weight) for clause, weight in clauses]
            parities = objective.parities.where(objective.parities.lengths <= LONGEST_PARITY)
            for parity, weight in zip(parities, parities.weights.tolist(), strict=True):
                character = np.bincount(np.abs(parity), minlength=len(self._orders))
                weighted.append(
                    (binomial(character, field.unit(parity[0] < 0)), Fraction(weight, 4))
                )
        else:
            entries = [
                (dict(zip(table.variables, place, strict=True)), weight)
                for table in objective.tables
                for place, weight in np.ndenumerate(table.values)
                if weight
            ]
            for powers, parts in objective.coefficients.items():
                character = self._dense(characters.from_powers([powers]))[0]
                for quarters, part in enumerate(parts):
                    unit = field.unit(quarters * field.order // 4) * (1 if part > 0 else -1)
                    weighted += [(binomial(character, unit), Fraction(abs(part), 2))] * (part != 0)
        for values, weight in entries:
            root = indicator(self._orders, values, field)
            weighted.append((root, Fraction(weight, len(root.coefficients) ** 2)))
        self._offer(
            [root for root, _ in weighted], [], [fmpq_poly([rational(w)]) for _, w in weighted]
        )

    def _coefficients(self) -> tuple[np.ndarray, list[fmpq_poly]]:
        if isinstance(self._objective, Formula):
            rows, values = expand(self._objective, self._longest, exact=True).as_piece()
            return self._dense(rows), [fmpq_poly([rational(value)]) for value in values.tolist()]
        every = cyclotomic.fourier(self._objective, self._field)
        present = {powers: number for powers, number in every.items() if number != 0 or not powers}
        return self._dense(characters.from_powers(present)), list(present.values())

    def _dense(self, rows: np.ndarray) -> np.ndarray:
        dense = np.zeros((len(rows), len(self._orders)), np.int64)
        places = np.arange(len(rows))[:, None], characters.variables_of(rows)
        np.add.at(dense, places, characters.powers_of(rows))
        return dense % self._orders

    def _beyond(self, basis: np.ndarray) -> Iterator[Root]:
        """For each character of the function that the basis does not reach."""
        reached = {key for row in basis for key in self._ring.keys(basis - row).tolist()}
        for character, (key, number) in zip(self._support, self._function.items(), strict=True):
            if key not in reached:
                value = value_of(number, self._field)
                unit = recognised(value / abs(value), self._field, _FINE_ERROR)
                yield from [] if unit is None else [binomial(character, unit)]

    def _add_candidates(self, roots: list[Root], with_odd_sums: bool) -> None:
        """And weigh all that there are."""
        self._roots += roots
        if with_odd_sums and self._on_cube:
            self._add_terms([term for root in roots for term in _as_odd_sum(root)])
        columns = [
            *map(self._ring.rough_square, self._roots),
            *(self._ring.rough(e) for _, e in self._terms),
        ]
        # A square is to have few terms of low degree, and small coefficients.
        prices = [
            10
            + len(root.coefficients)
            + np.count_nonzero(root.characters) / 10
            + np.log(np.abs(values).max())
            for root, (_, values) in zip(self._roots, columns, strict=False)
        ] + [12 + len(each) ** 0.5 for _, each in self._terms]
        places = (
            fewest(columns, np.array(prices), self._ring.rough(self._function))
            if columns
            else np.zeros(0, int)
        )
        if places is None:
            return
        roots = [self._roots[k] for k in places[places < len(self._roots)]]
        terms = [self._terms[k] for k in places[len(roots) :] - len(self._roots)]
        exact = [*(self._ring.product(root, root) for root in roots), *(each for _, each in terms)]
        with suppress(OverflowError):
            if (
                weights := ExactSystem(exact, self._function, self._field, False).solution()
            ) is not None:
                self._offer(roots, [term for term, _ in terms], weights)

    def _add_terms(self, terms: list[LocalTerm]) -> None:
        assert isinstance(self._objective, Formula)
        constraints = self._objective.rows_for_terms()
        for term in terms:
            polynomial = term.polynomial(constraints)
            keys = self._ring.keys(
                self._dense(characters.from_powers([(v, 1) for v in m] for m in polynomial))
            )
            numbers = (fmpq_poly([rational(x)]) for x in polynomial.values())
            self._terms += [(term, dict(zip(keys.tolist(), numbers, strict=True)))] * bool(
                polynomial
            )

    def _offer(
        self, roots: Sequence[Root], terms: Sequence[LocalTerm], weights: list[fmpq_poly]
    ) -> None:
        whole, denominator = whole_multiples(weights)
        squares = [self._square(*pair) for pair in zip(roots, whole, strict=False) if any(pair[1])]
        if any(not 0 <= each[0] < 2**52 for each in whole[len(roots) :]):
            return
        families = [t.alone(w) for t, (w,) in zip(terms, whole[len(roots) :], strict=True) if w]
        kinds = (Terms, Inequalities, OddSums, Products, Equations)
        by_kind: Any = [
            [family for family in families if isinstance(family, kind)] for kind in kinds
        ]
        identity = Identity(0, self._longest, [], *by_kind)
        identity = replace(
            identity, squares=squares, denominator=denominator, root=self._field.order
        )
        with suppress(Rejected):
            found = identity, check_part(self._objective, identity)
            self.best = max(self.best or found, found, key=_merit)

    def _square(self, root: Root, weight: list[int]) -> Square:
        rows = characters.from_powers(
            [(v, p) for v, p in enumerate(line) if p] for line in root.characters.tolist()
        )
        powers = None if self._on_cube else characters.powers_of(rows)
        return Square(
            weight, characters.variables_of(rows), powers, whole_multiples(root.coefficients)[0]
        )


def _merit(found: tuple[Identity, Breakdown]) -> tuple[Any, int]:
    return found[1].bound, -len(found[0].squares) - found[0].term_count


def _as_odd_sum(root: Root) -> Iterator[LocalTerm]:
    multiples = np.array([[each[0] for each in whole_multiples(root.coefficients)[0]]], object)
    is_linear, is_small = root.characters.sum(axis=1).max() <= 1, np.abs(multiples).max() < 2**10
    if is_linear and is_small and multiples.sum() % 2 and len(root.coefficients) > 1:
        sums = OddSums(
            root.characters.argmax(axis=1)[None], multiples.astype(np.int64), np.ones(1, np.int64)
        )
        yield LocalTerm(ODD_SUM, 1, sums, 0)
