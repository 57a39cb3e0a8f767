"""From a backend's solution to a checked proof, and when to take that trouble."""

import math
from fractions import Fraction

import numpy as np

from fsos_maxsat.algebra import characters
from fsos_maxsat.algebra.decomposition import Decomposition
from fsos_maxsat.certification.quantise import to_identity
from fsos_maxsat.checker.allowance import proof_steps
from fsos_maxsat.checker.proof import Bound, Identity, LeafPart, Rejected
from fsos_maxsat.checker.subproblem import Part, PartProof
from fsos_maxsat.problems.expansion import expand
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.provers.squares.convergence import Convergence
from fsos_maxsat.provers.squares.planning import longest_automatic
from fsos_maxsat.runtime import work
from fsos_maxsat.runtime.budget import Budget
from fsos_maxsat.runtime.statistics import CHECKER, Statistics
from fsos_maxsat.search.parts import PartTask
from fsos_maxsat.search.setting import Role, Setting
from fsos_maxsat.tuning import TUNING


def checked(part: Part, identity: Identity | None, statistics: Statistics) -> PartProof | None:
    if identity is None:
        return None
    with statistics.timing(CHECKER):
        steps = proof_steps(part.objective, LeafPart(part.variables, identity))
        # Off the cube the allowance is for the worst case.
        work.spend(calls=50, identities=steps / (1 if isinstance(part.objective, Formula) else 3))
        statistics.count(identities=1)
        try:
            return part.by_identity(identity)
        except Rejected:
            return None


def certified(
    part: Part,
    solution: Decomposition,
    longest: int,
    statistics: Statistics,
    needed: Bound | None = None,
) -> PartProof | None:
    """The solution is its witness. If the rounding to integers is what keeps it from passing the
    `needed` bound, that is done again more finely."""
    on_cube = isinstance(part.objective, Formula)

    def attempt(refinements: int) -> PartProof | None:
        identity = to_identity(solution, longest, on_cube, refinements)
        proof = checked(part, identity, statistics)
        return proof and proof.with_witness(solution)

    if (proof := attempt(0)) is None or not on_cube:
        return proof
    gap, residual = 0 if needed is None else needed - proof.bound, proof.breakdown.residual
    within_reach = residual * (TUNING.refining_reach if residual > 1 else 1)
    if residual < TUNING.refined_residuals[0] or not 0 <= gap < within_reach:
        return proof
    finer = attempt(sum(residual >= least for least in TUNING.refined_residuals))
    return finer if finer is not None and finer.bound > proof.bound else proof


def prove_without_squares(task: PartTask, setting: Setting) -> float | None:
    """The paper's bound for Q = 0: the constant less the l1 norm of the other coefficients. None
    if that says nothing."""
    if setting.role is Role.NODE:
        return None
    longest = longest_automatic(task.objective)
    function = expand(task.objective, longest)
    if function.constant <= np.abs(function.coefficients).sum():
        return None
    nothing = Decomposition(characters.linear(0), np.zeros((1, 1)))
    if (proof := certified(task.part, nothing, longest, setting.statistics)) is None:
        return None
    task.deliver(proof)
    return float(proof.bound)


class BestCertificate:
    """The best proof of one ascent. Each is delivered as it comes."""

    def __init__(self, task: PartTask, setting: Setting) -> None:
        self._task, self._setting = task, setting
        self.proof: PartProof | None = None

    @property
    def threshold(self) -> Bound:
        """A bound above this reaches the cutoff, once it is rounded up."""
        return self._task.cutoff - self._task.objective.whole_valued

    @property
    def exact_bound(self) -> Bound:
        return self.proof.bound if self.proof else Fraction(0)

    @property
    def bound(self) -> float:
        return float(self.exact_bound)

    def enter(self, solution: Decomposition, longest: int) -> float:
        """Check it, and deliver it if it is the best. Returns what it proves."""
        setting = self._setting
        proof = certified(self._task.part, solution, longest, setting.statistics, self.threshold)
        if proof is None:
            return -math.inf
        if self.proof is None or proof.bound > self.proof.bound:
            # Only named roundings and the stages read the solution, and neither goes with a tree.
            needless = setting.branches or setting.role is not Role.FINAL
            self.proof = proof.with_witness(None) if needless else proof
            self._task.deliver(self.proof)
            setting.on_solution(self.proof)
        return float(proof.bound)


class ClosingAttempts:
    """Certifications in the hope of reaching the cutoff. Each failure makes the next one wait until
    the estimate has risen by most of what was lost, and try harder."""

    def __init__(self) -> None:
        self.effort, self.margin, self._retry_round = 1.0, 0.0, math.inf

    def due(self, convergence: Convergence, needed: float) -> bool:
        waited = convergence.rounds >= self._retry_round
        return convergence.estimate - needed > (0 if waited else self.margin)

    def record(self, convergence: Convergence, needed: float, bound: float, loss: float) -> None:
        self.margin = convergence.estimate - needed + 0.6 * (needed - bound) + 0.25 * loss
        self.effort = min(1.5 * self.effort, 4.0)
        self._retry_round = 1.3 * convergence.rounds + (6 if loss else 2)


class Timetable:
    """Certifications on the way, ever further apart, so that an interruption loses little."""

    def __init__(self, budget: Budget) -> None:
        self._budget, self._began = budget, budget.work
        self._next = self._began + TUNING.first_certification

    def due(self, convergence: Convergence, have_bound: bool) -> bool:
        near_the_end = have_bound and self._budget.horizon <= 5 * convergence.certify_work
        fewest_rounds = TUNING.rounds_between_certifications if have_bound else 4
        ripe = self._budget.work >= self._next and convergence.unchecked_rounds >= fewest_rounds
        return convergence.exact_rounds or (ripe and not near_the_end)

    def record(self, spent: float) -> None:
        now = self._budget.work
        wait = (TUNING.certification_ratio - 1) * (now - self._began)
        self._next = now + min(wait, max(20 * spent, 3.0))
