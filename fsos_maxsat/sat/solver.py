"""The solver as its clients see it: its turns of each mode, its reductions, and its proof."""

import math
from typing import NamedTuple

import numpy as np

from fsos_maxsat.clauses.store import Store
from fsos_maxsat.problems.linear import HardRows
from fsos_maxsat.runtime import work
from fsos_maxsat.sat.cdcl import Cdcl, Costs, Ending, Mode
from fsos_maxsat.tuning import TUNING

# About its memory. The checker takes as much.
SOLVER_BYTES_PER_LITERAL = 35
_NEVER = 2**62
_MOST_LATENESS = 5
_ANSWERS: dict[int, bool | None] = {
    Ending.SATISFIED: True,
    Ending.FAILED: False,
    Ending.PAUSED: None,
}


class HintedLemmas(NamedTuple):
    """Each clause ends with 0, and so do its hints: k for a given clause, and -k for a lemma. The
    `kinds` tell those from what a row implies and, below a limit, from a core's start, its members,
    and the limit's being reached. Only a row has a recipe."""

    clauses: np.ndarray
    hints: np.ndarray
    kinds: np.ndarray
    recipes: np.ndarray


class Bounded(NamedTuple):
    """The lemmas of a search below a limit, and the weights of their cores."""

    lemmas: HintedLemmas
    amounts: np.ndarray


class Solver(Cdcl):
    """Incremental, with assumptions. It begins with the store's hard constraints. Its `work` is
    in visits: about the memory accesses so far. One that `counts` learns rows too."""

    def __init__(self, store: Store, proves: bool = True, counts: bool = False) -> None:
        super().__init__(store, proves, counts, TUNING.assumption_glue)
        self.next_reduction = TUNING.first_reduction
        self.most_terms = self.term_count + TUNING.learned_terms
        # The entries of its log that the checker has.
        self._kept_entries = 0
        self._limit_log()
        # The conflicts at which the assumptions last changed.
        self._began_at = self._vivified_at = 0
        # The lemma of the last core, until it is sent.
        self._core_lemma, self._has_noted_refutation = 0, False
        # During a search below a limit: the first of its lemmas that is not sent.
        self._first_bounded: int | None = None
        # For the checker, in order: lemmas, or the numbers of the only ones that it must retain.
        self.proof: list[HintedLemmas | Bounded | np.ndarray] = []
        self.core: list[int] = []
        self._size, self._charged = store.literal_count, 0
        work.spend(calls=2, indexed=self._size + store.variable_count)
        if counts and not self.is_refuted and self.settle():
            self.find_exclusions(excluding_visits(self._size), TUNING.largest_exclusion)
            self.most_terms += self.term_count
            self.charge()

    def add(self, clauses: np.ndarray, variable_count: int) -> None:
        """Each ends with 0. They are numbered on from all that are there."""
        self.add_clauses(_whole(clauses), variable_count)
        self._size += len(clauses)
        work.spend(indexed=len(clauses))

    def limit(self, rows: HardRows) -> None:
        """One row, which is numbered as a clause would be. It implies the last such."""
        literals, coefficients, degree = rows.largest_first()[0]
        self.set_limit(_whole(literals), _whole(coefficients), degree)
        work.spend(calls=2, indexed=3 * len(literals))

    def assume(self, literals: np.ndarray) -> None:
        """For the searches that follow. No variable may be there twice."""
        work.spend(entries=len(literals))
        if self.set_assumptions(_whole(literals)):
            self._began_at = self.conflicts

    def prefer(self, assignment: np.ndarray) -> None:
        """As the phases of its first variables."""
        work.spend(entries=len(assignment))
        self.set_phases(_whole(assignment))

    def search(self, conflicts: float, visits: float, guided: bool = False) -> bool | None:
        """None if either runs out first. It can then go on. After False there is a `core`: a
        clause of negated assumptions."""
        mode, switch_at = (Mode.GUIDED, _NEVER) if guided else self._mode()
        conflicts = math.ceil(min(self.conflicts + conflicts, switch_at))
        end = math.ceil(self.work + visits)
        decay = TUNING.activity_decay if guided else self._decay()
        while (ending := self.search_until(conflicts, end, mode, decay)) == Ending.NEEDS_REDUCTION:
            if self._vivified():
                self._reduce()
        self.charge()
        if ending == Ending.FAILED:
            self.core = self.last_clause()
            if not self._has_noted_refutation:
                self._core_lemma, self._has_noted_refutation = self.log.count, self.is_refuted
        return _ANSWERS[ending]

    def search_below(self, costs: Costs, visits: float) -> bool | None:
        """For a model below their limit, with the preferred phases. All that it learns by the costs
        goes to `proof` at once, since they may then change."""
        self._core_lemma, self._first_bounded = 0, self.log.count + 1
        end, decay = math.ceil(self.work + visits), TUNING.activity_decay
        while (ending := self.search_below_until(costs, end, decay)) == Ending.NEEDS_REDUCTION:
            self._reduce()
        self.charge()
        if ending == Ending.FAILED:
            self.core, self._has_noted_refutation = self.last_clause(), self.is_refuted
        if self.log.is_enabled:
            self._send(_whole([self.log.count] * (ending == Ending.FAILED)), self.log.count)
        self._first_bounded = None
        return _ANSWERS[ending]

    def unimplied(self, literals: np.ndarray) -> np.ndarray:
        """Those that do not follow by propagation from the ones before. All, if they clash."""
        self.assume(literals)
        if not len(literals) or self.search(0, 0, guided=True) is False:
            return literals
        places = self.assumed_places()
        return literals[np.append(places[1:] > places[:-1], True)]

    def prove_core(self) -> None:
        """Adds to `proof` what the last core needs, which ends with that core."""
        if last := self._core_lemma:
            self._core_lemma = 0
            self._send(_whole([last]), last)

    def charge(self) -> None:
        """For its visits since the last charge."""
        work.spend(calls=1)
        work.visit(self.work - self._charged, self._size)
        self._charged = self.work

    def _mode(self) -> tuple[Mode, int]:
        """And the conflicts at which it ends. A long call has turns of each, which double."""
        turn, spent = TUNING.short_call, self.conflicts - self._began_at
        both = 1 + (TUNING.stable_share if self.assumption_count else 1)
        while spent >= int(turn * both):
            spent, turn = spent - int(turn * both), 2 * turn
        if spent >= turn:
            return Mode.STABLE, self.conflicts + int(turn * both) - spent
        self.target_size = 0
        return Mode.FOCUSED, self.conflicts + turn - spent

    def _decay(self) -> float:
        """A young search forgets quickly, as Glucose does. That suits chains of counters."""
        youth = max(0, 1 - self.work / TUNING.young_visits)
        return TUNING.activity_decay + youth * (TUNING.first_decay - TUNING.activity_decay)

    def _vivified(self) -> bool:
        """With a share of the work since the last time. False if that has refuted it."""
        if self.conflicts >= TUNING.conflicts_before_vivifying:
            self.vivify(int(TUNING.vivifying_share * (self.work - self._vivified_at)))
        self._vivified_at = self.work
        return self.settle()

    def _reduce(self) -> None:
        if self.conflicts >= self.next_reduction or self.term_count > self.most_terms:
            length = max(1, self.reduce(TUNING.kept_share))
            growth = TUNING.reduction_growth * math.sqrt(self.conflicts)
            growth = min(growth, TUNING.learned_literals / length)
            self.next_reduction = self.conflicts + int(TUNING.first_reduction + growth)
        self.collect_garbage()
        self.most_terms = self.term_count + TUNING.learned_terms
        self._limit_log()
        if self.log.entries > self.longest_log:
            self.prove_core()
            self._send(self.living_lemmas(), self.log.count)
            self.proof.append(self.restart_log())
            self._kept_entries = self.log.entries
            self._limit_log()
            if self._first_bounded is not None:
                self._first_bounded = self.log.count + 1

    def _limit_log(self) -> None:
        """A short run may end before most lemmas are needed, and so never check them. A long one
        checks them anyway, and has many solvers."""
        lateness = min(max(1, work.meter().total / TUNING.age_to_check), _MOST_LATENESS)
        room = int(TUNING.unchecked_proof / lateness) + 4 * self.variable_count
        self.longest_log = self._kept_entries + room

    def _send(self, roots: np.ndarray, last: int) -> None:
        """The checker must know every unit that was known before the last of those lemmas."""
        cut = self.log.count + 1
        if self._first_bounded is not None:
            # A script must meet just the units that its search knew, so none of these may wait.
            cut, self._first_bounded = self._first_bounded, cut
            roots = np.append(roots, self.log.bounded_from(cut))
        plain, others = self.log.trimmed(roots, last, cut, TUNING.hints_in_a_step)
        self.proof += [HintedLemmas(*arrays) for arrays in plain]
        if len((bounded := HintedLemmas(*others)).clauses):
            self.proof.append(Bounded(bounded, self.log.take_amounts()))


def excluding_visits(literal_count: int) -> int:
    """What a solver that counts may spend on finding at-most-one rows."""
    return int(min(TUNING.excluding_visits, 1000 * literal_count))


def _whole(numbers: np.ndarray | list[int]) -> np.ndarray:
    return np.ascontiguousarray(numbers, np.int64)
