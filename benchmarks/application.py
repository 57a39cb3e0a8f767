"""The files that suit core-guided solvers, beside those solvers in the same run."""

import json
from functools import partial
from pathlib import Path

from benchmarks.harness import Bench, Row, measure, run_verified, short_name, table
from benchmarks.race import cell, timed_bounds
from benchmarks.versus import command_at, compile_kernels


def _bound_by(peer: Row, seconds: float) -> int:
    return max((bound for when, bound in peer["trace"] if when <= seconds), default=0)


def _structured(file: Path, short: float, long: float) -> Row:
    return {
        "RC2": timed_bounds("RC2", file, long, as_written=True),
        "CP-SAT": timed_bounds("CP-SAT", file, short, as_written=True),
        "solve": run_verified("solve", file, "--time-limit", long),
        "bound": run_verified("bound", file, "--time-limit", short),
        "round": run_verified("round", file, "--time-limit", long),
    }


def _misses(row: Row, known: Row, short: float) -> list[str]:
    """The targets that this file does not meet."""
    rc2, solved, bound = row["RC2"], row["solve"], row["bound"]["integer_bound"]
    cost, best = row["round"]["upper_bound"], known.get("best_known")
    assert not best or max(bound, solved["integer_bound"]) <= int(best), row["name"]
    allowed = 3 * rc2["trace"][-1][0] + 2 if rc2["closed"] else None
    peers = max(_bound_by(row[peer], short) for peer in ("RC2", "CP-SAT"))
    met = {
        "solve": not allowed or (solved["status"] == "optimal" and solved["wall"] <= allowed),
        "verify": solved["verify_wall"] <= solved["wall"],
        "bound": bound >= max(_bound_by(rc2, short), 0.95 * peers),
        "round": cost is not None and (not best or cost <= 1.02 * int(best)),
    }
    return [target for target, holds in met.items() if not holds]


def application(bench: Bench) -> str:
    short, long, known = bench.seconds(10), bench.seconds(60), bench.reference("application")
    files = {file.name.removesuffix(".xz"): file for file in bench.files("application/*")}
    compile_kernels(bench, command_at(bench, None))
    work = [(name, partial(_structured, file, short, long)) for name, file in files.items()]

    def line(row: Row) -> list[object]:
        solved, reference = row["solve"], known.get(row["name"], {})
        closed = solved["status"] == "optimal"
        ours = {"trace": [[solved["wall"], solved["integer_bound"]]], "closed": closed}
        return [
            short_name(files[row["name"]]),
            cell(ours | {"failed": False}),
            solved["verify_wall"],
            cell(row["RC2"]),
            row["bound"]["integer_bound"],
            row["bound"]["prover"],
            _bound_by(row["RC2"], short),
            cell(row["CP-SAT"]),
            row["round"]["upper_bound"],
            reference.get("best_known"),
            ", ".join(_misses(row, reference, short)),
        ]

    header = ["file", "`solve`", "`verify`, s", f"RC2, {long:g} s", "`bound`", "its prover"]
    header += [f"RC2, {short:g} s", f"CP-SAT, {short:g} s", "`round`", "best known", "missed"]
    return table(header, map(line, bench.rows("application", work)))


def small_optima(bench: Bench) -> str:
    """Random formulas whose optima are small, so that neither prover is sure to be the better."""
    seconds, earlier = bench.seconds(10), command_at(bench, bench.against)
    for command in (earlier, command_at(bench, None)):
        compile_kernels(bench, command)

    def run(file: Path) -> Row:
        before = measure([*earlier, "bound", file, "--json", "--time-limit", seconds], quiet=True)
        return run_verified("bound", file, "--time-limit", seconds) | {
            "earlier": json.loads(before.output)["integer_bound"],
            "RC2": _bound_by(timed_bounds("RC2", file, seconds), seconds),
        }

    files = bench.files("partial/*", "highgirth/*", "satlib/*")
    files += [bench.generated("table4", seed) for seed in range(1 if bench.quick else 10)]
    rows = bench.rows("small-optima", [(short_name(file), partial(run, file)) for file in files])
    keys = ("name", "integer_bound", "prover", "RC2", "earlier", "upper_bound")
    header = ["file", "bound", "prover", "RC2", bench.against, "best cost"]
    return table(header, ([row[key] for key in keys] for row in rows))


SUITES = {"application": application, "small-optima": small_optima}
