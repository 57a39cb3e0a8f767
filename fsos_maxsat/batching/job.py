"""One file of a batch, as a task that any worker can run."""

import io
from dataclasses import dataclass
from typing import Any

import numpy as np

from fsos_maxsat.batching.table import Row
from fsos_maxsat.errors import InputError
from fsos_maxsat.options import Options
from fsos_maxsat.problems.problem import Problem
from fsos_maxsat.problems.reading import parse_problem
from fsos_maxsat.problems.text import decode, unpacked
from fsos_maxsat.runs.run import Run
from fsos_maxsat.selection.basis_file import parse_basis


@dataclass(frozen=True)
class Job:
    """A worker on another machine gets the file's `content`, and sends the certificate back."""

    command: str
    file: str
    options: Options
    certificate: str | None
    content: bytes | None = None
    basis_text: str | None = None


def run_job(job: Job) -> tuple[Row, bytes | None]:
    remote, options = job.content is not None, job.options
    run = Run(job.file, options, None if remote else job.certificate)

    def read() -> Problem:
        text = decode(unpacked(job.content or b"", job.file), job.file)
        return parse_problem(text, job.file, options.format, options.minsat)

    def select(problem: Problem, *_: Any) -> np.ndarray:
        return parse_basis(job.basis_text or "", options.basis, problem)

    run.keeps_proof = job.certificate is not None
    run.read = read if remote else None
    run.select = run.select if job.basis_text is None else select
    try:
        outcome = run.solve() if job.command == "solve" else run.bound()
        row = outcome.result.to_json()
        if job.certificate is None or outcome.state.problem is None:
            return row, None
        row["certificate"] = job.certificate
        if not remote:
            outcome.save_certificate(job.certificate)
            return row, None
        outcome.write_certificate(stream := io.BytesIO())
        return row, stream.getvalue()
    except InputError as error:
        same_file = error.file == job.file
        return error_row(
            job.file, str(InputError(error.cause, None, error.line) if same_file else error)
        ), None


def error_row(file: str, cause: str) -> Row:
    return {"file": file, "status": "error", "error": cause}


def warm_up(on_progress: Any) -> None:
    """Compile the commonest kernels, if need be, once and not in every worker."""
    from pysat.formula import CNF

    rng = np.random.default_rng(0)
    clauses = (rng.integers(1, 31, (300, 2)) * rng.choice([-1, 1], (300, 2))).tolist()
    Run(CNF(from_clauses=clauses), Options(max_rounds=3, threads=1), None, on_progress).bound()
