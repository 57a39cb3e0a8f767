"""One matrix that holds, in turn, the moments V V* and the Lagrangian's derivative in them.

A team works on it: on panels of the lower triangle, each used while it is in the cache, and on
bands of whole rows.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np

from fsos_maxsat.algebra.products import ProductTable
from fsos_maxsat.relaxation.moment import kernels
from fsos_maxsat.runtime.team import Team

_PANEL_ROWS = 320


class MomentMatrix:
    """`entries` is Hermitian with a zero diagonal after `to_gram`."""

    product: Callable[..., np.ndarray] = staticmethod(np.matmul)

    def __init__(self, table: ProductTable, lengths: np.ndarray, dtype: type, parts: int) -> None:
        size = len(lengths)
        self.parts, self._table, self._lengths = parts, table, lengths
        self._layout = kernels.Layout(table.classes, lengths)
        self._panels, self._bands = _panels(size, parts), _cut(size, parts)
        self.entries: np.ndarray = np.outer(lengths, lengths).astype(dtype)
        self._sums: np.ndarray = np.zeros((parts, table.count), dtype)
        self.inverse_masses = 1 / self._class_sums().real.clip(min=1)
        # The classes' multipliers, and what they were one update ago, before momentum.
        self._multipliers: np.ndarray = np.zeros(len(table.classes), dtype)
        self._earlier = np.zeros_like(self._multipliers)

    def class_means(self, vectors: np.ndarray, team: Team) -> np.ndarray:
        """Fills the lower triangle with the moments."""
        adjoint = vectors.conj().T

        def fill(part: int) -> None:
            self._sums[part] = 0
            for first, last in self._panels[part]:
                panel = self.entries[first:last, :last]
                self.product(vectors[first:last], adjoint[:, :last], out=panel)
                kernels.sum_classes(self.entries, self._layout, first, last, self._sums[part])

        team(fill)
        means = self._table.with_mirror(self._sums.sum(axis=0))
        means *= self.inverse_masses
        return means

    def to_gram(self, penalty: np.float32, shares: np.ndarray, team: Team) -> None:
        def convert(part: int) -> None:
            for rows in self._panels[part]:
                kernels.to_gram(
                    self.entries, self._layout, *rows, self._multipliers, penalty, shares
                )
                kernels.mirror(self.entries, *rows)

        team(convert)

    def tangents(self, vectors: np.ndarray, diagonal: np.ndarray, team: Team) -> np.ndarray:
        """The gradient along the spheres, as real numbers. Their multipliers go to `diagonal`."""
        gradient = np.empty_like(vectors)
        real, point = gradient.view(np.float32), vectors.view(np.float32)

        def multiply(part: int) -> None:
            band = slice(*self._bands[part])
            self.product(self.entries[band], vectors, out=gradient[band])
            kernels.project_rows(real[band], point[band], self._lengths[band], diagonal[band])

        team(multiply)
        return real

    def update_multipliers(self, momentum: float) -> None:
        """The class sums are measured, not assumed, or rounding errors would pile up in them."""
        shares = self._class_sums() * self.inverse_masses
        kernels.update_multipliers(
            self.entries,
            self._layout,
            shares,
            np.float32(momentum),
            self._multipliers,
            self._earlier,
        )

    def _class_sums(self) -> np.ndarray:
        self._sums[0] = 0
        kernels.sum_classes(self.entries, self._layout, 0, len(self.entries), self._sums[0])
        return self._table.with_mirror(self._sums[0])


def _cut(size: int, count: int) -> list[tuple[int, int]]:
    return list(pairwise(size * edge // count for edge in range(count + 1)))


def _panels(size: int, parts: int) -> list[list[tuple[int, int]]]:
    """Each part gets short panels and long ones in pairs, so all get the same area."""
    lap = 2 * parts
    panels = _cut(size, lap * -(-size // (lap * _PANEL_ROWS)))
    return [panels[part::lap] + panels[lap - 1 - part :: lap] for part in range(parts)]
