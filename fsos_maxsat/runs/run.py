"""One run of `bound`, `round` or `solve`, from the source to the result and its certificate."""

import os
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, BinaryIO

import numpy as np

from fsos_maxsat.algebra.errors import TooLargeError
from fsos_maxsat.certification.writer import write_certificate
from fsos_maxsat.errors import InputError
from fsos_maxsat.options import BASES, Options
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Problem
from fsos_maxsat.problems.reading import read_problem, source_name
from fsos_maxsat.runs import reporting
from fsos_maxsat.runs.results import Progress, Result
from fsos_maxsat.runs.supervisor import COMPILING, supervise, wait_for_stragglers
from fsos_maxsat.runtime.atomic import atomic_file, check_output, check_resumable
from fsos_maxsat.runtime.blas import blas_threads
from fsos_maxsat.runtime.budget import Budget, StopReason
from fsos_maxsat.runtime.workers import Pool
from fsos_maxsat.search.journal import Journal
from fsos_maxsat.search.record import Record, State
from fsos_maxsat.search.root import Root, chosen_basis
from fsos_maxsat.search.tree_search import TreeSearch

UNPROVED = "infeasible by the SAT solver's word alone: this is not certified"
UNREAD = "stopped before the file was read, so there is no certificate"


@dataclass(frozen=True, eq=False)
class Outcome:
    result: Result
    state: State

    def write_certificate(self, stream: BinaryIO) -> None:
        problem, proof = self.state.problem, self.state.proof
        assert problem is not None
        write_certificate(stream, problem, proof.weakest.bound, self.state.point, proof.lines())

    def save_certificate(self, path: str | None) -> None:
        if path is not None and self.state.problem is not None:
            with atomic_file(path) as stream:
                self.write_certificate(stream)


@dataclass(eq=False)
class Run:
    """`read` and `select` replace the reading of the source and the choice of basis."""

    source: Any
    options: Options
    certificate: str | None = None
    on_progress: Callable[[Progress], None] | None = None
    stop: threading.Event | None = None
    already_spent: float = 0.0
    # Whether the proof will be asked for even though there is no `certificate` path.
    keeps_proof: bool = False
    read: Callable[[], Problem] | None = None
    select: Callable[[Problem, Options, Budget], Any] = chosen_basis

    def bound(self, may_split: bool = True) -> Outcome:
        def search(root: Root) -> StopReason:
            at_root, reason = root.bound()
            if not (may_split and reason is StopReason.CONVERGED and root.has_unseen_clauses()):
                return reason
            return TreeSearch(root, self._journal(root, None), None).run(at_root)

        return self.supervised(search)

    def solve(
        self,
        checkpoint: str | None = None,
        pool: Pool | None = None,
    ) -> Outcome:
        if checkpoint is not None:
            check_resumable(checkpoint, [*self._inputs(), self.certificate])
        if self.options.method != "auto" or self.options.converge:
            raise InputError("solve takes neither a rounding method nor converge")

        def search(root: Root) -> StopReason:
            if not isinstance(root.problem.objective, Formula):
                raise InputError("solve branches on the Boolean cube only; use bound")
            return TreeSearch(root, self._journal(root, checkpoint), pool).run()

        return self.supervised(search)

    def _journal(self, root: Root, checkpoint: str | None) -> Journal | None:
        if checkpoint is None and self.certificate is None and not self.keeps_proof:
            return None
        return Journal(root.problem, checkpoint, _spool_folder(self.certificate))

    def _read(self, record: Record) -> Problem:
        return read_problem(
            self.source,
            self.options.format,
            self.options.minsat,
            lambda: record.update(nonnegative=True),
        )

    def _inputs(self) -> list[str | None]:
        return [
            source_name(self.source),
            None if self.options.basis in BASES else self.options.basis,
        ]

    def supervised(self, search: Callable[[Root], StopReason]) -> Outcome:
        name, options = source_name(self.source), self.options
        if self.certificate is not None:
            check_output(self.certificate, self._inputs())
        wait_for_stragglers()
        began, budget = time.monotonic() - self.already_spent, Budget(options, self.already_spent)
        record = Record(_Announcer(self.on_progress, began))

        def work() -> StopReason:
            problem = self.read() if self.read else self._read(record)
            if self.certificate is not None:
                # A large problem's digest takes seconds, which must not fall after the time limit.
                _ = problem.digest
            record.update(problem=problem, notes=(*record.state.notes, *problem.warnings))
            with blas_threads(0, 1), np.errstate(all="ignore"):
                basis = self.select(problem, options, budget)
                return search(Root(problem, basis, options, budget, record))

        with refusals_naming(name):
            state = supervise(work, record, budget, self.stop)
        return Outcome(result_of(state, name, time.monotonic() - began), state)


@contextmanager
def refusals_naming(name: str | None) -> Iterator[None]:
    try:
        yield
    except TooLargeError as error:
        raise InputError(str(error), name) from None
    except InputError as error:
        raise InputError(error.cause, error.file or name, error.line) from None


def result_of(state: State, name: str | None, seconds: float) -> Result:
    problem, reason = state.problem, state.reason
    notes = tuple(note for note in state.notes if note != COMPILING)
    common: dict[str, Any] = {"file": name, "seconds": seconds, "nodes": state.nodes}
    if problem is None:
        if state.nonnegative:
            common |= {"lower_bound": 0.0, "lower_bound_exact": Fraction(0)}
        return Result(status="bounded", stop_reason=str(reason), warnings=(UNREAD,), **common)
    described = reporting.bound_fields(problem, state.proof.weakest, state.cost)
    if state.unproved_infeasible:
        described = {key: described[key] for key in ("kind", "variables", "boolean")}
        described |= {"status": "infeasible", "certified": False}
        notes += (UNPROVED,)
    elif state.point is not None:
        described["assignment"] = reporting.assignment_of(problem, state.point)
        described["minimisers"] = tuple(
            reporting.assignment_of(problem, p) for p in state.minimisers
        )
        if state.cost_before_search is not None:
            before = problem.value(state.cost_before_search)
            described["cost_before_search"] = reporting.as_number(before)
    described["basis_size"] = described.get("basis_size") or state.basis_size
    if described["status"] == "infeasible":
        reason = StopReason.INFEASIBLE
    elif described["status"] == "bounded" and reason is StopReason.CLOSED:
        # An irrational minimum is met only to rounding.
        reason = StopReason.CONVERGED
    return Result(stop_reason=str(reason), warnings=notes, **common, **described)


class _Announcer:
    """Turns changes of the record into progress events."""

    def __init__(self, listener: Callable[[Progress], None] | None, began: float) -> None:
        self._listener, self._began, self._told = listener, began, 0

    def __call__(self, state: State) -> None:
        if self._listener is None:
            return
        known: dict[str, Any] = {}
        if state.problem is not None and isinstance(state.proof.weakest.bound, Fraction):
            known = reporting.bound_fields(state.problem, state.proof.weakest, state.cost)
        shown = ("lower_bound", "upper_bound", "upper_bound_exact", "gap")
        fresh, self._told = state.notes[self._told :], len(state.notes)
        self._listener(
            Progress(
                seconds=time.monotonic() - self._began,
                basis_size=known.get("basis_size", 0),
                nodes=state.nodes,
                warnings=fresh,
                **{key: known.get(key) for key in shown},
            )
        )


def _spool_folder(certificate: str | None) -> str | None:
    """Beside the certificate, where there is room for a proof; /tmp may be held in memory."""
    if certificate is None or (os.path.exists(certificate) and not os.path.isfile(certificate)):
        return None
    return os.path.dirname(os.path.realpath(certificate))
