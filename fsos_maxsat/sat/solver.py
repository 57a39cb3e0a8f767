"""The solver as Python sees it: signed literals in and out, and arrays that grow as needed."""

import math
from typing import NamedTuple

import numpy as np

from fsos_maxsat.sat import bounding, database, search
from fsos_maxsat.sat import state as at
from fsos_maxsat.sat.bounding import AMOUNTS, Costs
from fsos_maxsat.sat.trimming import BOUND_MARK, Lemmas, trimmed
from fsos_maxsat.tuning import TUNING

# A clause's place in the arena has 31 bits.
_LARGEST_ARENA = 2**31 - 1


class Bounded(NamedTuple):
    """Lemmas of a search below a limit, and the weights of their cores."""

    lemmas: Lemmas
    amounts: np.ndarray


class Solver:
    """Incremental, with assumptions. For one thread at a time."""

    def __init__(self, proves: bool = True) -> None:
        self._state = at.empty_state()
        self._counts = counts = self._state.counts
        counts[at.PROVES], counts[at.NEXT_REDUCTION] = proves, TUNING.first_reduction
        self._state.reals[:] = 1, TUNING.activity_decay, 0, 0, TUNING.assumption_glue
        self._given, self._shared, self._began_at = 0, -1, 0
        # The checker's number for each lemma, or 0; how many it has; how many of the units.
        self._numbers, self._sent, self._sent_units = np.zeros(0, np.int64), 0, 0
        # The lemma of the last core, until it is sent.
        self._core_lemma = 0
        # For the checker, in order: lemmas, or the numbers of the only ones that it must retain.
        self.proof: list[Lemmas | Bounded | np.ndarray] = []
        # During a search below a limit: the costs, and the first of its lemmas that is not sent.
        self._costs: Costs | None = None
        self._first_bounded = 0
        self.core: list[int] = []

    @property
    def conflicts(self) -> int:
        return int(self._counts[at.CONFLICTS])

    @property
    def work(self) -> int:
        """About the memory accesses so far: some hundred million a second."""
        return int(self._counts[at.WORK])

    def add(self, clauses: np.ndarray, variable_count: int) -> None:
        """Each ends with 0. They are numbered from 1, in the order of all that are given."""
        counts, refuted = self._counts, self._counts[at.REFUTED]
        self._reserve(variable_count, len(clauses) + 3 * int((clauses == 0).sum()))
        counts[at.CROWDED] |= len(clauses) > counts[at.ARENA_END]
        self._given = database.add(
            self._state, variable_count, np.asarray(clauses, np.int64), self._given
        )
        if counts[at.REFUTED] and not refuted:
            self._core_lemma = int(counts[at.LEMMAS])

    def assume(self, literals: np.ndarray) -> None:
        """For the searches that follow. No variable may be there twice."""
        codes, count = _codes(literals), len(literals)
        self._grow(assumptions=count, marks=count)
        counts, known = self._counts, self._state.assumptions
        common = min(count, counts[at.ASSUMPTIONS])
        shared = int(np.append(known[:common] != codes[:common], True).argmax())
        if not shared == count == counts[at.ASSUMPTIONS]:
            self._began_at = self.conflicts
        self._shared = shared if self._shared < 0 else min(self._shared, shared)
        known[:count], counts[at.ASSUMPTIONS] = codes, count

    def search(self, conflicts: float, work: float, guided: bool = False) -> bool | None:
        """None if either runs out first. It can then go on. After False there is a `core`: a
        clause of negated assumptions."""
        counts, work = self._counts, math.ceil(self.work + work)
        mode, switch_at = (search.GUIDED, math.inf) if guided else self._mode()
        conflicts, refuted = (
            math.ceil(min(self.conflicts + conflicts, switch_at, 2**62)),
            counts[at.REFUTED],
        )
        while (
            ending := search.search(self._state, self._shared, conflicts, work, mode)
        ) == search.UNTIDY:
            self._shared = -1
            self._tidy()
        self._shared = -1
        if ending == search.FAILED:
            self.core = _signed(self._state.clause[: counts[at.CLAUSE_SIZE]]).tolist()
            if not refuted:
                self._core_lemma = int(counts[at.LEMMAS])
        return None if ending == search.PAUSED else ending == search.SATISFIED

    def search_below(self, costs: Costs, work: float) -> bool | None:
        """For a model below their limit, with the preferred phases. All that it learns by the costs
        goes to `proof` at once, since they may then change."""
        counts, work = self._counts, math.ceil(self.work + work)
        self._costs, self._first_bounded = costs, int(counts[at.LEMMAS]) + 1
        shared, self._shared = self._shared, -1
        while (ending := bounding.search_below(self._state, costs, shared, work)) == search.UNTIDY:
            shared = -1
            self._tidy()
        if ending == search.FAILED:
            self.core = _signed(self._state.clause[: counts[at.CLAUSE_SIZE]]).tolist()
        last = int(counts[at.LEMMAS])
        if counts[at.PROVES]:
            self._send(np.array([last] if ending == search.FAILED else [], np.int64), last)
        self._costs, self._core_lemma, costs.counts[AMOUNTS] = None, 0, 0
        return None if ending == search.PAUSED else ending == search.SATISFIED

    @property
    def last_sent(self) -> int:
        """The checker's number for it."""
        return self._sent

    def model(self, variable_count: int) -> np.ndarray:
        """After a search that succeeded. Entry 0 is unused."""
        return (self._state.values[: 2 * variable_count + 2 : 2] > 0).astype(np.int64)

    def prefer(self, assignment: np.ndarray) -> None:
        """As the phases of its first variables."""
        for phases in (self._state.phases, self._state.targets):
            phases[: len(assignment)] = 1 - assignment

    def favour(self, variables: np.ndarray) -> None:
        database.favour(self._state, variables)

    def probe(self, literals: np.ndarray, wanted: np.ndarray, most: int) -> np.ndarray:
        """Pairs of a literal and a wanted one that it implies by propagation, or 0 if it fails."""
        marked, pairs = np.zeros(len(self._state.values), bool), np.empty((most, 2), np.uint32)
        marked[_codes(wanted)] = True
        if self._counts[at.CROWDED]:
            self._tidy()
        return _signed(pairs[: search.probe(self._state, _codes(literals), marked, pairs)])

    def unimplied(self, literals: np.ndarray) -> np.ndarray:
        """Those that do not follow by propagation from the ones before. All, if they clash."""
        self.assume(literals)
        if not len(literals) or self.search(0, 0, guided=True) is False:
            return literals
        marks = self._state.marks[: len(literals)].astype(np.int64)
        return literals[np.diff(marks, append=marks[-1] + 1) > 0]

    def prove_core(self) -> None:
        """Adds to `proof` what the last core needs, which ends with that core."""
        if last := self._core_lemma:
            self._core_lemma = 0
            self._send(np.array([last]), last)

    def _mode(self) -> tuple[int, float]:
        """And the conflicts at which it ends. A long call has turns of each, which double."""
        turn, spent = TUNING.focused_conflicts, self.conflicts - self._began_at
        both = 1 + (TUNING.stable_share if self._counts[at.ASSUMPTIONS] else 1)
        while spent >= int(turn * both):
            spent, turn = spent - int(turn * both), 2 * turn
        if spent >= turn:
            return search.STABLE, self.conflicts + int(turn * both) - spent
        self._counts[at.TARGET_SIZE] = 0
        return search.FOCUSED, self.conflicts + turn - spent

    def _tidy(self) -> None:
        counts = self._counts
        if self.conflicts >= counts[at.NEXT_REDUCTION]:
            self._reduce()
            interval = TUNING.first_reduction + TUNING.reduction_growth * math.sqrt(self.conflicts)
            counts[at.NEXT_REDUCTION] = self.conflicts + interval
        self._reserve(counts[at.VARIABLES], 0)
        database.compact(self._state)
        lists = self._state.lists.reshape(-1, 4)
        lists[:, at.ROOM] += lists[:, at.ROOM] // 4 * 2 + 2
        ends = np.cumsum(lists[:, at.ROOM])
        lists[:, at.START], counts[at.WATCHES_END] = ends - lists[:, at.ROOM], ends[-1]
        if (size := 2 * int(ends[-1]) + 2**18) > len(self._state.watches):
            self._state = self._state._replace(watches=np.empty(2 * size, np.uint32))
        database.watch_all(self._state)
        if counts[at.LOG_END] > TUNING.unchecked_proof + 4 * counts[at.VARIABLES]:
            self._send_all()

    def _reduce(self) -> None:
        """Deletes the worse of the lemmas that no recent conflict has used."""
        arena, learned = self._state.arena, self._state.learned[: self._counts[at.LEARNED]]
        glue, safe = np.divmod(arena[learned + at.GLUE], 4)
        arena[learned + at.GLUE] -= safe > 0
        idle = learned[(safe == 0) & (glue > 2)]
        order = np.lexsort([arena[idle + at.SIZE], arena[idle + at.GLUE]])
        arena[idle[order[int(TUNING.kept_share * len(idle)) :]] + at.GLUE] = at.DELETED

    def _send(self, roots: np.ndarray, last: int) -> None:
        """The checker must know every unit that was known before those lemmas."""
        state = self._state
        units = state.units[self._sent_units : self._counts[at.UNITS]]
        units = units[units <= last]
        self._sent_units += len(units)
        roots = np.concatenate([roots, units], dtype=np.int64)
        cut, costs = self._counts[at.LEMMAS] + 1, self._costs
        if costs is not None:
            # A script must meet just the units that its search knew, so none of these may wait.
            cut, self._first_bounded = self._first_bounded, cut
            ends = state.lemmas[cut : self._first_bounded].astype(np.int64) + 1
            pruned = state.log[ends + state.log[ends - 1]] == BOUND_MARK
            roots = np.append(roots, cut + np.flatnonzero(pruned))
        (plain, bounded), self._sent = trimmed(
            state.log, state.lemmas, roots, self._numbers, self._sent, cut
        )
        if len(plain.clauses):
            self.proof.append(plain)
        if costs is not None and len(bounded.clauses):
            self.proof.append(Bounded(bounded, costs.amounts[: costs.counts[AMOUNTS]].copy()))
            costs.counts[AMOUNTS] = 0

    def _send_all(self) -> None:
        """To empty the log. The lemmas that are alive are then numbered from 1 again."""
        counts, arena = self._counts, self._state.arena
        names = self._state.learned[: counts[at.LEARNED]] + at.NAME
        self.prove_core()
        self._send(alive := arena[names] >> 1, counts[at.LEMMAS])
        self.proof.append(kept := np.sort(self._numbers[alive]))
        arena[names] = 2 * np.searchsorted(kept, self._numbers[alive]) + 3
        self._numbers[:] = 0
        self._numbers[: len(kept) + 1] = np.arange(len(kept) + 1)
        counts[at.LEMMAS], counts[at.LOG_END], self._sent = len(kept), 0, len(kept)
        self._first_bounded = len(kept) + 1

    def _reserve(self, variable_count: int, entries: int) -> None:
        """Room for those, and for many conflicts after them."""
        counts, spare = self._counts, 2 * variable_count + 2**12
        if counts[at.ARENA_END] + entries + 2 * spare > _LARGEST_ARENA:
            raise MemoryError
        self._grow(
            arena=counts[at.ARENA_END] + entries + 3 * spare,
            log=counts[at.LOG_END] + 12 * spare,
            lemmas=counts[at.LEMMAS] + 2 * spare,
            learned=counts[at.LEARNED] + 2**12,
            **{name: each * (variable_count + 3) for name, (_, each) in at.PER_VARIABLE.items()},
        )
        self._numbers = _grown(self._numbers, len(self._state.lemmas))

    def _grow(self, **sizes: int) -> None:
        state = self._state
        if short := {n: size for n, size in sizes.items() if size > len(getattr(state, n))}:
            self._state = state._replace(**{n: _grown(getattr(state, n), short[n]) for n in short})


def _grown(array: np.ndarray, size: int) -> np.ndarray:
    """Its zeros at the end are not copied, so that their pages take no memory."""
    if size <= len(array):
        return array
    larger, used = np.zeros(size + size // 2, array.dtype), len(array)
    while used and not array[(half := used // 2) : used].any():
        used = half
    larger[:used] = array[:used]
    return larger


def _codes(literals: np.ndarray) -> np.ndarray:
    return (2 * np.abs(literals) + (literals < 0)).astype(np.uint32)


def _signed(codes: np.ndarray) -> np.ndarray:
    codes = codes.astype(np.int64)
    return (codes >> 1) * (1 - 2 * (codes & 1))
