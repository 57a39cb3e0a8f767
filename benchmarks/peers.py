"""One exact solver on one file: `python -m benchmarks.peers NAME FILE`.

It prints `bound B` whenever the proved lower bound rises and `optimum B` at the end, in the
problem's whole units. Each solver gets its natural model and its documented settings.
"""

import os
import sys
import tempfile

from pysat.formula import WCNF

from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.reading import read_problem


def say(word: str, value: float) -> None:
    print(word, value, flush=True)


def as_clauses(formula: Formula) -> WCNF:
    """An edge of a graph, which is a parity of two literals, is two clauses."""
    clauses = WCNF()
    clauses.extend(list(formula.hard))
    clauses.extend(list(formula.soft), formula.soft.weights.tolist())
    for (a, b), weight in zip(formula.parities, formula.parities.weights.tolist(), strict=True):
        clauses.extend([[a, b], [-a, -b]], [weight, weight])
    return clauses


def rc2(formula: Formula) -> None:
    """RC2-B, its competition configuration: stratified, with exhaustion and minimisation."""
    from pysat.examples.rc2 import RC2, RC2Stratified

    clauses = as_clauses(formula)

    class Reporting(RC2Stratified if len(set(clauses.wght)) > 1 else RC2):
        def process_core(self) -> None:
            super().process_core()
            say("bound", self.cost)

    solver = Reporting(clauses, solver="g3", adapt=True, exhaust=True, minz=True)
    solver.compute()
    say("optimum", solver.cost)


def cpsat(formula: Formula) -> None:
    """Eight workers even on fewer cores: below that it leaves out its core-based search."""
    from ortools.sat.python import cp_model

    model, clauses = cp_model.CpModel(), as_clauses(formula)
    variables = [model.new_bool_var("") for _ in range(formula.variable_count + 1)]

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


def toulbar2(formula: Formula) -> None:
    """Its defaults, from its own WCNF reader. It prints its bounds itself."""
    import pytoulbar2

    clauses, network = as_clauses(formula), pytoulbar2.CFN(verbose=0)
    top = sum(clauses.wght) + 1
    rows = [*((top, c) for c in clauses.hard), *zip(clauses.wght, clauses.soft, strict=True)]
    with tempfile.NamedTemporaryFile("w", suffix=".wcnf") as file:
        print("p wcnf", formula.variable_count, len(rows), top, file=file)
        for weight, clause in rows:
            print(weight, *clause, 0, file=file)
        file.flush()
        network.Read(file.name)
    say("optimum", network.Solve()[1])


def wmaxcdcl(formula: Formula) -> None:
    """Branch and bound with clause learning, hermax's best fit for these families. Its interface
    gives no bound before it ends."""
    from hermax.non_incremental import WMaxCDCL

    solver = WMaxCDCL(as_clauses(formula))
    if solver.solve():
        say("optimum", solver.get_cost())


PEERS = {"RC2": rc2, "CP-SAT": cpsat, "toulbar2": toulbar2, "WMaxCDCL": wmaxcdcl}

if __name__ == "__main__":
    name, path = sys.argv[1:]
    objective = read_problem(path).objective
    assert isinstance(objective, Formula)
    PEERS[name](objective)
