"""The files that suit core-guided solvers, beside those solvers in the same run."""

import re
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.harness import Bench, run_verified, short_name
from benchmarks.refereeing import bound_by, refereed
from benchmarks.tables import Row, Table, columns, families, table


def _structured(file: Path, short: float, long: float) -> Row:
    return {
        "RC2": refereed("RC2", file, long),
        "CP-SAT": refereed("CP-SAT", file, short),
        "solve": run_verified("solve", file, "--time-limit", long),
        "bound": run_verified("bound", file, "--time-limit", short),
        "round": run_verified("round", file, "--time-limit", long),
    }


def _misses(row: Row, known: Row, short: float) -> list[str]:
    """The targets that this file does not meet."""
    rc2, solved, bound = row["RC2"], row["solve"], row["bound"]["integer_bound"]
    cost, best = row["round"]["upper_bound"], known.get("best_known")
    assert not best or max(bound, solved["integer_bound"]) <= int(best), row["name"]
    allowed = 3 * rc2["seconds"] + 2 if rc2["closed"] else None
    peers = max(bound_by(row[peer], short) for peer in ("RC2", "CP-SAT"))
    met = {
        "solve": not allowed or (solved["status"] == "optimal" and solved["wall"] <= allowed),
        "verify": solved["verify_wall"] <= solved["wall"],
        "bound": bound >= max(bound_by(rc2, short), 0.95 * peers),
        "round": cost is not None and (not best or cost <= 1.02 * int(best)),
    }
    return [target for target, holds in met.items() if not holds]


def application(bench: Bench) -> Table:
    short, long, known = bench.seconds(10), bench.seconds(60), bench.reference("application")
    files = {file.name.removesuffix(".xz"): file for file in bench.files("application/*")}
    work = [(name, partial(_structured, file, short, long)) for name, file in files.items()]

    def described(row: Row) -> Row:
        solved, rc2, reference = row["solve"], row["RC2"], known.get(row["name"], {})
        return {
            "file": short_name(files[row["name"]]),
            "family": reference.get("family", "other"),
            "solve: closed": solved["status"] == "optimal",
            "solve: bound": solved["integer_bound"],
            "solve: seconds": solved["wall"],
            "verify: seconds": solved["verify_wall"],
            "RC2: closed": rc2["closed"],
            "RC2: bound": bound_by(rc2, long),
            "RC2: seconds": rc2["seconds"],
            f"bound in {short:g} s": row["bound"]["integer_bound"],
            "its prover": row["bound"]["prover"],
            f"RC2 in {short:g} s": bound_by(rc2, short),
            f"CP-SAT in {short:g} s": bound_by(row["CP-SAT"], short),
            "round": row["round"]["upper_bound"],
            "best known": reference.get("best_known"),
            "missed": " ".join(_misses(row, reference, short)),
        }

    rows = list(map(described, bench.rows("application", work)))
    header = ["family", "`solve` closes", "median seconds", "RC2 closes", "median seconds"]
    lines = (
        [
            name,
            *_closing(group, "solve"),
            *_closing(group, "RC2"),
            sum(bool(r["missed"]) for r in group),
        ]
        for name, group in families(rows, lambda row: row["family"]).items()
    )
    each = columns(rows, {key: key for row in rows for key in row})
    return table([*header, "files that miss a target"], lines, each)


def _closing(rows: list[Row], solver: str) -> list[object]:
    seconds = [row[f"{solver}: seconds"] for row in rows if row[f"{solver}: closed"]]
    return [f"{len(seconds)} of {len(rows)}", median(seconds) if seconds else None]


def small_optima(bench: Bench) -> Table:
    """Random formulas whose optima are small, so that neither prover is sure to be the better."""
    seconds = bench.seconds(10)

    def run(file: Path) -> Row:
        ours = run_verified("bound", file, "--time-limit", seconds)
        return ours | {"RC2": bound_by(refereed("RC2", file, seconds), seconds)}

    files = bench.files("partial/*", "highgirth/*", "satlib/*")
    files += [bench.generated("table4", seed) for seed in range(1 if bench.quick else 10)]
    rows = bench.rows("small-optima", [(short_name(file), partial(run, file)) for file in files])
    sums = {"bound": "integer_bound", "RC2": "RC2", "best cost": "upper_bound"}
    lines = (
        [name, len(group), *(sum(row[key] for row in group) for key in sums.values())]
        for name, group in families(rows, lambda row: re.split(r"-|_wcnf", row["name"])[0]).items()
    )
    each = columns(rows, {"file": "name", "prover": "prover"} | sums)
    return table(["summed over", "files", *sums], lines, each)


SUITES = {"application": application, "small-optima": small_optima}
