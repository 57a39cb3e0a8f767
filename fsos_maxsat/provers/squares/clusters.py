"""The subsolver for parts too large for any basis: squares on small clusters of variables."""

from collections.abc import Iterator
from dataclasses import replace

from fsos_maxsat.certification.proof_store import ProofStore
from fsos_maxsat.checker.subproblem import Restriction
from fsos_maxsat.clauses import structure
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import is_mostly_hard
from fsos_maxsat.provers.squares.ended import EndedSquares
from fsos_maxsat.runtime import work
from fsos_maxsat.runtime.budget import StopReason
from fsos_maxsat.search.node import Catalogue, NodeSearch
from fsos_maxsat.search.setting import Role
from fsos_maxsat.search.subsolver import Subsolver
from fsos_maxsat.tuning import TUNING


class Clusters(Subsolver):
    """It drops the constraints between clusters, and bounds each cluster alone."""

    name = "clusters"

    def __init__(
        self,
        root: NodeSearch,
        squares: EndedSquares,
        restriction: Restriction,
        catalogue: Catalogue,
    ) -> None:
        super().__init__(root.shared, root.setting)
        self._root, self._squares, self._restriction = root, squares, restriction
        self._steps = self._passes(catalogue)

    def applies(self) -> bool:
        formula = self._restriction.rest
        if not (isinstance(formula, Formula) and self._squares.are_incomplete):
            return False
        # Small clusters leave out nearly all that hard clauses say.
        if is_mostly_hard(formula) and not self.setting.options.squares_alone:
            return False
        if self.estimate is None:
            self.step_work = work.price(planned=formula.literal_count)
        return self.setting.simplifies and self.setting.budget.has_room_for(
            100 * formula.literal_count
        )

    def step(self) -> StopReason | None:
        return StopReason.TOO_LARGE if next(self._steps, "ended") else None

    def close(self) -> None:
        self._steps = iter(())

    def _passes(self, catalogue: Catalogue) -> Iterator[None]:
        root, formula = self._root, self._restriction.rest
        assert isinstance(formula, Formula)
        options = replace(self.setting.options, prover="squares", local_search=False)
        setting = replace(
            self.setting, options=options, role=Role.NODE, branches=False, store=ProofStore()
        )
        for size in TUNING.cluster_sizes:
            if size >= formula.variable_count:
                break
            partition = self._restriction.partition(structure.clusters(formula, size))
            search = NodeSearch(partition, root.shared, setting, catalogue, root.rng)
            work.spend(planned=formula.literal_count, entries=size * formula.literal_count / 8)
            search.parts.assembles = False
            while True:
                ended = search.run(TUNING.longest_slice / 2)
                self.estimate, self.step_work = (
                    max(self.estimate or 0, float(search.parts.total.bound)),
                    0,
                )
                if ended:
                    break
                yield
            if search.parts.total.bound < TUNING.least_cluster_share * root.shared.bound:
                return
            # Each holds a copy of the formula.
            del partition, search
