"""Which bases to solve for an objective, given the options, the time and the memory."""

import math
from dataclasses import dataclass

import numpy as np

from fsos_maxsat.algebra import characters
from fsos_maxsat.algebra.products import distinct
from fsos_maxsat.checker.proof import LOCAL_VARIABLES
from fsos_maxsat.errors import TooLargeError
from fsos_maxsat.options import Options
from fsos_maxsat.problems import limits
from fsos_maxsat.problems.expansion import expand
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.problems.rows import Rows
from fsos_maxsat.provers.protocol import Request, Role
from fsos_maxsat.provers.squares.settings import SETTINGS
from fsos_maxsat.provers.squares.shortfall import count_text, shortfall
from fsos_maxsat.provers.squares.sizes import (
    dense_limit,
    fits_sparsely,
    linear_size,
    room,
    size_limit,
)
from fsos_maxsat.relaxation import warm
from fsos_maxsat.runtime.budget import Budget
from fsos_maxsat.runtime.memory import require_memory
from fsos_maxsat.selection import automatic, bases
from fsos_maxsat.selection.automatic import Ladder

_MOST_MONOMIALS = 2 * 10**7


@dataclass(frozen=True, eq=False)
class Plan:
    """`complete` says that the ladder reaches every constraint that the automatic basis could."""

    ladder: Ladder | None
    size_limit: int
    complete: bool = True


def plan_for(request: Request, options: Options, basis: np.ndarray | None) -> Plan:
    """`basis` is the user's choice on the whole problem's variables, or None."""
    objective = request.objective
    if basis is None:
        return automatic_plan(objective, options, request.budget)
    if request.role is not Role.FINAL:
        count = objective.variable_count
        images, signs = warm.renamed_characters(basis, request.names(), count + 1)
        basis = distinct(characters.linear(count), images[signs != 0])
    return chosen_plan(objective, basis, options, request.budget)


def seconds_to_plan(objective: Objective) -> float:
    rows = objective.constraints if isinstance(objective, Formula) else ()
    return SETTINGS.planning_seconds_per_literal * sum(len(each.literals) for each in rows)


def automatic_plan(objective: Objective, options: Options, budget: Budget) -> Plan:
    limit = size_limit(budget)
    if not isinstance(objective, Formula):
        limit = int(limit / math.sqrt(2))  # Complex entries are twice the size.
        return Plan(automatic.function_ladder(expand(objective, 0), limit), limit)
    ladder = automatic.formula_ladder(objective, limit)
    if options.method == "gram" and objective.variable_count < limit:
        # Multiplication matrices need more rows than the linear basis has.
        small = objective.variable_count <= 8
        basis = characters.everything(objective.orders) if small else shared_pairs_basis(objective)
        ladder = Ladder([distinct(ladder.rungs[-1], basis)[:limit]], ladder.longest_clause)
    complete = ladder.longest_clause > 2 or not len(bases.wide_rows(objective, 4))
    dense = len(ladder.rungs[0]) <= dense_limit(room(budget))
    if not dense and not fits_sparsely(objective, limit):
        return Plan(None, limit, complete=False)
    return Plan(ladder, limit, complete)


def chosen_plan(objective: Objective, basis: np.ndarray, options: Options, budget: Budget) -> Plan:
    """For a basis that the user chose. Refuses one that cannot fit."""
    limit = size_limit(budget)
    if isinstance(objective, Formula) and characters.is_linear(basis, objective.orders):
        dense = len(basis) <= dense_limit(room(budget))
        if not dense and not fits_sparsely(objective, limit):
            size = linear_size(objective)
            raise TooLargeError(shortfall(size, options, budget, "leave out --basis"))
    else:
        require_room(len(basis), objective, budget)
    return Plan(Ladder([basis], longest_expanded(objective)), limit)


def longest_expanded(objective: Objective) -> int:
    """The longest clauses that can be expanded at all, within reason."""
    if not isinstance(objective, Formula):
        return 0
    counts = np.bincount(objective.soft.lengths.clip(max=LOCAL_VARIABLES + 1), minlength=3)
    monomials = np.cumsum(counts << np.arange(len(counts)))[: LOCAL_VARIABLES + 1]
    fitting = [k for k, total in enumerate(monomials) if counts[k] and k * total <= _MOST_MONOMIALS]
    return max([2, *fitting])


def shared_pairs_basis(formula: Formula) -> np.ndarray:
    rows = Rows.joined(formula.constraints)
    return bases.pairs_basis(rows.where(rows.lengths <= LOCAL_VARIABLES), formula.variable_count)


def require_room(size: int, objective: Objective, budget: Budget) -> None:
    if size > limits.BASIS_SIZE:
        raise TooLargeError(
            f"the basis has {count_text(size)} characters, and the limit is "
            f"{limits.BASIS_SIZE:,}; use --basis auto"
        )
    entry = SETTINGS.bytes_per_entry * (1 if isinstance(objective, Formula) else 2)
    work = f"a basis of {size:,} characters"
    require_memory(entry * size**2, budget.memory_limit, work, "use --basis auto")
