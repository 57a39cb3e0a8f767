"""One node of the tree as a task that any worker can run."""

from dataclasses import dataclass, replace

import numpy as np

from fsos_maxsat.checker.proof import Breakdown, Split
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.provers.choice import Choice
from fsos_maxsat.rounding.incumbent import Incumbent
from fsos_maxsat.rounding.tolerance import Tolerance
from fsos_maxsat.runtime.blas import blas_threads
from fsos_maxsat.runtime.budget import Budget, Cancellation
from fsos_maxsat.search.archive import Archive
from fsos_maxsat.search.branching import choose_split
from fsos_maxsat.search.node import Inheritance, NodeSearch, Place
from fsos_maxsat.search.propagation import Forced


@dataclass(frozen=True, eq=False)
class Shared:
    """What is the same for every node of a tree."""

    formula: Formula
    tolerance: Tolerance
    wants_leaves: bool
    cancelled: Cancellation
    threads_if_idle: int


@dataclass(frozen=True, eq=False)
class NodeJob:
    """The node's own limits are in its choice's options."""

    shared: Shared
    choice: Choice
    name: str
    place: Place
    best_point: np.ndarray | None


@dataclass(frozen=True, eq=False)
class NodeReport:
    forced: Forced
    weakest: Breakdown
    leaf: bytes
    best_point: np.ndarray | None
    split: Split | None
    inheritance: Inheritance | None


def process_node(job: NodeJob) -> NodeReport:
    options = job.choice.options
    rng = np.random.default_rng([options.seed, *job.name.encode()])
    incumbent = Incumbent(job.shared.formula, rng, options.local_search)
    incumbent.tolerance = job.shared.tolerance
    if job.best_point is not None:
        incumbent.offer(job.best_point)
    budget = Budget(options)
    budget.cancelled, budget.threads_if_idle = job.shared.cancelled, job.shared.threads_if_idle
    place = replace(job.place, archive=Archive(keeps=job.shared.wants_leaves))
    search = NodeSearch(incumbent, job.choice, place, budget)
    with blas_threads(0, 1), np.errstate(all="ignore"):
        search.run()
        return report_of(search, incumbent, job.shared.wants_leaves)


def prepare_worker() -> None:
    """Nothing more than importing this module, and with it the search."""


def report_of(search: NodeSearch, incumbent: Incumbent, wants_leaf: bool) -> NodeReport:
    proof, part = search.proof, search.widest
    split = inheritance = None
    if part is not None and incumbent.leaves_gap(proof.weakest.bound):
        advice = part.contest.advice()
        split = choose_split(part.piece, advice.leanings, part.gap)
        if advice.hint is not None:
            inheritance = Inheritance(part.piece.variables, advice.hint)
    leaf = b"".join(proof.own_lines()) if wants_leaf else b""
    return NodeReport(proof.forced, proof.weakest, leaf, incumbent.point, split, inheritance)
