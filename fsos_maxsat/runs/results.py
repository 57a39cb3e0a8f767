"""What the API returns, and the JSON that the commands print. Numbers are in the file's units."""

from dataclasses import dataclass, fields
from fractions import Fraction
from typing import Any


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
    prover: str | None = None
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


def _plain(value: Any) -> Any:
    if isinstance(value, Fraction):
        return f"{value.numerator}/{value.denominator}"
    if isinstance(value, tuple):
        return (
            [list(item) for item in value] if value and isinstance(value[0], tuple) else list(value)
        )
    return value
