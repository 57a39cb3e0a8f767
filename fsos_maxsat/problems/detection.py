"""Which format a text has: by its content, and by its suffix only where that leaves a choice."""

import re

from fsos_maxsat.errors import InputError
from fsos_maxsat.problems.formats import edges, matrix_market, program_line
from fsos_maxsat.problems.formats.dimacs_signs import has_hard_marks, weighted_by_content
from fsos_maxsat.problems.formats.tabular import numeric_lines

_HEADER = re.compile(r"^[^\S\n]*+[pP][^\S\n]", re.MULTILINE)
_SUFFIX = re.compile(r"\.(w?cnf|sparse|qs)(\.(gz|bz2|xz))?$", re.IGNORECASE)


def detect_format(text: str, name: str) -> str:
    """`dimacs` leaves open whether a formula has weights. A text with two meanings is refused."""
    if re.match(r"\s*+[{\[]", text):
        return "function"
    if header := program_line.header_of(text):
        if program_line.is_qubo(header):
            return "qubo"
        cause = "a DIMACS graph may mean cliques or colouring; for its cut, give --format maxcut"
        raise InputError(cause, name, edges.line_of(header))
    if _HEADER.search(text):
        return "dimacs"
    if has_hard_marks(text):
        return "wcnf"
    if (suffix := _suffix(name)) in ("cnf", "wcnf"):
        return suffix
    if matrix_market.banner_of(text):
        return "qubo" if names_a_qubo(name) else "maxcut"
    if meaning := edges.declared_meaning(text):
        return meaning
    if edges.looks_like_edges(text) or (suffix and not edges.looks_like_coordinates(text)):
        return "qubo-symmetric" if seems_symmetric(text, name) else "maxcut"
    if (weighted := weighted_by_content(text)) is None and edges.looks_like_coordinates(text):
        cause = (
            "these entries may be on bits or on spins, or be a graph's; give --format qubo, "
            "--format ising or --format maxcut"
        )
        raise InputError(cause, name, next(numeric_lines(text))[0])
    return {True: "wcnf", False: "cnf", None: "dimacs"}[weighted]


def seems_symmetric(text: str, name: str) -> bool:
    """Whether it bears the marks of Biq Mac's or QOBLIB's QUBOs."""
    return names_a_qubo(name) or edges.OFFSET.search(text, 0, 2**16) is not None


def names_a_qubo(name: str) -> bool:
    return _suffix(name) in ("sparse", "qs")


def _suffix(name: str) -> str:
    match = _SUFFIX.search(name)
    return match[1].lower() if match else ""
