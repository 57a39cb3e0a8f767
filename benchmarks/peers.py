"""One exact solver on one file: `python -m benchmarks.peers NAME FILE [--as-written]`.

It prints `bound B` whenever the proved lower bound rises and `optimum B` at the end, in the
problem's whole units. Each solver gets its natural model and its documented settings. With
`--as-written` python-sat reads the file, so that a peer neither pays for our reader nor gains by
it, and the units are the file's.
"""

import os
import sys
import tempfile

from pysat.formula import CNF, WCNF


def say(word: str, value: float) -> None:
    print(word, value, flush=True)


def as_we_read(path: str) -> WCNF:
    """An edge of a graph, which is a parity of two literals, is two clauses."""
    from fsos_maxsat.problems.formula import Formula
    from fsos_maxsat.problems.reading import read_problem

    formula, clauses = read_problem(path).objective, WCNF()
    assert isinstance(formula, Formula)
    clauses.extend(list(formula.hard))
    clauses.extend(list(formula.soft), formula.soft.weights.tolist())
    for (a, b), weight in zip(formula.parities, formula.parities.weights.tolist(), strict=True):
        clauses.extend([[a, b], [-a, -b]], [weight, weight])
    return clauses


def as_written(path: str) -> WCNF:
    if ".cnf" in path:
        return CNF(from_file=path).weighted()
    clauses = WCNF(from_file=path)
    # The frb files' top of 1 makes every clause hard for python-sat.
    return clauses if clauses.soft else as_we_read(path)


def rc2(clauses: WCNF) -> None:
    """RC2-B, its competition configuration: stratified, with exhaustion and minimisation."""
    from pysat.examples.rc2 import RC2, RC2Stratified

    class Reporting(RC2Stratified if len(set(clauses.wght)) > 1 else RC2):
        def process_core(self) -> None:
            super().process_core()
            say("bound", self.cost)

    solver = Reporting(clauses, solver="g3", adapt=True, exhaust=True, minz=True)
    solver.compute()
    say("optimum", solver.cost)


def cpsat(clauses: WCNF) -> None:
    """Eight workers even on fewer cores: below that it leaves out its core-based search."""
    from ortools.sat.python import cp_model

    model = cp_model.CpModel()
    variables = [model.new_bool_var("") for _ in range(clauses.nv + 1)]

    def literals(clause: list[int]) -> list:
        return [variables[x] if x > 0 else ~variables[-x] for x in clause]

    for clause in clauses.hard:
        model.add_bool_or(literals(clause))
    falsified = [model.new_bool_var("") for _ in clauses.soft]
    for clause, indicator in zip(clauses.soft, falsified, strict=True):
        model.add_bool_or([*literals(clause), indicator])
    model.minimize(cp_model.LinearExpr.weighted_sum(falsified, clauses.wght))
    solver = cp_model.CpSolver()
    solver.parameters.num_workers = max(8, os.cpu_count() or 1)
    solver.best_bound_callback = lambda bound: say("bound", bound)
    if solver.solve(model) == cp_model.OPTIMAL:
        say("optimum", solver.objective_value)


def toulbar2(clauses: WCNF) -> None:
    """Its defaults, from its own WCNF reader. It prints its bounds itself."""
    import pytoulbar2

    network = pytoulbar2.CFN(verbose=0)
    top = sum(clauses.wght) + 1
    rows = [*((top, c) for c in clauses.hard), *zip(clauses.wght, clauses.soft, strict=True)]
    with tempfile.NamedTemporaryFile("w", suffix=".wcnf") as file:
        print("p wcnf", clauses.nv, len(rows), top, file=file)
        for weight, clause in rows:
            print(weight, *clause, 0, file=file)
        file.flush()
        network.Read(file.name)
    say("optimum", network.Solve()[1])


def wmaxcdcl(clauses: WCNF) -> None:
    """Branch and bound with clause learning, hermax's best fit for these families. Its interface
    gives no bound before it ends."""
    from hermax.non_incremental import WMaxCDCL

    solver = WMaxCDCL(clauses)
    if solver.solve():
        say("optimum", solver.get_cost())


PEERS = {"RC2": rc2, "CP-SAT": cpsat, "toulbar2": toulbar2, "WMaxCDCL": wmaxcdcl}

if __name__ == "__main__":
    name, path, *flags = sys.argv[1:]
    PEERS[name](as_written(path) if flags == ["--as-written"] else as_we_read(path))
