"""The nearest matrix that meets the cuts and the bounds, by Hildreth's method."""

cimport cython
from libc.stdint cimport int32_t
from libcpp.vector cimport vector


cdef struct Entry:
    int32_t place
    double coefficient
    # The coefficient, over the number of the matrix's cells that hold this monomial.
    double step


@cython.final
cdef class Polyhedron:
    """Of the moments of 1, the x_i and their products. The monomial x_i x_j, with i < j, has its
    place in the upper triangle, and x_i in the first row. Each is between 0 and its `upper`."""

    cdef vector[Entry] entries
    cdef vector[size_t] starts
    cdef vector[double] constants, norms
    cdef const double[::1] upper
    cdef Py_ssize_t size

    def __init__(self, left, right, const double[:, ::1] upper):
        """Each cut is a row of one sparse matrix times the same row of the other."""
        cdef const int32_t[::1] left_starts = left.indptr, right_starts = right.indptr
        cdef const int32_t[::1] left_places = left.indices, right_places = right.indices
        cdef const double[::1] left_values = left.data, right_values = right.data
        cdef vector[double] sums
        cdef vector[int32_t] touched
        self.size, self.upper = upper.shape[0], upper.base.ravel()
        with nogil:
            sums.resize(self.size * self.size)
            self.starts.push_back(0)
            for cut in range(left_starts.shape[0] - 1):
                for a in range(left_starts[cut], left_starts[cut + 1]):
                    for b in range(right_starts[cut], right_starts[cut + 1]):
                        i, j = left_places[a], right_places[b]
                        touched.push_back(j if i == j else min(i, j) * self.size + max(i, j))
                        sums[touched.back()] += left_values[a] * right_values[b]
                self._add_cut(sums, touched)

    @property
    def entry_count(self):
        return self.entries.size()

    cdef int _add_cut(self, vector[double]& sums, vector[int32_t]& touched) except -1 nogil:
        cdef double norm = 0
        self.constants.push_back(sums[0])
        sums[0] = 0
        for place in touched:
            if sums[place]:
                step = sums[place] / (3 if place < self.size else 2)
                self.entries.push_back(Entry(place, sums[place], step))
                norm += sums[place] * step * self.upper[place]
                sums[place] = 0
        touched.clear()
        self.norms.push_back(norm)
        self.starts.push_back(self.entries.size())
        return 0

    def project(
        self, double[:, ::1] point, double[:, ::1] nearest, double[::1] weights, int sweeps
    ):
        """Adds the weighted cuts to the symmetric `point`, and clips that to give `nearest`. The
        weights go on from their last values."""
        cdef double* cells = &point[0, 0]
        with nogil:
            for i in range(1, self.size):
                point[0, i] = (2 * point[0, i] + point[i, i]) / 3
            for cut in range(weights.shape[0]):
                self._move(cells, cut, weights[cut])
            for _ in range(sweeps):
                for cut in range(weights.shape[0]):
                    if self.norms[cut]:
                        change = max(-weights[cut], -self._value(cells, cut) / self.norms[cut])
                        weights[cut] += change
                        self._move(cells, cut, change)
            for i in range(self.size):
                for j in range(i + 1, self.size):
                    point[j, i] = point[i, j]
                    nearest[i, j] = nearest[j, i] = self._clipped(point[i, j], i * self.size + j)
                point[i, i], nearest[i, i] = point[0, i], nearest[0, i] if i else 1

    cdef inline double _clipped(self, double value, size_t place) noexcept nogil:
        return min(max(value, 0.0), self.upper[place])

    cdef inline double _value(self, const double* cells, size_t cut) noexcept nogil:
        cdef double value = self.constants[cut]
        for k in range(self.starts[cut], self.starts[cut + 1]):
            entry = self.entries[k]
            value += entry.coefficient * self._clipped(cells[entry.place], entry.place)
        return value

    cdef inline void _move(self, double* cells, size_t cut, double weight) noexcept nogil:
        if weight:
            for k in range(self.starts[cut], self.starts[cut + 1]):
                cells[self.entries[k].place] += weight * self.entries[k].step
