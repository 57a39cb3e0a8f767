"""From a backend's solution to a checked proof, and the best of those for one request."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

from fsos_maxsat.algebra.decomposition import Decomposition
from fsos_maxsat.certification.quantise import to_identity
from fsos_maxsat.checker.proof import Bound, Rejected
from fsos_maxsat.checker.tree import check_part
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.provers.protocol import PartProof, Request, Role
from fsos_maxsat.provers.squares.settings import SETTINGS


@dataclass(frozen=True, eq=False, kw_only=True)
class Certified(PartProof):
    """A proof with the solution that it came from, which named roundings and the stages read.
    A tree has no use for that, and lets it go."""

    decomposition: Decomposition | None


def certified(
    objective: Objective, decomposition: Decomposition, longest: int, goal: Bound | None = None
) -> Certified | None:
    """If the rounding to integers is what keeps it from the goal, it is done again more finely."""
    proof = _checked(objective, decomposition, longest, 0)
    if proof is None or not isinstance(objective, Formula):
        return proof
    bound, residual = proof.breakdown.bound, proof.breakdown.residual
    gap = 0 if goal is None else goal - bound
    within_reach = residual * (SETTINGS.refining_reach if residual > 1 else 1)
    if residual < SETTINGS.refined_residuals[0] or not 0 <= gap < within_reach:
        return proof
    count = sum(residual >= least for least in SETTINGS.refined_residuals)
    finer = _checked(objective, decomposition, longest, count)
    return finer if finer is not None and finer.breakdown.bound > bound else proof


def _checked(
    objective: Objective, decomposition: Decomposition, longest: int, refinements: int
) -> Certified | None:
    identity = to_identity(decomposition, longest, isinstance(objective, Formula), refinements)
    if identity is None:
        return None
    try:
        return Certified(identity, check_part(objective, identity), decomposition=decomposition)
    except Rejected:
        return None


class Ledger:
    def __init__(self, request: Request) -> None:
        self.request = request
        self.best: Certified | None = None

    @property
    def bound(self) -> Bound:
        return self.best.breakdown.bound if self.best else Fraction(0)

    def enter(self, decomposition: Decomposition, longest: int) -> float:
        """Check it, and deliver it if it is the best. Returns what it proves."""
        proof = certified(self.request.objective, decomposition, longest, self.request.goal)
        if proof is None:
            return -math.inf
        if self.best is None or proof.breakdown.bound > self.best.breakdown.bound:
            in_tree = self.request.role is not Role.FINAL
            self.best = replace(proof, decomposition=None) if in_tree else proof
            self.request.deliver(self.best)
        return float(proof.breakdown.bound)
