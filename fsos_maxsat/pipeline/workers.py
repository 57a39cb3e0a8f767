"""Pools that run functions elsewhere, behind one protocol, and survive a worker's death."""

import multiprocessing
import os
import signal
import sys
import threading
import time
from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import connection
from typing import Any, Protocol

from fsos_maxsat.pipeline import machine


@dataclass(frozen=True)
class Done:
    """`failure` says why there is no value."""

    key: Hashable
    value: Any = None
    failure: str | None = None


@dataclass(frozen=True)
class Task:
    """A worker is killed if the task passes its seconds or bytes."""

    key: Hashable
    function: Callable[..., Any]
    arguments: tuple[Any, ...]
    seconds: float = float("inf")
    memory: float = float("inf")

    def run(self) -> Done:
        try:
            return Done(self.key, self.function(*self.arguments))
        except Exception as error:
            return Done(self.key, failure=f"crashed: {type(error).__name__}: {error}")


class Pool(Protocol):
    @property
    def free(self) -> int:
        """How many more tasks it can start now."""

    def submit(self, task: Task) -> None: ...

    def collect(self, timeout: float) -> list[Done]:
        """The tasks that have ended, after waiting that long at most for one."""

    def close(self) -> None: ...


class InlinePool:
    """Runs each task in the calling thread."""

    def __init__(self) -> None:
        self._done: list[Done] = []

    @property
    def free(self) -> int:
        return 1 - len(self._done)

    def submit(self, task: Task) -> None:
        self._done.append(Done(task.key, task.function(*task.arguments)))

    def collect(self, timeout: float) -> list[Done]:
        done, self._done = self._done, []
        return done

    def close(self) -> None:
        pass


class _Worker:
    def __init__(self) -> None:
        # Forking keeps the loaded kernels, and is safe on Linux alone.
        context: Any = multiprocessing.get_context("fork" if sys.platform == "linux" else "spawn")
        self.pipe, theirs = context.Pipe()
        self.process = context.Process(target=_serve, args=(theirs, os.getpid()))
        self.process.start()
        theirs.close()

    def end(self) -> None:
        self.process.kill()
        self.process.join()
        self.pipe.close()


class ProcessPool:
    """Unlike the standard pools, it can kill one task, and a death loses only that one."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._idle: list[_Worker] = []
        self._busy: dict[_Worker, tuple[Task, float]] = {}

    @property
    def free(self) -> int:
        return self._size - len(self._busy)

    def submit(self, task: Task) -> None:
        while self._idle and not self._idle[-1].process.is_alive():
            self._idle.pop().end()
        worker = self._idle.pop() if self._idle else _Worker()
        self._busy[worker] = task, time.monotonic()
        # A worker that has just died is found by `collect`.
        with suppress(OSError):
            worker.pipe.send(task)

    def collect(self, timeout: float) -> list[Done]:
        ready = connection.wait([worker.pipe for worker in self._busy], timeout)
        done = []
        for worker, (task, began) in list(self._busy.items()):
            failure = None
            if worker.pipe in ready:
                with suppress(EOFError, OSError):
                    done.append(worker.pipe.recv())
                    self._idle.append(worker)
                    del self._busy[worker]
                    continue
                worker.process.join(1)
                failure = _cause_of_death(worker.process.exitcode)
            elif time.monotonic() - began > task.seconds:
                failure = "killed: it ran far past its time limit"
            elif machine.memory_in_use(worker.process.pid) > task.memory:
                failure = "killed: it passed its memory limit"
            if failure is not None:
                worker.end()
                del self._busy[worker]
                done.append(Done(task.key, failure=failure))
        return done

    def close(self) -> None:
        for worker in [*self._idle, *self._busy]:
            worker.end()
        self._idle, self._busy = [], {}


def _cause_of_death(exit_code: int | None) -> str:
    if exit_code is not None and exit_code < 0:
        return f"its worker was killed by signal {-exit_code} ({signal.strsignal(-exit_code)})"
    return f"its worker ended with exit code {exit_code}"


def _serve(pipe: connection.Connection, parent: int) -> None:
    # Ctrl-C and schedulers signal the whole process group; the parent decides what happens then.
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    threading.Thread(target=_die_with, args=(parent,), daemon=True).start()
    # Whoever reads the parent's output must not have to wait for this process too.
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    with suppress(EOFError, OSError):
        while True:
            pipe.send(pipe.recv().run())


def _die_with(parent: int) -> None:
    while os.getppid() == parent:
        time.sleep(0.1)
    os._exit(1)
