"""The core-guided search: OLL (Morgado, Dodaro and Marques-Silva, 2014).

A core is a set of cost literals that cannot all be false. Its least weight is settled, and moves
to a totalizer that charges it again for each further literal that is true. When all that is left
can be false together, the bound is the optimum.
"""

import math
from collections import deque
from collections.abc import Iterator
from functools import cached_property
from itertools import combinations

import numpy as np

from fsos_maxsat.checker.derivation.steps import Clique, Count, Pay, packed
from fsos_maxsat.checker.proof import Bound
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.rows import Rows
from fsos_maxsat.provers.cores import cliques
from fsos_maxsat.provers.cores.handover import FirstSweep, Handover
from fsos_maxsat.provers.cores.reweighting import Reweighting
from fsos_maxsat.provers.deriving.session import Session, Work
from fsos_maxsat.provers.deriving.subsolver import Deriving
from fsos_maxsat.runtime import work
from fsos_maxsat.search.parts import PartTask
from fsos_maxsat.tuning import TUNING

_LEAST_SHRINKING = 0.1
# That take as long to watch as a pair takes to prove.
_LITERALS_PER_PAIR = 300


class _Race:
    """Of the two ways to stratify. One ends once it has had a fair try, and the other got further
    with as much work."""

    def __init__(self, _: PartTask) -> None:
        # By name: the visits at which each bound was reached.
        self._records: dict[str, dict[Bound, int]] = {Cores.name: {}, FlatCores.name: {}}
        self._is_over = False

    def is_lost(self, name: str, visits: int, bound: Bound) -> bool:
        self._records[name].setdefault(bound, visits)
        if self._is_over or visits < TUNING.visits_of_a_race:
            return False
        (other,) = (list(record.items()) for key, record in self._records.items() if key != name)
        self._is_over = any(higher > bound and spent <= visits for higher, spent in other)
        return self._is_over


class Cores(Deriving):
    name, log_name = "cores", "oll"
    merit_with_constraints = 2.0

    def __init__(self, task: PartTask) -> None:
        super().__init__(task)
        if isinstance(task.objective, Formula) and task.objective.is_constrained:
            self.merit = self.merit_with_constraints

    def search(self, session: Session) -> Iterator[None]:
        return self._until_beaten(session, Oll(session).run())

    def _until_beaten(self, session: Session, steps: Iterator[None]) -> Iterator[None]:
        race = self.task.tool(_Race)
        for _ in steps:
            if race.is_lost(self.name, session.solver.work, session.bound):
                return
            yield


class FlatCores(Cores):
    """With far wider strata. A heavy stratum alone may have only large cores, which spoil the many
    small ones that take in light literals too. Nothing tells beforehand which way is better,
    so the two race."""

    name, log_name = "flat cores", "flat"
    merit_with_constraints = 1.0

    def applies(self) -> bool:
        return super().applies() and self._has_close_strata

    def search(self, session: Session) -> Iterator[None]:
        return self._until_beaten(session, Oll(session, TUNING.flat_stratum_ratio).run())

    @cached_property
    def _has_close_strata(self) -> bool:
        """Whether the other search's first stratum is of some size, and its own is much larger."""
        rows = Rows.joined(self.task.formula.constraints[:2])
        shares = rows.weights.astype(float) / float(rows.weights.max(initial=1))
        heavy, most = (
            (shares > r).sum() for r in (TUNING.stratum_ratio, TUNING.flat_stratum_ratio)
        )
        return 0.02 * len(shares) < heavy < 0.75 * most


def _by_locality(formula: Formula) -> np.ndarray:
    """The soft clauses of several literals, by their rarest variable and then by the next.

    A totalizer is best when the inputs of each subtree are decided together.
    """
    soft, long = formula.soft, np.flatnonzero(formula.soft.lengths > 1)
    variables = np.abs(np.concatenate([soft.literals, formula.hard.literals]))
    ranks = np.argsort(np.argsort(np.bincount(variables), kind="stable"))[np.abs(soft.literals)]
    ranks, starts = ranks[np.lexsort([ranks, soft.owners])], soft.starts[long]
    return long[np.lexsort([ranks[starts + 1], ranks[starts]])]


class Oll:
    """It goes on from the totalizers that the session already has."""

    def __init__(self, session: Session, stratum_ratio: float | None = None) -> None:
        self._ratio = TUNING.stratum_ratio if stratum_ratio is None else stratum_ratio
        self._session, self._weights = session, session.objective.weights
        self._totalizers = session.objective.totalizers
        # Only the literals with this much weight are asked to be false.
        self._stratum: float = math.inf
        self._hardened: set[int] = set()
        self._places: dict[int, int] = {}
        self._exclusions = cliques.Exclusions.of(np.zeros(0, np.int64))
        # Sets of literals that have lately been false together.
        self._avoided: deque[set[int]] = deque(maxlen=8)
        # The work that a unit of weight is worth, and that the stratum may save up and has earned.
        self._price = self._patience = self._work_limit = 0.0
        # How often minimising has paid of late.
        self._shrinking = 1.0
        self._reweighting = Reweighting(session)
        # The totalizer of each last output, and the totalizers that are owed another output.
        self._totalizer_of: dict[int, int] = {}
        self._owed: list[int] = []
        for number, totalizer in enumerate(self._totalizers):
            if (
                len(totalizer.outputs) > 1
                and self._weights.get(totalizer.outputs[-1]) == totalizer.weight
            ):
                self._totalizer_of[totalizer.outputs[-1]] = number
            else:
                self._owed.append(number)

    def run(self) -> Iterator[None]:
        yield from self._probe()
        self._price = TUNING.first_patience / max(self._weights.values(), default=1)
        session = self._session
        while not session.finished:
            began = session.solver.work
            if (yield from self._sweep()):
                return
            self._price *= 2
            yield from self.after_sweep(session.solver.work - began)

    def cliques_alone(self) -> Iterator[None]:
        """What it gets without a search."""
        yield from self._probe()
        self._stratum = 0
        yield from self._settle_cliques()

    def _probe(self) -> Iterator[None]:
        session = self._session
        session.relax_all()
        names = session.objective.cost_literals[_by_locality(session.formula)].tolist()
        work.spend(indexed=2 * session.formula.literal_count)
        self._places = {name: place for place, name in enumerate(names)}
        failed, self._exclusions = yield from cliques.exclusions(session, self._asked(0))
        for literal in failed:
            if literal in self._weights and (yield from session.solve([literal])) is False:
                self._pay(session.core)

    def after_sweep(self, visits: int) -> Iterator[None]:
        for kind in (Handover, FirstSweep):
            yield from self._session.task.tool(kind).offer(self._session, visits)

    def _sweep(self) -> Work[bool]:
        """Stratification (Ansotegui and others, 2012): heavy cores first, so that weights are not
        ground into small pieces. A stratum is left when its cores take more work than they are
        worth. The next sweep comes back to it. True if no core is left."""
        self._stratum, answer, solver = math.inf, None, self._session.solver
        while not self._session.finished:
            answer = None if self._harden() else answer
            lighter = [
                w for x, w in self._weights.items() if w < self._stratum and x not in self._hardened
            ]
            if not lighter and self._stratum < math.inf:
                return bool(answer)
            self._stratum = self._ratio * max(lighter, default=0) + 0.5
            yield from self._settle_cliques()
            self._patience = self._price * max(lighter, default=1)
            self._work_limit = solver.work + self._patience
            while (answer := (yield from self._disjoint_cores())) is not False and self._owed:
                yield from self._extend_totalizers()
                self._reweighting.if_due()
                self._harden()
        return True

    def _disjoint_cores(self) -> Work[bool | None]:
        """Totalizers wait until no core is left without them (Berg and Jarvisalo, 2017). Returns
        the last call's answer."""
        session, asked = self._session, self._asked(self._stratum)
        if any(avoided.issuperset(asked.tolist()) for avoided in self._avoided):
            return True
        while not session.finished:
            began = session.solver.work
            visits = min(
                self._work_limit - began, TUNING.first_patience if self._owed else math.inf
            )
            if answer := (yield from session.solve(asked, visits=visits)):
                session.offer_model()
                self._avoided.append(set(asked.tolist()))
            if answer is not False:
                return answer
            if not (core := self._widened(session.core, asked)):
                yield from self._minimise(session.solver.work - began)
            self._pay(core := core or session.core)
            spent = [x for x in core if self._weights.get(x, 0) < self._stratum]
            work.spend(calls=3, entries=2 * len(asked))
            asked = asked[~np.isin(asked, spent)]
        return False

    def _asked(self, stratum: float) -> np.ndarray:
        hardened = self._hardened
        work.spend(items=len(self._weights))
        asked = [x for x, w in self._weights.items() if w >= stratum and x not in hardened]
        return np.array(asked, np.int64)

    def _harden(self) -> bool:
        """No assignment that costs as much as the best needs a proof. False if none is new."""
        ceiling, objective = self._session.task.cutoff, self._session.objective
        work.spend(items=len(self._weights))
        room = ceiling - objective.settled
        costly = [x for x, w in self._weights.items() if 0 < room <= w and x not in self._hardened]
        if costly:
            self._session.harden(costly, ceiling)
            self._hardened.update(costly)
            self._avoided.clear()
        return bool(costly)

    def _settle_cliques(self) -> Iterator[None]:
        """At-most-one detection, as in RC2 (Ignatiev, Morgado and Marques-Silva, 2019)."""
        session = self._session
        found = cliques.partition(self._exclusions, self._asked(self._stratum))
        # The checker's own propagation would have to watch the whole formula.
        by_hints = (
            _LITERALS_PER_PAIR * sum(len(c) ** 2 for c in found) < session.formula.literal_count
        )
        for clique in found:
            for pair in combinations(clique, 2) if by_hints else ():
                yield from session.solve(list(pair))
                session.prove_core()
            while (
                len(clique := [x for x in clique if x in self._weights]) > 1 and not session.refuted
            ):
                session.take(Clique(np.array(clique), min(self._weights[x] for x in clique)))
            yield

    def _widened(self, core: list[int], asked: np.ndarray) -> list[int] | None:
        """A core that holds much of a mostly soft formula might as well hold all of it. One
        well-ordered totalizer then does what would take many nested ones."""
        if self._session.formula.hard_count > len(self._places):
            return None
        others = [literal for literal in core if literal not in self._places]
        if len(core) - len(others) < max(TUNING.least_wide, TUNING.wide_share * len(self._places)):
            return None
        return others + [literal for literal in asked.tolist() if literal in self._places]

    def _minimise(self, visits_to_find: int) -> Iterator[None]:
        """Drop literals one at a time, the lightest first, for as long as that is cheap."""
        session, size = self._session, len(self._session.core)
        visits = TUNING.minimising_ratio * (TUNING.first_patience + visits_to_find)
        visits *= max(self._shrinking, _LEAST_SHRINKING)
        yield from session.minimise_core(self._weights.__getitem__, visits)
        if size > 1:
            self._shrinking += ((len(session.core) < size) - self._shrinking) / 3

    def _pay(self, core: list[int]) -> None:
        if not core:
            return
        core = sorted(core, key=lambda literal: self._places.get(literal, -1))
        self._session.setting.statistics.count(cores=1)
        self._session.prove_core()
        self._session.take(Pay(packed([core]), [weight := min(self._weights[x] for x in core)]))
        most = self._session.solver.work + self._patience
        self._work_limit = min(self._work_limit + self._price * weight, most)
        self._owed += [self._totalizer_of.pop(x) for x in core if x in self._totalizer_of]
        if len(core) > 1:
            self._owed.append(len(self._totalizers) - 1)

    def _extend_totalizers(self) -> Iterator[None]:
        """A new one is exhausted: raised for as long as its own last output is a core."""
        session, owed, self._owed = self._session, self._owed, []
        for number in owed:
            totalizer = self._totalizers[number]
            exhausts = not totalizer.outputs
            while len(totalizer.outputs) < len(totalizer.inputs) and not session.finished:
                session.take(Count(number, max(2, len(totalizer.outputs) + 1)))
                last = totalizer.outputs[-1]
                if (
                    not (exhausts and last in self._weights)
                    or (yield from session.solve([last], TUNING.short_call)) is not False
                ):
                    self._totalizer_of[last] = number
                    break
                self._pay(session.core)
            yield
