"""Which files in some folders are problems."""

import os
from collections.abc import Iterator, Sequence

from fsos_maxsat.errors import InputError

# A problem can have any name, as Gset's graphs do, so only what is plainly not one is passed over.
_NOT_PROBLEMS = (
    ".cert", ".checkpoint", ".csv", ".tsv", ".jsonl", ".log", ".md", ".pdf", ".png", ".svg", ".py",
    ".sh",
)  # fmt: skip


def problem_files(paths: Sequence[str], outputs: Sequence[str]) -> Iterator[str]:
    """In sorted order, each once, and none of the batch's own outputs."""
    seen = {os.path.realpath(output) for output in outputs}
    for path in paths:
        if not os.path.exists(path):
            raise InputError("no such file or folder", path)
        if os.path.isfile(path) and os.path.realpath(path) in map(os.path.realpath, outputs):
            raise InputError("an output would overwrite this input", path)
        yield from _walk(path, seen)


def _walk(path: str, seen: set[str]) -> Iterator[str]:
    real = os.path.realpath(path)
    if real in seen:
        return
    seen.add(real)
    if not os.path.isdir(path):
        # A broken link gets a row with its cause. A pipe or a device could block for ever.
        if os.path.isfile(path) or not os.path.exists(path):
            yield path
        return
    try:
        names = sorted(os.listdir(path))
    except OSError:
        yield path
        return
    for name in names:
        lowered, inner = name.lower(), os.path.join(path, name)
        passed_over = lowered.endswith(_NOT_PROBLEMS) or lowered.startswith(("readme", "license"))
        if not name.startswith(".") and (os.path.isdir(inner) or not passed_over):
            yield from _walk(inner, seen)
