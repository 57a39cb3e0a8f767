"""Any supported file, or a python-sat formula, to a Problem."""

import os
import re
from collections.abc import Callable, Iterable
from numbers import Integral
from typing import Any

from fsos_maxsat.problems import limits
from fsos_maxsat.problems.dimacs import has_hard_marks, read_dimacs, weighted_by_content
from fsos_maxsat.problems.documents import parse_document
from fsos_maxsat.problems.edges import looks_like_edges, read_edges
from fsos_maxsat.problems.errors import InputError, quoted
from fsos_maxsat.problems.function_file import read_function
from fsos_maxsat.problems.minsat import count_satisfied
from fsos_maxsat.problems.numbers import parse_number
from fsos_maxsat.problems.problem import CubeProblemBuilder, Problem
from fsos_maxsat.problems.rows import Rows
from fsos_maxsat.problems.text import read_text

_CLAUSAL = ("cnf", "wcnf", "dimacs")
_HEADER = re.compile(r"^[^\S\n]*+[pP][^\S\n]", re.MULTILINE)
_SUFFIX = re.compile(r"\.(w?cnf)(\.(gz|bz2|xz))?$", re.IGNORECASE)


def source_name(source: Any) -> str | None:
    """The path as given, or None for a formula object."""
    return os.fspath(source) if isinstance(source, str | os.PathLike) else None


def read_problem(
    source: Any,
    file_format: str = "auto",
    minsat: bool = False,
    on_clauses: Callable[[], None] = lambda: None,
) -> Problem:
    """`on_clauses` is called as soon as the source is known to hold clauses."""
    name = source_name(source)
    if name is not None:
        text = read_text(name)
        file_format = detect_format(text, name) if file_format == "auto" else file_format
        if file_format in _CLAUSAL:
            on_clauses()
        return parse_problem(text, name, file_format, minsat)
    on_clauses()
    builder = _from_pysat(source)
    return (count_satisfied(builder) if minsat else builder).build()


def parse_problem(text: str, name: str, file_format: str = "auto", minsat: bool = False) -> Problem:
    if file_format == "auto":
        file_format = detect_format(text, name)
    try:
        if file_format in _CLAUSAL:
            builder = read_dimacs(text, name, {"cnf": False, "wcnf": True}.get(file_format))
            return (count_satisfied(builder) if minsat else builder).build()
        if minsat:
            raise InputError("--minsat applies to CNF and WCNF files only")
        if file_format == "function":
            return read_function(parse_document(text, name))
        return read_edges(text, name, file_format).build()
    except InputError as error:
        raise InputError(error.cause, name, error.line) from None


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


def as_wcnf(formula: Any) -> str:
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
    exact = [parse_number(str(weight), "weight") for weight in weights]
    if len(exact) != len(soft) or any(weight < 0 for weight in exact):
        raise InputError("each soft clause needs a weight that is not negative")
    return CubeProblemBuilder(
        "maxsat", formula.nv, soft=[_rows(soft)], soft_weights=exact, hard=[_rows(hard)]
    )


def _rows(clauses: Iterable[Iterable[Any]]) -> Rows:
    listed = [list(clause) for clause in clauses]
    for literal in {literal for clause in listed for literal in clause}:
        if not isinstance(literal, Integral) or not 0 < abs(int(literal)) <= limits.VARIABLE_NUMBER:
            raise InputError(f"{quoted(literal)} is not a literal within the limit on variables")
    return Rows.of(listed)
