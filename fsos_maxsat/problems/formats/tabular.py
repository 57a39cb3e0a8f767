"""Lines of numbers, as editors and spreadsheets save them."""

import re
from collections.abc import Iterator

_LINE = re.compile(r"^[^\S\n]*+(?![#%]|[cC]\s)(\S.*)", re.MULTILINE)
_NUMERIC = re.compile(r"\(?[-+]?(\.?\d|(nan|inf|infinity)$)", re.IGNORECASE)
_TITLE_LINES = 3


def numeric_lines(text: str) -> Iterator[tuple[int, list[str]]]:
    """Each line's number and fields, without comments, empty rows and leading titles."""
    number, position, titles_left = 1, 0, _TITLE_LINES
    for match in _LINE.finditer(text):
        number += text.count("\n", position, match.start())
        position = match.start()
        fields = fields_of(match[1])
        if not fields:
            continue
        if titles_left and not _NUMERIC.match(fields[0]):
            titles_left -= 1
            continue
        titles_left = 0
        yield number, fields


def fields_of(line: str) -> list[str]:
    # Beside another separator a comma is a decimal mark: it stays, for the parser to refuse.
    line = line.partition("#")[0].strip()
    other_separator = re.search(r"[;|]|[^,\s]\s+[^,\s]", line)
    fields = re.split(r"[\s;|]+" if other_separator else r"[\s,]+", line)
    return [bare for field in fields if (bare := field.strip("\"'"))]
