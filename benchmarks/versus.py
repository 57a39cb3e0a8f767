"""This code beside an earlier commit's, turn and turn about, so that both meet the same noise."""

import compileall
import json
import subprocess
import sys
from functools import partial
from pathlib import Path
from statistics import median

from benchmarks.harness import ROOT, RUNS, Bench, measure, run_verified, short_name
from benchmarks.tables import Row, Table, table


def command_at(commit: str | None) -> list[str]:
    """None is the working tree."""
    folder = ROOT if commit is None else RUNS / "commits" / commit
    if not folder.exists():
        (draft := folder.with_name("draft")).mkdir(parents=True, exist_ok=True)
        archive = subprocess.check_output(["git", "archive", commit, "fsos_maxsat"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", draft], input=archive, check=True)
        draft.rename(folder)
    compileall.compile_dir(folder / "fsos_maxsat", quiet=1)
    return ["/usr/bin/env", f"PYTHONPATH={folder}", sys.executable, "-P", "-m", "fsos_maxsat"]


def _compile_kernels(bench: Bench, command: list[str]) -> None:
    files = [bench.generated("ksat", variables=40, clauses=600, length=n) for n in (2, 3)]
    files += [bench.generated("mixed", variables=1000, clauses=10_000)]
    for flags in (("--max-rounds", 30), ()):
        measure([*command, "bound", *files, "--time-limit", 2, *flags], quiet=True)


def _both(commands: list[list[str]], repeats: list[list[object]]) -> Row:
    """`repeats` has the arguments of each."""
    runs = [[measure([*c, *arguments], quiet=True) for c in commands] for arguments in repeats]
    outputs = [json.loads(run.output) for run in runs[-1] if run.output.startswith("{")]
    return {
        "seconds": [median(run.seconds for run in side) for side in zip(*runs, strict=True)],
        "bounds": [output["integer_bound"] for output in outputs] or [0, 0],
    }


def versus(bench: Bench) -> Table:
    commands = [command_at(bench.against), command_at(None)]
    for command in commands:
        _compile_kernels(bench, command)
    work = [("--help", partial(_both, commands, 21 * [["--help"]]))]
    limit = ("--time-limit", bench.seconds(60))
    for file in bench.files("max2sat/s2v120*"):
        repeats = [["bound", file, "--json", "--seed", seed, *limit] for seed in range(3)]
        work.append((short_name(file), partial(_both, commands, repeats)))
    groups: dict[str, list[Row]] = {}
    for row in bench.rows(f"versus-{bench.against}", work):
        groups.setdefault("s2v120" if "s2v120" in row["name"] else row["name"], []).append(row)
    lines = (
        [name, *(sum(r[key][i] for r in rows) for key in ("seconds", "bounds") for i in (0, 1))]
        for name, rows in groups.items()
    )
    then = bench.against
    return table(["summed over", f"seconds, {then}", "seconds", f"bounds, {then}", "bounds"], lines)


def in_a_third(bench: Bench) -> Table:
    """Whether a third of the time proves as much."""
    earlier, seconds = command_at(bench.against), bench.seconds(60)
    _compile_kernels(bench, earlier)

    def run(file: Path) -> Row:
        before = measure([*earlier, "bound", file, "--json", "--time-limit", seconds], quiet=True)
        return run_verified("bound", file, "--time-limit", seconds / 3) | {
            "bound_before": json.loads(before.output)["lower_bound"],
            "wall_before": before.seconds,
        }

    files = bench.files(*(f"max3sat/s3v70c{clauses}-1.cnf" for clauses in (700, 1100, 1500)))
    work = [(short_name(file), partial(run, file)) for file in files]
    rows = bench.rows(f"in-a-third-{bench.against}", work)
    keys = ("name", "bound_before", "wall_before", "lower_bound", "wall")
    header = ["file", f"bound, {bench.against}", "its seconds", "bound", "seconds"]
    return table(header, ([row[key] for key in keys] for row in rows))


SUITES = {"versus": versus, "in-a-third": in_a_third}
