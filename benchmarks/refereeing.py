"""Runs a peer on a file, notes its bounds as they come, and recomputes the cost of its answer."""

import os
import re
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path

from pysat.formula import CNF, WCNF

from benchmarks.harness import ROOT
from benchmarks.tables import Row
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.reading import read_problem

_REPORT = re.compile(r"(bound|found|optimum|Optimality gap:) \[?(-?[\d.]+(?:e\+?\d+)?)(.*)")


def refereed(peer: str, file: Path, seconds: float) -> Row:
    """Times are of the whole process, and figures in the file's units. `cost` is that of the
    peer's assignment, or None if it is infeasible; `claimed` is what the peer says that it is.
    `found` is the least cost that an anytime solver has reported, and is taken on trust."""
    clauses, value = as_clauses(file)
    row: Row = {"trace": [], "closed": False, "failed": False, "seconds": seconds}
    with tempfile.NamedTemporaryFile("w", suffix=".wcnf") as plain:
        plain.writelines(_lines(clauses))
        plain.flush()
        for when, line in _timed_lines([peer, plain.name], seconds):
            if match := _REPORT.match(line):
                figure = value(round(float(match[2])))
                if match[1] == "found":
                    row["found"] = min(figure, row.get("found", figure))
                    continue
                if match[1] == "optimum":
                    cost = cost_of(clauses, set(map(int, match[3].split())))
                    cost = None if cost is None else value(cost)
                    row |= {"closed": cost is not None, "seconds": when, "claimed": figure}
                    row["cost"] = figure = cost
                row["trace"] += [] if figure is None else [[when, figure]]
    return row | {"failed": not row["closed"] and when < seconds}


def bound_by(row: Row, seconds: float) -> int:
    return max((bound for when, bound in row["trace"] if when <= seconds), default=0)


def cost_of(clauses: WCNF, true: set[int]) -> int | None:
    def holds(clause: list[int]) -> bool:
        return any((abs(literal) in true) == (literal > 0) for literal in clause)

    if not all(map(holds, clauses.hard)):
        return None
    return sum(w for w, clause in zip(clauses.wght, clauses.soft, strict=True) if not holds(clause))


def as_clauses(file: Path) -> tuple[WCNF, Callable[[int], int]]:
    """With the map from their cost to the file's units. A peer gets a formula as it is written, so
    that it neither gains nor loses by our reader. An edge of a graph is two clauses."""
    if ".cnf" in file.suffixes:
        return CNF(from_file=str(file), comment_lead=["c", "%", "0"]).weighted(), int
    # The frb files' top of 1 makes every clause hard for python-sat.
    if ".wcnf" in file.suffixes and (written := WCNF(from_file=str(file))).soft:
        return written, int
    problem, clauses = read_problem(file), WCNF()
    formula = problem.objective
    assert isinstance(formula, Formula)
    clauses.extend(list(formula.hard))
    clauses.extend(list(formula.soft), formula.soft.weights.tolist())
    for (a, b), weight in zip(formula.parities, formula.parities.weights.tolist(), strict=True):
        clauses.extend([[a, b], [-a, -b]], [weight, weight])
    return clauses, lambda cost: int(problem.value(cost))


def _lines(clauses: WCNF) -> Iterator[str]:
    top = sum(clauses.wght) + 1
    rows = [*((top, c) for c in clauses.hard), *zip(clauses.wght, clauses.soft, strict=True)]
    yield f"p wcnf {clauses.nv} {len(rows)} {top}\n"
    for weight, clause in rows:
        yield " ".join(map(str, [weight, *clause, 0])) + "\n"


def _timed_lines(arguments: list[str], seconds: float) -> Iterator[tuple[float, str]]:
    """The last is empty, and gives the time at which the process ended or was killed."""
    command, began = [sys.executable, "-m", "benchmarks.peers", *arguments], time.perf_counter()
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "errors": "replace"}
    with subprocess.Popen(command, cwd=ROOT, start_new_session=True, **pipes) as process:

        def end() -> None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        (timer := threading.Timer(seconds, end)).start()
        try:
            for line in process.stdout or ():
                yield round(time.perf_counter() - began, 2), line
        finally:
            timer.cancel()
            end()
    yield time.perf_counter() - began, ""
