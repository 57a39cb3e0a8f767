"""Lines of `i j weight`: after a line of sizes as in Gset, or with none as dimod writes them."""

import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import chain, islice

from fsos_maxsat.errors import InputError
from fsos_maxsat.problems import limits
from fsos_maxsat.problems.formats.quadratic import Entry, Pairs
from fsos_maxsat.problems.formats.tabular import numeric_lines
from fsos_maxsat.problems.numbers import parse_number, parse_whole

Line = tuple[int, list[str]]

# A spreadsheet may have quoted these comments, or cut them into cells.
OFFSET = re.compile(r"^[ \t\"]*+#[ \t,;\"]*+ObjectiveOffset\b[ \t,;\"]*+([^\s;\"]*)", re.MULTILINE)
_VARTYPE = re.compile(r"^[ \t\"]*+#.{0,80}?vartype[:=][ \t]*+(?:vartype\.)?(\w+)", re.M | re.I)
_MEANING_OF_VARTYPE = {"BINARY": "qubo", "SPIN": "ising"}
_NO_HEADER = "an edge list begins with a line 'VERTICES EDGES'"


def looks_like_edges(text: str) -> bool:
    """A line of two numbers, then lines of two or three that are not all closed by a 0."""
    lines = _first_lines(text)
    if not lines or len(lines[0]) != 2 or not "".join(lines[0]).isdigit():
        return False
    return lines[0][1] != "0" and any(fields[-1] != "0" for fields in lines[1:])


def looks_like_coordinates(text: str) -> bool:
    """Lines of two variables and a number, which are not all closed by a 0."""
    lines = _first_lines(text)
    if not lines or len(lines[0]) != 3 or not all("".join(each[:2]).isdigit() for each in lines):
        return False
    return any(fields[-1] != "0" for fields in lines)


def declared_meaning(text: str) -> str | None:
    """Of coordinates that begin with dimod's comment."""
    match = _VARTYPE.search(text[: 2**16])
    if match is None or any(len(fields) != 3 for fields in _first_lines(text)[:1]):
        return None
    if (meaning := _MEANING_OF_VARTYPE.get(match[1].upper())) is None:
        raise InputError("the vartype must be BINARY or SPIN", None, line_of(match))
    return meaning


def _first_lines(text: str) -> list[list[str]]:
    head = text if len(text) <= 2**16 else text[: text.rfind("\n", 0, 2**16) + 1]
    return [fields for _, fields in islice(numeric_lines(head), 50)]


def read_edges(text: str, meaning: str) -> Pairs:
    if (declared := declared_meaning(text)) not in (None, meaning):
        raise InputError(f"its vartype says --format {declared}, not {meaning}", None, 1)
    lines = numeric_lines(text)
    line, header = next(lines, (1, []))
    if declared or looks_like_coordinates(text):
        return _read_coordinates(chain([(line, header)], lines) if header else [], meaning)
    with at_line(line):
        if len(header) != 2:
            raise InputError(_NO_HEADER)
        pairs, edge_count = Pairs(meaning, variable_count(header[0])), entry_count(header[1])
    pairs.entries = entries_of(lines, 1, pairs.variable_count)
    pairs.compare_count(edge_count, "edges")
    if meaning == "qubo-symmetric" and (offset := OFFSET.search(text)):
        with at_line(line_of(offset)):
            pairs.constant = parse_number(offset[1].rstrip(","), "constant")
    return pairs


def _read_coordinates(lines: Iterable[Line], meaning: str) -> Pairs:
    entries = entries_of(lines, 0, limits.VARIABLE_NUMBER - 1)
    count = max((max(i, j) for i, j, _, _ in entries), default=0)
    if len(entries) > 1 and entries[0][:3] == (count, count, len(entries) - 1):
        cause = "this may be a line of sizes; make it 'VERTICES EDGES', or else move it down"
        raise InputError(cause, None, entries[0].line)
    return Pairs(meaning, count, entries, names=range(count))


def entries_of(lines: Iterable[Line], first: int, last: int) -> list[Entry]:
    """The lines number the variables from `first` to `last`. If none has a weight, each is 1."""
    entries, width, line = [], None, None
    try:
        for line, fields in lines:
            width = width or (2 if len(fields) == 2 else 3)
            if len(fields) != width:
                expected = "i j weight" if width == 3 else "i j"
                raise InputError(f"expected '{expected}', not {len(fields)} fields")
            i, j = (parse_whole(end, "vertex", first, last) + 1 - first for end in fields[:2])
            weight = parse_number(fields[2], "weight") if fields[2:] else 1
            entries.append(Entry(i, j, weight, line))
    except InputError as error:
        raise InputError(error.cause, None, error.line or line) from None
    return entries


def variable_count(token: str) -> int:
    return parse_whole(token, "number of vertices", 0, limits.VARIABLE_NUMBER)


def entry_count(token: str) -> int:
    return parse_whole(token, "number of edges", 0, 2**63)


def line_of(match: re.Match[str]) -> int:
    return match.string.count("\n", 0, match.start()) + 1


@contextmanager
def at_line(line: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(error.cause, None, error.line or line) from None
