"""The bound for everything below one path: propagate, cut into parts, and prove each part."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from fsos_maxsat.checker.proof import INFEASIBLE, LOCAL_VARIABLES
from fsos_maxsat.problems import structure
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.provers.choice import Choice, shares
from fsos_maxsat.provers.protocol import Hint, PartProof, Prover, Request, Role
from fsos_maxsat.rounding.incumbent import Incumbent
from fsos_maxsat.runtime.budget import Budget, StopReason
from fsos_maxsat.search.assembly import Assembly, Piece
from fsos_maxsat.search.node_proof import NodeProof
from fsos_maxsat.search.propagation import Step
from fsos_maxsat.search.settings import SETTINGS
from fsos_maxsat.search.subproblem import Subproblem


@dataclass(frozen=True, eq=False)
class Inheritance:
    """A parent's hint, for the variables that it lists in its own order."""

    variables: np.ndarray
    hint: Hint


@dataclass(frozen=True, eq=False)
class Place:
    """Where in the tree a node stands."""

    role: Role
    steps: Sequence[Step] = ()
    inheritance: Inheritance | None = None


@dataclass(frozen=True, eq=False)
class OpenPart:
    """A part whose bound is `gap` short of its best point, and the prover that last tried."""

    piece: Piece
    gap: float
    prover: Prover


class NodeSearch:
    def __init__(self, incumbent: Incumbent, choice: Choice, place: Place, budget: Budget) -> None:
        self.proof = NodeProof()
        self.widest: OpenPart | None = None
        self.largest_prover = 0
        self.on_proof: Callable[[NodeProof], None] = lambda _: None
        self.on_warning: Callable[[str], None] = lambda _: None
        self._incumbent, self._choice, self._place, self._budget = incumbent, choice, place, budget
        self._subproblem = Subproblem.whole(incumbent.objective)

    def run(self) -> StopReason:
        objective = self._incumbent.objective
        simplifies = self._choice.may_simplify(self._place.role)
        if simplifies and isinstance(objective, Formula):
            self._simplify(objective)
        if self.proof.weakest.bound == INFEASIBLE:
            return StopReason.INFEASIBLE
        if simplifies and self._closed():
            return StopReason.CLOSED
        rest = self._subproblem.rest
        reason = self._by_parts(rest) if simplifies and isinstance(rest, Formula) else self._whole()
        if self.proof.weakest.bound == INFEASIBLE:
            return StopReason.INFEASIBLE
        return StopReason.CLOSED if self._closed() else reason

    def _closed(self) -> bool:
        gap_open = self._incumbent.leaves_gap(self.proof.weakest.bound)
        return not gap_open and not self._choice.options.converge

    def _simplify(self, formula: Formula) -> None:
        subproblem = Subproblem.below(formula, self._place.steps)
        settled, cost = subproblem.proof.weakest.bound, self._incumbent.cost
        if cost is not None and settled != INFEASIBLE:
            # No point that pays more than the best known matters, so heavier weights only harm
            # the scaling.
            subproblem = subproblem.capped(max(1, int(cost - settled)))
        self._subproblem = subproblem
        self._publish(subproblem.proof)

    def _whole(self) -> StopReason:
        if self._budget.exhausted():
            return StopReason.TIME_LIMIT
        piece = Piece(self._subproblem.images[1:], self._incumbent)
        return self._prove_open(self.proof, piece, self._budget)[1]

    def _by_parts(self, rest: Formula) -> StopReason:
        scopes = [rest.occurring_variables()]
        if len(scopes[0]) > LOCAL_VARIABLES and self._choice.may_cut_into_parts:
            scopes = structure.components(rest)
        assembly = Assembly(self._incumbent, self._subproblem)
        proof, pieces, unsettled = self._first_pass(scopes, assembly, self._budget)
        assembly.gather(pieces, searched=bool(unsettled))
        for piece in unsettled:
            assembly.follow(piece)
        reason = self._prove_in_turn(proof, unsettled, self._budget)
        if reason is StopReason.TOO_LARGE and self._place.role is not Role.NODE:
            self._by_clusters(rest, assembly)
        return reason

    def _by_clusters(self, rest: Formula, assembly: Assembly) -> None:
        """Drop the constraints between clusters, and bound each cluster alone."""
        widest = self.widest
        for size in SETTINGS.cluster_sizes:
            if self._closed() or self._budget.exhausted() or size >= rest.variable_count:
                break
            scopes, budget = structure.clusters(rest, size), self._budget.share(0.4)
            proof, _, unsettled = self._first_pass(scopes, assembly, budget)
            self._prove_in_turn(proof, unsettled, budget)
        self.widest = widest

    def _first_pass(
        self, scopes: list[np.ndarray], assembly: Assembly, budget: Budget
    ) -> tuple[NodeProof, list[Piece], list[Piece]]:
        """Settle the tiny parts, and give the others a point. Returns the proof so far, all the
        pieces, and those that may have more to prove."""
        proof, pieces, unsettled = self._subproblem.proof, [], []
        for scope, objective in zip(scopes, self._subproblem.pieces(scopes), strict=True):
            if budget.exhausted():
                break
            pieces.append(piece := Piece(scope, self._incumbent.for_part(objective)))
            if self._choice.settles_at_once(objective, self._place.role):
                found: list[PartProof] = []
                self._choice.prove(self._request(piece, proof, budget, found.append))
                proof = proof.with_part(scope, found[-1] if found else None)
                continue
            piece.incumbent.offer(assembly.values_of(scope))
            if len(scopes) > 1:
                piece.incumbent.search_briefly(budget)
            if piece.incumbent.cost != 0:
                unsettled.append(piece)
        self._publish(proof)
        return proof, pieces, unsettled

    def _prove_in_turn(self, proof: NodeProof, pieces: list[Piece], budget: Budget) -> StopReason:
        reason = StopReason.TIME_LIMIT if budget.exhausted() else StopReason.CONVERGED
        budgets = shares(budget, [piece.objective for piece in pieces])
        for piece, share in zip(pieces, budgets, strict=True):
            if budget.exhausted() or self._closed() or proof.weakest.bound == INFEASIBLE:
                break
            proof, part_reason = self._prove_open(proof, piece, share)
            if part_reason is not StopReason.CLOSED and reason is not StopReason.TOO_LARGE:
                reason = part_reason
        return reason

    def _prove_open(
        self, before: NodeProof, piece: Piece, budget: Budget
    ) -> tuple[NodeProof, StopReason]:
        best: PartProof | None = None

        def deliver(proof: PartProof) -> None:
            nonlocal best
            best = proof
            self._publish(before.with_part(piece.variables, proof))

        reason, prover = self._choice.prove(self._request(piece, before, budget, deliver))
        self.largest_prover = max(self.largest_prover, prover.size)
        gap = float(piece.incumbent.goal + 1 - (best.breakdown.bound if best else 0))
        if self.widest is None or gap > self.widest.gap:
            self.widest = OpenPart(piece, gap, prover)
        return before.with_part(piece.variables, best), reason

    def _request(
        self, piece: Piece, before: NodeProof, budget: Budget, deliver: Callable[[PartProof], None]
    ) -> Request:
        names, hint = partial(self._subproblem.names, piece.variables), None
        role, inherited = self._place.role, self._place.inheritance
        if inherited is not None and not self._choice.settles_at_once(piece.objective, role):
            hint = inherited.hint.renamed(names(inherited.variables), len(piece.variables) + 1)
        return Request(
            incumbent=piece.incumbent,
            role=role,
            budget=budget,
            deliver=deliver,
            warn=self.on_warning,
            names=names,
            enough=lambda: self._incumbent.goal - math.ceil(before.weakest.bound),
            hint=hint,
        )

    def _publish(self, proof: NodeProof) -> None:
        if proof.weakest.bound >= self.proof.weakest.bound:
            self.proof = proof
            self.on_proof(proof)
