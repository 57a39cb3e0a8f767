"""An hour of `bound` on files that stay open: its memory, and whether the bound still rises."""

import json
import sys
from functools import partial
from pathlib import Path

import fsos_maxsat
from benchmarks.harness import Bench, measure, short_name
from benchmarks.tables import Row, Table, columns

FILES = ("insurance_1000_1_3.scores_TWBound_3", "100_64_1k_5s_2t_7", "staff-scheduling-instance3")
SECONDS = 3600
# The earlier moments at which the bound is noted, as shares of the limit.
MOMENTS = {"after 2 min": 1 / 30, "after 30 min": 1 / 2}


def watched(file: str, seconds: float) -> Row:
    """It writes no certificate, which could take tens of GB."""
    seen: list[fsos_maxsat.Progress] = []
    result = fsos_maxsat.bound(file, time_limit=seconds, threads=1, on_progress=seen.append)
    earlier = {
        name: max((p.integer_bound or 0 for p in seen if p.seconds <= share * seconds), default=0)
        for name, share in MOMENTS.items()
    }
    return earlier | {"at the end": result.integer_bound, "best cost": result.upper_bound}


def hour(bench: Bench) -> Table:
    def run(file: Path) -> Row:
        measured = measure([sys.executable, "-m", __name__, file, bench.seconds(SECONDS)])
        return json.loads(measured.output) | {"most MB": round(measured.megabytes)}

    files = bench.files(*(f"competition/*/*{name}*" for name in FILES))
    rows = bench.rows("hour", [(short_name(file), partial(run, file)) for file in files], True)
    keys = [*MOMENTS, "at the end", "best cost", "most MB"]
    return columns(rows, {"file": "name"} | {key: key for key in keys})


TABLES = {"hour": hour}

if __name__ == "__main__":
    print(json.dumps(watched(sys.argv[1], float(sys.argv[2]))))
