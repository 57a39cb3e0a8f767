"""Edge lists in Gset's form, read as MAX-CUT, an Ising energy or a QUBO."""

from collections.abc import Callable
from fractions import Fraction
from itertools import islice

from fsos_maxsat.errors import InputError
from fsos_maxsat.problems import limits
from fsos_maxsat.problems.formats.tabular import numeric_lines
from fsos_maxsat.problems.numbers import Number, parse_number, parse_whole
from fsos_maxsat.problems.problem import CubeProblemBuilder


def looks_like_edges(text: str) -> bool:
    """A line of two numbers, then lines of two or three that are not all closed by a 0."""
    lines = [fields for _, fields in islice(numeric_lines(text[: 2**16]), 50)]
    if not lines or len(lines[0]) != 2 or not "".join(lines[0]).isdigit():
        return False
    return lines[0][1] != "0" and any(fields[-1] != "0" for fields in lines[1:])


def read_edges(text: str, name: str, kind: str) -> CubeProblemBuilder:
    builder = CubeProblemBuilder(kind)
    declared_edges, edge_count, width, line = None, 0, None, 1
    try:
        for line, fields in numeric_lines(text):  # noqa: B007 (the error below names it)
            if declared_edges is None:
                builder.declared_variables, declared_edges = _header(fields)
                continue
            width = width or (2 if len(fields) == 2 else 3)
            if len(fields) != width:
                raise InputError(
                    f"expected 'i j{' weight' * (width - 2)}', not {len(fields)} fields"
                )
            i, j = (parse_whole(end, "vertex", 1, builder.declared_variables) for end in fields[:2])
            _ADD_EDGE[kind](builder, i, j, parse_number(fields[2], "weight") if fields[2:] else 1)
            edge_count += 1
        if declared_edges is None:
            raise InputError("an edge list begins with a line 'VERTICES EDGES'")
    except InputError as error:
        raise InputError(error.cause, name, line) from None
    if edge_count != declared_edges:
        verdict = "it may be cut short" if edge_count < declared_edges else "all were read"
        builder.warnings.append(
            f"the header declares {declared_edges} edges and the file has {edge_count}: {verdict}"
        )
    return builder


def _header(fields: list[str]) -> tuple[int, int]:
    if len(fields) != 2:
        raise InputError("an edge list begins with a line 'VERTICES EDGES'")
    vertices = parse_whole(fields[0], "number of vertices", 0, limits.VARIABLE_NUMBER)
    return vertices, parse_whole(fields[1], "number of edges", 0, 2**63)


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


_ADD_EDGE: dict[str, Callable[[CubeProblemBuilder, int, int, Number], None]] = {
    "maxcut": _add_cut_edge,
    "ising": _add_coupling,
    "qubo": _add_product,
}
