"""What is left of an objective below a path, and how its variables relate to the whole's."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from fsos_maxsat.checker.proof import INFEASIBLE, Breakdown
from fsos_maxsat.checker.restriction import capped, inside, restricted
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.search.node_proof import NodeProof
from fsos_maxsat.search.propagation import Step, path_of, propagate


@dataclass(frozen=True, eq=False)
class Subproblem:
    """`proof` has the forced steps and the cost that they settle, and no part yet.

    Variable v of the whole has become the literal `images[v]`, where n + 1 stands for false.
    """

    rest: Objective
    proof: NodeProof
    images: np.ndarray

    @staticmethod
    def whole(objective: Objective) -> "Subproblem":
        return Subproblem(objective, NodeProof(), np.arange(objective.variable_count + 1))

    @staticmethod
    def below(formula: Formula, steps: Sequence[Step]) -> "Subproblem":
        path = path_of(formula.variable_count, steps)
        forced = propagate(formula, path)
        settled, rest = restricted(formula, path, None)
        start = Breakdown(INFEASIBLE if forced.conflict else Fraction(settled))
        images = path.resolve(np.arange(formula.variable_count + 1))
        return Subproblem(rest, NodeProof(forced, None, start), images)

    def capped(self, cap: int | None) -> "Subproblem":
        if not isinstance(self.rest, Formula):
            return self
        return Subproblem(capped(self.rest, cap), replace(self.proof, cap=cap), self.images)

    def pieces(self, scopes: list[np.ndarray]) -> Sequence[Objective]:
        """Off the cube there is at most one, and it is everything."""
        rest = self.rest
        return inside(rest, scopes) if isinstance(rest, Formula) else [rest][: len(scopes)]

    def names(
        self, scope: np.ndarray, variables: np.ndarray | slice = slice(1, None)
    ) -> np.ndarray:
        """What each of those variables, counted from 1, has become in the scope's numbering."""
        numbers = np.zeros(len(self.images) + 1, np.int64)
        numbers[scope], numbers[-1] = np.arange(1, len(scope) + 1), len(scope) + 1
        images = self.images[variables]
        return np.concatenate([[0], np.sign(images) * numbers[np.abs(images)]])
