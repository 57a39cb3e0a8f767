# Clause learning below a limit on the cost, as in MaxCDCL (Li and others, 2021).
#
# Before a decision it may look ahead for disjoint cores among the open cost literals. If they and
# the true ones reach the limit, the literals behind them are a conflict, analysed like any other.

cimport cython
from libc.math cimport floor
from libc.stdint cimport int64_t, uint32_t
from libcpp.vector cimport vector

from fsos_maxsat.clauses.literals cimport FALSE, Literal, Variable, negation, variable_of
from fsos_maxsat.clauses.propagator cimport GARBAGE, Clause
from fsos_maxsat.runtime.byte cimport Byte

import numpy as np

# The reach settles where about this share of the looks end in a conflict.
cdef double SUCCESSES = 0.6
cdef enum:
    # The search pauses at so many cores, so that they are checked.
    MOST_LOGGED_CORES = 1 << 17
    # A look ends once its cores have so many hints, which could otherwise grow quadratically.
    LONGEST_LOOK = 1 << 22
    # With thousands of costs paid, a lemma takes far longer than the propagation before it.
    WORK_OF_A_BLAME = 30

cdef struct Cost:
    Literal literal
    int64_t weight
    # What the cores of one look have left of that.
    int64_t left


@cython.final
cdef class Costs:
    """From a weight for each literal's code. A model must cost less than the `limit`."""

    cdef public int64_t limit
    # The heaviest first.
    cdef vector[Cost] costs
    # By literal: its place among those, counted from 1, or 0.
    cdef vector[uint32_t] places
    # It looks ahead where the cost is within this of the limit, and so never if it is negative.
    cdef int64_t reach

    def __init__(self, weights, bint looks_ahead=True):
        self.reach = 0 if looks_ahead else -1
        self.places.resize(len(weights))
        priced = np.flatnonzero(weights)
        cdef int64_t[::1] literals = priced[np.argsort(-weights[priced], kind="stable")]
        cdef int64_t[::1] sizes = weights[literals.base]
        for place in range(literals.shape[0]):
            self.costs.push_back(Cost(literals[place], sizes[place], 0))
            self.places[literals[place]] = self.costs.size()

    def __len__(self):
        return self.costs.size()

    cdef inline int64_t weight_of(self, Literal literal) noexcept nogil:
        return self.costs[self.places[literal] - 1].weight if self.places[literal] else 0

    cdef inline void adapt_reach(self, bint succeeded, double chance) noexcept nogil:
        """The change is rounded at random, so that small steps add up."""
        if self.reach < 0 or self.costs.empty():
            return
        step = 1 + 0.02 * (self.reach + self.costs[self.costs.size() // 2].weight)
        change = <int64_t>floor(step * (succeeded - SUCCESSES) + chance)
        self.reach = min(max(0, self.reach + change), max(0, self.limit))


cdef class Cdcl(Search):
    """The whole solver. It also searches below a limit."""

    # By length of the trail: its cost.
    cdef vector[int64_t] sums
    # By variable: whether it is in the conflict.
    cdef vector[Byte] is_blamed
    # Of the core that is being traced: their places among the costs.
    cdef vector[uint32_t] members
    cdef size_t traced

    def search_below_until(self, Costs costs not None, int64_t work, double decay):
        if costs.places.size() < self.values.size():
            raise ValueError("some literals have no weight")
        self.order.decay = decay
        with nogil:
            self.sums.resize(self.variable_count + 1)
            self.is_blamed.resize(self.variable_count + 1)
            ending = self._search_below(costs, work)
        return ending

    cdef inline int _search_below(self, Costs costs, int64_t work) except -1 nogil:
        cdef uint32_t summed = 0
        while not self.is_refuted:
            conflict = self.propagate()
            if not self.level:
                self.log_units()
            for place in range(summed, self.top):
                self.sums[place + 1] = self.sums[place] + costs.weight_of(self.trail[place])
            summed = self.top
            if not conflict:
                if self.stops_to_reduce():
                    return NEEDS_REDUCTION
                if self.level and self.assumed_at.size() < self.assumptions.size():
                    if not self.assume_next():
                        return FAILED
                    continue
                if self.work >= work or self.log.amounts.size() > MOST_LOGGED_CORES:
                    return PAUSED
                conflict = self._soft_conflict(costs)
            if conflict:
                self.conflicts += 1
                self.back_to_conflict(conflict)
                if self.level <= 1:
                    self.fail(conflict, FALSE)
                    return FAILED
                # A script has no recipes.
                self.learn(conflict, False)
                summed = min(summed, self.top - 1)
            elif not self.level:
                self.open_level()
            elif self.top == self.variable_count:
                return SATISFIED
            else:
                self.restart_or_decide(GUIDED)
                summed = min(summed, self.top - (self.level > 1))
        self.clause.clear()
        return FAILED

    cdef inline int64_t _soft_conflict(self, Costs costs) except -1 nogil:
        """A falsified lemma, at the level of its last literal; or 0. It serves only once."""
        cdef uint32_t level = 0
        slack, amounts = costs.limit - self.sums[self.top], self.log.amounts.size()
        if slack > max(costs.reach, 0):
            return 0
        self.clause.clear()
        if slack > 0:
            slack -= self._look_ahead(costs, slack)
        costs.adapt_reach(slack <= 0, self.work % 64 / 64.0)
        if slack <= 0:
            self._blame_paid_costs(costs, -slack)
        for literal in self.clause:
            self.is_blamed[variable_of(literal)] = False
            level = max(level, self.level_of(literal))
        if slack > 0:
            return self.log.abandon(amounts)
        self.work += WORK_OF_A_BLAME * self.clause.size()
        self.log.hint(BOUND_MARK)
        self.backtrack(level)
        conflict = self.write(self.learned(), self.log.conclude(self.learned()))
        self.header(conflict).standing = GARBAGE
        return conflict

    cdef inline int _blame_paid_costs(self, Costs costs, int64_t excess) except -1 nogil:
        """The latest are left out, as far as the others suffice."""
        for place in reversed(range(self.top)):
            literal = self.trail[place]
            if not costs.places[literal] or self.is_blamed[variable_of(literal)]:
                continue
            if costs.weight_of(literal) <= excess:
                excess -= costs.weight_of(literal)
            else:
                self._blame(negation(literal))
        return 0

    cdef inline int _blame(self, Literal false) except -1 nogil:
        if self.level_of(false) and not self.is_blamed[variable_of(false)]:
            self.is_blamed[variable_of(false)] = True
            self.clause.push_back(false)
        return 0

    cdef inline int64_t _look_ahead(self, Costs costs, int64_t slack) except -1 nogil:
        """Makes the cost literals false in turn, on a level of its own. Returns the weight of the
        cores that it finds, which is at most the slack."""
        cdef Cost* table = costs.costs.data()
        cdef uint32_t base = self.top, place = 0, count = costs.costs.size()
        cdef int64_t paid = 0
        self.level, self.traced = self.level + 1, 0
        self.work += 2 * count
        for cost in range(count):
            table[cost].left = 0 if self.values[table[cost].literal] else table[cost].weight
        while place < count and paid < slack and self.traced < LONGEST_LOOK:
            if not (table[place].left and self._finds_core(costs, table[place].literal)):
                place += 1
                continue
            weight = slack - paid
            for member in self.members:
                weight, place = min(weight, table[member].left), min(place, member)
            for member in self.members:
                table[member].left -= weight
            self.log.pay(weight)
            paid += weight
            self._take_back(base, negation(table[place].literal))
        self.cut_trail(base)
        self.level -= 1
        return paid

    cdef inline bint _finds_core(self, Costs costs, Literal cost) except -1 nogil:
        """Whether that cost cannot be avoided too. The core is then in `members`."""
        cdef Clause conflict
        cdef bint is_true = self.values[cost] > 0
        if is_true:
            conflict = self.reason_of(cost)
        elif self.values[cost]:
            return False
        else:
            self.assign(negation(cost), 0)
            conflict = self.propagate()
            if not conflict:
                return False
        self.members.clear()
        self.log.hint(CORE_MARK)
        self._trace(costs, conflict, variable_of(cost) if is_true else 0)
        if is_true:
            self._enlist(costs, cost)
        return True

    cdef inline int _enlist(self, Costs costs, Literal cost) except -1 nogil:
        self.members.push_back(costs.places[cost] - 1)
        return self.log.hint(CORE_MARK + cost)

    cdef inline void _take_back(self, uint32_t base, Literal last) noexcept nogil:
        """Up to that literal. The saved phases stay as they are."""
        length = self.top
        while length > base:
            length -= 1
            if self.trail[length] == last:
                break
        self.cut_trail(length)

    cdef inline int _trace(self, Costs costs, Clause last, Variable implied) except -1 nogil:
        """Hints the members and the clauses behind that one, and blames the search's literals."""
        self.stack.clear()
        frame = self.frame_of(last, implied)
        while True:
            if frame.next == frame.end:
                self.hint(frame.clause, frame.variable)
                if self.stack.empty():
                    self.traced += self.touched.size()
                    self.unmark_touched()
                    return 0
                frame = self.stack.back()
                self.stack.pop_back()
                continue
            literal = frame.next[0]
            frame.next += 1
            if self.values[literal] > 0 or self.marks[variable_of(literal)]:
                continue
            if self.level_of(literal) < self.level:
                self._blame(literal)
                continue
            self.mark(variable_of(literal), IMPLIED)
            if self.reason_of(literal):
                self.stack.push_back(frame)
                frame = self.frame_of(self.reason_of(literal), variable_of(literal))
            else:
                self._enlist(costs, literal)
