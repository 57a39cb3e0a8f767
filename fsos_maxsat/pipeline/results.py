"""What the API returns, and the JSON that the commands print. Numbers are in the file's units."""

import math
from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any

import numpy as np

from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Problem
from fsos_maxsat.verify.proof import Breakdown

# An assignment lists the variables that occur nowhere too, unless they are many and the most.
_ALWAYS_LISTED = 100_000


@dataclass(frozen=True, kw_only=True)
class Bounds:
    """docs/commands.md explains each field, under its JSON key."""

    file: str | None = None
    kind: str | None = None
    status: str | None = None
    lower_bound: float | None = None
    lower_bound_exact: Fraction | None = None
    integer_bound: int | None = None
    upper_bound: float | None = None
    upper_bound_exact: Fraction | None = None
    gap: float | None = None
    assignment: tuple[int, ...] | None = None
    variables: int = 0
    boolean: bool = True
    unsatisfiable: bool = False
    constant: float | None = None
    residual: float | None = None
    shift: float | None = None
    basis_size: int = 0
    local_terms: int = 0
    seconds: float = 0.0
    warnings: tuple[str, ...] = ()

    def to_json(self) -> dict[str, Any]:
        entries = {field.name: _plain(getattr(self, field.name)) for field in fields(self)}
        if self.kind == "maxcut" and self.lower_bound is not None:
            best = self.lower_bound if self.integer_bound is None else self.integer_bound
            entries["cut_upper_bound"] = 0 - best
            entries["cut"] = None if self.upper_bound is None else 0 - self.upper_bound
            entries["partition"] = self.assignment and [v for v in self.assignment if v > 0]
        return entries


@dataclass(frozen=True, kw_only=True)
class Result(Bounds):
    """Of `bound`, `round`, `solve` and `certify`."""

    certified: bool = True
    stop_reason: str | None = None
    cost_before_search: float | None = None
    minimisers: tuple[tuple[int, ...], ...] = ()
    nodes: int = 0


@dataclass(frozen=True, kw_only=True)
class Verdict(Bounds):
    """Of `verify`. A rejected certificate has a reason and no bounds."""

    valid: bool
    reason: str | None = None
    leaves: int = 0


@dataclass(frozen=True, kw_only=True)
class Progress:
    """A change during a run. `lower_bound` is certified; `warnings` are those that are new."""

    seconds: float
    lower_bound: float | None
    upper_bound: float | None
    upper_bound_exact: Fraction | None
    gap: float | None
    basis_size: int
    nodes: int
    warnings: tuple[str, ...]


def bound_fields(
    problem: Problem, weakest: Breakdown, cost: int | Fraction | None
) -> dict[str, Any]:
    """The fields of `Bounds` that follow from a checked bound and a feasible cost."""
    described: dict[str, Any] = {
        "kind": problem.kind,
        "variables": problem.declared_variables,
        "boolean": isinstance(problem.objective, Formula),
    }
    if not isinstance(weakest.bound, Fraction):
        return described | {"status": "infeasible", "unsatisfiable": True}
    bound = problem.value(weakest.bound)
    least = problem.rounded_up(bound)
    best = None if cost is None else problem.value(cost)
    return described | {
        "status": "optimal" if best is not None and least >= best else "bounded",
        "lower_bound": rounded_down(bound),
        "lower_bound_exact": bound,
        "integer_bound": int(least) if problem.whole_valued else None,
        "upper_bound": None if best is None else as_number(best),
        "upper_bound_exact": best,
        "gap": None if best is None else as_number(best - least),
        "unsatisfiable": problem.kind == "maxsat" and bound > 0,
        "constant": _nearest(problem.value(Fraction(weakest.constant))),
        "residual": _nearest(problem.unit * weakest.residual),
        "shift": _nearest(problem.unit * weakest.shift),
        "basis_size": weakest.basis_size,
        "local_terms": weakest.term_count,
    }


def assignment_of(problem: Problem, point: np.ndarray) -> tuple[int, ...]:
    """Signed literals in the file's numbering; off the cube, each variable's value."""
    if not isinstance(problem.objective, Formula):
        return tuple(point[1:].tolist())
    literals = np.where(point[1:] == 1, problem.labels, -problem.labels)
    if problem.declared_variables <= max(_ALWAYS_LISTED, 2 * len(literals)):
        literals, occurring = -np.arange(1, problem.declared_variables + 1), literals
        literals[problem.labels - 1] = occurring
    return tuple(literals.tolist())


def rounded_down(value: Fraction) -> float:
    """A number that is not above the value, neither as a double nor as the digits printed."""
    if abs(value) >= 2**53:
        return math.floor(value)
    number = float(value)
    while max(Fraction(number), Fraction(repr(number))) > value:
        number = math.nextafter(number, -math.inf)
    return number


def as_number(value: Fraction) -> float:
    return int(value) if value.denominator == 1 else _nearest(value)


def _nearest(value: Fraction) -> float:
    return float(value) if abs(value) < 10**300 else round(value)


def _plain(value: Any) -> Any:
    if isinstance(value, Fraction):
        return f"{value.numerator}/{value.denominator}"
    if isinstance(value, tuple):
        return (
            [list(item) for item in value] if value and isinstance(value[0], tuple) else list(value)
        )
    return value
