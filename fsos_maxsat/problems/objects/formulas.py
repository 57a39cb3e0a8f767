"""A python-sat formula, or a list of clauses."""

from collections.abc import Iterable
from itertools import chain
from typing import Any

import numpy as np

from fsos_maxsat.errors import InputError, quoted
from fsos_maxsat.problems import limits
from fsos_maxsat.problems.numbers import exact
from fsos_maxsat.problems.problem import CubeProblemBuilder
from fsos_maxsat.problems.rows import Rows


def as_wcnf(builder: CubeProblemBuilder) -> str:
    """Text that reads back to the same problem."""
    soft, hard = Rows.joined(builder.soft), Rows.joined(builder.hard)
    lines = [["p", "wcnf", builder.declared_variables, len(soft) + len(hard)]]
    lines += [["h", *clause, 0] for clause in hard]
    lines += [[w, *clause, 0] for w, clause in zip(builder.soft_weights, soft, strict=True)]
    return "".join(" ".join(map(str, line)) + "\n" for line in lines)


def clauses_of(formula: Any) -> CubeProblemBuilder:
    if getattr(formula, "atms", None) or getattr(formula, "atmosts", None):
        raise InputError("cardinality constraints are not read; encode them as clauses")
    if hasattr(formula, "wght"):
        soft, hard, weights = formula.soft, formula.hard, formula.wght
    elif hasattr(formula, "clauses"):
        soft, hard, weights = formula.clauses, [], [1] * len(formula.clauses)
    elif isinstance(formula, Iterable) and not isinstance(formula, bytes):
        soft = list(formula)
        hard, weights = [], [1] * len(soft)
    else:
        raise TypeError(
            "expected a path, a formula, a matrix, a graph, a model or a dictionary, "
            f"not {type(formula).__name__}"
        )
    if len(weights) != len(soft):
        raise InputError("each soft clause needs a weight")
    if not 0 <= (count := getattr(formula, "nv", 0)) <= limits.VARIABLE_NUMBER:
        raise InputError(f"it passes the limit of {limits.VARIABLE_NUMBER:,} variables")
    builder = CubeProblemBuilder(
        "maxsat",
        int(count),
        soft=[_rows(soft)],
        soft_weights=list(map(exact, weights)),
        hard=[_rows(hard)],
    )
    if len(empty := np.flatnonzero(builder.hard[0].lengths == 0)):
        builder.warnings.append(f"hard clause {empty[0]}, counted from 0, is empty")
    return builder


def _rows(clauses: Iterable[Iterable[Any]]) -> Rows:
    try:
        listed = [list(clause) for clause in clauses]
    except TypeError:
        raise InputError("each clause must be a list of literals") from None
    most = limits.VARIABLE_NUMBER
    for literal in chain.from_iterable(listed):
        if not isinstance(literal, int | np.integer) or not 0 < abs(int(literal)) <= most:
            raise InputError(f"{quoted(literal)} is not a literal within the limit on variables")
    return Rows.of(listed)
