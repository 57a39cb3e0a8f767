"""The checked bound of one node, as it is built up part by part."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from fsos_maxsat.algebra.decomposition import Decomposition
from fsos_maxsat.certification.writer import encode_node
from fsos_maxsat.checker.proof import Breakdown, Leaf, Part
from fsos_maxsat.provers.squares.solver import Certified
from fsos_maxsat.search.propagation import Forced


@dataclass(frozen=True, eq=False)
class ProvedPart:
    part: Part
    breakdown: Breakdown
    decomposition: Decomposition | None = None


@dataclass(frozen=True, eq=False)
class NodeProof:
    """A checked bound below a path: the forced steps, and then one leaf."""

    forced: Forced = field(default_factory=Forced)
    parts: tuple[ProvedPart, ...] = ()
    cap: int | None = None
    weakest: Breakdown = field(default_factory=Breakdown)

    def with_part(self, proved: ProvedPart) -> "NodeProof":
        return replace(
            self, parts=(*self.parts, proved), weakest=self.weakest.followed_by(proved.breakdown)
        )

    def with_certified(self, variables: np.ndarray, result: Certified | None) -> "NodeProof":
        """A part that proves less than zero is left out, since its cost is never negative."""
        if result is None or result.breakdown.bound < 0:
            return self
        part = Part(variables, result.identity)
        return self.with_part(ProvedPart(part, result.breakdown, result.decomposition))

    def leaf_line(self) -> bytes:
        leaf = Leaf([proved.part for proved in self.parts], self.cap)
        return encode_node(self.forced.conflict or leaf)

    def lines(self) -> Iterator[bytes]:
        yield from map(encode_node, self.forced.nodes_before())
        yield self.leaf_line()
        yield from map(encode_node, self.forced.nodes_after())
