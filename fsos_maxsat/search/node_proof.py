"""The checked bound of one node, as it is built up part by part."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace

import numpy as np

from fsos_maxsat.certification.writer import encode_node, encode_step
from fsos_maxsat.checker.allowance import bytes_to_allow
from fsos_maxsat.checker.derivation.steps import Close
from fsos_maxsat.checker.proof import DERIVING_PROVERS, Breakdown, Derive, DerivedPart, Leaf, Part
from fsos_maxsat.provers.protocol import Derived, PartProof
from fsos_maxsat.search.propagation import Forced


@dataclass(frozen=True, eq=False, repr=False)
class _Link:
    """Proofs that differ in their last part share all the parts before it."""

    variables: np.ndarray
    proof: PartProof
    earlier: "_Link | None"


@dataclass(frozen=True, eq=False)
class NodeProof:
    """A checked bound below a path: the forced steps, the derivations if any, and one leaf."""

    forced: Forced = field(default_factory=Forced)
    cap: int | None = None
    weakest: Breakdown = field(default_factory=Breakdown)
    _last: _Link | None = None

    def with_part(self, variables: np.ndarray, proof: PartProof | None) -> "NodeProof":
        """A part that proves less than zero is left out, since its cost is never negative."""
        if proof is None or proof.breakdown.bound < 0:
            return self
        # Derivations come before the leaf, whose last part alone is not rounded up.
        if proof.derived is not None:
            weakest = proof.breakdown.followed_by(self.weakest)
        else:
            weakest = self.weakest.followed_by(proof.breakdown)
        return replace(self, weakest=weakest, _last=_Link(variables, proof, self._last))

    def parts(self) -> list[tuple[np.ndarray, PartProof]]:
        parts, link = [], self._last
        while link is not None:
            parts.append((link.variables, link.proof))
            link = link.earlier
        return parts[::-1]

    @property
    def derives(self) -> bool:
        return bool(self.weakest.provers & DERIVING_PROVERS)

    def own_lines(self) -> Iterator[bytes]:
        """Those that stand at the end of the forced steps."""
        parts = self.parts()
        if derived := [(variables, proof.derived) for variables, proof in parts if proof.derived]:
            yield encode_node(Derive([DerivedPart(v, part.scale) for v, part in derived], self.cap))
            for _, part in derived:
                yield from _steps(part)
        rest = [Part(variables, proof.identity) for variables, proof in parts if not proof.derived]
        yield encode_node(self.forced.conflict or Leaf(rest, self.cap))

    def lines(self) -> Iterator[bytes]:
        yield from map(encode_node, self.forced.nodes_before())
        yield from self.own_lines()
        yield from map(encode_node, self.forced.nodes_after())


def _steps(derived: Derived) -> Iterator[bytes]:
    """A short derivation on a large formula is padded to stay within the checker's allowance."""
    missing = bytes_to_allow(2 * derived.work)
    for line in derived.transcript.lines(derived.count):
        missing -= len(line)
        yield line
    yield encode_step(Close(), padding=missing)
