"""The Python API. docs/api.md lists the keyword options.

The numerical libraries load on the first call, so that importing the package is instant.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from fsos_maxsat.batching.summary import BatchSummary
from fsos_maxsat.errors import InputError
from fsos_maxsat.options import Options
from fsos_maxsat.runs.results import Progress, Result, Verdict

Path = str | os.PathLike[str]
OnProgress = Callable[[Progress], None] | None


def bound(
    source: Any,
    *,
    certificate: Path | None = None,
    on_progress: OnProgress = None,
    stop: threading.Event | None = None,
    **options: Any,
) -> Result:
    """A certified lower bound for a path, or for a python-sat CNF or WCNF."""
    from fsos_maxsat.runs.run import Run

    outcome = Run(source, _options(options), _path(certificate), on_progress, stop).bound()
    outcome.save_certificate(_path(certificate))
    return outcome.result


def round(
    source: Any, *, method: str = "auto", local_search: bool = True, **options: Any
) -> Result:
    """An assignment, rounded from the relaxation that `bound` solves."""
    return bound(source, method=method, local_search=local_search, **options)


def solve(
    source: Any,
    *,
    certificate: Path | None = None,
    checkpoint: Path | None = None,
    scheduler: str | None = None,
    on_progress: OnProgress = None,
    stop: threading.Event | None = None,
    **options: Any,
) -> Result:
    """The optimum and its proof, by branch and bound. By default there is no time limit."""
    from fsos_maxsat.batching.cluster import pool_at
    from fsos_maxsat.runs.run import Run

    run = Run(
        source, _options({"time_limit": None} | options), _path(certificate), on_progress, stop
    )
    with pool_at(scheduler) as pool:
        outcome = run.solve(_path(checkpoint), pool)
    outcome.save_certificate(_path(certificate))
    return outcome.result


def verify(
    source: Any, certificate: Path, *, format: str = "auto", minsat: bool = False
) -> Verdict:
    """What a certificate proves about a problem, or why it is rejected."""
    from fsos_maxsat.runs.checking import check

    return check(source, os.fspath(certificate), Options(format=format).format, minsat)


def fourier(source: Any, output: Path, *, format: str = "auto", minsat: bool = False) -> None:
    """Write the first stage file: the problem and its Fourier coefficients."""
    from fsos_maxsat.runs import stages

    with _stage_output(output, source) as write:
        write(stages.fourier(source, Options(format=format, minsat=minsat))[0])


def select(stage: Path, output: Path, **options: Any) -> None:
    """Add a basis to a stage file."""
    from fsos_maxsat.runs import stages

    with _stage_output(output, stage, options.get("basis")) as write:
        write(stages.select(os.fspath(stage), _options(options)))


def sdp(
    stage: Path, output: Path | None = None, *, sdpa: Path | None = None, **options: Any
) -> None:
    """Add the relaxation's solution to a stage file, or export the relaxation, or both."""
    from fsos_maxsat.runs import stages
    from fsos_maxsat.runs.run import Run
    from fsos_maxsat.runs.stage_file import StageFile

    if output is None and sdpa is None:
        raise InputError("give an output, an SDPA file to export, or both")
    run, read = Run(stage, _options(options)), StageFile.read(os.fspath(stage), "select")
    if sdpa is not None:
        with _stage_output(sdpa, stage, output) as write:
            write(stages.sdpa_export(read, run.options))
    if output is not None:
        with _stage_output(output, stage) as write:
            write(stages.sdp(read, run))


def certify(
    stage: Path, gram: Path | None = None, *, certificate: Path | None = None, **options: Any
) -> Result:
    """Certify a stage file's solution, or any Gram matrix on its basis."""
    from fsos_maxsat.runs import stages
    from fsos_maxsat.runs.run import Run

    outcome = stages.certify(Run(stage, _options(options), _path(certificate)), _path(gram))
    outcome.save_certificate(_path(certificate))
    return outcome.result


def batch(
    paths: Path | Sequence[Path],
    results: Path,
    *,
    command: str = "bound",
    jobs: int | None = None,
    certificates: Path | None = None,
    optima: Path | None = None,
    scheduler: str | None = None,
    retry_failed: bool = False,
    stop: threading.Event | None = None,
    **options: Any,
) -> BatchSummary:
    """Run a command on every problem in some folders, appending a row for each to `results`."""
    from fsos_maxsat.batching.runner import Batch

    listed = [paths] if isinstance(paths, str | os.PathLike) else paths
    defaults = {"time_limit": None} if command == "solve" else {}
    return Batch(
        [os.fspath(path) for path in listed], os.fspath(results), command,
        _options(defaults | options), jobs, _path(certificates), _path(optima), scheduler,
        retry_failed, stop=stop,
    ).run()  # fmt: skip


def _path(path: Path | None) -> str | None:
    return None if path is None else os.fspath(path)


def _options(given: dict[str, Any]) -> Options:
    return Options(**given | {"basis": os.fspath(given.get("basis", "auto"))})


@contextmanager
def _stage_output(output: Path, *inputs: Any) -> Iterator[Callable[[str], Any]]:
    from fsos_maxsat.problems.reading import source_name
    from fsos_maxsat.runtime.atomic import atomic_file, check_output

    check_output(os.fspath(output), map(source_name, inputs))
    with atomic_file(os.fspath(output)) as stream:
        yield lambda text: stream.write(text.encode())
