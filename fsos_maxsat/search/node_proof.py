"""The checked bound of one node, as it is built up part by part."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from fsos_maxsat.certification.writer import encode_node
from fsos_maxsat.checker.proof import Breakdown, Leaf, Part
from fsos_maxsat.provers.protocol import PartProof
from fsos_maxsat.search.propagation import Forced


@dataclass(frozen=True, eq=False, repr=False)
class _Link:
    """Proofs that differ in their last part share all the parts before it."""

    variables: np.ndarray
    proof: PartProof
    earlier: "_Link | None"


@dataclass(frozen=True, eq=False)
class NodeProof:
    """A checked bound below a path: the forced steps, and then one leaf."""

    forced: Forced = field(default_factory=Forced)
    cap: int | None = None
    weakest: Breakdown = field(default_factory=Breakdown)
    _last: _Link | None = None

    def with_part(self, variables: np.ndarray, proof: PartProof | None) -> "NodeProof":
        """A part that proves less than zero is left out, since its cost is never negative."""
        if proof is None or proof.breakdown.bound < 0:
            return self
        weakest = self.weakest.followed_by(proof.breakdown)
        return replace(self, weakest=weakest, _last=_Link(variables, proof, self._last))

    def parts(self) -> list[tuple[np.ndarray, PartProof]]:
        parts, link = [], self._last
        while link is not None:
            parts.append((link.variables, link.proof))
            link = link.earlier
        return parts[::-1]

    def leaf_line(self) -> bytes:
        parts = [Part(variables, proof.identity) for variables, proof in self.parts()]
        return encode_node(self.forced.conflict or Leaf(parts, self.cap))

    def lines(self) -> Iterator[bytes]:
        yield from map(encode_node, self.forced.nodes_before())
        yield self.leaf_line()
        yield from map(encode_node, self.forced.nodes_after())
