"""Run suites one at a time. Each prints a Markdown table, and goes on where it was stopped."""

import argparse
from pathlib import Path

import numpy  # noqa: F401 (loads the BLAS that is described below)
from threadpoolctl import threadpool_info

from benchmarks import (
    application,
    bounds,
    hostile,
    paper,
    race,
    scaling,
    sdp,
    sharing,
    solving,
    speed,
    versus,
)
from benchmarks.harness import Bench

SUITES = bounds.SUITES | paper.SUITES | race.SUITES | scaling.SUITES | sdp.SUITES
SUITES |= hostile.SUITES | sharing.SUITES | solving.SUITES | speed.SUITES | versus.SUITES
SUITES |= application.SUITES
HERE = Path(__file__).parent


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "suites",
        nargs="+",
        choices=[*SUITES, "paper"],
        metavar="SUITE",
        help=", ".join([*SUITES, "paper"]),
    )
    parser.add_argument("--quick", action="store_true", help="fewer files and shorter limits")
    parser.add_argument("--only", action="append", metavar="GLOB", help="measure just these rows")
    parser.add_argument("--limit", type=float, metavar="SECONDS", help="replace the time limits")
    parser.add_argument(
        "--data", type=Path, default=HERE.parent.parent / "shared",
        help="the folder with instances/ and reference/",
    )  # fmt: skip
    parser.add_argument(
        "--against", default="8763cec", metavar="COMMIT", help="the earlier code to compare with"
    )
    given = parser.parse_args()
    if not (given.data / "instances").is_dir():
        print(f"{given.data} has no instances/ folder, so only generated files are run; see --data")
    runs = HERE / "runs" / ("quick" if given.quick else "full")
    runs = runs.with_name(f"{runs.name}-{given.limit:g}s") if given.limit else runs
    runs.mkdir(parents=True, exist_ok=True)
    bench = Bench(given.data, runs, given.quick, given.only or ["*"], given.limit, given.against)
    for blas in threadpool_info():
        kernel, threads = blas.get("architecture"), blas["num_threads"]
        print(f"{blas['internal_api']} {blas['version']}, kernel {kernel}, {threads} threads")
    for name in [
        n for suite in given.suites for n in (paper.SUITES if suite == "paper" else [suite])
    ]:
        text = SUITES[name](bench)
        (runs / f"{name}.md").write_text(text)
        print(f"\n## {name}\n\n{text}", flush=True)


main()
