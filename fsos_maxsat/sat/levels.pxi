# The solver's decision levels, its assumptions, and its clauses.

from libc.stdint cimport UINT16_MAX, int64_t, uint32_t, uint64_t
from libcpp.algorithm cimport lower_bound, sort
from libcpp.utility cimport pair
from libcpp.vector cimport vector

from fsos_maxsat.clauses.literals cimport Literal, Variable, is_negative, positive, variable_of
from fsos_maxsat.clauses.propagator cimport (
    EXPLAINED,
    GARBAGE,
    HEADER_WORDS,
    Clause,
    Header,
    Name,
    Propagator,
)
from fsos_maxsat.runtime.arrays cimport Span, to_array
from fsos_maxsat.runtime.byte cimport Byte

cdef enum:
    # A lemma of up to this glue is never deleted.
    LASTING_GLUE = 2
    # One of up to this glue survives two reductions after each use, and any other survives one.
    GOOD_GLUE = 6


cdef class Levels(Propagator):
    """Level 0 has what always holds, and level 1 all the assumptions together, so that a backjump
    or a restart need not make them again (Hickey and Bacchus, 2019)."""

    cdef readonly LemmaLog log
    cdef Order order
    cdef vector[uint32_t] level_starts
    cdef vector[Literal] assumptions
    # The trail's length before each assumption that has been made.
    cdef vector[uint32_t] assumed_at
    # By variable: whether it was last false, and whether it is false in the target assignment.
    cdef vector[Byte] phases, targets
    # How much of level 0 is in the log.
    cdef uint32_t logged_units

    def reduce(self, double kept_share):
        """Deletes the worse of the lemmas that no recent conflict has used. Returns the mean
        length of all that it had."""
        cdef vector[pair[uint64_t, Clause]] idle
        cdef double literals = 0, count = 0
        assert self.level == 0 and self.head == self.top
        with nogil:
            clause = self.arena_start()
            while clause < self.arena_end():
                header = self.header(clause)
                if header.glue:
                    literals, count = literals + header.size, count + 1
                if header.reprieves:
                    header.reprieves -= 1
                elif header.glue > LASTING_GLUE:
                    key = <uint64_t>header.glue << 32 | header.size
                    idle.push_back(pair[uint64_t, Clause](key, clause))
                clause = self.after(clause)
            sort(idle.begin(), idle.end())
            for place in range(<size_t>(kept_share * idle.size()), idle.size()):
                self.header(idle[place].second).standing = GARBAGE
            self._reduce_rows(kept_share)
        return literals / max(1.0, count)

    def collect_garbage(self):
        """With it go the satisfied clauses and the false literals."""
        cdef size_t end = 0
        assert self.level == 0 and self.head == self.top == self.logged_units
        with nogil:
            clause = self.arena_start()
            while clause < self.arena_end():
                header, literals = self.header(clause)[0], self.literals_of(clause)
                clause = self.after(clause)
                if header.standing == GARBAGE or self._is_satisfied(literals):
                    continue
                header.size, header.resume = 0, 2
                for literal in literals:
                    if not self.values[literal]:
                        self.arena[end + HEADER_WORDS + header.size] = literal
                        header.size += 1
                (<Header*>&self.arena[end])[0] = header
                end += HEADER_WORDS + header.size
            self.arena.resize(end)
            self.watch_arena()
            self.linear.collect_garbage()

    def living_lemmas(self):
        cdef vector[int64_t] lemmas
        for name in self._lemma_names():
            lemmas.push_back(name[0] >> 1)
        return to_array(lemmas.data(), lemmas.size(), "int64")

    def restart_log(self):
        """Once the living lemmas are sent. Returns the checker's numbers for them."""
        cdef vector[int64_t] kept
        names = self._lemma_names()
        for name in names:
            kept.push_back(self.log.lemmas[name[0] >> 1].number)
        sort(kept.begin(), kept.end())
        for name in names:
            number = <int64_t>self.log.lemmas[name[0] >> 1].number
            name[0] = 2 * (lower_bound(kept.begin(), kept.end(), number) - kept.begin()) + 3
        self.log.restart(kept.size())
        return to_array(kept.data(), kept.size(), "int64")

    cdef int grow(self, uint32_t variable_count) except -1 nogil:
        Propagator.grow(self, variable_count)
        self.phases.resize(variable_count + 1, True)
        self.targets.resize(variable_count + 1, True)
        return self.order.grow(variable_count)

    cdef inline int open_level(self) except -1 nogil:
        self.level_starts.resize(self.level + 1)
        self.level_starts[self.level] = self.top
        self.level += 1
        return 0

    cdef inline void unassign(self, uint32_t length) noexcept nogil:
        for literal in self.assigned_from(length):
            self.phases[variable_of(literal)] = is_negative(literal)
            self.order.insert(variable_of(literal))
        self.cut_trail(length)

    cdef inline void backtrack(self, uint32_t level) noexcept nogil:
        if self.level > level:
            self.unassign(self.level_starts[level])
            self.level = level
        if not level:
            self.assumed_at.clear()

    cdef inline int keep_assumed(self, size_t count) except -1 nogil:
        """Back to the first so many assumptions."""
        self.backtrack(1)
        if count < self.assumed_at.size():
            self.unassign(self.assumed_at[count])
            self.assumed_at.resize(count)
        return 0

    cdef inline Clause keep(self, Span[Literal] literals, Name name, size_t glue) except 0 nogil:
        """With its first two literals watched."""
        clause = self.write(literals, name)
        self.header(clause).glue = min(glue, <size_t>UINT16_MAX)
        self.header(clause).reprieves = glue > 0
        if literals.size() > 1:
            self.watch(clause)
        return clause

    cdef inline void note_use(self, Clause clause) noexcept nogil:
        if self.is_in_arena(clause):
            header = self.header(clause)
            header.reprieves = (header.glue > 0) + (0 < header.glue <= GOOD_GLUE)
        elif clause >= EXPLAINED:
            self.note_use_of_row(self.explanation(clause).row)

    cdef inline void note_use_of_row(self, uint32_t number) noexcept nogil:
        self.linear.rows[number].reprieves = self.linear.rows[number].glue > 0

    cdef inline int hint(self, Clause clause, Variable implied) except -1 nogil:
        """With the variable 0 for a conflict."""
        self.log.hint(self.name_of(clause))
        if clause >= EXPLAINED:
            self.log.hint(IMPLY_MARK + positive(implied) + (self.values[positive(implied)] < 0))
        return 0

    cdef inline int log_units(self) except -1 nogil:
        """Each literal of level 0 is a lemma, which no later hint need mention."""
        assert self.level == 0
        for literal in self.assigned_from(self.logged_units):
            self.hint(self.reason_of(literal), 0)
            self.log.conclude_unit(literal)
        self.logged_units = self.top
        return 0

    cdef inline bint _is_satisfied(self, Span[Literal] literals) noexcept nogil:
        for literal in literals:
            if self.values[literal] > 0:
                return True
        return False

    cdef inline int _reduce_rows(self, double kept_share) except -1 nogil:
        cdef vector[pair[uint64_t, uint32_t]] idle
        for number in range(self.linear.rows.size()):
            row = &self.linear.rows[number]
            if row.reprieves:
                row.reprieves -= 1
            elif row.glue:
                idle.push_back(pair[uint64_t, uint32_t](<uint64_t>row.glue * row.size, number))
        sort(idle.begin(), idle.end())
        for place in range(<size_t>(kept_share * idle.size()), idle.size()):
            self.linear.retire(idle[place].second)
        return 0

    cdef inline vector[Name*] _lemma_names(self) except *:
        cdef vector[Name*] names
        clause = self.arena_start()
        while clause < self.arena_end():
            if self.header(clause).name & 1:
                names.push_back(&self.header(clause).name)
            clause = self.after(clause)
        for number in range(self.linear.rows.size()):
            if self.linear.rows[number].name & 1:
                names.push_back(&self.linear.rows[number].name)
        return names
