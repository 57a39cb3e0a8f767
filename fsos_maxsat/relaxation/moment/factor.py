"""The factor V of the moment matrix: rows of fixed lengths, and as many columns as it needs."""

from typing import Any

import numpy as np
from scipy import linalg

from fsos_maxsat.relaxation.settings import SETTINGS


class Factor:
    def __init__(
        self, lengths: np.ndarray, dtype: Any, known: np.ndarray | None, rng: np.random.Generator
    ) -> None:
        self._lengths, self._type, self._rng = lengths, dtype, rng
        self._idle_changes = 0
        size = len(lengths)
        rank = min(size, int(SETTINGS.first_rank + SETTINGS.first_rank_share * size))
        if known is None:
            vectors = self._noise(rank)
        else:
            known = known[:, :size]
            vectors = np.float32(SETTINGS.restart_noise) * self._noise(max(rank, known.shape[1]))
            vectors[:, : known.shape[1]] += known
        self.vectors = self._on_spheres(vectors)

    def adapt_rank(self) -> None:
        """Turn to the principal axes, drop the unused ones and add fresh ones: a factor with no
        room to spare would settle where the Gram matrix is not semidefinite."""
        squares, turned = self._on_principal_axes()
        used = int((squares > SETTINGS.unused_direction).sum())
        spare = max(SETTINGS.spare_rank, int(SETTINGS.spare_rank_share * used))
        rank = min(used + spare, len(self._lengths))
        vectors = np.zeros((len(self._lengths), rank), self._type)
        kept = min(rank, len(squares))
        vectors[:, :kept] = turned[:, :kept]
        if rank > used:
            faint = np.sqrt(0.1 * SETTINGS.unused_direction * (rank - used) / len(vectors))
            # Directions that stay unused need less and less encouragement, which is also noise.
            self._idle_changes = self._idle_changes + 1 if rank <= len(squares) else 0
            faint /= 1 + self._idle_changes
            vectors[:, used:] += np.float32(faint) * self._noise(rank - used)
        self.vectors = self._on_spheres(vectors)

    def lifted(self) -> np.ndarray:
        """A copy with its short axes lengthened. Along a short axis the gradient is small, so a
        negative eigenvalue of the Gram matrix would take long to be felt there."""
        squares, turned = self._on_principal_axes()
        lift = SETTINGS.settle_lift / (1 + self._idle_changes) ** 2
        return self._on_spheres(turned * np.sqrt(1 + lift / squares.clip(min=1e-4)))

    def _on_principal_axes(self) -> tuple[np.ndarray, np.ndarray]:
        """Their squared lengths, the longest first, and the vectors in those coordinates."""
        products = self.vectors.conj().T @ self.vectors
        if not np.isfinite(products).all():
            raise np.linalg.LinAlgError
        squares, axes = linalg.eigh(products, driver="evd")
        return squares[::-1], self.vectors @ np.ascontiguousarray(axes[:, ::-1])

    def _noise(self, rank: int) -> np.ndarray:
        """Rows of about unit length."""
        width = rank * np.dtype(self._type).itemsize // 4
        noise = self._rng.standard_normal((len(self._lengths), width), np.float32)
        return (noise / np.float32(np.sqrt(width))).view(self._type)

    def _on_spheres(self, vectors: np.ndarray) -> np.ndarray:
        stretch = self._lengths / np.linalg.norm(vectors, axis=1)
        return np.ascontiguousarray(vectors * stretch[:, None], self._type)
