"""How a round's time and the memory grow, and how much of a round is spent in BLAS."""

import json
import sys
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from benchmarks.harness import Bench, Row, measure, table
from fsos_maxsat.options import Options
from fsos_maxsat.problems.reading import read_problem
from fsos_maxsat.provers.squares.ledger import certified
from fsos_maxsat.provers.squares.named_bases import named_basis
from fsos_maxsat.provers.squares.solver import Setup, Solver
from fsos_maxsat.runtime.blas import blas_threads
from fsos_maxsat.runtime.budget import Budget

ROUNDS = 8
CASES = [
    (120, 1200, 2), (120, 12_000, 2), (400, 4000, 2), (1200, 12_000, 2), (35, 350, 3),
    (70, 700, 3), (110, 1100, 3), (180, 1800, 3),
]  # fmt: skip


def profile(file: str, basis_name: str) -> Row:
    began, options = time.perf_counter(), Options(basis=basis_name, time_limit=None)
    problem, budget, in_blas = read_problem(file), Budget(options), [0.0]
    reading = time.perf_counter() - began
    basis = named_basis(problem, options, budget)
    solver = Solver(Setup(problem.objective, 3, options, budget, np.random.default_rng(0)), basis)

    def timed(function: Callable, *arguments: object, **keywords: object) -> object:
        start, result = time.perf_counter(), function(*arguments, **keywords)
        in_blas[0] += time.perf_counter() - start
        return result

    for name in () if solver.linear else ("_square", "_multiply"):
        setattr(solver.backend, name, partial(timed, getattr(solver.backend, name)))
    with blas_threads(len(basis), budget.threads):
        for number in range(ROUNDS + 1):
            if number == 1:  # The first round loads the kernels.
                began, in_blas[0] = time.perf_counter(), 0.0
            solver.backend.advance()
            solver.tighten()
        rounds, share = time.perf_counter() - began, in_blas[0]
        solution, began = solver.decompose(0.2), time.perf_counter()
        certified(problem.objective, solution, 3)
    return {
        "basis": len(basis), "reading": reading, "round": rounds / ROUNDS,
        "blas": round(100 * share / rounds), "certify": time.perf_counter() - began,
    }  # fmt: skip


def scaling(bench: Bench) -> str:
    def run(variables: int, clauses: int, length: int) -> Row:
        file = bench.generated("ksat", variables=variables, clauses=clauses, length=length)
        child = measure(
            [sys.executable, "-m", __name__, file, "linear" if length == 2 else "pairs"]
        )
        return json.loads(child.output) | {"megabytes": round(child.megabytes)}

    cases = CASES[::4] if bench.quick else CASES
    rows = bench.rows(
        "scaling", [(f"MAX-{k}SAT, {n}, {m}", partial(run, n, m, k)) for n, m, k in cases]
    )
    keys = ("name", "basis", "reading", "round", "blas", "certify", "megabytes")
    header = [
        "variables, clauses",
        "basis",
        "reading, s",
        "a round, s",
        "in BLAS, %",
        "certifying, s",
        "MB",
    ]
    return table(header, ([row[key] for key in keys] for row in rows))


SUITES = {"scaling": scaling}

if __name__ == "__main__":
    print(json.dumps(profile(*sys.argv[1:])))
