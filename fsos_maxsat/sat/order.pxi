# The order of decisions: a heap of variables, by how often they were in recent conflicts (VSIDS).

cimport cython
from libc.stdint cimport uint32_t
from libcpp.vector cimport vector

from fsos_maxsat.clauses.literals cimport Variable

# It repeats the activity, which saves a cache miss at each comparison.
cdef struct Entry:
    double activity
    Variable variable


@cython.final
cdef class Order:
    cdef vector[double] activities
    cdef double increment, decay
    # Places count from 1, and a variable that is not in the heap has the place 0.
    cdef vector[Entry] heap
    cdef vector[uint32_t] places
    cdef uint32_t size

    def __init__(self):
        self.increment = self.decay = 1
        self.activities.push_back(0)

    cdef int grow(self, uint32_t variable_count) except -1 nogil:
        self.heap.resize(variable_count + 2)
        self.places.resize(variable_count + 1)
        first = self.activities.size()
        self.activities.resize(variable_count + 1)
        for variable in range(first, variable_count + 1):
            # At first the order is that of the numbers, in which a circuit has no conflict.
            self.activities[variable] = 1e-9 / variable
            self.insert(variable)
        return 0

    cdef inline void insert(self, Variable variable) noexcept nogil:
        if not self.places[variable]:
            self.size += 1
            self._sift_up(variable, self.size)

    cdef inline double highest(self) noexcept nogil:
        return self.heap[1].activity if self.size else 0

    cdef inline void raise_by(self, Variable variable, double amount) noexcept nogil:
        self.activities[variable] += amount
        if self.places[variable]:
            self._sift_up(variable, self.places[variable])

    cdef inline void bump(self, Variable variable) noexcept nogil:
        self.raise_by(variable, self.increment)
        if self.activities[variable] > 1e150:
            self.increment *= 1e-150
            for other in range(self.activities.size()):
                self.activities[other] *= 1e-150
            for place in range(1, self.size + 1):
                self.heap[place].activity *= 1e-150

    cdef inline void age(self) noexcept nogil:
        """Later bumps count for more, which is the same as earlier ones fading."""
        self.increment /= self.decay

    cdef inline Variable pop(self) noexcept nogil:
        assert self.size
        heap, places = self.heap.data(), self.places.data()
        cdef size_t place = 1, child, size = self.size - 1
        most, last = heap[1].variable, heap[size + 1]
        while 2 * place <= size:
            child = 2 * place
            # The entry past the end is `last`, which ends the descent if it is chosen.
            child += <size_t>(heap[child + 1].activity > heap[child].activity)
            if heap[child].activity <= last.activity:
                break
            heap[place] = heap[child]
            places[heap[child].variable], place = place, child
        heap[place], places[last.variable] = last, place
        places[most], self.size = 0, size
        return most

    cdef inline void _sift_up(self, Variable variable, size_t place) noexcept nogil:
        heap, places, activity = self.heap.data(), self.places.data(), self.activities[variable]
        while place > 1 and heap[place // 2].activity < activity:
            heap[place] = heap[place // 2]
            places[heap[place].variable] = place
            place //= 2
        heap[place], places[variable] = Entry(activity, variable), place
