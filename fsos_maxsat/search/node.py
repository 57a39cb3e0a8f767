"""The bound for everything below one path: propagate, cut into parts, and bound each part."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from fsos_maxsat.algebra import characters
from fsos_maxsat.algebra.decomposition import WarmStart
from fsos_maxsat.algebra.products import distinct
from fsos_maxsat.checker import enumeration
from fsos_maxsat.checker.proof import INFEASIBLE, LOCAL_VARIABLES, Bound, Breakdown, Part
from fsos_maxsat.checker.restriction import capped, inside, restricted
from fsos_maxsat.options import Options
from fsos_maxsat.problems import structure
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.provers.squares import planning
from fsos_maxsat.provers.squares.ascent import Ascent, Role
from fsos_maxsat.provers.squares.settings import SETTINGS
from fsos_maxsat.provers.squares.solver import Solver
from fsos_maxsat.relaxation import warm
from fsos_maxsat.rounding.incumbent import Incumbent
from fsos_maxsat.runtime.budget import Budget, StopReason
from fsos_maxsat.search.node_proof import NodeProof, ProvedPart
from fsos_maxsat.search.propagation import Step, path_of, propagate


@dataclass(frozen=True, eq=False)
class Inheritance:
    """A parent's solution, for the variables that it lists in its own order."""

    variables: np.ndarray
    start: WarmStart


@dataclass(frozen=True, eq=False)
class OpenPart:
    """A part whose bound is short of its best point."""

    variables: np.ndarray
    objective: Objective
    gap: float
    solver: Solver | None


class NodeSearch:
    def __init__(
        self,
        incumbent: Incumbent,
        steps: list[Step],
        basis: np.ndarray | None,
        role: Role,
        options: Options,
        budget: Budget,
        rng: np.random.Generator,
    ) -> None:
        """`basis` is the user's choice for the whole objective, or None for the automatic one."""
        self.proof = NodeProof()
        self.widest: OpenPart | None = None
        self.minimisers: list[np.ndarray] = []
        self.basis_size = 0
        self.too_large = False
        self.on_proof: Callable[[], None] = lambda: None
        self.on_too_large: Callable[[], None] = lambda: None
        self._incumbent, self._basis, self._role = incumbent, basis, role
        self._options, self._budget, self._rng = options, budget, rng
        self._simplifies = options.automatic or role.branches
        objective = incumbent.objective
        self._path = path_of(objective.variable_count, steps)
        self._images = np.arange(objective.variable_count + 1)
        self._point = np.zeros(self._path.false + 1, np.int64)
        if incumbent.point is not None:
            self._point[:-1] = incumbent.point

    def run(self, inheritance: Inheritance | None = None) -> StopReason:
        rest = self._simplified()
        if self.proof.weakest.bound == INFEASIBLE:
            return StopReason.INFEASIBLE
        if self._simplifies and self._closed():
            return StopReason.CLOSED
        if not isinstance(rest, Formula) or not self._simplifies:
            whole = [np.arange(1, rest.variable_count + 1)]
            return self._bound_parts(self.proof, whole, [rest], None, self._budget)
        base, scopes = self.proof, [rest.occurring_variables()]
        if len(scopes[0]) > LOCAL_VARIABLES and self._basis is None:
            scopes = structure.components(rest)
        reason = self._bound_parts(base, scopes, inside(rest, scopes), inheritance, self._budget)
        if self.too_large and self._role.anytime:
            self._bound_clusters(base, rest)
        return StopReason.TOO_LARGE if self.too_large and not self._closed() else reason

    def _closed(self) -> bool:
        return self.proof.weakest.bound > self._incumbent.goal and not self._options.converge

    def _simplified(self) -> Objective:
        objective = self._incumbent.objective
        if not isinstance(objective, Formula) or not self._simplifies:
            return objective
        forced = propagate(objective, self._path)
        if forced.conflict is not None:
            self._publish(NodeProof(forced, weakest=Breakdown(INFEASIBLE)))
            return objective
        settled, rest = restricted(objective, self._path, None)
        self._images = self._path.resolve(self._images)
        # No point that pays more than the best known matters, so heavier weights only harm scaling.
        cap = None if self._incumbent.cost is None else max(1, int(self._incumbent.cost) - settled)
        self._publish(NodeProof(forced, (), cap, Breakdown(Fraction(settled))))
        return capped(rest, cap)

    def _bound_clusters(self, base: NodeProof, rest: Formula) -> None:
        """Drop the constraints between clusters, and bound each cluster alone."""
        widest = self.widest
        for size in SETTINGS.cluster_sizes:
            if self._closed() or self._budget.exhausted() or size >= rest.variable_count:
                break
            scopes = structure.clusters(rest, size)
            self._bound_parts(
                base, scopes, inside(rest, scopes), None, self._budget.share(0.4), False
            )
        self.widest = widest

    def _bound_parts(
        self,
        base: NodeProof,
        scopes: list[np.ndarray],
        pieces: list[Formula] | list[Objective],
        inheritance: Inheritance | None,
        budget: Budget,
        independent: bool = True,
    ) -> StopReason:
        """The points of `independent` parts combine into a point of the whole."""
        proved: list[ProvedPart] = []
        total, large = base.weakest, []
        for scope, piece in zip(scopes, pieces, strict=True):
            if budget.exhausted():
                break
            if self._simplifies and isinstance(piece, Formula) and len(scope) <= LOCAL_VARIABLES:
                least, minimisers = enumeration.minimum(piece)
                if independent and minimisers:
                    self._point[scope] = minimisers[0] >> np.arange(len(scope)) & 1
                if least:
                    proved.append(ProvedPart(Part(scope, None), Breakdown(least)))
                    total = total.followed_by(proved[-1].breakdown)
            elif local := self._local_incumbent(scope, piece, len(scopes) > 1, independent):
                large.append((scope, local))
        proof = replace(base, parts=tuple(proved), weakest=total)
        self._publish(proof)
        if total.bound == INFEASIBLE:
            return StopReason.INFEASIBLE
        if independent and self._simplifies:
            self._offer(unsearched=not large)

        reason = StopReason.TIME_LIMIT if budget.exhausted() else StopReason.CONVERGED
        work_left = sum(len(scope) ** 2 + 1 for scope, _ in large)
        for scope, local in large:
            if budget.exhausted() or (self._simplifies and self._closed()):
                break
            share = budget.share((len(scope) ** 2 + 1) / work_left)
            work_left -= len(scope) ** 2 + 1
            proof, part_reason = self._ascend(proof, scope, local, inheritance, share)
            reason = reason if part_reason is StopReason.CLOSED else part_reason
        return StopReason.CLOSED if self._closed() else reason

    def _local_incumbent(
        self, scope: np.ndarray, piece: Objective, search: bool, independent: bool
    ) -> Incumbent | None:
        """None if the part has a point of no cost, and so nothing to prove."""
        if piece is self._incumbent.objective:
            return self._incumbent
        local = Incumbent(piece, self._rng, self._options.local_search)
        local.offer(np.concatenate([[0], self._point[scope]]))
        if search and local.cost != 0:
            local.search_afresh(
                min(1000.0 * len(scope), SETTINGS.first_search_work),
                self._budget.share(1, at_most=0),
            )

        def adopt() -> None:
            if local.unsearched is not None:
                self._point[scope] = local.unsearched[1][1:]
                self._offer(unsearched=True)
            if local.point is not None:
                self._point[scope] = local.point[1:]
                self._offer(unsearched=False)

        if independent:
            local.on_change = adopt
            if local.point is not None:
                self._point[scope] = local.point[1:]
        return None if local.cost == 0 else local

    def _offer(self, unsearched: bool) -> None:
        point = self._point[np.abs(self._images)] ^ (self._images < 0)
        if unsearched:
            self._incumbent.offer_unsearched(point[None])
        else:
            self._incumbent.offer(point)

    def _ascend(
        self,
        before: NodeProof,
        scope: np.ndarray,
        local: Incumbent,
        inheritance: Inheritance | None,
        budget: Budget,
    ) -> tuple[NodeProof, StopReason]:
        plan = self._plan(scope, local.objective, budget)
        if not plan.complete:
            self.too_large = True
            self.on_too_large()
        if plan.ladder is None:
            self._note_open(OpenPart(scope, local.objective, float(local.goal) + 1, None))
            return before, StopReason.TOO_LARGE

        def extended() -> NodeProof:
            return before.with_certified(scope, ascent.best)

        def enough() -> Bound:
            return self._incumbent.goal - math.ceil(before.weakest.bound)

        ascent = Ascent(
            local, plan, self._role, self._options, budget if plan.complete else budget.share(0.5),
            self._rng, enough, lambda: self._publish(extended()),
        )  # fmt: skip
        start = None
        if inheritance is not None:
            names = self._names(inheritance.variables, scope)
            start = warm.substituted(inheritance.start, names, len(scope) + 1)
        reason = ascent.run(start)
        self.basis_size = max(self.basis_size, len(ascent.solver.basis))
        self.minimisers = ascent.minimisers
        gap = float(local.goal + 1 - (ascent.best.breakdown.bound if ascent.best else 0))
        self._note_open(OpenPart(scope, local.objective, gap, ascent.solver))
        return extended(), reason

    def _plan(self, scope: np.ndarray, piece: Objective, budget: Budget) -> planning.Plan:
        if self._basis is None:
            return planning.automatic_plan(piece, self._options, budget)
        basis = self._basis
        if self._simplifies and isinstance(piece, Formula):
            names = self._names(np.arange(1, len(self._images)), scope)
            images, signs = warm.renamed_characters(basis, names, len(scope) + 1)
            basis = distinct(characters.linear(len(scope)), images[signs != 0])
        return planning.chosen_plan(piece, basis, budget)

    def _names(self, variables: np.ndarray, scope: np.ndarray) -> np.ndarray:
        """What each of those variables, counted from 1, has become in the scope's numbering."""
        numbers = np.zeros(self._path.false + 1, np.int64)
        numbers[scope], numbers[-1] = np.arange(1, len(scope) + 1), len(scope) + 1
        images = self._images[variables]
        return np.concatenate([[0], np.sign(images) * numbers[np.abs(images)]])

    def _note_open(self, part: OpenPart) -> None:
        if self.widest is None or part.gap > self.widest.gap:
            self.widest = part

    def _publish(self, proof: NodeProof) -> None:
        if proof.weakest.bound >= self.proof.weakest.bound:
            self.proof = proof
            self.on_proof()
