# The lemmas and their hints, until a core needs them. Only those go on to the checker.

cimport cython
from libc.stdint cimport int8_t, int32_t, int64_t, uint32_t
from libcpp.algorithm cimport sort
from libcpp.vector cimport vector

from fsos_maxsat.clauses.literals cimport Literal, to_signed
from fsos_maxsat.clauses.propagator cimport Name
from fsos_maxsat.runtime.arrays cimport Span, to_array

# Beside names, a lemma from below a limit has these among its hints: a core begins; a member of
# that, to which its literal is added; the limit is reached. In any lemma, the name of a linear row
# is followed by the mark of what it implies, plus that literal.
cdef extern from *:
    const uint32_t CORE_MARK "0x80000000u"
    const uint32_t BOUND_MARK "0x80000001u"
    const uint32_t IMPLY_MARK "0xC0000000u"

# What each becomes in `Lemmas.kinds`.
cdef enum Kind:
    HINT
    CORE
    MEMBER
    BOUND
    IMPLY

cdef struct Lemma:
    uint32_t hints_end
    uint32_t literals_end
    uint32_t recipe_end
    # The checker's number for it, or 0 until it is sent.
    uint32_t number


@cython.final
cdef class LemmaLog:
    """Lemmas count from 1. One that is not enabled records nothing."""

    cdef readonly bint is_enabled
    # How many lemmas the checker has.
    cdef readonly uint32_t sent
    cdef vector[Lemma] lemmas
    cdef vector[uint32_t] hints
    cdef vector[Literal] literals
    # A lemma that is a row has one of these, and no literals.
    cdef vector[int64_t] recipes
    # The lemmas of level 0 that are not sent. No hint names them, so each core takes them along.
    cdef vector[uint32_t] units
    # The weights of the cores among the hints.
    cdef vector[int64_t] amounts

    def __init__(self, bint is_enabled):
        self.is_enabled = is_enabled
        self.lemmas.resize(1)

    @property
    def count(self):
        return self.lemmas.size() - 1

    @property
    def entries(self):
        return self.size()

    def bounded_from(self, uint32_t first):
        """The lemmas that rest on the limit."""
        cdef vector[int64_t] found
        for lemma in range(first, self.lemmas.size()):
            hints = self._hints_of(lemma)
            if hints.size() and hints[hints.size() - 1] == BOUND_MARK:
                found.push_back(lemma)
        return to_array(found.data(), found.size(), "int64")

    def take_amounts(self):
        amounts = to_array(self.amounts.data(), self.amounts.size(), "int64")
        self.amounts.clear()
        return amounts

    def trimmed(self, const int64_t[::1] roots, uint32_t last, uint32_t cut, size_t most):
        """Sends the roots, the units up to the last lemma, and all that they follow from. Returns
        them as the arrays of `Lemmas`: those before the cut, in pieces of about `most` hints, and
        the others."""
        cdef vector[uint32_t] needed
        cdef size_t done = 0, units = 0, before = 0
        with nogil:
            for place in range(roots.shape[0]):
                self._need(roots[place], needed)
            while units < self.units.size() and self.units[units] <= last:
                self._need(self.units[units], needed)
                units += 1
            self.units.erase(self.units.begin(), self.units.begin() + units)
            while done < needed.size():
                for name in self._hints_of(needed[done]):
                    if name & 1 and name < CORE_MARK:
                        self._need(name >> 1, needed)
                done += 1
            sort(needed.begin(), needed.end())
            for lemma in needed:
                self.sent += 1
                self.lemmas[lemma].number = self.sent
                before += lemma < cut
        others = self._written(Span[uint32_t](needed.data() + before, needed.size() - before))
        return self._pieces(needed.data(), before, most), others

    cdef inline size_t size(self) noexcept nogil:
        words = self.hints.size() + self.literals.size() + 2 * self.recipes.size()
        return words + 4 * self.lemmas.size()

    cdef inline int hint(self, uint32_t name) except -1 nogil:
        """For the next lemma."""
        if self.is_enabled:
            self.hints.push_back(name)
        return 0

    cdef inline int pay(self, int64_t amount) except -1 nogil:
        if self.is_enabled:
            self.amounts.push_back(amount)
        return 0

    cdef inline int abandon(self, size_t amounts) except -1 nogil:
        """There is no next lemma after all. So many amounts were there before it."""
        self.hints.resize(self.lemmas.back().hints_end)
        self.amounts.resize(amounts)
        return 0

    cdef Name conclude(self, Span[Literal] clause) except 0 nogil:
        if not self.is_enabled:
            return 1
        self.literals.insert(self.literals.end(), clause.begin(), clause.end())
        ends = Lemma(self.hints.size(), self.literals.size(), self.recipes.size(), number=0)
        self.lemmas.push_back(ends)
        return 2 * self.lemmas.size() - 1

    cdef Name conclude_row(self, vector[Name]& taken, vector[int64_t]& recipe) except 0 nogil:
        if self.is_enabled:
            self.hints.insert(self.hints.end(), taken.begin(), taken.end())
            self.recipes.insert(self.recipes.end(), recipe.begin(), recipe.end())
        return self.conclude(Span[Literal]())

    cdef int conclude_unit(self, Literal literal) except -1 nogil:
        if self.is_enabled:
            self.units.push_back(self.conclude(Span[Literal](&literal, 1)) >> 1)
        return 0

    cdef int restart(self, uint32_t count) except -1 nogil:
        """The checker has retained so many lemmas, and numbers them from 1 again."""
        assert self.units.empty()
        # Clearing them would not give back their memory.
        vector[uint32_t]().swap(self.hints)
        vector[Literal]().swap(self.literals)
        vector[int64_t]().swap(self.recipes)
        vector[Lemma]().swap(self.lemmas)
        for number in range(count + 1):
            self.lemmas.push_back(Lemma(0, 0, 0, number))
        self.sent = count
        return 0

    cdef inline Span[uint32_t] _hints_of(self, uint32_t lemma) noexcept nogil:
        start = self.lemmas[lemma - 1].hints_end
        return Span[uint32_t](self.hints.data() + start, self.lemmas[lemma].hints_end - start)

    cdef inline int _need(self, uint32_t lemma, vector[uint32_t]& needed) except -1 nogil:
        if not self.lemmas[lemma].number:
            # Any number marks it, until all are found and get their own.
            self.lemmas[lemma].number = 1
            needed.push_back(lemma)
        return 0

    cdef list _pieces(self, const uint32_t* lemmas, size_t count, size_t most):
        cdef size_t start = 0, end, size = 0
        pieces = []
        for end in range(1, count + 1):
            size += self._hints_of(lemmas[end - 1]).size()
            if size >= most or end == count:
                pieces.append(self._written(Span[uint32_t](lemmas + start, end - start)))
                start, size = end, 0
        return pieces

    cdef tuple _written(self, Span[uint32_t] lemmas):
        cdef vector[int32_t] clauses, hints
        cdef vector[int8_t] kinds
        cdef vector[int64_t] recipes
        with nogil:
            for lemma in lemmas:
                for name in self._hints_of(lemma):
                    hints.push_back(self._hint_for_the_checker(name))
                    kinds.push_back(_kind_of(name))
                hints.push_back(0)
                kinds.push_back(HINT)
                start = self.lemmas[lemma - 1].literals_end
                for place in range(start, self.lemmas[lemma].literals_end):
                    clauses.push_back(to_signed(self.literals[place]))
                clauses.push_back(0)
                start = self.lemmas[lemma - 1].recipe_end
                for place in range(start, self.lemmas[lemma].recipe_end):
                    recipes.push_back(self.recipes[place])
                recipes.push_back(0)
        return (
            to_array(clauses.data(), clauses.size(), "int32"),
            to_array(hints.data(), hints.size(), "int32"),
            to_array(kinds.data(), kinds.size(), "int8"),
            to_array(recipes.data(), recipes.size(), "int64"),
        )

    cdef inline int32_t _hint_for_the_checker(self, uint32_t name) noexcept nogil:
        if name >= CORE_MARK:
            return to_signed(name & ~IMPLY_MARK)
        return -<int32_t>self.lemmas[name >> 1].number if name & 1 else <int32_t>(name >> 1)


cdef inline Kind _kind_of(uint32_t name) noexcept nogil:
    if name < CORE_MARK:
        return HINT
    if name >= IMPLY_MARK:
        return IMPLY
    return CORE if name == CORE_MARK else BOUND if name == BOUND_MARK else MEMBER
