"""A batch's results file: CSV or JSON Lines, appended one whole row at a time."""

import csv
import io
import json
import os
from collections.abc import Iterator, Mapping
from typing import Any

from fsos_maxsat.errors import InputError, printable
from fsos_maxsat.runtime.atomic import atomic_file, claim, write_errors_naming

VERSION = 2
COLUMNS = (
    "file", "status", "lower_bound", "lower_bound_exact", "integer_bound", "upper_bound",
    "upper_bound_exact", "gap", "basis_size", "nodes", "seconds", "stop_reason", "certified",
    "kind", "known_optimum", "gap_to_known", "contradiction", "error", "warnings", "certificate",
    "options", "id", "version", "prover",
)  # fmt: skip
# A CSV table keeps the version that its header has.
_COLUMNS = {1: COLUMNS[:-1], 2: COLUMNS}
_VERSIONS = {",".join(columns).encode(): version for version, columns in _COLUMNS.items()}
_TEXT_COLUMNS = ("error", "warnings")
_PATH_COLUMNS = ("file", "certificate")
_NOT_OURS = "this is not a batch's results file, and will not be overwritten"

Row = dict[str, Any]


class ResultsTable:
    def __init__(self, path: str) -> None:
        self._path, self._csv = path, not path.lower().endswith((".jsonl", ".json", ".ndjson"))
        self._header = (",".join(COLUMNS) + "\n").encode()
        self._version = VERSION
        self._open()

    def _open(self) -> None:
        self._stream = open(self._path, "a+b")  # noqa: SIM115
        claim(self._stream, self._path)

    def close(self) -> None:
        with write_errors_naming(self._path):
            self._stream.close()

    def stored_rows(self) -> Iterator[Row]:
        """Read to the end before appending: that also removes a row torn by a kill."""
        self._check_beginning()
        end = 0
        for number, line in enumerate(self._stream, 1):
            if not line.endswith(b"\n"):
                break
            end += len(line)
            if self._csv and number == 1:
                self._version = _VERSIONS.get(line.removeprefix(b"\xef\xbb\xbf").rstrip(), 0)
                if not self._version:
                    raise InputError(_NOT_OURS, self._path, 1)
            elif line.strip():
                yield self._parsed(line, number)
        self._stream.truncate(end)
        if self._csv and not end:
            self._write(self._header)

    def append(self, row: Row) -> None:
        self._write(self._line(row | {"version": self._version}))

    def fill_in(self, columns: Mapping[int, Row]) -> None:
        """Set those columns in the stored rows with those numbers, counted from 0."""
        if not columns:
            return
        self._stream.seek(0)
        lines = self._stream.readlines()
        places = [place for place, line in enumerate(lines) if line.strip()][self._csv :]
        revised = list(lines)
        for number, cells in columns.items():
            place = places[number]
            revised[place] = self._line(self._parsed(lines[place], place + 1) | cells)
        if revised != lines:
            with atomic_file(self._path, packs=False) as stream:
                stream.writelines(revised)
            self.close()
            self._open()

    def _line(self, row: Row) -> bytes:
        if not self._csv:
            return json.dumps(row).encode() + b"\n"
        text = io.StringIO()
        cells = (_cell(key, row.get(key)) for key in _COLUMNS[self._version])
        csv.writer(text, lineterminator="\n").writerow(cells)
        return text.getvalue().encode()

    def _check_beginning(self) -> None:
        """Before a whole line is read, since another file's first line may have any length."""
        self._stream.seek(0)
        line, start = self._stream.readline(4096), self._header if self._csv else b'{"file": '
        if not (line.endswith(b"\n") or start.startswith(line) or line.startswith(start)):
            raise InputError(_NOT_OURS, self._path, 1)
        self._stream.seek(0)

    def _write(self, line: bytes) -> None:
        with write_errors_naming(self._path):
            self._stream.write(line)
            self._stream.flush()

    def _parsed(self, line: bytes, number: int) -> Row:
        try:
            if self._csv:
                cells = next(csv.reader([line.decode()]))
                named = zip(_COLUMNS[self._version], cells, strict=True)
                row = {key: cell or None for key, cell in named}
            else:
                row = json.loads(line)
            version, _ = int(row["version"] or 0), row["id"]
        except (ValueError, KeyError, TypeError, csv.Error):
            cause = _NOT_OURS if number == 1 else "this row is damaged: delete it to have it redone"
            raise InputError(cause, self._path, number) from None
        if not 1 <= version <= VERSION:
            raise InputError("this row's version is not known to this release", self._path, number)
        return row


def _cell(column: str, value: Any) -> Any:
    """Spreadsheets take a leading = + - @ for a formula, and a leading digit for a number."""
    if isinstance(value, list | tuple):
        value = "; ".join(value)
    if not value or column not in _TEXT_COLUMNS + _PATH_COLUMNS:
        return value
    text = printable(value)
    if text[0].isalpha() or text.startswith((os.sep, "." + os.sep, ".." + os.sep, "'")):
        return text
    return os.path.join(".", text) if column in _PATH_COLUMNS else "'" + text
