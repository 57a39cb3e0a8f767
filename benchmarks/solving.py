"""`solve` with default options. Every proof is verified."""

import re
from collections.abc import Callable
from functools import partial
from pathlib import Path

from benchmarks.harness import Bench, Row, run_verified, short_name, table


def _suite(name: str, seconds: float, *patterns: str) -> Callable[[Bench], str]:
    def run(bench: Bench) -> str:
        flags = ("--time-limit", bench.seconds(seconds))
        work = [
            (short_name(f), partial(run_verified, "solve", f, *flags))
            for f in bench.files(*patterns)
        ]
        known = bench.reference("mse2016")
        header = [
            "file",
            "optimum",
            "nodes",
            "seconds",
            "cores busy",
            "MB",
            "verify seconds",
            "proof MB",
            "best in 2016, seconds",
        ]
        return table(header, (_line(row, known.get(row["name"])) for row in bench.rows(name, work)))

    return run


def _line(row: Row, known: Row | None) -> list[object]:
    if known and known["optimum"]:
        assert row["integer_bound"] <= int(known["optimum"]) <= row["upper_bound"], row["name"]
    solved = row["status"] == "optimal"
    optimum = row["upper_bound"] if solved else f"{row['integer_bound']} to {row['upper_bound']}"
    then = known and (known["mse2016_seconds"] or "unsolved")
    return [
        row["name"],
        optimum,
        row["nodes"],
        row["wall"],
        row["busy_cores"],
        round(row["megabytes"]),
        row["verify_wall"],
        row["proof_megabytes"],
        then,
    ]


def cores(bench: Bench) -> str:
    def run(file: Path) -> Row:
        one, two = (run_verified("solve", file, "--threads", count) for count in (1, 2))
        return {"nodes": [one["nodes"], two["nodes"]], "one": one["wall"], "two": two["wall"]}

    files = bench.files("max2sat/s2v180c2200-1.cnf")
    rows = bench.rows("cores", [(short_name(file), partial(run, file)) for file in files])
    lines = ([r["name"], *r["nodes"], r["one"], r["two"], r["one"] / r["two"]] for r in rows)
    return table(
        ["file", "nodes, 1 core", "nodes, 2 cores", "seconds, 1", "seconds, 2", "ratio"], lines
    )


def biqmac(bench: Bench) -> str:
    flags, known = ("--time-limit", bench.seconds(300)), bench.reference("biqmac")
    work = [(f.name, partial(run_verified, "solve", f, *flags)) for f in bench.files("biqmac/*")]
    classes: dict[str, list[Row]] = {}
    for row in bench.rows("biqmac", work):
        unlisted = {"class": Path(row["name"]).stem, "optimum": "", "biqbin_seconds": ""}
        published = known.get(row["name"], unlisted)
        if optimum := published["optimum"]:
            assert row["integer_bound"] <= int(optimum) <= row["upper_bound"], row["name"]
        classes.setdefault(published["class"], []).append(row | {"published": published})
    header = ["class", "closed", "nodes", "seconds", "BiqBin, seconds", "verify seconds", "MB"]
    names = sorted(classes, key=lambda name: re.sub(r"\d+", lambda n: n[0].zfill(4), name))
    return table(header, (_class_line(name, classes[name]) for name in names))


def _class_line(name: str, rows: list[Row]) -> list[object]:
    """A cell has a figure for each file. One that stays open gets its gap."""
    return [
        name,
        f"{sum(row['status'] == 'optimal' for row in rows)} of {len(rows)}",
        ", ".join(str(row["nodes"]) for row in rows),
        ", ".join(
            f"gap {row['gap'] / abs(row['upper_bound']):.2%}"
            if row["gap"]
            else f"{row['wall']:.1f}"
            for row in rows
        ),
        ", ".join(filter(None, (row["published"]["biqbin_seconds"] for row in rows))),
        max(row["verify_wall"] for row in rows),
        round(max(row["megabytes"] for row in rows)),
    ]


SUITES = {
    "biqmac": biqmac,
    "solve-max2sat": _suite("solve-max2sat", 300, "max2sat/*"),
    "solve-crafted": _suite("solve-crafted", 120, "crafted/maxcut-140*", "crafted/t[45]pm3*"),
    "solve-s3v70": _suite("solve-s3v70", 300, "max3sat/s3v70c*"),
    "solve-s3v90": _suite("solve-s3v90", 600, "max3sat/s3v90c*-1.cnf"),
    "cores": cores,
}
