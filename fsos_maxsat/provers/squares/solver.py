"""One basis of one objective: its backend, its local terms, and its certification."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from fsos_maxsat.algebra import characters
from fsos_maxsat.algebra.decomposition import Decomposition, WarmStart
from fsos_maxsat.algebra.function import SparseFunction
from fsos_maxsat.algebra.products import ProductTable
from fsos_maxsat.algebra.terms import Family, LocalTerms
from fsos_maxsat.certification.quantise import to_identity
from fsos_maxsat.checker.proof import Breakdown, Identity, Rejected
from fsos_maxsat.checker.tree import check_part
from fsos_maxsat.options import Options
from fsos_maxsat.problems.expansion import expand, expand_clauses
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.relaxation.backend import Backend, Relaxation
from fsos_maxsat.relaxation.full_basis import FullBasisBackend
from fsos_maxsat.relaxation.quadratic import QuadraticEngine
from fsos_maxsat.relaxation.warm import on_basis
from fsos_maxsat.runtime.budget import Budget
from fsos_maxsat.selection import indicators, odd_sums

_PAPER_POLISH_STEPS = 10


@dataclass(frozen=True, eq=False)
class Certified:
    """An identity that has passed the exact check, what it proves, and where it came from."""

    identity: Identity
    breakdown: Breakdown
    decomposition: Decomposition


def certified(objective: Objective, decomposition: Decomposition, longest: int) -> Certified | None:
    identity = to_identity(decomposition, longest, isinstance(objective, Formula))
    if identity is None:
        return None
    try:
        return Certified(identity, check_part(objective, identity), decomposition)
    except Rejected:
        return None


class Solver:
    def __init__(
        self,
        objective: Objective,
        basis: np.ndarray,
        longest_clause: int,
        start: WarmStart | None,
        dense_limit: int,
        options: Options,
        budget: Budget,
        rng: np.random.Generator,
    ) -> None:
        self.objective, self.basis, self.longest_clause = objective, basis, longest_clause
        self._options, self._rng = options, rng
        self.stopped: Callable[[], bool] = budget.exhausted
        formula = objective if isinstance(objective, Formula) else None
        if options.backend == "clarabel":
            from fsos_maxsat.relaxation.clarabel_backend import require_room

            require_room(len(basis), formula is not None, budget.memory_limit)
        self.linear = characters.is_linear(basis, objective.orders) and options.backend == "engine"
        self.dense = not self.linear or len(basis) <= dense_limit
        self.exact = options.backend == "engine" and _is_exact(objective, basis)
        plain = self.linear or self.exact
        self.table = None if plain else ProductTable(basis, objective.orders)
        self.uses_terms = options.local_terms and formula is not None and not self.exact

        self._cancelled: list[Family] = []
        if formula is not None and self.uses_terms:
            self._cancelled = indicators.uncovered_clauses(formula.soft, longest_clause, self.table)
        self.function = _less(expand(objective, longest_clause), self._cancelled)
        start = start and on_basis(start, basis, rng)
        self.backend = self._open_backend(
            Relaxation(self.function, basis, self.table), start, budget
        )

        self._indicators = None
        self.uses_terms &= self.dense
        if formula is not None and self.uses_terms:
            self.backend.terms = indicators.with_hard_terms(self.backend.terms, formula, self.table)
            if self.table is not None:
                self._indicators = indicators.IndicatorSearch(formula, self.table, rng)
        else:
            self.backend.terms = LocalTerms()

    def tighten(self) -> int:
        """Drop the idle local terms and add violated ones. Returns how many were added."""
        if not self.uses_terms:
            return 0
        terms, found = self.backend.terms.in_use(), []
        variables = np.arange(self.objective.variable_count + 1)
        if self.table is None:
            vectors = self.backend.vectors()
            found += odd_sums.violated_odd_sums(vectors @ vectors.T, variables, terms, self._rng)
        else:
            assert self._indicators is not None
            moments = self.backend.class_moments()
            found += self._indicators.violated(moments)
            variables = np.flatnonzero(characters.linear_rows(self.basis, len(variables) - 1) >= 0)
            if len(variables) <= odd_sums.MOST_VARIABLES:
                pairs = np.stack(np.meshgrid(variables, variables), axis=-1)
                matrix = moments[self.table.find(pairs)]
                found += odd_sums.violated_odd_sums(matrix, variables, terms, self._rng)
        self.backend.terms = terms + found
        return len(self.backend.terms) - len(terms)

    def decompose(self, effort: float) -> Decomposition:
        decomposition = self.backend.decompose(effort)
        return replace(decomposition, terms=decomposition.terms + self._cancelled)

    def polished(self, decomposition: Decomposition) -> Decomposition | None:
        """None unless the options ask for the paper's polish."""
        steps = self._options.polish
        if steps is None:
            steps = _PAPER_POLISH_STEPS if self._options.basis == "paper" else 0
        gram = decomposition.gram
        if not steps or not isinstance(gram, np.ndarray) or not np.isfinite(gram).all():
            return None
        from fsos_maxsat.relaxation.polish import polished

        function = expand(self.objective, self.longest_clause)
        return polished(function, decomposition, steps, self.stopped)

    def _open_backend(
        self, relaxation: Relaxation, start: WarmStart | None, budget: Budget
    ) -> Backend:
        # The other backends are imported only when needed: cvxpy and scipy are slow to load.
        if self.exact:
            return FullBasisBackend(relaxation)
        if self.linear:
            return QuadraticEngine(relaxation, start, self._rng, self.dense)
        if self._options.backend == "clarabel":
            from fsos_maxsat.relaxation.clarabel_backend import ClarabelBackend

            return ClarabelBackend(relaxation, start, lambda: 0.9 * budget.seconds_left)
        from fsos_maxsat.relaxation.moment import MomentEngine

        return MomentEngine(relaxation, start, self._rng, lambda: self.stopped())


def _is_exact(objective: Objective, basis: np.ndarray) -> bool:
    unconstrained = not isinstance(objective, Formula) or not len(objective.hard)
    return unconstrained and np.prod(objective.orders[1:40], dtype=float) == len(basis)


def _less(function: SparseFunction, families: list[Family]) -> SparseFunction:
    pieces = [expand_clauses(f.literals, -f.weights) for f in families if len(f.weights)]
    return (
        SparseFunction.summed(function.orders, [function.as_piece(), *pieces])
        if pieces
        else function
    )
