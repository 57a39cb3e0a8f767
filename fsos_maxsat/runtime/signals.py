"""The signals that ask a run to end with what it has."""

import signal
from collections.abc import Iterator
from contextlib import contextmanager

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGXCPU)


@contextmanager
def blocked_for_children() -> Iterator[None]:
    """A process started here never hears them. Terminals and schedulers signal a whole group of
    processes, and it is for the parent to decide what happens then."""
    before = signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
