"""The SAT solver, with its hints, beside CaDiCaL on what real runs ask it to refute."""

import math
import time
from functools import partial
from pathlib import Path
from unittest.mock import patch

import numpy as np
from pysat.solvers import Cadical195

import fsos_maxsat
from benchmarks.harness import Bench, short_name
from benchmarks.tables import Row, Table, columns
from fsos_maxsat.clauses.store import Store
from fsos_maxsat.problems.rows import Rows
from fsos_maxsat.provers.cores.improving import Improving
from fsos_maxsat.provers.deriving.session import Session
from fsos_maxsat.sat.solver import Solver
from fsos_maxsat.strategy import catalogue

# A file, and a cost that no assignment has. Each is chosen to take CaDiCaL some seconds.
TARGETS = {
    "storage_p03": 17, "pathways_p17": 222, "ram_k3_n10": 231, "500_1_5.lp": 105, "500_1_3.lp": 95,
    "lseu": 1000, "causal_Bands": 55000, "tcp_students_105": 2790, "stb_50_40_2": 72,
    "ionosphere_train_0": 48, "distribution_10_5": 36, "staff-scheduling-instance2": 620,
}  # fmt: skip


def dumped(file: Path, target: int) -> tuple[Rows, int]:
    """The clauses of the solution-improving search's first call, and their variables."""
    calls = []

    def note(session: Session, *_: object, **__: object):
        defined = Rows.unpacked(np.concatenate(session.clauses))
        calls.append(
            (Rows.joined([session.formula.hard, defined]), session.objective.variable_count)
        )
        session.refuted = True
        yield

    only = [(Improving, ("auto",))]
    with patch.object(Session, "solve", note), patch.object(catalogue, "SUBSOLVERS", only):
        # CaDiCaL takes no rows.
        tuning = {"distinct_weights": 1}
        fsos_maxsat.bound(file, target=target, threads=1, local_search=False, tuning=tuning)
    return max(calls, key=lambda call: len(call[0]))


def ours(clauses: Rows, variable_count: int) -> Row:
    began, solver = time.process_time(), Solver(Store(variable_count))
    solver.add(clauses.packed(), variable_count)
    while (answer := solver.search(math.inf, 1e7)) is None:
        solver.proof.clear()
    assert not answer
    solver.prove_core()
    return {"ours, s": time.process_time() - began, "our conflicts": solver.conflicts}


def cadical(clauses: Rows) -> Row:
    with Cadical195(bootstrap_with=list(clauses)) as solver:
        began = time.process_time()
        assert not solver.solve()
        conflicts = solver.accum_stats()["conflicts"]
        return {"CaDiCaL, s": time.process_time() - began, "its conflicts": conflicts}


def refutations(bench: Bench) -> Table:
    def run(file: Path, target: int) -> Row:
        clauses, count = dumped(file, target)
        return {"target": target, "clauses": len(clauses)} | ours(clauses, count) | cadical(clauses)

    work = [
        (short_name(file), partial(run, file, target))
        for name, target in TARGETS.items()
        for file in bench.files(f"competition/*/*{name}*")[:1]
    ]
    rows = bench.rows("refutations", work)
    keys = ["clauses", "ours, s", "CaDiCaL, s", "our conflicts", "its conflicts"]
    rows += [{"name": "all"} | {key: sum(row[key] for row in rows) for key in keys}] * bool(rows)
    return columns(rows, {"file": "name", "target": "target"} | {key: key for key in keys})


TABLES = {"refutations": refutations}
