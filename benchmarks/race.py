"""`solve` beside the exact solvers, with the same time for each file."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import fmean

from benchmarks.harness import Bench, run_verified, short_name
from benchmarks.refereeing import refereed
from benchmarks.tables import Row, Table, columns, families, table

OURS = "fsos-maxsat"
SOLVERS = (OURS, "RC2", "CP-SAT", "toulbar2", "UWrMaxSat", "EvalMaxSAT", "WMaxCDCL")
# For each family a folder, and files that span its range.
FAMILIES = {
    "sparse MAX-2SAT": ("max2sat", "s2v120c1200-1.*", "s2v160c1200-1.*", "s2v200c1200-1.*"),
    "dense MAX-2SAT": ("max2sat", "s2v120c2000-1.*", "s2v140c2600-1.*", "s2v180c2200-1.*"),
    "MAX-3SAT": ("max3sat", "s3v70c700-1.*", "s3v70c1000-1.*", "s3v110c1100-1.*"),
    "weighted": ("weighted", "file_rwms*_0.*", "hamming6-2.*", "ram_k3_n10.*"),
    "partial": ("partial", "*"),
    "high girth": ("highgirth", "*V250-C1000-1.*", "*V300-C1200-1.*", "*V100-C900-*"),
    "SATLIB": ("satlib", "uuf*"),
    "crafted": ("crafted", "maxcut-140*-1.*", "t5pm3*", "brock200_1.*"),
    "Gset": ("gset", "G11", "G1", "G14"),
    "Biq Mac graphs": ("biqmac", "g05_80.0", "pm1s_100.0", "t2g15_5555"),
    "Biq Mac QUBOs": ("biqmac", "bqp100-1.*", "be120.3.1.*", "bqp250-1.*"),
}
# For a clone without the benchmark files.
GENERATED = {
    "MAX-2SAT": ("ksat", {"variables": 120, "clauses": 1200}),
    "MAX-3SAT and longer": ("table4", {}),
    "MAX-CUT and QUBO": ("graph", {"variables": 100, "edges": 1000}),
}


def race(bench: Bench) -> Table:
    seconds, entries = bench.seconds(60, 3), _entries(bench)

    def work(*solvers: str) -> list[tuple[str, Callable[[], Row]]]:
        return [
            (f"{short_name(file)} {solver}", partial(_run, solver, file, seconds))
            for file in entries
            for solver in solvers
        ]

    both = bench.of_peers.rows("race-peers", work(*SOLVERS[1:])) + bench.rows("race", work(OURS))
    measured = {row["name"]: row for row in both}
    rows = []
    for file, place in entries.items():
        names = {solver: f"{short_name(file)} {solver}" for solver in SOLVERS}
        if all(name in measured for name in names.values()):
            verdicts = judged({solver: measured[name] for solver, name in names.items()})
            rows += [place | {"file": short_name(file)} | row for row in verdicts]
    return summary(rows)


def summary(rows: list[Row]) -> Table:
    lines = (
        [name, len(group) // len(SOLVERS), *(_cell(group, solver) for solver in SOLVERS)]
        for name, group in families(rows, lambda row: row["family"]).items()
    )
    keys = ("family", "file", "solver", "outcome", "bound", "cost", "best cost", "seconds")
    keys += ("processor", "remark")
    return table(["family", "files", *SOLVERS], lines, columns(rows, {key: key for key in keys}))


def _entries(bench: Bench) -> dict[Path, Row]:
    entries = {
        file: {"family": family}
        for family, (folder, *names) in FAMILIES.items()
        for file in bench.files(*(f"{folder}/{name}" for name in names))[
            : 1 if bench.quick else None
        ]
    }
    return entries or {
        bench.generated(generator, seed, **sizes): {"family": f"generated {kind}"}
        for kind, (generator, sizes) in GENERATED.items()
        for seed in range(1 if bench.quick else 3)
    }


def _run(solver: str, file: Path, seconds: float) -> Row:
    if solver != OURS:
        return refereed(solver, file, seconds)
    ours = run_verified("solve", file, "--time-limit", seconds)
    closed, trace = ours["status"] == "optimal", [[ours["wall"], ours["integer_bound"]]]
    return {"closed": closed, "failed": False, "trace": trace} | {
        "seconds": ours["wall"],
        "cost": ours["upper_bound"],
    }


def judged(runs: dict[str, Row]) -> list[Row]:
    """One file's runs. Whoever claims a bound above another's assignment is wrong."""
    best = min((run["cost"] for run in runs.values() if run.get("cost") is not None), default=None)
    rows = []
    for solver, run in runs.items():
        bound = max((bound for _, bound in run["trace"]), default=None)
        outcome = "solved" if run["closed"] else "failed" if run["failed"] else "open"
        remark = None
        if "claimed" in run and run["claimed"] != run["cost"]:
            cost = "is infeasible" if run["cost"] is None else f"costs {run['cost']}"
            remark = f"it reports {run['claimed']} for an assignment that {cost}"
        if bound is not None and best is not None and bound > best:
            assert solver != OURS, "a certified bound is above an assignment's cost"
            outcome, remark, bound = "wrong", f"it claims the bound {bound}", None
        row = {"solver": solver, "outcome": outcome, "bound": bound, "best cost": best}
        row |= {key: run.get(key) for key in ("cost", "processor")}
        rows.append(row | {"seconds": float(run["seconds"]), "remark": remark})
    return rows


def _share(row: Row) -> float:
    """The bound over the best cost; for a cut, which is negative, the best over the bound."""
    bound, best = row["bound"], row["best cost"]
    if bound is None or best is None or bound == best:
        return float(bound is not None and bound == best)
    return max(bound / best, 0) if best > 0 else best / bound


def _cell(rows: list[Row], solver: str) -> str:
    own = [row for row in rows if row["solver"] == solver]
    solved, wrong = (sum(row["outcome"] == kind for row in own) for kind in ("solved", "wrong"))
    bounded = any(row["outcome"] == "open" and row["bound"] is not None for row in own)
    share = f" ({int(100 * fmean(map(_share, own)))}%)" if bounded else ""
    return f"{solved}{share}" + (f", {wrong} wrong" if wrong else "")


TABLES = {"race": race}
