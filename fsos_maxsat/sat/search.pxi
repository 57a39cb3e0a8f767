# Conflict-driven clause learning, in the manner of Glucose (Audemard and Simon, 2009).

from libc.stdint cimport int64_t, uint32_t
from libcpp.vector cimport vector

from fsos_maxsat.clauses.linear cimport Term
from fsos_maxsat.clauses.literals cimport (
    FALSE,
    Literal,
    from_signed,
    is_negative,
    positive,
    to_signed,
    variable_of,
)
from fsos_maxsat.clauses.propagator cimport Clause, Propagator
from fsos_maxsat.clauses.store cimport Store
from fsos_maxsat.runtime.arrays cimport Span, to_array
from fsos_maxsat.runtime.byte cimport Byte

import numpy as np

cpdef enum Ending:
    SATISFIED
    FAILED
    PAUSED
    # It stands at level 0, and wants its lemmas reduced or its log emptied.
    NEEDS_REDUCTION

# Quick restarts and saved phases suit refutations. Rare restarts, with the phases of the longest
# trail so far, suit finding models (Biere and Fleury, 2020). The last keeps to the caller's phases.
cpdef enum Mode:
    FOCUSED
    STABLE
    GUIDED

# A focused search restarts when recent lemmas are this much worse than usual, but not more often
# than every so many conflicts. A stable one restarts at fixed intervals.
cdef double WORSE_GLUE = 1.15
cdef enum:
    LEAST_INTERVAL = 20
    STABLE_INTERVAL = 1000
    WORK_OF_A_DECISION = 20


cdef class Search(Excluding):
    # When it needs reduction: at so many conflicts, entries in the log, or terms in rows.
    cdef public int64_t next_reduction, longest_log, most_terms
    # The length of the trail that gave the target phases.
    cdef public uint32_t target_size
    cdef int64_t restarted_at
    cdef uint32_t given_count

    def __init__(self, Store store not None, bint proves, bint counts, double assumption_glue):
        self.sum = Sum() if counts else None
        self.log, self.order, self.assumption_glue = LemmaLog(proves), Order(), assumption_glue
        Propagator.__init__(self, store)
        self.given_count = store.given_count()
        if conflict := self.assign_units():
            self._refute(conflict)

    @property
    def assumption_count(self):
        return self.assumptions.size()

    @property
    def term_count(self):
        return self.linear.terms.size()

    def add_clauses(self, const int64_t[::1] clauses, uint32_t variable_count):
        """Each ends with 0. They are numbered on from the store's hard constraints."""
        cdef size_t start = 0
        with nogil:
            self.backtrack(0)
            self.grow(variable_count)
            for end in range(clauses.shape[0]):
                if not clauses[end]:
                    self._add(&clauses[start], end - start)
                    start = end + 1

    def settle(self):
        """Propagates level 0. False if that refutes it."""
        with nogil:
            conflict = self.propagate()
            if conflict:
                self._refute(conflict)
            else:
                self.log_units()
        return not conflict

    def set_limit(self, const int64_t[::1] literals, const int64_t[::1] coefficients, degree):
        """A given row, with its largest coefficient first. It takes the place of the last such."""
        cdef vector[Term] terms
        self.backtrack(0)
        for place in range(literals.shape[0]):
            terms.push_back(Term(coefficients[place], self._known(literals[place]), False))
        self.retire_limit()
        self.given_count += 1
        self.begin_rows()
        own = Span[Term](terms.data(), terms.size())
        self.linear.add(own, degree, 2 * self.given_count, 0, self.values.data())

    def retire_limit(self):
        for number in range(self.store.sides.size(), self.linear.rows.size()):
            if not self.linear.rows[number].name & 1:
                self.linear.retire(number)

    def set_assumptions(self, const int64_t[::1] literals):
        """Those that are as before stay on the trail. Returns whether any is not."""
        cdef size_t count = literals.shape[0], same = 0
        common = min(count, self.assumptions.size())
        while same < common and self.assumptions[same] == from_signed(literals[same]):
            same += 1
        changes = not same == count == self.assumptions.size()
        self.keep_assumed(same)
        self.assumptions.resize(same)
        for place in range(same, count):
            self.assumptions.push_back(self._known(literals[place]))
        return changes

    def set_phases(self, const int64_t[::1] values):
        """Of the first variables."""
        for variable in range(min(<size_t>values.shape[0], self.phases.size())):
            self.phases[variable] = self.targets[variable] = not values[variable]

    def favour(self, const int64_t[::1] variables):
        """They are decided first, from the last on, until conflicts say otherwise."""
        highest, count = self.order.highest(), <double>variables.shape[0]
        for rank in range(variables.shape[0]):
            lead = (100 + rank / count) * self.order.increment
            self.order.raise_by(variable_of(self._known(variables[rank])), highest + lead)

    def model(self, uint32_t variable_count):
        """After a search that succeeded. Entry 0 is unused."""
        assert variable_count <= self.variable_count
        cdef int64_t[::1] model = np.empty(variable_count + 1, np.int64)
        for variable in range(variable_count + 1):
            model[variable] = self.values[positive(variable)] > 0
        return model.base

    def last_clause(self):
        return [to_signed(literal) for literal in self.clause]

    def assumed_places(self):
        """The trail's length before each assumption."""
        return to_array(self.assumed_at.data(), self.assumed_at.size(), "uint32")

    def probe(self, const int64_t[::1] literals, const int64_t[::1] wanted, size_t most):
        """Pairs of a literal and a wanted one that it implies by propagation, or 0 if it fails."""
        cdef vector[Byte] is_wanted
        cdef vector[int64_t] pairs
        with nogil:
            is_wanted.resize(self.values.size())
            for place in range(wanted.shape[0]):
                is_wanted[self._known(wanted[place])] = True
            self.backtrack(0)
            if not self.is_refuted:
                conflict = self.propagate()
                if conflict:
                    self._refute(conflict)
            for place in range(0 if self.is_refuted else literals.shape[0]):
                if pairs.size() < 2 * most:
                    self._probe(self._known(literals[place]), is_wanted, pairs)
        return to_array(pairs.data(), min(pairs.size(), 2 * most), "int64").reshape(-1, 2)

    def search_until(self, int64_t conflicts, int64_t work, Mode mode, double decay):
        self.order.decay = decay
        with nogil:
            ending = self._search(conflicts, work, mode)
        return ending

    cdef inline int _search(self, int64_t conflicts, int64_t work, Mode mode) except -1 nogil:
        while not self.is_refuted:
            conflict = self.propagate()
            if not self.level:
                self.log_units()
            if conflict:
                self.conflicts += 1
                self.back_to_conflict(conflict)
                if self.level <= 1:
                    self.fail(conflict, FALSE)
                    return FAILED
                if mode == STABLE:
                    self._update_targets()
                self.learn(conflict, True)
            elif self.stops_to_reduce():
                return NEEDS_REDUCTION
            elif not self.level:
                self.open_level()
            elif self.assumed_at.size() < self.assumptions.size():
                if not self.assume_next():
                    return FAILED
            elif self.top == self.variable_count:
                return SATISFIED
            elif self.conflicts >= conflicts or self.work >= work:
                return PAUSED
            else:
                self.restart_or_decide(mode)
        self.clause.clear()
        return FAILED

    cdef inline bint stops_to_reduce(self) noexcept nogil:
        cdef bint has_room = <int64_t>self.log.size() <= self.longest_log
        has_room &= <int64_t>self.linear.terms.size() <= self.most_terms
        if has_room and self.conflicts < self.next_reduction:
            return False
        self.backtrack(0)
        return True

    cdef inline bint assume_next(self) except -1 nogil:
        """False if it is falsified, and there is then a core."""
        literal = self.assumptions[self.assumed_at.size()]
        if self.values[literal] < 0:
            self.fail(self.reason_of(literal) if self.level_of(literal) else 0, literal)
            return False
        self.assumed_at.push_back(self.top)
        if not self.values[literal]:
            self.assign(literal, 0)
        return True

    cdef inline int restart_or_decide(self, Mode mode) except -1 nogil:
        if self._restart_is_due(mode):
            self.restarted_at = self.conflicts
            self.backtrack(1)
            return 0
        variable = self.order.pop()
        while self.values[positive(variable)]:
            variable = self.order.pop()
        self.open_level()
        self.work += WORK_OF_A_DECISION
        is_false = self.phases[variable] if mode == FOCUSED else self.targets[variable]
        self.assign(positive(variable) + is_false, 0)
        return 0

    cdef inline bint _restart_is_due(self, Mode mode) noexcept nogil:
        since = self.conflicts - self.restarted_at
        if mode == STABLE:
            return since > STABLE_INTERVAL
        return since > LEAST_INTERVAL and self.recent_glue > WORSE_GLUE * self.usual_glue

    cdef inline void _update_targets(self) noexcept nogil:
        consistent = self.level_starts[self.level - 1]
        if consistent > self.target_size:
            self.target_size = consistent
            for place in range(consistent):
                self.targets[variable_of(self.trail[place])] = is_negative(self.trail[place])

    cdef inline Literal _known(self, int64_t signed_literal) except 0 nogil:
        literal = from_signed(signed_literal)
        if not 0 < variable_of(literal) <= self.variable_count:
            raise ValueError("the solver has no such variable")
        return literal

    cdef inline int _add(self, const int64_t* literals, size_t size) except -1 nogil:
        """Without its repeated literals, and those that are false at level 0."""
        cdef bint is_needless = self.is_refuted
        self.given_count += 1
        self.clause.clear()
        for place in range(size):
            literal = self._known(literals[place])
            mark = self.marks[variable_of(literal)]
            own = NOT_IMPLIED if is_negative(literal) else IMPLIED
            is_needless |= self.values[literal] > 0 or (mark != UNSEEN and mark != own)
            if not (self.values[literal] or mark):
                self.mark(variable_of(literal), own)
                self.clause.push_back(literal)
        self.unmark_touched()
        if is_needless:
            return 0
        clause = self.keep(self.learned(), 2 * self.given_count, 0)
        if self.clause.size() == 1:
            self.assign(self.clause[0], clause)
        elif self.clause.empty():
            self._refute(clause)
        return 0

    cdef inline int _refute(self, Clause conflict) except -1 nogil:
        self.log_units()
        return self.fail(conflict, FALSE)

    cdef inline int _probe(
        self, Literal literal, const vector[Byte]& is_wanted, vector[int64_t]& pairs
    ) except -1 nogil:
        cdef bint fails = self.values[literal] < 0
        start = self.top
        if not self.values[literal]:
            self.open_level()
            self.assign(literal, 0)
            fails = self.propagate() > 0
        if fails:
            pairs.push_back(to_signed(literal))
            pairs.push_back(0)
        for implied in self.assigned_from(self.top if fails else start):
            if is_wanted[implied]:
                pairs.push_back(to_signed(literal))
                pairs.push_back(to_signed(implied))
        self.backtrack(0)
        return 0
