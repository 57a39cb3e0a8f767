"""Any supported file, or a Python object, to a Problem."""

import os
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from fsos_maxsat.errors import InputError
from fsos_maxsat.problems.detection import detect_format, seems_symmetric
from fsos_maxsat.problems.formats import matrix_market, program_line
from fsos_maxsat.problems.formats.dimacs import read_dimacs
from fsos_maxsat.problems.formats.dimacs_signs import may_be_negative
from fsos_maxsat.problems.formats.documents import parse_document
from fsos_maxsat.problems.formats.edges import read_edges
from fsos_maxsat.problems.formats.foreign import foreign_format
from fsos_maxsat.problems.formats.function_file import read_function
from fsos_maxsat.problems.formats.quadratic import MEANINGS, NOT_MAXIMISED, Pairs, quadratic_problem
from fsos_maxsat.problems.formats.satisfied import clausal_problem
from fsos_maxsat.problems.numbers import Number
from fsos_maxsat.problems.objects.formulas import as_wcnf, clauses_of
from fsos_maxsat.problems.objects.models import pairs_of
from fsos_maxsat.problems.problem import Problem
from fsos_maxsat.problems.text import read_text

_CLAUSAL = ("cnf", "wcnf", "dimacs")
_WEIGHTED = {"cnf": False, "wcnf": True}
_NOT_MINSAT = "--minsat applies to CNF and WCNF files only"
_COUNTED_ONCE = (
    "each entry counts once; in Biq Mac's and QOBLIB's files those off the diagonal count twice, "
    "which is --format qubo-symmetric"
)


@dataclass(frozen=True)
class Text:
    """A problem as text, and its format. A model's `constant` has no place in that text."""

    content: str
    name: str
    format: str
    constant: Number = 0

    @staticmethod
    def detected(content: str, name: str, file_format: str) -> "Text":
        try:
            found = detect_format(content, name) if file_format == "auto" else file_format
        except InputError as error:
            raise InputError(error.cause, name, error.line) from None
        return Text(content, name, found)

    @staticmethod
    def of(source: Any, file_format: str) -> "Text":
        if (name := source_name(source)) is not None:
            return Text.detected(read_text(name), name, file_format)
        if pairs := pairs_of(source, file_format):
            return Text(pairs.as_edge_list(), "the model", pairs.meaning, pairs.constant)
        return Text(as_wcnf(clauses_of(source)), "the formula", "dimacs")

    def problem(self, minsat: bool = False, maximise: bool = False) -> Problem:
        try:
            return self._parsed(minsat, maximise)
        except InputError as error:
            named = InputError(error.cause, self.name, error.line)
            raise foreign_format(self.content, self.name) or named from None

    def _parsed(self, minsat: bool, maximise: bool) -> Problem:
        _check_switches(self.format, minsat, maximise)
        if self.format in _CLAUSAL:
            clauses = read_dimacs(self.content, self.name, _WEIGHTED.get(self.format))
            return clausal_problem(clauses, minsat)
        if self.format == "function":
            return read_function(parse_document(self.content, self.name))
        pairs = self._pairs()
        return quadratic_problem(replace(pairs, constant=pairs.constant + self.constant), maximise)

    def _pairs(self) -> Pairs:
        if header := program_line.header_of(self.content):
            return program_line.read(header, self.format)
        if banner := matrix_market.banner_of(self.content):
            return matrix_market.read(banner, self.format)
        pairs = read_edges(self.content, self.format)
        if self.format == "qubo" and seems_symmetric(self.content, self.name):
            pairs.warnings.append(_COUNTED_ONCE)
        return pairs


def source_name(source: Any) -> str | None:
    """The path as given, or None for an object."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else None


def read_problem(
    source: Any,
    file_format: str = "auto",
    minsat: bool = False,
    maximise: bool = False,
    on_nonnegative: Callable[[], None] = lambda: None,
) -> Problem:
    """`on_nonnegative` is called as soon as it is known that no point costs less than 0."""
    if source_name(source) is not None:
        text = Text.of(source, file_format)
        clausal = text.format in _CLAUSAL and not maximise
        if clausal and not may_be_negative(text.content, _WEIGHTED.get(text.format)):
            on_nonnegative()
        return text.problem(minsat, maximise)
    if pairs := pairs_of(source, file_format):
        _check_switches(pairs.meaning, minsat, maximise)
        return quadratic_problem(pairs, maximise)
    _check_switches("cnf", minsat, maximise)
    if file_format in MEANINGS and isinstance(source, list | tuple):
        raise InputError("a list holds clauses; pass a matrix as a numpy array")
    clauses = clauses_of(source)
    if min(clauses.soft_weights, default=0) >= 0:
        on_nonnegative()
    return clausal_problem(clauses, minsat)


def _check_switches(file_format: str, minsat: bool, maximise: bool) -> None:
    if minsat and file_format not in _CLAUSAL:
        raise InputError(_NOT_MINSAT)
    if maximise and file_format not in MEANINGS:
        raise InputError(NOT_MAXIMISED)
