"""Carrying a solution to a larger basis, or to a function with variables substituted.

`names[v]` is the literal that variable v becomes, plus or minus `false` if it becomes a constant,
and 0 if it is no longer there.
"""

import numpy as np

from fsos_maxsat.algebra import characters
from fsos_maxsat.algebra.decomposition import WarmStart
from fsos_maxsat.algebra.products import distinct, positions
from fsos_maxsat.algebra.terms import Family, Kind, LocalTerms


def renamed_characters(
    basis: np.ndarray, names: np.ndarray, false: int
) -> tuple[np.ndarray, np.ndarray]:
    """Each character's image on the cube and its sign, which is 0 if it has none."""
    images = np.where(basis > 0, names[basis], false)
    return characters.packed(np.abs(images) % false), np.sign(images).prod(axis=1)


def substituted(start: WarmStart, names: np.ndarray, false: int) -> WarmStart:
    images, signs = renamed_characters(start.basis, names, false)
    basis = distinct(characters.linear(0), images[signs != 0])
    rows = positions(images, basis)

    def merged(matrix: np.ndarray) -> np.ndarray:
        signed = matrix * signs[:, None].astype(matrix.dtype)
        result = np.zeros((len(basis), matrix.shape[1]), matrix.dtype)
        pending = np.flatnonzero(signs)
        while len(pending):
            targets, firsts = np.unique(rows[pending], return_index=True)
            result[targets] += signed[pending[firsts]]
            pending = np.delete(pending, firsts)
        return result

    vectors = merged(start.vectors)
    vectors /= np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-9
    terms = [renamed for family in start.terms for renamed in _renamed(family, names, false)]
    gram = None if start.gram is None else merged(merged(start.gram).T)
    return WarmStart(basis, vectors, LocalTerms(terms), gram)


def on_basis(start: WarmStart, basis: np.ndarray, rng: np.random.Generator) -> WarmStart:
    """A new row a * b is guessed from the rows of a and b, as if they were independent."""
    rows = positions(basis, start.basis)
    old, new = np.flatnonzero(rows >= 0), np.flatnonzero(rows < 0)
    vectors = start.vectors[rows]
    if len(new):
        half = (characters.degrees(basis[new]) // 2)[:, None] > np.arange(basis.shape[1])
        a, b = (positions(basis[new] * side, start.basis) for side in (half, ~half))
        one = start.vectors[0]
        means = start.vectors @ one.conj()
        mean_a, mean_b = (np.where((a >= 0) & (b >= 0), means[i], 0)[:, None] for i in (a, b))
        guess = mean_a * start.vectors[b] + mean_b * start.vectors[a] - mean_a * mean_b * one
        missing = np.sqrt((1 - np.linalg.norm(guess, axis=1) ** 2).clip(min=0) / guess.shape[1])
        vectors[new] = guess + missing[:, None] * rng.standard_normal(guess.shape)
    gram = None
    if start.gram is not None:
        gram = np.zeros((len(basis), len(basis)), start.gram.dtype)
        gram[np.ix_(old, old)] = start.gram[np.ix_(rows[old], rows[old])]
    return WarmStart(basis, vectors, start.terms, gram)


def _renamed(family: Family, names: np.ndarray, false: int) -> list[Family]:
    if family.kind is not Kind.ODD_SUM:
        return [_renamed_distinct(family, names, false)]
    literals = np.where(family.literals == 0, false, _images(family, names))
    family = Family(family.kind, literals.astype(np.int32), family.weights)
    return _cancelled(family.where((literals != 0).all(axis=1)), false)


def _images(family: Family, names: np.ndarray) -> np.ndarray:
    return (np.sign(family.literals) * names[np.abs(family.literals)]).astype(np.int32)


def _renamed_distinct(family: Family, names: np.ndarray, false: int) -> Family:
    """The indicators whose variables stay free and distinct."""
    literals = _images(family, names)
    literals = np.take_along_axis(literals, np.argsort(np.abs(literals), axis=1), axis=1)
    rising = np.diff(np.abs(literals), axis=1, prepend=0, append=false) > 0
    return Family(family.kind, literals, family.weights).where(rising.all(axis=1))


def _cancelled(family: Family, false: int) -> list[Family]:
    """Odd sums without opposite members. Equal members may stay: the sum is still odd."""
    order = np.argsort(2 * np.abs(family.literals) + (family.literals < 0), axis=1)
    literals = np.take_along_axis(family.literals, order, axis=1)
    opposite = literals[:, 1:] == -literals[:, :-1]
    shrinks = opposite.any(axis=1)
    shorter: list[Family] = []
    if family.arity > 3 and shrinks.any():
        offsets = np.arange(family.arity) - opposite[shrinks].argmax(axis=1)[:, None]
        rest = literals[shrinks][(offsets < 0) | (offsets > 1)].reshape(-1, family.arity - 2)
        shorter = _cancelled(Family(family.kind, rest, family.weights[shrinks]), false)
    literals[(literals == -false).any(axis=1)] *= -1
    literals[literals == false] = 0
    return [Family(family.kind, literals, family.weights).where(~shrinks), *shorter]
