"""Local terms as linear functions of the class moments."""

import numpy as np

from fsos_maxsat.algebra.products import ProductTable
from fsos_maxsat.algebra.terms import LocalTerms


class TermMatrix:
    """A compressed row for each term. Terms that reach past the table's classes are dropped."""

    def __init__(self, terms: LocalTerms, table: ProductTable) -> None:
        families, classes, coefficients, sizes = [], [], [], []
        for family in terms:
            monomials, values = family.expanded()
            found = table.find(monomials)
            covered = found.min(axis=1) >= 0
            families.append(family.where(covered))
            classes.append(found[covered].ravel())
            coefficients.append(values[covered].ravel())
            sizes.append(np.full(covered.sum(), found.shape[1]))
        self.terms = LocalTerms(families)
        self.starts = np.cumsum(np.concatenate([[0], *sizes])).astype(np.uint32)
        self.classes = np.concatenate([[], *classes]).astype(np.uint32)
        self.coefficients = np.concatenate([[], *coefficients]).astype(np.float32)

    def weighted_sum(self, class_count: int) -> np.ndarray:
        weights = np.repeat(self.terms.weights, np.diff(self.starts))
        return np.bincount(self.classes, weights * self.coefficients, class_count)
