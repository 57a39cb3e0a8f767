"""The bound of the linear relaxation, which on covering problems is far above that of cores.

Its dual packs clauses and cliques as cores with fractional weights. HiGHS finds those, and they are
rounded down to multiples of a small unit. The checker charges whatever they overdraw.
"""

import warnings
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np

from fsos_maxsat.checker.derivation.rewriting import Rewriting
from fsos_maxsat.checker.derivation.steps import Clique, Pay, Relax, packed_rows
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.rows import Rows
from fsos_maxsat.provers.cores import cliques
from fsos_maxsat.provers.cores.session import Session, Work
from fsos_maxsat.provers.cores.settings import SETTINGS

# HiGHS gets this many times the seconds expected.
_PATIENCE = 5


def most(formula: Formula) -> float:
    """With every variable at one half only unit clauses cost anything, and only cliques fail."""
    total = float(formula.soft.weights[formula.soft.lengths == 1].sum())
    return total if len(_exclusions(formula)) else total / 2


def seconds(formula: Formula) -> float:
    nonzeros = len(formula.soft.literals) + len(formula.hard.literals)
    return SETTINGS.lp_start_seconds + SETTINGS.lp_seconds_per_nonzero * nonzeros


def search(session: Session) -> Iterator[None]:
    formula, rewriting = session.formula, session.rewriting
    if rewriting.counters:
        return
    session.take(Relax(np.flatnonzero(rewriting.cost_literals[: len(formula.soft)] == 0)))
    is_long = formula.soft.lengths > 1
    soft, names = formula.soft.where(is_long), rewriting.cost_literals[np.flatnonzero(is_long)]
    relaxed = Rows(np.insert(soft.literals, soft.starts[1:], names), soft.lengths + 1, soft.weights)
    found = yield from _cliques(formula)
    clauses = Rows.joined([relaxed, _outside(found, formula.hard)])
    demands = np.concatenate([np.ones(len(clauses)), found.lengths - 1])
    limit = min(_PATIENCE * seconds(formula), 0.9 * session.request.budget.seconds_left)
    duals = _duals(Rows.joined([clauses, found]), demands, rewriting, limit)
    weights, used = list(map(int, duals.tolist())), np.flatnonzero(duals[: len(clauses)] >= 1)
    session.take(Pay(packed_rows(clauses.take(used)), [weights[row] for row in used]))
    for clique, weight in zip(found, weights[len(clauses) :], strict=True):
        if weight > 0:
            session.take(Clique(np.array(clique), weight))
            yield


def _exclusions(formula: Formula) -> np.ndarray:
    """The hard clauses that are two cost literals of unit clauses."""
    units = -formula.soft.where(formula.soft.lengths == 1).literals
    pairs = formula.hard.where(formula.hard.lengths == 2).literals.reshape(-1, 2)
    return pairs[np.isin(pairs, units).all(axis=1)]


def _cliques(formula: Formula) -> Work[Rows]:
    graph: cliques.Graph = defaultdict(set)
    for a, b in _exclusions(formula)[: SETTINGS.clique_work].tolist():
        graph[a].add(b)
        graph[b].add(a)
    found = set()
    for clique in cliques.overlapping(graph):
        found.add(tuple(sorted(clique)))
        yield
    return Rows.of([clique for clique in sorted(found) if len(clique) > 2])


def _outside(found: Rows, hard: Rows) -> Rows:
    """The hard clauses that no clique implies."""
    if not len(found):
        return hard
    pairs = {pair for clique in found for pair in combinations(sorted(clique, key=abs), 2)}
    return hard.where(np.array([tuple(clause) not in pairs for clause in hard]))


def _duals(rows: Rows, demands: np.ndarray, rewriting: Rewriting, limit: float) -> np.ndarray:
    """Each row must have so many true literals. The duals are in the weights' units, and all zero
    if the program is not solved within the limit."""
    from scipy import optimize, sparse

    weights = rewriting.weights
    if not len(rows) or not weights or limit <= 0:
        return np.zeros(len(rows))
    literals, amounts = np.array(list(weights)), np.array(list(weights.values()), float)
    costs = np.bincount(np.abs(literals), np.sign(literals) * amounts, rewriting.variable_count + 1)
    entries = -np.sign(rows.literals), (rows.owners, np.abs(rows.literals))
    unit = float(np.median(amounts))
    with warnings.catch_warnings():
        # scipy warns that it passes the option on unread. Any dual will do, and a vertex can take
        # a hundred times as long.
        warnings.simplefilter("ignore", optimize.OptimizeWarning)
        solution = optimize.linprog(
            costs / unit,
            A_ub=sparse.csr_array(entries, (len(rows), len(costs))),
            b_ub=rows.count(rows.literals < 0) - demands,
            bounds=(0, 1),
            method="highs-ipm",
            options={"time_limit": limit, "run_crossover": "off", "ipm_optimality_tolerance": 1e-7},
        )
    if not solution.success:
        return np.zeros(len(rows))
    return np.minimum(-solution.ineqlin.marginals * unit, amounts.sum() / 2)
