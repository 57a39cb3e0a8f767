"""The two lists of pairs that begin with a `p` line: qbsolv's QUBO and the DIMACS graph."""

import re
from collections.abc import Iterator

from fsos_maxsat.errors import InputError, quoted
from fsos_maxsat.problems.formats import edges
from fsos_maxsat.problems.formats.quadratic import Pairs
from fsos_maxsat.problems.formats.tabular import fields_of

_GAP = r"[ \t,;\"]"
_HEADER = re.compile(rf"^{_GAP}*+p{_GAP}++(qubo|edges?|col)\b.*", re.MULTILINE | re.IGNORECASE)


def header_of(text: str) -> re.Match[str] | None:
    """Above an edge list's line of sizes, a `p` line is only its title."""
    header = _HEADER.search(text, 0, 2**16)
    titled = header and not re.search(r"\n\W*+[eE]\W", text) and edges.looks_like_edges(text)
    return None if titled else header


def is_qubo(header: re.Match[str]) -> bool:
    return header[1].lower() == "qubo"


def read(header: re.Match[str], meaning: str) -> Pairs:
    return (_read_qbsolv if is_qubo(header) else _read_graph)(header, meaning)


def _read_qbsolv(header: re.Match[str], meaning: str) -> Pairs:
    """Its variables count from 0, and each entry counts once."""
    with edges.at_line(edges.line_of(header)):
        if meaning != "qubo":
            raise InputError(f"'p qubo' says --format qubo, not {meaning}")
        if len(fields := fields_of(header[0])) != 6:
            raise InputError("expected 'p qubo TOPOLOGY VARIABLES NODES COUPLERS'")
        count = edges.variable_count(fields[3])
        declared = sum(map(edges.entry_count, fields[4:]))
    lines = list(_lines_beside(header))
    for line, fields in lines:
        if len(fields) != 3:
            raise InputError(f"expected 'i j weight', not {len(fields)} fields", None, line)
    pairs = Pairs(meaning, count, edges.entries_of(lines, 0, count - 1), names=range(count))
    pairs.compare_count(declared, "nodes and couplers")
    return pairs


def _read_graph(header: re.Match[str], meaning: str) -> Pairs:
    with edges.at_line(edges.line_of(header)):
        if meaning not in ("maxcut", "ising"):
            raise InputError("a DIMACS graph is no QUBO; give --format maxcut")
        if len(fields := fields_of(header[0])) != 4:
            raise InputError("expected 'p edge VERTICES EDGES'")
        count, declared = edges.variable_count(fields[2]), edges.entry_count(fields[3])
    lines = list(_lines_beside(header))
    for line, fields in lines:
        if fields[0] not in ("e", "E"):
            raise InputError(f"an edge begins with 'e', not {quoted(fields[0])}", None, line)
    entries = edges.entries_of(((line, fields[1:]) for line, fields in lines), 1, count)
    pairs = Pairs(meaning, count, entries)
    pairs.compare_count(declared, "edges")
    return pairs


def _lines_beside(header: re.Match[str]) -> Iterator[edges.Line]:
    """Without comments, and without the titles that stand before the `p` line."""
    own = edges.line_of(header)
    for line, text in enumerate(header.string.split("\n"), 1):
        fields = fields_of(text)
        if not fields or fields[0][0] in "cC%" or line == own:
            continue
        if line > own:
            yield line, fields
        elif fields[0].isdigit() or fields[0] == "e":
            raise InputError("the 'p' line must come first", None, line)
