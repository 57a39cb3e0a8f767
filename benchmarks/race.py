"""`solve` beside the exact solvers, one at a time, each with its proved lower bound over time."""

import json
import os
import re
import signal
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

from benchmarks.harness import COMMAND, Bench, Row, short_name, table
from benchmarks.peers import PEERS
from fsos_maxsat.problems.reading import read_problem

OURS = "fsos-maxsat"
FAMILIES = {
    "sparse MAX-2SAT": ["max2sat/s2v200c1200-1.cnf", "max2sat/s2v1[2468]0c1200-1.cnf"],
    "dense MAX-2SAT": ["max2sat/s2v140c2600-1.cnf", "max2sat/s2v1[24]0c2[024]00-1.cnf"],
    "MAX-3SAT": ["max3sat/s3v70c700-1.cnf", "max3sat/s3v70c1[0-5]00-1.cnf"],
    "weighted": ["weighted/file_rwms*_0.wcnf", "weighted/ram_k3_n9*"],
    "partial": ["partial/file_rpms*_0.wcnf", "partial/file_rwpms*"],
    "crafted": ["crafted/maxcut-140*-1.cnf", "crafted/t5pm3*"],
    "SATLIB": ["satlib/uuf50-01.cnf"],
    "Gset": ["gset/G11", "gset/G1"],
}
_PEER_LINE = re.compile(r"^(bound|optimum|Optimality gap:) \[?(-?[\d.]+)")


def timed_bounds(solver: str, file: Path, seconds: float, as_written: bool = False) -> Row:
    """Times are of whole processes, reading included. Bounds are in the file's units."""
    value, trace, closed = int if as_written else read_problem(file).value, [], False
    command = [sys.executable, "-m", "benchmarks.peers", solver, str(file)]
    command += ["--as-written"] * as_written
    if solver == OURS:
        command = [*COMMAND, "solve", str(file), "--json", "--time-limit", str(seconds)]
    began = time.perf_counter()
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, start_new_session=True
    ) as process:

        def end() -> None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)

        # Ours stops by itself; the extra second is for printing what it had by then.
        timer = threading.Timer(seconds + (solver == OURS), end)
        timer.start()
        for line in process.stdout or ():
            bound = None
            if solver == OURS and line.startswith("{"):
                result = json.loads(line)
                bound, closed = result["integer_bound"], result["status"] == "optimal"
            elif solver == OURS and (match := re.search(r" bound (-?[\d.]+)", line)):
                bound = float(match[1])
            elif match := _PEER_LINE.match(line):
                bound, closed = int(value(round(float(match[2])))), match[1] == "optimum"
            if bound is not None:
                trace.append([round(time.perf_counter() - began, 2), bound])
        timer.cancel()
    failed = not closed and process.returncode not in (-signal.SIGKILL, 0, 10)
    return {"trace": trace, "closed": closed, "failed": failed, "limit": seconds}


def cell(row: Row | None) -> str:
    if row is None or row["failed"]:
        return "not run" if row is None else "failed"
    seconds, bound = row["trace"][-1] if row["trace"] else (0, "none")
    return f"**{bound}** in {seconds:.1f} s" if row["closed"] else str(bound)


def _plot(rows: dict[str, Row], names: list[str], path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(4.2 * len(names), 3.4), layout="constrained")
    for axes, name in zip(figure.subplots(1, len(names), squeeze=False)[0], names, strict=True):
        for number, solver in enumerate([OURS, *PEERS]):
            if (row := rows.get(f"{name} {solver}")) and row["trace"]:
                trace = row["trace"] + (
                    [] if row["closed"] else [[row["limit"], row["trace"][-1][1]]]
                )
                ends = [len(trace) - 1] * row["closed"]
                style = {"color": f"C{number}", "marker": "o", "markevery": ends, "label": solver}
                axes.step(*zip(*trace, strict=True), where="post", **style)
        axes.set(title=name, xscale="log", xlabel="seconds", ylabel="proved lower bound")
        axes.legend(fontsize="small")
    figure.savefig(path, dpi=110)


def race(bench: Bench) -> str:
    files = [
        (family, file)
        for family, patterns in FAMILIES.items()
        for file in bench.files(*patterns[: 1 if bench.quick else None])
    ]
    work = [
        (f"{short_name(file)} {solver}", partial(timed_bounds, solver, file, bench.seconds(60, 10)))
        for _, file in files
        for solver in (OURS, *PEERS)
    ]
    rows = {row["name"]: row for row in bench.rows("race", work)}
    raced = [
        (family, short_name(file)) for family, file in files if f"{short_name(file)} {OURS}" in rows
    ]
    if shown := list({family: name for family, name in raced[::-1] if "MAX" in family}.values()):
        _plot(rows, shown[::-1], bench.runs / "race.png")
    lines = (
        [family, name, *(cell(rows.get(f"{name} {s}")) for s in (OURS, *PEERS))]
        for family, name in raced
    )
    return table(["family", "file", OURS, *PEERS], lines)


SUITES = {"race": race}
