"""Run suites one at a time. Each prints Markdown tables, and goes on where it was stopped."""

import argparse
from pathlib import Path

import numpy  # noqa: F401 (loads the BLAS that is described below)
from threadpoolctl import threadpool_info

from benchmarks import (
    anytime,
    competition,
    dense,
    hour,
    paper,
    pseudo_boolean,
    race,
    refutations,
    scale,
)
from benchmarks.harness import DATA, RUNS, Bench, code_digest
from benchmarks.publishing import publish

SUITES = {
    "evaluations": competition.TABLES | refutations.TABLES,
    "constraints": pseudo_boolean.TABLES,
    "rounding": anytime.TABLES,
    "dense": race.TABLES | dense.TABLES,
    "paper": paper.TABLES,
    "scale": scale.TABLES,
}
TABLES = {name: make for tables in SUITES.values() for name, make in tables.items()} | hour.TABLES


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    names = list(SUITES | TABLES)
    parser.add_argument("suites", nargs="+", choices=names, help="a suite, or one of its tables")
    parser.add_argument("--quick", action="store_true", help="fewer files and shorter limits")
    parser.add_argument("--only", action="append", metavar="GLOB", help="measure just these rows")
    parser.add_argument("--limit", type=float, metavar="SECONDS", help="replace the time limits")
    parser.add_argument(
        "--data", type=Path, default=DATA,
        help="the folder with instances/ and reference/",
    )  # fmt: skip
    parser.add_argument("--publish", action="store_true", help="put the tables into the manual")
    given = parser.parse_args()
    if not (given.data / "instances").is_dir():
        print(f"{given.data} has no instances/ folder, so only generated files are run; see --data")
    runs = RUNS / code_digest() / ("quick" if given.quick else "full")
    runs = runs.with_name(f"{runs.name}-{given.limit:g}s") if given.limit else runs
    runs.mkdir(parents=True, exist_ok=True)
    bench = Bench(given.data, runs, given.quick, given.only or ["*"], given.limit)
    for blas in threadpool_info():
        kernel, threads = blas.get("architecture"), blas["num_threads"]
        print(f"{blas['internal_api']} {blas['version']}, kernel {kernel}, {threads} threads")
    for name in [name for suite in given.suites for name in SUITES.get(suite, [suite])]:
        bench.processors.clear()
        result = TABLES[name](bench)
        (runs / f"{name}.md").write_text(result.markdown())
        (runs / f"{name}.csv").write_text((result.files or result).csv())
        print(f"\n## {name}\n\n{result.markdown()}", flush=True)
        if given.publish and result.lines:
            publish(name, result, bench.processors)
    print(f"The tables, and the rows of each file, are in {runs}")


if __name__ == "__main__":
    main()
