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


@dataclass(frozen=True, eq=False, kw_only=True)
class Certified(PartProof):
    """A proof with the solution that it came from, which named roundings and the stages read.
    A tree has no use for that, and lets it go."""

    decomposition: Decomposition | None


def certified(objective: Objective, decomposition: Decomposition, longest: int) -> Certified | None:
    identity = to_identity(decomposition, longest, isinstance(objective, Formula))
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
        proof = certified(self.request.objective, decomposition, longest)
        if proof is None:
            return -math.inf
        if self.best is None or proof.breakdown.bound > self.best.breakdown.bound:
            in_tree = self.request.role is not Role.FINAL
            self.best = replace(proof, decomposition=None) if in_tree else proof
            self.request.deliver(self.best)
        return float(proof.breakdown.bound)
