"""The append-only file of a tree's finished nodes: the proof's spool, and the checkpoint.

After a header, each record is a JSON line: a point; the root's cap; a step of one of the root's
derivations; or a node. The last two are followed by their `lines` as the certificate will have
them, one by default. A record torn by a kill is dropped on the next run. Version 1 had only points
and nodes of one line, and is marked as version 2 when it is added to.
"""

import json
import os
import tempfile
import weakref
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from fsos_maxsat.checker.proof import Split
from fsos_maxsat.errors import InputError
from fsos_maxsat.problems.problem import Problem
from fsos_maxsat.runtime.atomic import atomic_file, claim, write_errors_naming
from fsos_maxsat.search.propagation import Forced

FORMAT = "fsos-maxsat-checkpoint"
VERSION = 2


@dataclass(frozen=True)
class Span:
    offset: int
    length: int


class Journal:
    def __init__(self, problem: Problem, path: str | None, spool_folder: str | None) -> None:
        """Without a path the file is anonymous, and goes when the last proof that needs it does."""
        self._name = path or spool_folder or tempfile.gettempdir()
        self._due_header = b""
        header = {"format": FORMAT, "version": VERSION, "sha256": problem.digest}
        if path is None:
            self._stream: BinaryIO = tempfile.TemporaryFile(dir=spool_folder)  # noqa: SIM115
        else:
            if not os.path.exists(path) or not os.path.getsize(path):
                with atomic_file(path) as stream:
                    stream.write(json.dumps(header).encode() + b"\n")
            self._stream = open(path, "r+b")  # noqa: SIM115
        weakref.finalize(self, self._stream.close)
        if path is not None:
            self._check_header(header, path)

    def _check_header(self, expected: dict[str, Any], path: str) -> None:
        found = _parsed(line := self._stream.readline(4096))
        if found.get("format") != FORMAT:
            raise InputError("this is not a checkpoint, and will not be overwritten", path, 1)
        if found.get("version") not in (1, VERSION):
            raise InputError("this checkpoint's version is not known to this release", path, 1)
        if found | {"version": VERSION} != expected:
            cause = "this checkpoint belongs to another formula, or to another --format of it"
            raise InputError(cause, path, 1)
        claim(self._stream, path)
        if found["version"] == 1:
            self._due_header = line.replace(b'"version": 1', b'"version": 2')

    def stored(self) -> Iterator[tuple[dict[str, Any], bytes, Span]]:
        """Each whole record, with its leaf. Appending goes on after the last of them."""
        end = self._stream.tell()
        while record := _parsed(self._stream.readline()):
            offset = self._stream.tell()
            count = record.get("lines", 1) if "node" in record or "transcript" in record else 0
            lines = (
                list(islice(self._stream, count))
                if type(count) is int and 0 <= count < 2**62
                else []
            )
            leaf = b"".join(lines)
            if len(lines) != count or (lines and not leaf.endswith(b"\n")):
                break
            end = self._stream.tell()
            yield record, leaf, Span(offset, len(leaf))
        self._stream.seek(end)
        self._stream.truncate()

    def add_point(self, point: np.ndarray) -> None:
        self._append({"point": point[1:].tolist()}, b"")

    def add_node(self, name: str, forced: Forced, split: Split | None, leaf: bytes) -> Span:
        steps = [
            [step.variable, sign, reason.hard_clause]
            for (step, sign), reason in zip(forced.steps, forced.reasons, strict=True)
        ]
        pair = None if split is None else [split.variable, split.other]
        record = {"node": name, "forced": steps, "split": pair, "lines": leaf.count(b"\n")}
        return self._append(record, leaf)

    def add_cap(self, cap: int | None) -> None:
        self._append({"cap": cap}, b"")

    def add_step(self, transcript: str, position: int, line: bytes) -> Span:
        return self._append({"transcript": transcript, "position": position}, line)

    def read(self, span: Span) -> bytes:
        return os.pread(self._stream.fileno(), span.length, span.offset)

    def _append(self, record: dict[str, Any], leaf: bytes) -> Span:
        with write_errors_naming(self._name):
            if self._due_header:
                os.pwrite(self._stream.fileno(), self._due_header, 0)
                self._due_header = b""
            self._stream.write(json.dumps(record).encode() + b"\n" + leaf)
            self._stream.flush()
        return Span(self._stream.tell() - len(leaf), len(leaf))


def _parsed(line: bytes) -> dict[str, Any]:
    try:
        record = json.loads(line) if line.endswith(b"\n") else {}
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}
