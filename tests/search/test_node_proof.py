import tracemalloc
from fractions import Fraction

import numpy as np

from fsos_maxsat.checker.proof import Breakdown
from fsos_maxsat.provers.protocol import PartProof
from fsos_maxsat.search.node_proof import NodeProof


def test_a_better_proof_of_one_part_copies_none_of_the_others():
    proof, one = NodeProof(), PartProof(None, Breakdown(Fraction(1)))
    for variable in range(1, 20_001):
        proof = proof.with_part(np.array([variable]), one)
    tracemalloc.start()
    versions = [proof.with_part(np.array([0]), one) for _ in range(10)]
    allocated = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert allocated < 20_000 and versions[-1].weakest.bound == 20_001
    assert [int(variables[0]) for variables, _ in versions[0].parts()] == [*range(1, 20_001), 0]
