"""Any supported file, or a python-sat formula, to a Problem."""

import os
import re
from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any

import numpy as np

from fsos_maxsat.errors import InputError, quoted
from fsos_maxsat.problems import limits
from fsos_maxsat.problems.formats.dimacs import read_dimacs
from fsos_maxsat.problems.formats.dimacs_signs import (
    has_hard_marks,
    may_be_negative,
    weighted_by_content,
)
from fsos_maxsat.problems.formats.documents import parse_document
from fsos_maxsat.problems.formats.edges import looks_like_edges, read_edges
from fsos_maxsat.problems.formats.foreign import foreign_format
from fsos_maxsat.problems.formats.function_file import read_function
from fsos_maxsat.problems.formats.satisfied import clausal_problem
from fsos_maxsat.problems.numbers import Number, parse_number
from fsos_maxsat.problems.problem import CubeProblemBuilder, Problem
from fsos_maxsat.problems.rows import Rows
from fsos_maxsat.problems.text import read_text

_CLAUSAL = ("cnf", "wcnf", "dimacs")
_WEIGHTED = {"cnf": False, "wcnf": True}
_HEADER = re.compile(r"^[^\S\n]*+[pP][^\S\n]", re.MULTILINE)
_SUFFIX = re.compile(r"\.(w?cnf)(\.(gz|bz2|xz))?$", re.IGNORECASE)


def source_name(source: Any) -> str | None:
    """The path as given, or None for a formula object."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else None


def read_problem(
    source: Any,
    file_format: str = "auto",
    minsat: bool = False,
    on_nonnegative: Callable[[], None] = lambda: None,
) -> Problem:
    """`on_nonnegative` is called as soon as it is known that no point costs less than 0."""
    name = source_name(source)
    if name is not None:
        text, file_format = source_text(source, file_format)
        if file_format in _CLAUSAL and not may_be_negative(text, _WEIGHTED.get(file_format)):
            on_nonnegative()
        return parse_problem(text, name, file_format, minsat)
    builder = _from_pysat(source)
    if min(builder.soft_weights, default=0) >= 0:
        on_nonnegative()
    return clausal_problem(builder, minsat)


def source_text(source: Any, file_format: str) -> tuple[str, str]:
    """The text of a file or a formula object, and its format if that was left to be found."""
    name = source_name(source)
    text = _as_wcnf(source) if name is None else read_text(name)
    return text, detect_format(text, name or "") if file_format == "auto" else file_format


def parse_problem(text: str, name: str, file_format: str = "auto", minsat: bool = False) -> Problem:
    if file_format == "auto":
        file_format = detect_format(text, name)
    try:
        if file_format in _CLAUSAL:
            return clausal_problem(read_dimacs(text, name, _WEIGHTED.get(file_format)), minsat)
        if minsat:
            raise InputError("--minsat applies to CNF and WCNF files only")
        if file_format == "function":
            return read_function(parse_document(text, name))
        return read_edges(text, name, file_format).build()
    except InputError as error:
        raise foreign_format(text, name) or InputError(error.cause, name, error.line) from None


def detect_format(text: str, name: str) -> str:
    """By content, and by suffix only where that leaves a choice. `dimacs` leaves it open."""
    if re.match(r"\s*+[{\[]", text):
        return "function"
    if _HEADER.search(text):
        return "dimacs"
    if has_hard_marks(text):
        return "wcnf"
    if suffix := _SUFFIX.search(name):
        return suffix[1].lower()
    if looks_like_edges(text):
        return "maxcut"
    return {True: "wcnf", False: "cnf", None: "dimacs"}[weighted_by_content(text)]


def _as_wcnf(formula: Any) -> str:
    """A python-sat formula as text that reads back to the same problem."""
    builder = _from_pysat(formula)
    soft, hard = Rows.joined(builder.soft), Rows.joined(builder.hard)
    lines = [["p", "wcnf", builder.declared_variables, len(soft) + len(hard)]]
    lines += [["h", *clause, 0] for clause in hard]
    lines += [[w, *clause, 0] for w, clause in zip(builder.soft_weights, soft, strict=True)]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def _from_pysat(formula: Any) -> CubeProblemBuilder:
    if getattr(formula, "atms", None) or getattr(formula, "atmosts", None):
        raise InputError("cardinality constraints are not read; encode them as clauses")
    if hasattr(formula, "wght"):
        soft, hard, weights = formula.soft, formula.hard, formula.wght
    elif hasattr(formula, "clauses"):
        soft, hard, weights = formula.clauses, [], [1] * len(formula.clauses)
    else:
        raise TypeError(f"expected a path, a CNF or a WCNF, not {type(formula).__name__}")
    if len(weights) != len(soft):
        raise InputError("each soft clause needs a weight")
    if not 0 <= formula.nv <= limits.VARIABLE_NUMBER:
        raise InputError(f"it passes the limit of {limits.VARIABLE_NUMBER:,} variables")
    builder = CubeProblemBuilder(
        "maxsat",
        int(formula.nv),
        soft=[_rows(soft)],
        soft_weights=list(map(_exact, weights)),
        hard=[_rows(hard)],
    )
    if len(empty := np.flatnonzero(builder.hard[0].lengths == 0)):
        builder.warnings.append(f"hard clause {empty[0]}, counted from 0, is empty")
    return builder


def _exact(weight: Any) -> Number:
    """A float means the decimal that it prints as."""
    try:
        token = str(weight)
    except ValueError:
        raise InputError(f"a weight passes the limit of {limits.NUMBER_DIGITS} digits") from None
    return parse_number(token, "weight")


def _rows(clauses: Iterable[Iterable[Any]]) -> Rows:
    listed = [list(clause) for clause in clauses]
    for literal in {literal for clause in listed for literal in clause}:
        if not isinstance(literal, Integral) or not 0 < abs(int(literal)) <= limits.VARIABLE_NUMBER:
            raise InputError(f"{quoted(literal)} is not a literal within the limit on variables")
    return Rows.of(listed)
