from typing import Any

import numpy as np

class Polyhedron:
    def __init__(self, left: Any, right: Any, upper: np.ndarray) -> None: ...
    @property
    def entry_count(self) -> int: ...
    def project(
        self, point: np.ndarray, nearest: np.ndarray, weights: np.ndarray, sweeps: int
    ) -> None: ...
