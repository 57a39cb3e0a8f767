"""The last step of the paper's Algorithm 2: subgradient descent on a Gram matrix.

It minimises F(Q) = trace(Q) + |E(Q)|_1 - |S| lambda_min(Q), where E(Q) lists the nonconstant
coefficients of f - v* Q v. The bound is f's constant coefficient minus F(Q).
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import linalg

from fsos_maxsat.algebra.decomposition import Decomposition
from fsos_maxsat.algebra.function import SparseFunction
from fsos_maxsat.algebra.products import ProductTable
from fsos_maxsat.relaxation.term_matrix import TermMatrix


class Loss:
    """F, for the function less the decomposition's local terms."""

    def __init__(self, function: SparseFunction, decomposition: Decomposition) -> None:
        self.table = ProductTable(decomposition.basis, function.orders)
        self.targets, self._unreached = function.gram_targets(self.table)
        self.targets -= TermMatrix(decomposition.terms, self.table).weighted_sum(self.table.count)

    def errors(self, gram: np.ndarray) -> np.ndarray:
        errors = self.targets - self.table.class_sums(gram)
        errors[0] = 0
        return errors

    def with_subgradient(self, gram: np.ndarray) -> tuple[float, np.ndarray]:
        errors, size = self.errors(gram), len(gram)
        (least,), vector = linalg.eigh(gram, subset_by_index=[0, 0])
        value = np.trace(gram).real + np.abs(errors).sum() + self._unreached - size * least
        # An error at the level of rounding counts as zero, where 0 is a subgradient of |.|.
        signs = np.sign(errors) * (np.abs(errors) > 1e-7 * np.abs(self.targets).max())
        return value, np.eye(size) - self.table.spread(signs) - size * vector @ vector.conj().T

    def projected(self, gram: np.ndarray) -> np.ndarray:
        """The nearest matrix with no error on the classes."""
        return gram + self.table.spread(self.errors(gram) / self.table.sizes())


def polished(
    function: SparseFunction, decomposition: Decomposition, steps: int, stopped: Callable[[], bool]
) -> Decomposition:
    """Barzilai-Borwein steps from the matrix or a projection of it. Never worse than the start."""
    loss = Loss(function, decomposition)
    values, directions = linalg.eigh(decomposition.gram)
    clipped = (directions * values.clip(min=0)) @ directions.conj().T
    starts = [decomposition.gram, loss.projected(decomposition.gram), clipped]
    value, subgradient, gram = min(
        ((*loss.with_subgradient(start), start) for start in starts), key=lambda entry: entry[0]
    )
    best_value, best = value, gram
    length = 1e-3 * function.scale / (np.vdot(subgradient, subgradient).real or 1.0)
    for _ in range(steps):
        if stopped() or not subgradient.any():
            break
        step = -length * subgradient
        gram, previous = gram + step, subgradient
        value, subgradient = loss.with_subgradient(gram)
        if value < best_value:
            best_value, best = value, gram
        curvature = np.vdot(step, subgradient - previous).real
        longest = 4 * length
        length = min(np.vdot(step, step).real / curvature, longest) if curvature > 0 else longest
    return replace(decomposition, gram=best, diagonal_scale=None)
