"""The work that `bound`, `round` and `solve` share: a first point, and the bound at the root."""

import numpy as np

from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Problem
from fsos_maxsat.provers.choice import Choice
from fsos_maxsat.provers.protocol import Role
from fsos_maxsat.rounding.incumbent import Incumbent
from fsos_maxsat.rounding.settings import SETTINGS as LOCAL_SEARCH
from fsos_maxsat.rounding.tolerance import Tolerance
from fsos_maxsat.runtime.budget import Budget, StopReason
from fsos_maxsat.search.archive import Archive, JournalArchive
from fsos_maxsat.search.journal import Journal
from fsos_maxsat.search.node import NodeSearch, Place
from fsos_maxsat.search.record import Record


class Root:
    def __init__(self, problem: Problem, choice: Choice, budget: Budget, record: Record) -> None:
        self.problem, self.choice, self.budget, self.record = problem, choice, budget, record
        rng = np.random.default_rng(choice.options.seed)
        self.incumbent = Incumbent(problem.objective, rng, choice.options.local_search)
        self.incumbent.tolerance = Tolerance.of(problem, choice.options)
        self.incumbent.on_change = self.publish_point
        # Without a journal, proofs are checked and then forgotten.
        self.journal: Journal | None = None
        self.archive = Archive(keeps=False)

    def keep_proofs_in(self, journal: Journal) -> None:
        self.journal, self.archive = journal, JournalArchive(journal)

    def publish_point(self) -> None:
        best = self.incumbent
        self.record.update(
            point=best.point,
            cost=best.cost,
            cost_before_search=None if best.unsearched is None else best.unsearched[0],
            minimisers=tuple(best.minimisers),
        )

    def gap_open(self) -> bool:
        return self.incumbent.leaves_gap(self.record.state.proof.weakest.bound)

    def bound(self) -> tuple[NodeSearch | None, StopReason]:
        if not self.find_first_point(Role.FINAL):
            return None, StopReason.INFEASIBLE
        search, reason = self.prove(Role.FINAL)
        if self.gap_open():
            self.incumbent.search_at_length(self.budget.share(0.9))
        return search, reason

    def find_first_point(self, role: Role) -> bool:
        """False if the hard clauses turn out to contradict each other."""
        objective, incumbent = self.problem.objective, self.incumbent
        if self.choice.settles_at_once(objective, role):
            return True
        # In a contest, one slice of the SAT solver is enough for now.
        budget = self.budget.share(0.5, at_most=0 if self.choice.contests(objective) else 600)
        if self.choice.options.method == "auto":
            incumbent.search_afresh(LOCAL_SEARCH.first_search_work, self.budget, repairing=budget)
        elif isinstance(objective, Formula) and len(objective.hard):
            # A chosen method's cost must be its own, so this point is not kept.
            incumbent = Incumbent(objective, incumbent.rng, local_search=False)
            incumbent.search_afresh(0, budget)
        if incumbent.hard_clauses_conflict:
            self.record.update(unproved_infeasible=True)
            self._search(self.choice.with_provers("cores"), Role.FINAL).run()
        return not incumbent.hard_clauses_conflict

    def prove(self, role: Role) -> tuple[NodeSearch, StopReason]:
        objective, search = self.problem.objective, self._search(self.choice, role)
        large = objective.variable_count > 1000 and not self.choice.contests(objective)
        if large and self.incumbent.cost:
            # Its relaxation may take all the time there is.
            self.incumbent.search_at_length(self.budget.share(0.15, at_most=10))
        reason = search.run()
        self.record.update(basis_size=search.largest_prover)
        return search, reason

    def _search(self, choice: Choice, role: Role) -> NodeSearch:
        search = NodeSearch(self.incumbent, choice, Place(role, archive=self.archive), self.budget)
        search.on_proof, search.on_warning = self.record.prove, self.record.note
        return search
