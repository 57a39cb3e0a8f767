"""The work that `bound`, `round` and `solve` share: a first point, and the bound at the root."""

import os

import numpy as np

from fsos_maxsat.algebra import characters
from fsos_maxsat.algebra.products import distinct
from fsos_maxsat.checker.proof import INFEASIBLE, LOCAL_VARIABLES
from fsos_maxsat.errors import InputError
from fsos_maxsat.options import BASES, Options
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Problem
from fsos_maxsat.problems.text import read_text
from fsos_maxsat.provers.squares import planning
from fsos_maxsat.provers.squares.ascent import Role
from fsos_maxsat.provers.squares.settings import SETTINGS
from fsos_maxsat.rounding.incumbent import Incumbent
from fsos_maxsat.runtime.budget import Budget, StopReason
from fsos_maxsat.search.node import NodeSearch
from fsos_maxsat.search.record import Record, Refutation
from fsos_maxsat.search.refutation import refute
from fsos_maxsat.selection.automatic import long_clauses
from fsos_maxsat.selection.basis_file import parse_basis

TOO_LARGE = (
    "too large for a useful basis within the limits, so the bound comes from small blocks; "
    "a core-guided solver such as RC2 or EvalMaxSAT suits this file better"
)


def basis_text(path: str) -> str:
    if path != "-" and not os.path.exists(path):
        raise InputError(f"no such basis file, and not one of {', '.join(BASES)}", path)
    return read_text(path)


def chosen_basis(problem: Problem, options: Options, budget: Budget) -> np.ndarray | None:
    """None for the automatic basis."""
    if options.basis == "auto":
        return None
    if options.basis in BASES:
        basis = planning.named_basis(problem, options, budget)
    else:
        basis = parse_basis(basis_text(options.basis), options.basis, problem)
    if options.method == "auto":
        return basis
    # A rounding method reads its point off the constant and the variables' own characters.
    return distinct(characters.linear(problem.objective.variable_count), basis)


class Root:
    def __init__(
        self,
        problem: Problem,
        basis: np.ndarray | None,
        options: Options,
        budget: Budget,
        record: Record,
    ) -> None:
        self.problem, self.basis, self.options = problem, basis, options
        self.budget, self.record = budget, record
        self.rng = np.random.default_rng(options.seed)
        self.incumbent = Incumbent(problem.objective, self.rng, options.local_search)
        self.incumbent.on_change = self.publish_point

    def publish_point(self) -> None:
        best = self.incumbent
        before = None if best.unsearched is None else best.unsearched[0]
        self.record.update(point=best.point, cost=best.cost, cost_before_search=before)

    def bound(self) -> tuple[NodeSearch | None, StopReason]:
        if not self.find_first_point(Role()):
            return None, StopReason.INFEASIBLE
        search, reason = self.relax(Role())
        if INFEASIBLE != search.proof.weakest.bound <= self.incumbent.goal:
            self.incumbent.search_at_length(self.budget.share(0.9))
        return search, reason

    def has_unseen_clauses(self) -> bool:
        """Whether some clauses are too long for the automatic basis, so that only splits can
        bring them into a bound."""
        objective, options = self.problem.objective, self.options
        free_hand = options.automatic and not options.converge and options.max_rounds is None
        return free_hand and isinstance(objective, Formula) and len(long_clauses(objective)) > 0

    def find_first_point(self, role: Role) -> bool:
        """False if the hard clauses turn out to contradict each other."""
        objective, incumbent = self.problem.objective, self.incumbent
        formula = objective if isinstance(objective, Formula) else None
        tiny = formula is not None and objective.variable_count <= LOCAL_VARIABLES
        if tiny and (self.options.automatic or role.branches):
            return True
        if self.options.method == "auto":
            incumbent.search_afresh(SETTINGS.first_search_work, self.budget.share(0.5, at_most=600))
        elif formula is not None and len(formula.hard):
            # A chosen method's cost must be its own, so this point is not kept.
            incumbent = Incumbent(objective, self.rng, local_search=False)
            incumbent.search_afresh(0, self.budget.share(0.5))
        if formula is None or not incumbent.hard_clauses_conflict:
            return True
        self.record.update(unproved_infeasible=True)
        seconds = SETTINGS.refutation_seconds * (10 if role.branches else 1)
        if (nodes := refute(formula, self.budget.share(0.9, at_most=seconds))) is not None:
            self.record.update(proof=Refutation(nodes), unproved_infeasible=False)
        return False

    def relax(self, role: Role) -> tuple[NodeSearch, StopReason]:
        search = NodeSearch(
            self.incumbent, [], self.basis, role, self.options, self.budget, self.rng
        )
        search.on_proof = lambda: self.record.prove(search.proof)
        search.on_too_large = lambda: self.record.note(TOO_LARGE)
        if self.incumbent.cost and self.problem.objective.variable_count > 1000:
            # A large problem's relaxation may take all the time there is.
            self.incumbent.search_at_length(self.budget.share(0.15, at_most=10))
        reason = search.run()
        self.record.update(basis_size=search.basis_size, minimisers=tuple(search.minimisers))
        return search, reason
