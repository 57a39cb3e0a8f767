"""What to tell a user whose problem needs a larger basis than the limits allow."""

import math

from fsos_maxsat.options import Options
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.provers.squares import sizes
from fsos_maxsat.provers.squares.settings import SETTINGS
from fsos_maxsat.runtime import machine, memory
from fsos_maxsat.runtime.budget import Budget
from fsos_maxsat.selection import bases

# Advice leaves room for reading, and for the other parts and provers.
_TIME_TO_SPARE = 2


def too_large(formula: Formula, options: Options, budget: Budget) -> str:
    """Why the automatic basis does not reach this formula's clauses, and what would."""
    other_way = "try a core-guided solver such as RC2"
    if options.provers == "squares":
        other_way = (
            "leave out --prover and the relaxation's options: cores, as in RC2, need no basis"
        )
    return shortfall(_least_useful_size(formula), options, budget, other_way)


def shortfall(size: int, options: Options, budget: Budget, other_way: str) -> str:
    need = f"too large: a sum of squares needs a matrix of order {count_text(size)}"
    if size > sizes.LARGEST_DENSE:
        return f"{need}, and the limit is {sizes.LARGEST_DENSE:,}; {other_way}"
    needed = sizes.memory_for(size) + machine.memory_in_use()
    seconds = math.ceil(_TIME_TO_SPARE * 60 * (size / SETTINGS.basis_for_a_minute) ** 3)
    limit, time_limit = budget.memory_limit, options.time_limit
    amounts, raised = [], []
    if size > sizes.room(budget) or time_limit is None:
        amounts.append(
            f"{memory.size_text(needed)} (the memory limit is {memory.size_text(limit)})"
        )
        raised.append(memory.raised_limit(max(needed, limit)))
    if time_limit is not None and (seconds > time_limit or not raised):
        seconds = max(seconds, math.ceil(_TIME_TO_SPARE * time_limit))
        amounts.append(f"{seconds} s (the time limit is {time_limit:g} s)")
        raised.append(f"--time-limit {seconds}")
    if all(raised):
        other_way = f"use {' '.join(map(str, raised))}, or {other_way}"
    return f"{need}, for about {' and '.join(amounts)}; {other_way}"


def count_text(count: int) -> str:
    return f"{count:,}" if count < 10**11 else "over 100,000,000,000"


def _least_useful_size(formula: Formula) -> int:
    lengths, linear = bases.wide_rows(formula, 4).lengths, formula.variable_count + 1
    if not len(lengths):
        return sizes.linear_size(formula)
    least = max(linear, math.ceil(math.sqrt(8 * len(lengths))))
    if least > sizes.LARGEST_DENSE:
        return least
    return max(least, len(bases.covering_basis(formula, int(lengths.min()))))
