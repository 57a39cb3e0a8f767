"""Products of characters, and the table of all quotients within a basis.

Characters are told apart by 64-bit fingerprints. A collision could only weaken a bound: the
checker multiplies characters exactly, by its own means.
"""

import numpy as np

from fsos_maxsat.algebra.characters import POWER_STEP, is_cube, stacked
from fsos_maxsat.runtime.jit import helper, kernel
from fsos_maxsat.runtime.random_bits import scramble

# A hash table's slots, and each class's fingerprint and first pair.
_Table = tuple[np.ndarray, np.ndarray, np.ndarray]


def fingerprints(characters: np.ndarray) -> np.ndarray:
    """One for each row along the last axis. Gaps are ignored and repeated entries cancel."""
    rows = np.ascontiguousarray(characters, np.int64)
    count = int(np.prod(rows.shape[:-1]))
    keys = np.empty(count, np.int64)
    _fingerprint_rows(rows.reshape(count, rows.shape[-1]), keys)
    return keys.reshape(rows.shape[:-1])


def distinct(*pieces: np.ndarray) -> np.ndarray:
    """The characters of all pieces, each where it first stands."""
    rows = stacked(pieces)
    return rows[np.sort(np.unique(fingerprints(rows), return_index=True)[1])]


def positions(wanted: np.ndarray, among: np.ndarray) -> np.ndarray:
    """The row of `among` that holds each wanted character, or -1."""
    keys, wanted_keys = fingerprints(among), fingerprints(wanted)
    order = np.argsort(keys)
    found = order[np.searchsorted(keys[order], wanted_keys).clip(max=len(keys) - 1)]
    return np.where(keys[found] == wanted_keys, found, -1)


def quotients(left: np.ndarray, right: np.ndarray, orders: np.ndarray) -> np.ndarray:
    """left / right, row by row."""
    result = np.zeros((len(left), left.shape[1] + right.shape[1]), np.int64)
    _divide_rows(np.ascontiguousarray(left), np.ascontiguousarray(right), orders, result)
    return result


def inverses(characters: np.ndarray, orders: np.ndarray) -> np.ndarray:
    return stacked([quotients(np.zeros((len(characters), 1), np.int64), characters, orders)])


class ProductTable:
    """Sorts the pairs (a, b) of a basis into classes by their quotient v_a / v_b.

    `classes` lists the class of each pair with b < a, row by row. Class 0 is the constant.
    `inverse` gives the class of the pair (b, a); it is None on the cube, where they coincide.
    """

    def __init__(self, basis: np.ndarray, orders: np.ndarray) -> None:
        self.basis, self.orders = basis, orders
        cube, pair_count = is_cube(orders), len(basis) * (len(basis) - 1) // 2
        most = 1 + pair_count * (1 if cube else 2)
        self.classes = np.empty(pair_count, np.uint32)
        self._slots = np.full(1 << (most * 5 // 4).bit_length(), -1, np.int32)
        keys, self._pairs = np.zeros(most, np.int64), np.zeros((most, 2), np.int32)
        table, self._slots[0] = (self._slots, keys, self._pairs), 0
        self.inverse: np.ndarray | None = None
        if cube:
            self.count = _classify_on_cube(fingerprints(basis), table, self.classes)
        else:
            inverse = np.zeros(most, np.int32)
            self.count = _classify(basis, orders, table, self.classes, inverse)
            self.inverse = inverse[: self.count]
        self._keys = keys[: self.count]

    def find(self, characters: np.ndarray) -> np.ndarray:
        """The class of each character along the last axis, or -1 where no pair has it."""
        keys = fingerprints(characters)
        found = np.empty(keys.size, np.int32)
        _find(keys.ravel(), self._slots, self._keys, found)
        return found.reshape(keys.shape)

    def characters(self, classes: np.ndarray) -> np.ndarray:
        left, right = self._pairs[classes].T
        return stacked([quotients(self.basis[left], self.basis[right], self.orders)])

    def class_sums(self, matrix: np.ndarray) -> np.ndarray:
        """Of a Hermitian matrix, read from its lower triangle."""
        below = matrix[np.tri(len(matrix), k=-1, dtype=bool)]
        sums: np.ndarray = np.bincount(self.classes, below.real, self.count)
        if np.iscomplexobj(matrix):
            sums = sums + 1j * np.bincount(self.classes, below.imag, self.count)
        sums = self.with_mirror(sums)
        sums[0] = np.trace(matrix)
        return sums

    def with_mirror(self, lower_sums: np.ndarray) -> np.ndarray:
        """Adds the upper triangle's share to sums over the lower one."""
        return lower_sums + (
            lower_sums if self.inverse is None else lower_sums[self.inverse].conj()
        )

    def spread(self, values: np.ndarray) -> np.ndarray:
        """The Hermitian matrix with each class's value in its entries."""
        matrix = np.zeros((len(self.basis), len(self.basis)), values.dtype)
        matrix[np.tri(len(matrix), k=-1, dtype=bool)] = values[self.classes]
        matrix += matrix.conj().T.copy()
        np.fill_diagonal(matrix, values[0])
        return matrix

    def sizes(self) -> np.ndarray:
        sizes = self.with_mirror(np.bincount(self.classes, minlength=self.count))
        sizes[0] = len(self.basis)
        return sizes


@helper
def _fingerprint(row: np.ndarray, length: int) -> int:
    key = np.uint64(0)
    for position in range(length):
        key ^= scramble(np.uint64(row[position]))
    return np.int64(key)  # type: ignore[return-value]


@helper
def _divide(left: np.ndarray, right: np.ndarray, orders: np.ndarray, out: np.ndarray) -> int:
    i = j = length = 0
    while True:
        a = left[i] % POWER_STEP if i < len(left) and left[i] else POWER_STEP
        b = right[j] % POWER_STEP if j < len(right) and right[j] else POWER_STEP
        variable, power = min(a, b), 0
        if variable == POWER_STEP:
            return length
        if a == variable:
            power += left[i] // POWER_STEP + 1
            i += 1
        if b == variable:
            power -= right[j] // POWER_STEP + 1
            j += 1
        if power:
            out[length] = variable + (power - 1 + (power < 0) * orders[variable]) * POWER_STEP
            length += 1


@helper
def _slot(key: int, slots: np.ndarray, keys: np.ndarray) -> int:
    slot = key & (len(slots) - 1)
    while slots[slot] >= 0 and keys[slots[slot]] != key:
        slot = (slot + 1) & (len(slots) - 1)
    return slot


@kernel
def _fingerprint_rows(rows: np.ndarray, keys: np.ndarray) -> None:
    for row in range(len(rows)):
        keys[row] = _fingerprint(rows[row], rows.shape[1])


@kernel
def _divide_rows(left: np.ndarray, right: np.ndarray, orders: np.ndarray, out: np.ndarray) -> None:
    for row in range(len(left)):
        _divide(left[row], right[row], orders, out[row])


@kernel
def _find(wanted: np.ndarray, slots: np.ndarray, keys: np.ndarray, found: np.ndarray) -> None:
    for position in range(len(wanted)):
        found[position] = slots[_slot(wanted[position], slots, keys)]


@helper
def _class_of(key: int, left: int, right: int, table: _Table, count: int) -> int:
    """A key that is new gets the class `count`."""
    slots, keys, pairs = table
    slot = _slot(key, slots, keys)
    if slots[slot] < 0:
        slots[slot], keys[count] = count, key
        pairs[count, 0], pairs[count, 1] = left, right
    return slots[slot]


@kernel
def _classify_on_cube(prints: np.ndarray, table: _Table, classes: np.ndarray) -> int:
    """There a product's fingerprint follows from those of its factors."""
    count, pair = 1, 0
    for a in range(len(prints)):
        for b in range(a):
            classes[pair] = found = _class_of(prints[a] ^ prints[b], a, b, table, count)
            count, pair = max(count, found + 1), pair + 1
    return count


@kernel
def _classify(
    basis: np.ndarray, orders: np.ndarray, table: _Table, classes: np.ndarray, inverse: np.ndarray
) -> int:
    product = np.empty(2 * basis.shape[1], np.int64)
    count, pair = 1, 0
    for a in range(len(basis)):
        for b in range(a):
            for left, right in ((a, b), (b, a)):
                key = _fingerprint(product, _divide(basis[left], basis[right], orders, product))
                found = _class_of(key, left, right, table, count)
                count = max(count, found + 1)
                if left == a:
                    classes[pair] = found
                else:
                    inverse[classes[pair]], inverse[found] = found, classes[pair]
            pair += 1
    return count
