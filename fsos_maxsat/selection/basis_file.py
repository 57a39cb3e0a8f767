"""A basis from a text file: one character a line, such as `3 7` or `2^2 5`; `0` is the constant."""

import numpy as np

from fsos_maxsat.algebra.characters import from_powers
from fsos_maxsat.algebra.products import distinct
from fsos_maxsat.errors import InputError
from fsos_maxsat.problems import limits
from fsos_maxsat.problems.formats.tabular import numeric_lines
from fsos_maxsat.problems.numbers import parse_whole
from fsos_maxsat.problems.problem import Problem

_LONGEST = 64


def parse_basis(text: str, name: str, problem: Problem) -> np.ndarray:
    """Variables have the problem file's numbers."""
    numbers = {label: variable for variable, label in enumerate(problem.labels.tolist(), 1)}
    listed: list[list[tuple[int, int]]] = []
    for line, fields in numeric_lines(text):
        try:
            if len(listed) == limits.BASIS_SIZE:
                raise InputError(f"the basis passes the limit of {limits.BASIS_SIZE:,} characters")
            listed.append(_character(fields, numbers, problem.objective.orders))
        except InputError as error:
            raise InputError(error.cause, name, line) from None
    if not listed:
        raise InputError("no characters: a basis file has one a line, such as '3 7'", name, 1)
    return distinct(from_powers(listed))


def _character(
    fields: list[str], numbers: dict[int, int], orders: np.ndarray
) -> list[tuple[int, int]]:
    if len(fields) > _LONGEST:
        raise InputError(f"a character passes the limit of {_LONGEST} variables")
    powers: dict[int, int] = {}
    for field in fields[:-1] if fields[-1] == "0" else fields:
        base, caret, exponent = field.partition("^")
        label = parse_whole(base, "variable", 1, limits.VARIABLE_NUMBER)
        if label not in numbers:
            raise InputError(f"variable {label} does not occur in the problem")
        power = parse_whole(exponent, "power", -(2**62), 2**62) if caret else 1
        variable = numbers[label]
        powers[variable] = (powers.get(variable, 0) + power) % int(orders[variable])
    return [(variable, power) for variable, power in powers.items() if power]
