"""Which bases to solve for an objective, given the options, the time and the memory."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from fsos_maxsat.algebra import characters
from fsos_maxsat.algebra.products import distinct
from fsos_maxsat.checker.proof import LOCAL_VARIABLES
from fsos_maxsat.errors import TooLargeError
from fsos_maxsat.options import Options
from fsos_maxsat.problems import limits
from fsos_maxsat.problems.expansion import expand, longest_expanded
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.problems.rows import Rows
from fsos_maxsat.provers.squares.size_advice import (
    BYTES_PER_ENTRY,
    WORKING_ROOM,
    count_text,
    fits_sparsely,
    linear_size,
    shortfall,
)
from fsos_maxsat.provers.squares.solver import LARGEST_DENSE, BasisSolution, dense_limit
from fsos_maxsat.relaxation import warm
from fsos_maxsat.runtime.budget import Budget
from fsos_maxsat.runtime.memory import require_memory
from fsos_maxsat.search.parts import PartTask
from fsos_maxsat.search.setting import Role, Setting
from fsos_maxsat.selection import automatic, bases
from fsos_maxsat.selection.automatic import BasisSequence
from fsos_maxsat.tuning import TUNING

_SMALLEST_LIMIT = 200


@dataclass(frozen=True, eq=False)
class Plan:
    """The bases of one ascent."""

    sequence: BasisSequence
    size_limit: int
    # Whether they reach every constraint that the automatic basis could.
    complete: bool = True
    start: BasisSolution | None = None
    cancels: bool = True


def plans(task: PartTask, setting: Setting, is_mostly_constant: bool = False) -> Iterator[Plan]:
    """The bases that suit the time, and then, if those leave constraints out, any larger ones that
    fit the memory. There is none only if no basis fits. A cost `is_mostly_constant` if its constant
    outweighs all its other coefficients."""
    objective, options, budget, start = (
        task.objective,
        setting.options,
        setting.budget,
        _start(task, setting),
    )
    if (basis := setting.basis) is not None:
        if setting.role is not Role.FINAL:
            count = objective.variable_count
            images, signs = warm.renamed_characters(basis, task.names(slice(1, None)), count + 1)
            basis = distinct(characters.linear(count), images[signs != 0])
        yield replace(chosen_plan(objective, basis, budget), start=start)
        return
    if (first := automatic_plan(objective, options, budget, setting.branches)) is None:
        return
    last, reached = (
        first.complete or first.size_limit >= room(budget),
        first.sequence.longest_clause,
    )
    if is_mostly_constant and not first.complete:
        # Its long clauses nearly cancel, so their residual loses less than leaving them out.
        sequence = replace(first.sequence, longest_clause=longest_automatic(objective))
        first = replace(first, sequence=sequence, cancels=False)
    if setting.role is not Role.NODE or last or start is None or start.start.basis.shape[1] == 1:
        yield replace(first, start=start)
        if last or setting.role is Role.NODE:
            return
    assert isinstance(objective, Formula)
    larger = automatic.formula_bases(objective, first.size_limit, room(budget))
    if larger.longest_clause > reached:
        yield Plan(larger, first.size_limit, start=start)
    elif setting.role is Role.NODE:
        yield first


def longest_automatic(objective: Objective) -> int:
    return min(longest_expanded(objective), TUNING.longest_automatic_clause)


def _start(task: PartTask, setting: Setting) -> BasisSolution | None:
    """The solution of the node above, in this part's variables."""
    if (hint := setting.hint) is None or not isinstance(hint.solution, BasisSolution):
        return None
    names, false = task.names(hint.variables), task.objective.variable_count + 1
    if not (names % false).any():
        return None
    return replace(hint.solution, start=warm.substituted(hint.solution.start, names, false))


def room(budget: Budget) -> int:
    """The largest dense basis that fits the memory."""
    size = math.sqrt(max(0, budget.memory_left - WORKING_ROOM) / BYTES_PER_ENTRY)
    return int(max(min(size, LARGEST_DENSE), _SMALLEST_LIMIT))


def size_limit(budget: Budget) -> int:
    """The largest dense basis that fits the memory and can make progress in the time."""
    by_time = TUNING.basis_for_a_minute * (max(budget.horizon, 0.5) / 60) ** (1 / 3)
    return int(max(min(room(budget), by_time), _SMALLEST_LIMIT))


def automatic_plan(
    objective: Objective, options: Options, budget: Budget, splits: bool = False
) -> Plan | None:
    limit = size_limit(budget)
    if not isinstance(objective, Formula):
        limit = int(limit / math.sqrt(2))  # Complex entries are twice the size.
        return Plan(automatic.function_bases(expand(objective, 0), limit), limit)
    objective = bases.without_domains(objective)
    sequence = automatic.formula_bases(objective, limit, limit, splits)
    if options.method == "gram" and objective.variable_count < limit:
        # Multiplication matrices need more rows than the linear basis has.
        small = objective.variable_count <= 8
        basis = characters.everything(objective.orders) if small else shared_pairs_basis(objective)
        sequence = replace(sequence, planned=[distinct(sequence.planned[-1], basis)[:limit]])
    if sequence.planned[0].shape[1] == 1 and not _linear_basis_fits(objective, budget):
        return None
    has_wide = any(
        ((rows.lengths > 2) & (rows.lengths <= 4)).any() for rows in objective.constraints
    )
    return Plan(sequence, limit, sequence.longest_clause > 2 or not has_wide)


def chosen_plan(objective: Objective, basis: np.ndarray, budget: Budget) -> Plan:
    """For a basis that the user chose. Refuses one that cannot fit."""
    if not (isinstance(objective, Formula) and characters.is_linear(basis, objective.orders)):
        require_room(len(basis), objective, budget)
    elif not _linear_basis_fits(objective, budget):
        raise TooLargeError(shortfall(linear_size(objective), budget, "leave out --basis"))
    return Plan(BasisSequence([basis], longest_expanded(objective)), size_limit(budget))


def _linear_basis_fits(formula: Formula, budget: Budget) -> bool:
    most = room(budget)
    return formula.variable_count < dense_limit(most) or fits_sparsely(formula, most)


def shared_pairs_basis(formula: Formula) -> np.ndarray:
    rows = Rows.joined(formula.constraints)
    return bases.pairs_basis(rows.where(rows.lengths <= LOCAL_VARIABLES), formula.variable_count)


def require_room(size: int, objective: Objective, budget: Budget) -> None:
    if size > limits.BASIS_SIZE:
        raise TooLargeError(
            f"the basis has {count_text(size)} characters, and the limit is "
            f"{limits.BASIS_SIZE:,}; use --basis auto"
        )
    entry = BYTES_PER_ENTRY * (1 if isinstance(objective, Formula) else 2)
    work = f"a basis of {size:,} characters"
    require_memory(entry * size**2, budget.memory_limit, work, "use --basis auto")
