"""A list of weighted pairs, whatever it came from, as MAX-CUT, an Ising energy or a QUBO."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import NamedTuple

from fsos_maxsat.errors import InputError
from fsos_maxsat.problems.numbers import Number
from fsos_maxsat.problems.problem import CubeProblemBuilder, Problem

MEANINGS = ("maxcut", "ising", "qubo", "qubo-symmetric")
NOT_MAXIMISED = "--maximise applies to QUBO and Ising objectives; --format names those"


class Entry(NamedTuple):
    i: int
    j: int
    weight: Number
    line: int | None = None


@dataclass
class Pairs:
    """Its variables count from 1. `names` has the source's own for them, where those differ."""

    meaning: str
    variable_count: int = 0
    entries: list[Entry] = field(default_factory=list)
    constant: Number = 0
    names: Sequence[Hashable] | None = None
    warnings: list[str] = field(default_factory=list)

    def compare_count(self, declared: int, what: str) -> None:
        if (found := len(self.entries)) != declared:
            verdict = "it may be cut short" if found < declared else "all were read"
            self.warnings.append(
                f"the header declares {declared} {what} and the file has {found}: {verdict}"
            )

    def as_edge_list(self) -> str:
        """Without the constant and the names."""
        lines = (f"{i} {j} {weight}\n" for i, j, weight, _ in self.entries)
        return f"{self.variable_count} {len(self.entries)}\n{''.join(lines)}"


def quadratic_problem(pairs: Pairs, maximise: bool) -> Problem:
    kind, symmetric = pairs.meaning.removesuffix("-symmetric"), pairs.meaning == "qubo-symmetric"
    if kind == "maxcut" and maximise:
        raise InputError(f"{NOT_MAXIMISED}, and this is read as a graph")
    if symmetric:
        _require_one_triangle(pairs)
    sign, add = -1 if maximise else 1, _ADD_ENTRY[kind]
    builder = CubeProblemBuilder(kind, pairs.variable_count, sign * pairs.constant)
    builder.warnings = pairs.warnings + (_doubts_about_graph(pairs) if kind == "maxcut" else [])
    for i, j, weight, _ in pairs.entries:
        add(builder, i, j, sign * weight * (2 if symmetric and i != j else 1))
    return replace(builder.build(), names=pairs.names, maximised=maximise or kind == "maxcut")


def _require_one_triangle(pairs: Pairs) -> None:
    seen = set()
    for i, j, weight, line in pairs.entries:
        if weight and i != j and (j, i) in seen:
            cause = "an entry is given in both triangles; --format qubo counts each entry once"
            raise InputError(cause, None, line)
        if weight:
            seen.add((i, j))


def _doubts_about_graph(pairs: Pairs) -> list[str]:
    doubts = []
    if loops := [entry for entry in pairs.entries if entry.i == entry.j and entry.weight]:
        where = f", first on line {loops[0].line}" if loops[0].line else ""
        doubts.append(
            f"the graph has loops{where}, which no cut counts; if it is a QUBO, give "
            "--format qubo or --format qubo-symmetric"
        )
    edges = {(i, j) for i, j, _, _ in pairs.entries if i != j}
    if edges and all((j, i) in edges for i, j in edges):
        doubts.append(
            "every edge is listed in both directions, as in an adjacency matrix; the two are "
            "added up, which doubles every cut"
        )
    return doubts


def _add_cut_edge(builder: CubeProblemBuilder, i: int, j: int, weight: Number) -> None:
    """Minus the cut: the edge gives weight * (z_i z_j - 1) / 2."""
    builder.add_character([i, j], Fraction(weight, 2))
    builder.offset -= Fraction(weight, 2)


def _add_coupling(builder: CubeProblemBuilder, i: int, j: int, weight: Number) -> None:
    """A true variable is the spin +1, so s = -z; a loop is a field."""
    if i == j:
        builder.add_character([i], -weight)
    else:
        builder.add_character([i, j], weight)


def _add_product(builder: CubeProblemBuilder, i: int, j: int, weight: Number) -> None:
    """weight * x_i * x_j, for x in {0, 1}."""
    if weight >= 0:
        builder.add_clause([-i, -j], weight)
    else:
        builder.offset += weight
        builder.add_clause([min(i, j)], -weight)
        builder.add_clause([-min(i, j), max(i, j)], -weight)


_ADD_ENTRY: dict[str, Callable[[CubeProblemBuilder, int, int, Number], None]] = {
    "maxcut": _add_cut_edge,
    "ising": _add_coupling,
    "qubo": _add_product,
}
