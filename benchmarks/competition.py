"""`bound` on hard files of the Evaluations, beside three peers. Each has one processor."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from statistics import fmean

from benchmarks.harness import Bench, run_verified, short_name
from benchmarks.race import OURS, judged
from benchmarks.refereeing import refereed
from benchmarks.tables import Row, Table, columns, families, table

PEERS = ("RC2", "CP-SAT", "HiGHS")
BEST_PEER = "best peer"


def on_hard_files(
    bench: Bench, suite: str, solvers: Sequence[str], run: Callable[[str, Path, float], Row]
) -> Iterator[tuple[Row, dict[str, Row], str | None]]:
    """For each file that all have run: its family and name, their runs, and any listed cost."""
    seconds, known = bench.seconds(20), bench.reference("competition")
    files = bench.files("competition/*/*") or [bench.generated("circuit", clauses=30_000)]
    work = [
        (f"{short_name(file)} {solver}", partial(run, solver, file, seconds))
        for file in files
        for solver in solvers
    ]
    measured = {row["name"]: row for row in bench.rows(suite, work, True)}
    for file in files:
        runs = {solver: measured.get(f"{short_name(file)} {solver}") for solver in solvers}
        if all(runs.values()):
            listed = known.get(file.name.removesuffix(".xz"), {}).get("best_known") or None
            yield {"family": file.parent.name, "file": short_name(file)}, runs, listed


def competition(bench: Bench) -> Table:
    measured = on_hard_files(bench, "competition", (OURS, *PEERS), _run)
    rows = [place | _row(runs, listed) for place, runs, listed in measured]
    lines = [
        [name, len(group), _cell(group, OURS), _cell(group, BEST_PEER)]
        for name, group in families(rows, lambda row: row["family"]).items()
    ]
    lines += [[f"{peer} alone", len(rows), None, _cell(rows, peer)] for peer in PEERS if rows]
    keys = ("family", "file", "best cost", "our cost", OURS, *PEERS, "closed by")
    each = columns(rows, {key: key for key in keys})
    return table(["family", "files", OURS, BEST_PEER], lines, each)


def _run(solver: str, file: Path, seconds: float) -> Row:
    if solver != OURS:
        return refereed(solver, file, seconds)
    ours = run_verified("bound", file, "--time-limit", seconds, "--threads", 1)
    return ours | {
        "closed": ours["status"] == "optimal", "failed": False, "seconds": ours["wall"],
        "trace": [[ours["wall"], ours["integer_bound"]]], "cost": ours["upper_bound"],
    }  # fmt: skip


def _row(runs: dict[str, Row], listed: str | None) -> Row:
    verdicts = {verdict["solver"]: verdict for verdict in judged(runs)}
    row: Row = {solver: verdict["bound"] or 0 for solver, verdict in verdicts.items()}
    closed = {solver for solver, verdict in verdicts.items() if verdict["outcome"] == "solved"}
    costs = [cost for cost in (verdicts[OURS]["best cost"], listed and int(listed)) if cost]
    return row | {
        BEST_PEER: max(row[peer] for peer in PEERS), "best cost": min(costs, default=0),
        "our cost": runs[OURS]["cost"], "closed by": " ".join(sorted(closed)),
        "closed": closed | ({BEST_PEER} if closed - {OURS} else set()),
    }  # fmt: skip


def _cell(rows: list[Row], solver: str) -> str:
    share = fmean(min(1, row[solver] / row["best cost"]) if row["best cost"] else 1 for row in rows)
    return f"{share:.1%} ({sum(solver in row['closed'] for row in rows)})"


TABLES = {"competition": competition}
