"""How many threads BLAS gets: one for small matrices, where more only wait on each other."""

import sys
from contextlib import AbstractContextManager
from functools import cache

from threadpoolctl import ThreadpoolController

_SMALLEST_THREADED = 450


def blas_threads(order: int, threads: int) -> AbstractContextManager:
    wanted = threads if order >= _SMALLEST_THREADED else 1
    return _controller("scipy.linalg" in sys.modules).limit(limits=wanted, user_api="blas")


@cache
def _controller(_scipy_loaded: bool) -> ThreadpoolController:
    """Finding the libraries is slow, and scipy brings one more."""
    return ThreadpoolController()
