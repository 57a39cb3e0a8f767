# Numbered clauses and rows. A row has a positive degree, so the clause of its literals holds too.

cimport cython
from libc.stdint cimport int64_t, uint32_t

from fsos_maxsat.checker.checked cimport Checked

import numpy as np

from fsos_maxsat.checker.allowance import Overdrawn
from fsos_maxsat.checker.proof import Rejected

ctypedef uint32_t Literal

cdef enum:
    # On variables and literals together, so that places and codes have 32 bits.
    MOST_LITERALS = 0x20000000

LITERAL_LIMIT = MOST_LITERALS


cdef int reject(const char* reason) except -1 with gil:
    raise Rejected(reason.decode())


cdef int overdraw() except -1 with gil:
    raise Overdrawn


cdef inline Literal code_of(int64_t literal) except 0 nogil:
    if not (literal and -MOST_LITERALS < literal < MOST_LITERALS):
        reject("a clause names a variable that does not exist")
    return 2 * literal if literal > 0 else 1 - 2 * literal


@cython.final
cdef class ClauseTable:
    """Clause k, counted from 1, stands between `ends[k - 1]` and `ends[k]`."""

    cdef Checked[Literal] literals
    cdef Checked[uint32_t] ends
    # By number, up to the last row: 0 for a clause, or the place of a row's degree among the
    # amounts. Its coefficients follow that.
    cdef Checked[int64_t] places, amounts

    def __init__(self):
        self.ends.push_back(0)
        self.amounts.push_back(0)

    def __len__(self):
        return self.count()

    def __deepcopy__(self, _memo):
        twin = ClauseTable()
        twin.literals, twin.ends = self.literals, self.ends
        twin.places, twin.amounts = self.places, self.amounts
        return twin

    @property
    def entries(self):
        return self.literals.size() + self.count()

    def extend(self, const int64_t[::1] clauses):
        """Each ends with 0."""
        if self.literals.size() + clauses.shape[0] >= MOST_LITERALS:
            reject("the clauses pass the limit")
        with nogil:
            for place in range(clauses.shape[0]):
                if clauses[place]:
                    self.literals.push_back(code_of(clauses[place]))
                else:
                    self.ends.push_back(self.literals.size())

    def extend_by_rows(
        self,
        const int64_t[::1] literals,
        const int64_t[::1] coefficients,
        const int64_t[::1] starts,
        const int64_t[::1] degrees,
    ):
        with nogil:
            for row in range(degrees.shape[0]):
                self.begin_row(degrees[row])
                for place in range(starts[row], starts[row + 1]):
                    self.add_term(code_of(literals[place]), coefficients[place])
                self.end_entry()

    def retain(self, const int64_t[::1] numbers):
        """They increase."""
        cdef Py_ssize_t size = 0
        cdef Checked[uint32_t] ends
        with nogil:
            self._retain_rows(numbers)
            ends.push_back(0)
            for kept in range(numbers.shape[0]):
                for place in range(self.ends[numbers[kept] - 1], self.ends[numbers[kept]]):
                    self.literals[size] = self.literals[place]
                    size += 1
                ends.push_back(size)
            self.literals.resize(size)
            self.literals.shrink_to_fit()
            self.ends = ends

    def clauses(self, const int64_t[::1] numbers):
        """Each ends with 0."""
        cdef Py_ssize_t size = numbers.shape[0]
        cdef int64_t code
        for chosen in range(numbers.shape[0]):
            size += self.ends[numbers[chosen]] - self.ends[numbers[chosen] - 1]
        cdef int64_t[::1] literals = np.zeros(size, np.int64)
        size = 0
        for chosen in range(numbers.shape[0]):
            for place in range(self.ends[numbers[chosen] - 1], self.ends[numbers[chosen]]):
                code = self.literals[place]
                literals[size] = -(code >> 1) if code & 1 else code >> 1
                size += 1
            size += 1
        return literals.base

    def row(self, int64_t number):
        """The literals, the coefficients and the degree of a row or a clause."""
        literals = np.delete(self.clauses(np.array([number])), -1)
        cdef int64_t[::1] coefficients = np.ones(len(literals), np.int64)
        cdef int64_t first = self.degree_place(number)
        for place in range(coefficients.shape[0] if first else 0):
            coefficients[place] = self.amounts[first + 1 + place]
        return literals, coefficients.base, self.amounts[first] if first else 1

    cdef inline int64_t degree_place(self, int64_t number) except -1 nogil:
        """Or 0, for a clause."""
        if number >= self.places.size():
            return 0
        return self.places[number]

    cdef inline int begin_row(self, int64_t degree) except -1 nogil:
        if degree <= 0:
            reject("a row says nothing")
        self.places.resize(self.count() + 1)
        self.places.push_back(self.amounts.size())
        self.amounts.push_back(degree)
        return 0

    cdef inline int add_term(self, Literal literal, int64_t coefficient) except -1 nogil:
        if coefficient <= 0:
            reject("a coefficient is not positive")
        self.literals.push_back(literal)
        self.amounts.push_back(coefficient)
        return 0

    cdef inline int end_entry(self) except -1 nogil:
        if self.literals.size() >= MOST_LITERALS:
            reject("the clauses pass the limit")
        self.ends.push_back(self.literals.size())
        return 0

    cdef int _retain_rows(self, const int64_t[::1] numbers) except -1 nogil:
        cdef Checked[int64_t] places
        cdef int64_t size = 1, first, length
        for kept in range(numbers.shape[0]):
            first = self.degree_place(numbers[kept])
            if first:
                places.resize(kept + 1)
                places.push_back(size)
                length = self.ends[numbers[kept]] - self.ends[numbers[kept] - 1]
                for place in range(length + 1):
                    self.amounts[size + place] = self.amounts[first + place]
                size += length + 1
        self.amounts.resize(size)
        self.places = places
        return 0

    cdef inline int64_t count(self) except -1 nogil:
        return self.ends.size() - 1
