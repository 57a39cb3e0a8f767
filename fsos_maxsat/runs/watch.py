"""How a caller follows a run, and ends it."""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from fsos_maxsat.runs.results import Progress


@dataclass(frozen=True)
class Watch:
    on_progress: Callable[[Progress], object] | None = None
    stop: threading.Event | None = None
    # The seconds that the caller had taken before the run began.
    already_spent: float = 0.0

    @property
    def stopped(self) -> bool:
        return self.stop is not None and self.stop.is_set()
