"""Tables 1 to 6 of Yang, Ye and Zhi, with the paper's figures beside ours."""

from functools import partial
from pathlib import Path
from statistics import median

import numpy as np
from pysat.formula import CNF

import fsos_maxsat
from benchmarks.harness import Bench, Row, run_verified, short_name, table
from fsos_maxsat.options import Options
from fsos_maxsat.problems.reading import read_problem
from fsos_maxsat.provers.squares import methods
from fsos_maxsat.provers.squares.named_bases import chosen_basis, named_basis
from fsos_maxsat.provers.squares.solver import Setup, Solver
from fsos_maxsat.runtime.blas import blas_threads
from fsos_maxsat.runtime.budget import Budget
from scripts.generate import ksat

METHODS = ("gram", "moment", "van-maaren", "van-maaren-halving")
# Variables, clauses, and the paper's successes in 100 for each method.
TABLE_5 = [
    (25, 75, 63, 96, 70, 76), (25, 125, 75, 93, 67, 81), (25, 175, 80, 91, 64, 87),
    (30, 90, 71, 95, 67, 68), (30, 150, 70, 91, 58, 70), (30, 210, 68, 87, 63, 73),
    (35, 105, 74, 93, 56, 65), (35, 175, 77, 91, 55, 78), (35, 245, 68, 87, 52, 72),
    (40, 120, 79, 92, 51, 56), (40, 200, 72, 87, 44, 59), (40, 280, 67, 83, 54, 76),
]  # fmt: skip
# The paper's cost for each method on the first nine files of Table 3.
TABLE_6 = [
    (162, 162, 225, 227), (159, 164, 215, 194), (160, 160, 162, 160), (180, 185, 226, 243),
    (173, 178, 225, 230), (173, 174, 245, 253), (198, 202, 234, 270), (192, 199, 255, 246),
    (189, 189, 227, 231),
]  # fmt: skip


def _generated_rows(bench: Bench, family: str) -> list[Row]:
    files = [bench.generated(family, seed) for seed in range(2 if bench.quick else 10)]
    flags = ("--time-limit", bench.seconds(60, 10))
    return bench.rows(family, [(f.name, partial(run_verified, "bound", f, *flags)) for f in files])


def _random_functions(family: str, paper_seconds: float, bench: Bench) -> str:
    """The generators shift each function by enumeration, so its minimum is 0."""
    rows = _generated_rows(bench, family)
    assert all(row["lower_bound"] <= 0 <= row["upper_bound"] for row in rows)
    above = sum(row["lower_bound"] > -1 for row in rows)
    lines = [
        ["ours", f"{above} of {len(rows)}", median(row["wall"] for row in rows)],
        ["paper", "10 of 10", paper_seconds],
    ]
    return table(["", "bound above minimum - 1", "median seconds"], lines)


def table3(bench: Bench) -> str:
    paper, flags = bench.reference("paper_table3"), ("--basis", "paper", "--no-local-terms")
    flags += ("--time-limit", str(bench.seconds(60, 10)))
    files = bench.files("max2sat/s2v120c1[234]00-*")
    rows = bench.rows(
        "table3", [(short_name(f), partial(run_verified, "bound", f, *flags)) for f in files]
    )
    lines = (
        [
            r["name"],
            p["optimum"],
            r["basis_size"],
            r["lower_bound"],
            p["paper_bound"],
            r["wall"],
            p["paper_seconds"],
        ]
        for r in rows
        for p in [paper[r["name"]]]
    )
    return table(["file", "optimum", "basis", "bound", "paper's", "seconds", "paper's"], lines)


def table4(bench: Bench) -> str:
    """The best cost found stands in for the optimum, which can only lower the share."""
    keys = ("name", "lower_bound", "integer_bound", "upper_bound", "wall")
    lines = ([row[key] for key in keys] for row in _generated_rows(bench, "table4"))
    return table(["file", "bound", "rounded up", "best cost", "seconds"], lines)


def _costs_by_method(source: CNF | Path, rounds: int) -> list[int]:
    """Each method once, without local search, as `round --method` applies it. The paper's two
    share a relaxation on its basis, of the size of M_p; van Maaren's two share one on M_p."""
    problem, rng, costs = read_problem(source), np.random.default_rng(0), []
    budget = Budget(Options(time_limit=None))
    pairs = named_basis(problem, Options(basis="pairs"), budget)
    ranked = chosen_basis(
        problem, Options(basis="paper", degree=2, basis_size=len(pairs), method="gram"), budget
    )
    assert ranked is not None
    for basis, names in ((ranked[: len(pairs)], METHODS[:2]), (pairs, METHODS[2:])):
        solver = Solver(Setup(problem.objective, 2, Options(local_terms=False), budget, rng), basis)
        with blas_threads(len(basis), budget.threads):
            for _ in range(rounds):
                solver.backend.advance()
            solution = solver.decompose(2)
            for name in names:
                points = methods.rounded_points(name, solver, solution, rng)
                costs.append(
                    int(problem.value(min(problem.objective.cost(p) or 0 for p in points)))
                )
    return costs


def table5(bench: Bench) -> str:
    sample = 3 if bench.quick else 20

    def successes(variables: int, clauses: int) -> Row:
        counts = np.zeros(len(METHODS) + 1, int)
        for seed in range(sample):
            formula = CNF(from_string=ksat(seed, variables, clauses))
            optimum = fsos_maxsat.solve(formula, threads=1, seed=1).upper_bound
            costs = [*_costs_by_method(formula, 20), fsos_maxsat.round(formula).upper_bound]
            counts += np.array(costs) == optimum
        return {"counts": counts.tolist()}

    paper = {f"{n}, {m}": figures for n, m, *figures in TABLE_5}
    rows = bench.rows("table5", [(f"{n}, {m}", partial(successes, n, m)) for n, m, *_ in TABLE_5])
    lines = (
        [
            r["name"],
            *(
                f"{100 * c // sample} ({p})"
                for c, p in zip(r["counts"], [*paper[r["name"]], "-"], strict=True)
            ),
        ]
        for r in rows
    )
    return table(["variables, clauses", *METHODS, "defaults"], lines)


def table6(bench: Bench) -> str:
    known, files = bench.reference("paper_table3"), bench.files("max2sat/s2v120c1[234]00-*")
    rounds = 10 if bench.quick else 30
    rows = bench.rows(
        "table6",
        [(short_name(f), lambda f=f: {"costs": _costs_by_method(f, rounds)}) for f in files],
    )
    paper = dict(zip(known, TABLE_6, strict=False))
    lines = (
        [
            r["name"],
            known[r["name"]]["optimum"],
            *map("{} ({})".format, r["costs"], paper[r["name"]]),
        ]
        for r in rows
    )
    return table(["file", "optimum", *METHODS], lines)


SUITES = {
    "table1": partial(_random_functions, "table1", 611.5),
    "table2": partial(_random_functions, "table2", 232.0),
    "table3": table3, "table4": table4, "table5": table5, "table6": table6,
}  # fmt: skip
