"""What a reader returns: a cost in whole units, and how it maps back to the file."""

import hashlib
import math
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.group_function import GroupFunction
from fsos_maxsat.problems.numbers import Number, in_units, summable
from fsos_maxsat.problems.rows import Rows, canonical_clauses, canonical_parities

Objective = Formula | GroupFunction


@dataclass(frozen=True, eq=False)
class Problem:
    """The function to minimise is `offset + unit * cost`, and the cost is never negative.

    The objective numbers the variables that occur 1, 2, ...; `labels` has the file's numbers.
    Where the source does not count from 1, `names[k - 1]` is its own name for number k.
    """

    kind: str
    objective: Objective
    unit: Fraction
    offset: Fraction
    labels: np.ndarray
    declared_variables: int
    warnings: tuple[str, ...] = ()
    names: Sequence[Hashable] | None = None
    # Whether the function is minus the quantity that the user asks about.
    maximised: bool = False

    def value(self, cost: Number) -> Fraction:
        return self.offset + self.unit * cost

    def rounded_up(self, bound: Fraction) -> Fraction:
        """The least value that the function could take at or above the bound."""
        if not self.objective.whole_valued:
            return bound
        return self.value(math.ceil((bound - self.offset) / self.unit))

    @property
    def whole_valued(self) -> bool:
        whole_steps = self.unit.denominator == self.offset.denominator == 1
        return whole_steps and self.objective.whole_valued

    @cached_property
    def digest(self) -> str:
        """A fingerprint of the content, as docs/certificate.md defines it."""
        digest = hashlib.sha256()
        for line in self._canonical_lines():
            digest.update(" ".join(map(str, line)).encode() + b"\n")
        return digest.hexdigest()

    def _canonical_lines(self) -> Iterator[list]:
        objective = self.objective
        yield [self.kind, self.unit, self.offset]
        yield self.labels.tolist()
        if isinstance(objective, Formula):
            for rows in objective.constraints:
                yield from (rows.lengths.tolist(), rows.literals.tolist(), rows.weights.tolist())
            return
        yield objective.orders[1:].tolist()
        for table in objective.tables:
            yield from (["table", *table.variables], table.values.ravel().tolist())
        for powers, coefficient in sorted(objective.coefficients.items()):
            yield ["character", *coefficient, *(number for pair in powers for number in pair)]


@dataclass
class CubeProblemBuilder:
    """Collects exactly weighted clauses and parities in the file's numbering."""

    kind: str
    declared_variables: int = 0
    offset: Number = 0
    soft: list[Rows] = field(default_factory=list)
    soft_weights: list[Number] = field(default_factory=list)
    hard: list[Rows] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    _clauses: list[tuple[list[int], Number]] = field(default_factory=list)
    _parities: list[tuple[list[int], Number]] = field(default_factory=list)

    def add_clause(self, literals: list[int], weight: Number) -> None:
        self._clauses.append((literals, weight))

    def add_character(self, variables: list[int], coefficient: Number) -> None:
        """Add a multiple of the product of z_v, which is +1 for false and -1 for true."""
        if not variables:
            self.offset += coefficient
        elif coefficient:
            first, size = (
                (variables[0], coefficient) if coefficient > 0 else (-variables[0], -coefficient)
            )
            self._parities.append(([first, *variables[1:]], 2 * size))
            self.offset -= size

    def build(self) -> Problem:
        soft = Rows.joined([*self.soft, Rows.of([row for row, _ in self._clauses])])
        parities = Rows.of([row for row, _ in self._parities])
        hard = Rows.joined(self.hard)
        labels = np.unique(np.abs(Rows.joined([soft, parities, hard]).literals))
        exact = self.soft_weights + [weight for _, weight in self._clauses + self._parities]
        weights, unit = in_units(exact)

        def numbered(rows: Rows, weights: np.ndarray) -> Rows:
            variables = np.searchsorted(labels, np.abs(rows.literals)) + 1
            return Rows(np.sign(rows.literals) * variables, rows.lengths, weights)

        soft, parities, hard = (
            canonical_clauses(numbered(soft, weights[: len(soft)])),
            canonical_parities(numbered(parities, weights[len(soft) :])),
            canonical_clauses(numbered(hard, hard.weights)),
        )
        always = sum(int(rows.weights[rows.lengths == 0].sum()) for rows in (soft, parities))
        soft, parities = soft.where(soft.lengths > 0), parities.where(parities.lengths > 0)
        # One array, since the divisor may pass 64 bits where either list alone is empty.
        weights = np.concatenate([soft.weights, parities.weights])
        divisor = math.gcd(*weights.tolist())
        weights //= divisor or 1
        weights = summable(weights.tolist()) if weights.dtype == object else weights
        formula = Formula(
            len(labels),
            replace(soft, weights=weights[: len(soft)]),
            replace(parities, weights=weights[len(soft) :]),
            replace(hard, weights=np.ones(len(hard), np.int64)),
        )
        return Problem(
            self.kind,
            formula,
            unit * divisor or Fraction(1),
            self.offset + unit * always,
            labels,
            max(self.declared_variables, int(labels.max(initial=0))),
            tuple(self.warnings),
        )
