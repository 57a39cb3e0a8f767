"""One file of a batch, as a task that any worker can run."""

import io
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from fsos_maxsat.batching.table import Row
from fsos_maxsat.errors import InputError
from fsos_maxsat.options import Options
from fsos_maxsat.problems.problem import Problem
from fsos_maxsat.problems.reading import Text
from fsos_maxsat.problems.text import decode, unpacked
from fsos_maxsat.provers.squares.named_bases import chosen_basis
from fsos_maxsat.runs.inputs import SourceInput
from fsos_maxsat.runs.run import Run
from fsos_maxsat.runs.watch import Watch
from fsos_maxsat.runtime.budget import Budget


@dataclass(frozen=True)
class SentInput:
    """For a worker on another machine, which cannot open the files."""

    name: str
    content: bytes
    basis_text: str | None

    def read(self, options: Options, on_nonnegative: Callable[[], None]) -> Problem:
        text = decode(unpacked(self.content, self.name), self.name)
        return Text.detected(text, self.name, options.format).problem(
            options.minsat, options.maximise
        )

    def basis(self, problem: Problem, options: Options, budget: Budget) -> np.ndarray | None:
        return chosen_basis(problem, options, budget, self.basis_text)


@dataclass(frozen=True)
class Job:
    """A worker that was `sent` its input sends the certificate back."""

    command: str
    file: str
    options: Options
    certificate: str | None
    sent: SentInput | None = None


def run_job(job: Job) -> tuple[Row, bytes | None]:
    remote = job.sent is not None
    run = Run(
        job.sent or SourceInput(job.file),
        job.options,
        None if remote else job.certificate,
        keeps_proof=job.certificate is not None,
    )
    try:
        outcome = run.solve() if job.command == "solve" else run.bound()
        row = outcome.result.to_json()
        if job.certificate is None or outcome.state.problem is None:
            return row, None
        row["certificate"] = job.certificate
        if not remote:
            outcome.saved(job.certificate)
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


def warm_up(watch: Watch) -> None:
    """Compile the commonest kernels, if need be, once and not in every worker."""
    from pysat.formula import CNF

    rng = np.random.default_rng(0)
    clauses = (rng.integers(1, 31, (300, 2)) * rng.choice([-1, 1], (300, 2))).tolist()
    formula = SourceInput(CNF(from_clauses=clauses))
    Run(formula, Options(max_rounds=3, threads=1), watch=watch).bound()
