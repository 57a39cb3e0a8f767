"""Threads that share one computation on a large matrix, each with a BLAS of one thread.

Unlike BLAS's own threads they also serve the passes between the products. The work is cut into
the same parts however many cores are free, so the load does not change the numbers.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np

from fsos_maxsat.runtime.blas import blas_threads, free_cores

# Calls a function on the number of each part, and returns when all are done.
Team = Callable[[Callable[[int], None]], None]

_FEWEST_ROWS = 200
# Each part has its own sums, which take memory and must be added up.
_MOST_PARTS = 16


def part_count(order: int, threads: int) -> int:
    return max(1, min(threads, order // _FEWEST_ROWS, _MOST_PARTS))


@contextmanager
def team(parts: int) -> Iterator[Team]:
    """No thread outlives the block."""
    with blas_threads(0, 1), ThreadPoolExecutor(parts) as helpers:

        def run(work: Callable[[int], None]) -> None:
            hands = min(parts, free_cores()) if parts > 1 else 1

            def take_share(hand: int) -> None:
                with np.errstate(all="ignore"):
                    for part in range(hand, parts, hands):
                        work(part)

            others = [helpers.submit(take_share, hand) for hand in range(1, hands)]
            take_share(0)
            for other in others:
                other.result()

        yield run
