"""One node of the tree as a task that any worker can run."""

from dataclasses import dataclass

import numpy as np

from fsos_maxsat.checker.proof import INFEASIBLE, Breakdown, Split
from fsos_maxsat.options import Options
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.provers.squares.ascent import Role
from fsos_maxsat.rounding.incumbent import Incumbent
from fsos_maxsat.runtime.blas import blas_threads
from fsos_maxsat.runtime.budget import Budget, Cancellation
from fsos_maxsat.search.branching import choose_split
from fsos_maxsat.search.node import Inheritance, NodeSearch
from fsos_maxsat.search.propagation import Forced, Step


@dataclass(frozen=True, eq=False)
class NodeJob:
    formula: Formula
    basis: np.ndarray | None
    options: Options
    name: str
    steps: list[Step]
    best_point: np.ndarray | None
    inheritance: Inheritance | None
    wants_leaf: bool
    cancelled: Cancellation


@dataclass(frozen=True, eq=False)
class NodeReport:
    forced: Forced
    weakest: Breakdown
    leaf: bytes
    best_point: np.ndarray | None
    split: Split | None
    inheritance: Inheritance | None


def process_node(job: NodeJob) -> NodeReport:
    rng = np.random.default_rng([job.options.seed, *job.name.encode()])
    incumbent = Incumbent(job.formula, rng, job.options.local_search)
    if job.best_point is not None:
        incumbent.offer(job.best_point)
    role, budget = Role(branches=True, anytime=False), Budget(job.options)
    budget.cancelled = job.cancelled
    search = NodeSearch(incumbent, job.steps, job.basis, role, job.options, budget, rng)
    with blas_threads(0, 1), np.errstate(all="ignore"):
        search.run(job.inheritance)
        return report_of(search, incumbent, job.wants_leaf)


def prepare_worker() -> None:
    """Nothing more than importing this module, and with it the search."""


def report_of(search: NodeSearch, incumbent: Incumbent, wants_leaf: bool) -> NodeReport:
    proof, part = search.proof, search.widest
    split = inheritance = None
    if part is not None and INFEASIBLE != proof.weakest.bound <= incumbent.goal:
        split = choose_split(part)
        if part.solver is not None and np.isfinite(part.solver.backend.vectors()).all():
            inheritance = Inheritance(part.variables, part.solver.backend.warm_start())
    leaf = proof.leaf_line() if wants_leaf else b""
    return NodeReport(proof.forced, proof.weakest, leaf, incumbent.point, split, inheritance)
