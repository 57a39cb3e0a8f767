"""What a reader returns: a cost in whole units, and how it maps back to the file."""

import hashlib
import json
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from itertools import starmap
from typing import NamedTuple

import numpy as np

from fsos_maxsat.problems import limits, rules
from fsos_maxsat.problems.columns import Column
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.group_function import GroupFunction
from fsos_maxsat.problems.linear import HardRows, in_order, normalised
from fsos_maxsat.problems.numbers import Number, exact_array, in_units
from fsos_maxsat.problems.rows import Rows, canonical_clauses, canonical_parities

Objective = Formula | GroupFunction

# Literals, their coefficients and a degree, in Python's integers.
Inequality = tuple[list[int], list[int], int]
# The first label of the variables that a reader adds, and that the user never sees.
FIRST_FRESH = limits.VARIABLE_NUMBER + 1
# The kinds whose variables are called x1, x2 and so on.
PSEUDO_BOOLEAN = ("opb", "opb-decision", "wbo")

_HASHED_AT_A_TIME = 2**16


class Assumption(NamedTuple):
    """The user's variable with that number has that value. On the cube 1 is true."""

    variable: int
    value: int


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
    # The version of the rules by which it was read.
    reading: int = rules.VERSION
    # An assignment with this value or more is infeasible.
    limit: Number | None = None
    # For each fresh variable in turn, rows on earlier labels. It is true where any of them holds.
    definitions: Sequence[list[Inequality]] = ()
    # A model's own variables. The labels are then those of their bits.
    columns: Sequence[Column] | None = None
    # The problem as it was read, if this one was made from that, and what it assumes.
    origin: "Problem | None" = None
    assumptions: tuple[Assumption, ...] = ()
    # Where it combines several objectives: each by itself, in the order of their priority.
    levels: Sequence["Problem"] = ()

    @property
    def as_read(self) -> "Problem":
        return self.origin or self

    @property
    def formula(self) -> Formula:
        """For one on the cube."""
        assert isinstance(self.objective, Formula)
        return self.objective

    def by_level(self, point: np.ndarray) -> list[tuple["Problem", np.ndarray]]:
        """Each objective alone, with the point on its variables."""
        return [
            (level, np.append(0, point[self.variables_of(level.labels)]))
            for level in self.levels or [self]
        ]

    def variables_of(self, labels: np.ndarray) -> np.ndarray:
        return self.labels.searchsorted(labels) + 1

    @property
    def own_labels(self) -> np.ndarray:
        return self.labels[: np.searchsorted(self.labels, FIRST_FRESH)]

    @cached_property
    def has_only_binary_columns(self) -> bool:
        return all(column.is_binary for column in self.columns or ())

    def completed(self, own: np.ndarray) -> np.ndarray:
        """The point with those values of the user's variables, from entry 1 on."""
        if not self.definitions:
            return own
        true = set(self.own_labels[own[1:] == 1].tolist())

        def holds(literals: list[int], sizes: list[int], degree: int) -> bool:
            pairs = zip(literals, sizes, strict=True)
            return sum(size for x, size in pairs if (abs(x) in true) == (x > 0)) >= degree

        for label, rows in enumerate(self.definitions, FIRST_FRESH):
            true |= {label} if any(starmap(holds, rows)) else set()
        return np.array([0, *(label in true for label in self.labels.tolist())], np.int64)

    def name_of(self, variable: int) -> Hashable:
        """Of the objective's variable with that number."""
        if (label := int(self.labels[variable - 1])) >= FIRST_FRESH:
            return f"aux{label - FIRST_FRESH + 1}"
        if self.columns is not None:
            return self._bit_names[label]
        if self.kind in PSEUDO_BOOLEAN:
            return f"x{label}"
        return label if self.names is None else self.names[label - 1]

    @cached_property
    def _bit_names(self) -> dict[int, Hashable]:
        return {
            label: column.name if column.is_binary else f"{column.name}[{place}]"
            for column in self.columns or ()
            for place, label in enumerate(column.multiples)
        }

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
            # A piece at a time, or a large problem would hold the GIL for seconds.
            for start in range(0, len(line), _HASHED_AT_A_TIME):
                digest.update(b" " * bool(start) + _spaced(line[start : start + _HASHED_AT_A_TIME]))
            digest.update(b"\n")
        return digest.hexdigest()

    def _canonical_lines(self) -> Iterator[list | np.ndarray]:
        objective = self.objective
        yield [self.kind, self.unit, self.offset, *[self.limit] * (self.limit is not None)]
        yield self.labels
        if isinstance(objective, Formula):
            for rows in objective.constraints:
                yield from (rows.lengths, rows.literals, rows.weights)
            if len(hard := objective.rows):
                yield from (hard.terms.lengths, hard.literals, hard.coefficients, hard.degrees)
            return
        yield objective.orders[1:].tolist()
        for table in objective.tables:
            entries = np.where(table.forbidden, "x", table.values).ravel().tolist()
            yield from (["table", *table.variables], entries)
        for powers, coefficient in sorted(objective.coefficients.items()):
            yield ["character", *coefficient, *(number for pair in powers for number in pair)]


def _spaced(items: list | np.ndarray) -> bytes:
    if isinstance(items, list):
        return " ".join(map(str, items)).encode()
    return json.dumps(items.tolist(), separators=(" ", ""))[1:-1].encode()


@dataclass
class CubeProblemBuilder:
    """Collects exactly weighted clauses and parities in the file's numbering."""

    kind: str
    declared_variables: int = 0
    offset: Number = 0
    soft: list[Rows] = field(default_factory=list)
    hard: list[Rows] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    # Their coefficients may have either sign, and stay below the limit on a row's sum.
    rows: list[HardRows] = field(default_factory=list)
    definitions: list[list[Inequality]] = field(default_factory=list)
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
        """It gives up its rows, which may be most of the memory in use."""
        hard_rows = self._normalised_rows()
        soft, hard = Rows.joined([*self.soft, _weighted(self._clauses)]), Rows.joined(self.hard)
        self.soft, self.hard, parities = [], [], _weighted(self._parities)
        labels, number = _numbering(
            [rows.literals for rows in (soft, parities, hard, hard_rows.terms)]
        )
        weights, unit = in_units(np.concatenate([soft.weights, parities.weights]))
        weights, of_parities = np.split(weights, [len(soft)])
        soft = canonical_clauses(Rows(number(soft.literals), soft.lengths, weights))
        parities = canonical_parities(
            Rows(number(parities.literals), parities.lengths, of_parities)
        )
        hard = Rows(number(hard.literals), hard.lengths, np.ones(len(hard), np.int64))
        hard = canonical_clauses(hard)
        always = sum(int(rows.weights[rows.lengths == 0].sum()) for rows in (soft, parities))
        soft, parities = soft.where(soft.lengths > 0), parities.where(parities.lengths > 0)
        # One array, since the divisor may pass 64 bits where either list alone is empty.
        weights, divisor = in_units(np.concatenate([soft.weights, parities.weights]))
        formula = Formula(
            len(labels),
            replace(soft, weights=weights[: len(soft)]),
            replace(parities, weights=weights[len(soft) :]),
            replace(hard, weights=np.ones(len(hard), np.int64)),
            in_order(hard_rows.with_literals(number(hard_rows.literals))),
        )
        return Problem(
            self.kind,
            formula,
            unit * divisor if len(weights) else Fraction(1),
            self.offset + unit * always,
            labels,
            max(self.declared_variables, int(labels[labels < FIRST_FRESH].max(initial=0))),
            tuple(self.warnings),
            definitions=self.definitions,
        )

    def _normalised_rows(self) -> HardRows:
        """A piece at a time, which keeps within the cache. Some turn out to be clauses."""
        pieces = []
        while self.rows:
            rows, clauses = normalised(self.rows.pop())
            pieces.append(rows)
            self.hard.append(clauses)
        return HardRows.joined(pieces)


def _weighted(constraints: list[tuple[list[int], Number]]) -> Rows:
    rows = Rows.of([row for row, _ in constraints])
    return replace(rows, weights=exact_array([weight for _, weight in constraints]))


def _numbering(lists: list[np.ndarray]) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
    """The variables that occur in those lists of literals, and what renumbers them from 1."""
    largest = max(int(np.abs(literals).max(initial=0)) for literals in lists)
    if largest > min(8 * sum(map(len, lists)), limits.VARIABLE_NUMBER):
        labels = np.unique(np.abs(np.concatenate(lists))).astype(np.int64)
        return labels, lambda old: np.sign(old) * (np.searchsorted(labels, np.abs(old)) + 1)
    occurs = np.zeros(largest + 1, bool)
    for literals in lists:
        occurs[np.abs(literals)] = True
    numbers = np.cumsum(occurs)
    # A negative literal counts from the table's end.
    return np.flatnonzero(occurs), np.concatenate([numbers, -numbers[:0:-1]]).__getitem__


def is_mostly_hard(objective: Objective) -> bool:
    if not isinstance(formula := objective, Formula):
        return False
    # A row counts for as many clauses as it has literals.
    hard = len(formula.hard) + len(formula.rows.literals)
    return hard > len(formula.soft) + len(formula.parities)


def size_of(objective: Objective) -> int:
    """About the entries that costing an assignment reads."""
    if isinstance(objective, Formula):
        return objective.literal_count
    return 300 * (len(objective.tables) + len(objective.coefficients))
