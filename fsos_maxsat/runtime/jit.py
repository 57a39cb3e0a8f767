"""How this package uses numba: cached, without the GIL, and with a clock for compile time."""

import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import event

from fsos_maxsat.runtime.kernel_cache import KernelCache

Function = TypeVar("Function", bound=Callable[..., Any])

# Not `nnan` or `ninf`: a search that has gone wrong must still compare and index sanely.
_FAST_MATH = {"reassoc", "contract", "nsz", "arcp", "afn"}

# numba compiles a helper anew for each constant and each type of integer that it is given.
wide: Callable[[Any], int] = np.int64  # type: ignore[assignment]


def kernel(function: Function) -> Function:
    """A compiled entry point."""
    compiled = numba.njit(function, nogil=True, fastmath=_FAST_MATH, error_model="numpy")
    # With no writable folder, no sources, or a numba whose cache has changed, each run compiles.
    with suppress(RuntimeError, OSError, AttributeError, TypeError):
        compiled._cache = KernelCache(function)
    return compiled


def helper(function: Function) -> Function:
    """Compiled into the kernels that call it. It makes no array, and so counts no references."""
    options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, "_nrt": False}
    return numba.njit(function, fastmath=_FAST_MATH, error_model="numpy", **options)


class CompileClock(event.Listener):
    """Counts the seconds spent compiling, so that time limits can leave them out.

    numba compiles one function at a time, and any thread may read the clock.
    """

    def __init__(self) -> None:
        self._depth = 0
        self._reading: tuple[float, float | None] = (0.0, None)

    @property
    def seconds(self) -> float:
        finished, began = self._reading
        return finished if began is None else finished + time.monotonic() - began

    def on_start(self, _: object) -> None:
        self._depth += 1
        self._reading = (self.seconds, time.monotonic())

    def on_end(self, _: object) -> None:
        self._depth -= 1
        self._reading = (self.seconds, time.monotonic() if self._depth else None)


compile_clock = CompileClock()
event.register("numba:compile", compile_clock)
