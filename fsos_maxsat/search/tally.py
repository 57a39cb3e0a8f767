"""The sum of a node's parts, while some of their proofs may still get better."""

from dataclasses import dataclass, field

from fsos_maxsat.provers.choice import Contest
from fsos_maxsat.provers.protocol import PartProof
from fsos_maxsat.search.assembly import Piece
from fsos_maxsat.search.node_proof import NodeProof
from fsos_maxsat.search.settings import SETTINGS


@dataclass(eq=False)
class OpenPart:
    piece: Piece
    # What the node proves without this part, as of the start of the part's turn.
    others: NodeProof
    proof: PartProof | None = None
    contest: Contest = field(init=False)

    @property
    def gap(self) -> float:
        bound = self.proof.breakdown.bound if self.proof else 0
        return float(self.piece.incumbent.goal + 1 - bound)

    @property
    def whole_proof(self) -> NodeProof:
        return self.others.with_part(self.piece.variables, self.proof)


class Tally:
    def __init__(self, start: NodeProof) -> None:
        # The parts whose contests can go on. Each holds its provers' memory.
        self.open: list[OpenPart] = []
        self._settled = start

    def proof(self, without: OpenPart | None = None) -> NodeProof:
        proof = self._settled
        for part in self.open:
            if part is not without:
                proof = proof.with_part(part.piece.variables, part.proof)
        return proof

    def add(self, part: OpenPart, may_stay_open: bool) -> None:
        if may_stay_open and len(self.open) < SETTINGS.most_open_parts:
            self.open.append(part)
        else:
            self._settled = self._settled.with_part(part.piece.variables, part.proof)
