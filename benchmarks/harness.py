"""What every suite shares: running a command under measurement, and keeping rows as they come."""

import csv
import json
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from fnmatch import fnmatch
from pathlib import Path
from typing import Any

from scripts import generate

COMMAND = [str(Path(sys.executable).with_name("fsos-maxsat"))]
Row = dict[str, Any]
# A child's peak memory starts from its parent's, so a tiny process starts the command.
_LAUNCHER = """
import os, sys, time
began = time.perf_counter()
usage = os.wait4(os.posix_spawn(sys.argv[1], sys.argv[1:], os.environ), 0)[2]
print(time.perf_counter() - began, usage.ru_maxrss, usage.ru_utime + usage.ru_stime)
"""


@dataclass(frozen=True)
class Measured:
    output: str
    seconds: float
    megabytes: float
    processor_seconds: float


def measure(command: Sequence[object], quiet: bool = False) -> Measured:
    """Wall time and peak resident memory of a whole process."""
    launcher = [sys.executable, "-S", "-c", _LAUNCHER, *map(str, command)]
    output = subprocess.check_output(
        launcher, text=True, stderr=subprocess.DEVNULL if quiet else None
    )
    *lines, figures = output.splitlines(keepends=True)
    seconds, kilobytes, processor_seconds = map(float, figures.split())
    return Measured("".join(lines), seconds, kilobytes / 1024, processor_seconds)


def run_verified(verb: str, file: Path, *flags: object) -> Row:
    """One whole command with its certificate, and then `verify` on that."""
    with tempfile.TemporaryDirectory() as folder:
        proof = Path(folder, "proof")
        run = measure([*COMMAND, verb, file, "--json", "--quiet", "--certificate", proof, *flags])
        check = measure([*COMMAND, "verify", file, proof, "--json"])
        size = proof.stat().st_size
    row, verdict = json.loads(run.output), json.loads(check.output)
    same = all(verdict[key] == row[key] for key in ("lower_bound_exact", "upper_bound_exact"))
    assert verdict["valid"] and same, f"{file}: the certificate does not prove the result"
    return {key: value for key, value in row.items() if not isinstance(value, list)} | {
        "wall": run.seconds, "megabytes": run.megabytes, "proof_megabytes": size / 2**20,
        "verify_wall": check.seconds, "verify_seconds": verdict["seconds"],
        "busy_cores": run.processor_seconds / run.seconds,
    }  # fmt: skip


@dataclass(frozen=True)
class Bench:
    data: Path
    runs: Path
    quick: bool
    only: list[str]
    limit: float | None
    against: str

    def seconds(self, full: float, quick: float = 5) -> float:
        return self.limit or (min(full, quick) if self.quick else full)

    def files(self, *patterns: str) -> list[Path]:
        """Under the instances folder. The quick mode takes the first of each pattern."""
        matches = [sorted((self.data / "instances").glob(pattern)) for pattern in patterns]
        return [file for found in matches for file in found[: 1 if self.quick else None]]

    def generated(self, family: str, seed: int = 0, **sizes: int) -> Path:
        name = "-".join(map(str, [family, *sizes.values(), seed]))
        path = self.runs / "generated" / name
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            path.with_name("draft").write_text(generate.FAMILIES[family](seed, **sizes))
            path.with_name("draft").rename(path)
        return path

    def reference(self, table: str) -> dict[str, Row]:
        path = self.data / "reference" / f"{table}.csv"
        lines = path.read_text().splitlines() if path.exists() else []
        return {row["instance"]: row for row in csv.DictReader(lines)}

    def rows(self, suite: str, work: Iterable[tuple[str, Callable[[], Row]]]) -> list[Row]:
        """Each row is saved as it comes, and never measured again. One that --only leaves out is
        still reported if an earlier run saved it."""
        path = self.runs / f"{suite}.jsonl"
        lines = path.read_text().splitlines() if path.exists() else []
        saved = {row["name"]: row for row in map(json.loads, lines)}
        rows = []
        for name, compute in work:
            if name not in saved and any(fnmatch(name, pattern) for pattern in self.only):
                saved[name] = {"name": name} | compute()
                with open(path, "a") as stream:
                    stream.write(json.dumps(saved[name]) + "\n")
                print(f"{suite}: {name}", file=sys.stderr)
            rows += [saved[name]] if name in saved else []
        return rows


def short_name(file: Path) -> str:
    name = file.name.removesuffix(".xz")
    return name.removesuffix(".cnf").removesuffix(".wcnf" if "clq" not in name else "")


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def cell(value: object) -> str:
        if isinstance(value, float):
            return f"{value:.2f}" if abs(value) >= 0.1 or not value else f"{value:.2g}"
        return "" if value is None else str(value)

    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(map(cell, line))} |\n" for line in lines)
