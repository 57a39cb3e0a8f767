"""Which split to make.

On the linear basis the best of the rules measured is z_i = +-z_j, for a pair that the prover leaves
uncorrelated and on whose variables much of the bound rests: there it is straining hardest. A basis
with pairs gains half as much again by fixing the variable that sways the others most.
"""

import numpy as np

from fsos_maxsat.checker.proof import Split
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.rows import Rows
from fsos_maxsat.provers.protocol import Leanings
from fsos_maxsat.search.assembly import Piece

_CANDIDATES = 400
# A clause that the prover cannot see is split on if its expected cost is this share of the gap.
_UNSEEN_SHARE = 0.25


def choose_split(piece: Piece, leanings: Leanings | None, gap: float) -> Split:
    assert isinstance(piece.objective, Formula)
    variable, other = _local_split(piece.objective, leanings, gap)
    names = [0, *piece.variables.tolist()]
    return Split(names[variable], names[other])


def _local_split(formula: Formula, leanings: Leanings | None, gap: float) -> tuple[int, int]:
    weight = _load(formula)
    if leanings is None:
        return int(weight.argmax()), 0
    vectors, strain = leanings.vectors, leanings.strain
    if variable := _of_unseen_clause(formula, leanings.longest_clause, vectors @ vectors[0], gap):
        return variable, 0
    if leanings.sway is not None and leanings.sway[1:].max() > 0:
        return 1 + int(leanings.sway[1:].argmax()), 0
    weight[0] = 1
    if strain.any():
        weight = strain / strain.max() + 0.05 * weight
    candidates = np.sort(np.argsort(-weight)[:_CANDIDATES])
    correlations = np.abs(vectors[candidates] @ vectors[candidates].T).clip(max=1)
    merit = (1.001 - correlations) ** 2 * np.outer(weight[candidates], weight[candidates])
    merit[np.triu_indices(len(merit))] = -1
    variable, other = candidates[list(np.unravel_index(merit.argmax(), merit.shape))].tolist()
    return variable, other


def _load(formula: Formula) -> np.ndarray:
    """Each variable's share of the constraints' weight, the largest being 1."""
    rows = Rows.joined(formula.constraints)
    weights = np.repeat(rows.weights.astype(float) * 0.5 ** rows.lengths.clip(max=50), rows.lengths)
    load = np.bincount(np.abs(rows.literals), weights, formula.variable_count + 1)
    return load / load.max()


def _of_unseen_clause(formula: Formula, longest: int, means: np.ndarray, gap: float) -> int:
    """The likeliest true variable of a left-out clause that the moments falsify, or 0."""
    clauses = formula.clauses_longer_than(longest)
    if not len(clauses):
        return 0
    falsity = ((1 + np.sign(clauses.literals) * means[np.abs(clauses.literals)]) / 2).clip(0, 1)
    # Moments that fall just short of +-1 would add up, over a long clause, to a false hope.
    chances = np.multiply.reduceat((1.1 * falsity).clip(max=1), clauses.starts[:-1])
    soft_count = int((formula.soft.lengths > longest).sum())
    shares = (clauses.weights.astype(float) / max(gap, 1.0)).clip(max=1)
    shares[soft_count:] = 1
    worst = int((chances * shares).argmax())
    if chances[worst] * shares[worst] < _UNSEEN_SHARE:
        return 0
    likeliest = falsity[clauses.starts[worst] : clauses.starts[worst + 1]].argmin()
    return abs(int(clauses[worst][likeliest]))
