"""Unit propagation on the hard clauses, written as splits with a conflict on one side."""

from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from fsos_maxsat.checker.proof import Conflict, Node, Split
from fsos_maxsat.checker.restriction import Substitution
from fsos_maxsat.checker.tree import check_leaf
from fsos_maxsat.problems.formula import Formula

# A split, and the sign of the side taken.
Step = tuple[Split, int]


@dataclass
class Forced:
    """Each step's other side falsifies its reason. After them all, `conflict` may be falsified."""

    steps: list[Step] = field(default_factory=list)
    reasons: list[Conflict] = field(default_factory=list)
    conflict: Conflict | None = None

    def nodes_before(self) -> list[Node]:
        """What precedes, in preorder, the subtree at the end of the steps."""
        nodes: list[Node] = []
        for (split, sign), reason in zip(self.steps, self.reasons, strict=True):
            nodes += [split] if sign > 0 else [split, reason]
        return nodes

    def nodes_after(self) -> list[Node]:
        pairs = zip(self.steps[::-1], self.reasons[::-1], strict=True)
        return [reason for (_, sign), reason in pairs if sign > 0]

    def take(self, formula: Formula, path: Substitution, step: Step, reason: Conflict) -> None:
        """Extend the path, once the checker agrees that the other side is infeasible."""
        split, sign = step
        path.assume(split, -sign)
        check_leaf(formula, path, reason)
        path.release(split)
        path.assume(split, sign)
        self.steps.append(step)
        self.reasons.append(reason)


def path_of(variable_count: int, steps: Iterable[Step]) -> Substitution:
    path = Substitution(variable_count)
    for split, sign in steps:
        path.assume(split, sign)
    return path


def propagate(formula: Formula, path: Substitution) -> Forced:
    """Extends the path. After the first pass only clauses with a newly fixed variable are read."""
    forced, hard = Forced(), formula.hard
    if not len(hard):
        return forced
    variables = np.abs(path.resolve(hard.literals))
    order = np.argsort(variables)
    variables, owners = variables[order], hard.owners[order]
    pending = np.arange(len(hard))
    while len(pending):
        units, conflicts = _units(formula, path, pending)
        if len(conflicts):
            forced.conflict = Conflict(int(conflicts[0]))
            check_leaf(formula, path, forced.conflict)
            break
        for variable, (literal, clause) in units.items():
            step = Split(variable, 0), -1 if literal > 0 else 1
            forced.take(formula, path, step, Conflict(clause))
        firsts, ends = (np.searchsorted(variables, list(units), side) for side in ("left", "right"))
        touched = [owners[first:end] for first, end in zip(firsts, ends, strict=True)]
        pending = np.unique(np.concatenate([owners[:0], *touched]))
    return forced


def _units(
    formula: Formula, path: Substitution, clauses: np.ndarray
) -> tuple[dict[int, tuple[int, int]], np.ndarray]:
    """The literal and the clause that force each variable, and the falsified clauses."""
    rows = formula.hard.take(clauses)
    literals = path.resolve(rows.literals)
    is_open = literals != path.false
    last = np.zeros(len(rows), np.int64)
    last[rows.owners[is_open]] = literals[is_open]
    alone = rows.count(is_open & (literals != np.repeat(last, rows.lengths))) == 0
    unit = alone & (last != 0) & (last != -path.false)
    pairs = zip(last[unit].tolist(), clauses[unit].tolist(), strict=True)
    return {abs(literal): (literal, clause) for literal, clause in pairs}, clauses[last == 0]
