"""Standard output, standard error and signals."""

import json
import os
import signal
import sys
import threading
import time
from contextlib import suppress
from typing import Any

from fsos_maxsat.problems.errors import printable

SUCCESS, REJECTED, BAD_INPUT, INTERNAL_ERROR, INTERRUPTED, CLOSED_PIPE = 0, 1, 2, 70, 130, 141

started = time.monotonic()
# Set by a signal or a closed pipe: the run ends as it would at its time limit.
stop = threading.Event()
pipe_closed = threading.Event()


def stop_on_signals() -> None:
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGXCPU):
        signal.signal(number, lambda *_: stop.set())


def emit(text: str, end: str = "\n") -> None:
    """A result. If nobody reads any more, files that were asked for are still written."""
    try:
        sys.stdout.write(text + end)
        sys.stdout.flush()
    except BrokenPipeError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
        pipe_closed.set()
        stop.set()


def emit_json(entries: dict[str, Any]) -> None:
    emit(json.dumps(entries))


def tell(text: str) -> None:
    """One line of progress, warning or error."""
    with suppress(OSError):
        print(printable(text), file=sys.stderr, flush=True)


def complain(error: object) -> None:
    tell(f"error: {error}")
