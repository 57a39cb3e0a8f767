"""A point of the whole objective, put together from the points of a subproblem's parts."""

from dataclasses import dataclass

import numpy as np

from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.rounding.incumbent import Incumbent
from fsos_maxsat.search.subproblem import Subproblem


@dataclass(frozen=True, eq=False)
class Piece:
    """A part's variables, and its own objective and best point, numbered from 1."""

    variables: np.ndarray
    incumbent: Incumbent

    @property
    def objective(self) -> Objective:
        return self.incumbent.objective


class Assembly:
    def __init__(self, whole: Incumbent, subproblem: Subproblem) -> None:
        self._whole, self._images = whole, subproblem.images
        # One more entry, for the constant false.
        self._values = np.zeros(len(self._images) + 1, np.int64)
        if whole.point is not None:
            self._values[:-1] = whole.point

    def values_of(self, variables: np.ndarray) -> np.ndarray:
        return np.concatenate([[0], self._values[variables]])

    def gather(self, pieces: list[Piece], searched: bool) -> None:
        """The pieces must share no constraint."""
        for piece in pieces:
            if piece.incumbent.point is not None:
                self._values[piece.variables] = piece.incumbent.point[1:]
        self._offer(searched)

    def follow(self, piece: Piece) -> None:
        """From now on, pass on the piece's better points."""

        def adopt() -> None:
            if piece.incumbent.unsearched is not None:
                self._values[piece.variables] = piece.incumbent.unsearched[1][1:]
                self._offer(searched=False)
            self.gather([piece], searched=True)

        piece.incumbent.on_change = adopt

    def _offer(self, searched: bool) -> None:
        point = self._values[np.abs(self._images)] ^ (self._images < 0)
        if searched:
            self._whole.offer(point)
        else:
            self._whole.offer_unsearched(point[None])
