"""The relaxation in the standard real form that other solvers read."""

from collections.abc import Iterator

import numpy as np
from scipy import sparse

from fsos_maxsat.algebra.function import SparseFunction
from fsos_maxsat.algebra.products import ProductTable


def class_sum_operator(table: ProductTable) -> sparse.csr_array:
    """Maps a matrix, flattened by rows, to the sums of its classes."""
    size = len(table.basis)
    rows, columns = np.tril_indices(size, -1)
    mirrored = table.classes if table.inverse is None else table.inverse[table.classes]
    classes = np.concatenate([table.classes, mirrored, np.zeros(size, np.int64)])
    entries = np.concatenate(
        [rows * size + columns, columns * size + rows, np.arange(size) * (size + 1)]
    )
    return sparse.csr_array((np.ones(len(entries)), (classes, entries)), (table.count, size**2))


def independent_classes(table: ProductTable) -> tuple[np.ndarray, np.ndarray]:
    """The classes whose real parts, and whose imaginary parts, give distinct constraints."""
    classes = np.arange(1, table.count)
    if table.inverse is None:
        return classes, classes[:0]
    return classes[classes <= table.inverse[1:]], classes[classes < table.inverse[1:]]


def sdpa_lines(function: SparseFunction, table: ProductTable) -> Iterator[str]:
    """Maximise -trace(Y) over the Gram matrices Y of the function, in SDPA's sparse format.

    A complex Q is the real Y = [[Re Q, -Im Q], [Im Q, Re Q]] of twice the order.
    """
    size, (targets, unreached) = len(table.basis), function.gram_targets(table)
    real, imaginary = independent_classes(table)
    copies = 1 if function.on_cube else 2
    yield f'"lower bound = {float(function.constant - unreached)!r} + optimal value'
    yield from (str(len(real) + len(imaginary)), "1", str(copies * size))
    yield " ".join(map(repr, [*targets[real].real.tolist(), *targets[imaginary].imag.tolist()]))
    yield from (f"0 1 {a} {a} {-1 / copies}" for a in range(1, copies * size + 1))

    operator = class_sum_operator(table)
    order = copies * size
    for first, classes, blocks in (
        (1, real, [(0, 0, 1.0)] if copies == 1 else [(0, 0, 0.5), (size, size, 0.5)]),
        (1 + len(real), imaginary, [(size, 0, 0.5), (0, size, -0.5)]),
    ):
        numbers, entries = operator[classes].nonzero()
        upper = sparse.csr_array((len(classes), order**2))
        for down, right, share in blocks:
            a, b = entries // size + down, entries % size + right
            places = np.minimum(a, b) * order + np.maximum(a, b)
            upper += sparse.csr_array((np.full(len(a), share / 2), (numbers, places)), upper.shape)
        listed = upper.tocoo()
        for number, place, value in zip(listed.row, listed.col, listed.data, strict=True):
            yield f"{first + number} 1 {place // order + 1} {place % order + 1} {value}"
