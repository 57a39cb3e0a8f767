"""A checkable proof that the hard clauses contradict each other: splitting and propagation."""

import numpy as np

from fsos_maxsat.checker.proof import Node, Split
from fsos_maxsat.checker.restriction import Substitution
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.rows import Rows
from fsos_maxsat.runtime.budget import Budget
from fsos_maxsat.search.propagation import Step, path_of, propagate
from fsos_maxsat.search.settings import SETTINGS


def refute(formula: Formula, budget: Budget) -> list[Node] | None:
    """The tree in preorder, every conflict checked, or None if it does not fit the budget."""
    nodes: list[Node] = []
    # An entry is a path still to explore, or nodes to write once the entries above it are done.
    agenda: list[tuple[list[Step] | None, list[Node]]] = [([], [])]
    while agenda:
        steps, closing = agenda.pop()
        nodes += closing
        if steps is None:
            continue
        if budget.exhausted() or len(nodes) > SETTINGS.refutation_nodes:
            return None
        path = path_of(formula.variable_count, steps)
        forced = propagate(formula, path)
        nodes += forced.nodes_before()
        agenda.append((None, forced.nodes_after()))
        if forced.conflict is not None:
            nodes.append(forced.conflict)
        elif variable := _busiest_variable(formula.hard, path):
            nodes.append(split := Split(variable, 0))
            agenda += [([*steps, *forced.steps, (split, sign)], []) for sign in (-1, 1)]
        else:
            return None
    return nodes


def _busiest_variable(hard: Rows, path: Substitution) -> int:
    """The two-sided Jeroslow-Wang rule. 0 if every clause is satisfied."""
    literals = path.resolve(hard.literals)
    free = np.abs(literals) != path.false
    urgency = np.where(
        hard.count(literals == -path.false) > 0, 0, 0.25 ** hard.count(free).clip(max=50)
    )
    weights = np.repeat(urgency, hard.lengths) * free
    positive, negative = (
        np.bincount(np.abs(literals), weights * side) for side in (literals > 0, literals < 0)
    )
    return int((positive * negative * 1024 + positive + negative).argmax())
