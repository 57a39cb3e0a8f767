"""One derivation of a part: its steps, their check, and a SAT solver that is kept in line."""

import math
from collections import deque
from collections.abc import Callable, Generator, Iterator, Sequence
from copy import deepcopy
from functools import cached_property
from typing import TypeVar

import numpy as np

from fsos_maxsat.certification.proof_log import Derived, Loan
from fsos_maxsat.checker.allowance import Allowance
from fsos_maxsat.checker.derivation.objective import ReformulatedObjective
from fsos_maxsat.checker.derivation.part import Facts
from fsos_maxsat.checker.derivation.steps import (
    Combine,
    Forget,
    Harden,
    Limit,
    Prune,
    Relax,
    Resolve,
    Restate,
    Retain,
    Step,
    packed,
)
from fsos_maxsat.checker.online import OnlineChecker
from fsos_maxsat.checker.proof import INFEASIBLE, Bound, Rejected
from fsos_maxsat.clauses.store import store_of
from fsos_maxsat.problems.linear import HardRows
from fsos_maxsat.provers.deriving.facts import FactBoard
from fsos_maxsat.provers.deriving.scripts import as_lemmas, as_prune
from fsos_maxsat.runtime import work
from fsos_maxsat.runtime.statistics import CHECKER
from fsos_maxsat.sat.cdcl import Costs
from fsos_maxsat.sat.solver import HintedLemmas, Solver
from fsos_maxsat.search.parts import PartTask
from fsos_maxsat.tuning import TUNING

Result = TypeVar("Result")
Work = Generator[None, None, Result]

# Each new bound costs a report, and an easy file has thousands.
_WORK_BETWEEN_CHECKS = 0.03
# Of the work, for costing the models that come along the way.
_MODEL_SHARE = 0.03
# Each pause of a search below a limit is a restart, and a step for the checker.
_STRETCHES_BELOW = 3
_VISITS_FOR_FACTS = 1e8


class Session:
    # Whether its short lemmas go to the part's other derivations.
    lends = True
    # Whether its SAT solver learns rows by cutting planes.
    counts = False

    def __init__(self, task: PartTask, name: str, scale: int = 1) -> None:
        self.task, self.setting, self.formula = task, task.setting, task.formula
        self._moves = Allowance()
        self.objective = ReformulatedObjective(self.formula, scale, self._moves)
        self.refuted = False
        self.conflicts = 0
        # After a failed call: the cost literals of which one must be true.
        self.core: list[int] = []
        self.checked: Bound = 0
        self._log = task.setting.store.log(f"{name} {task.part.variables[0]}", scale)
        self._unchecked: deque[Step | Loan] = deque()
        self._check_due, self._costing = 0.0, work.Ration(_MODEL_SHARE)
        self._solver: Solver | None = None
        # The clauses that the steps have given, and how many of those arrays the solver has.
        self.clauses: list[np.ndarray] = []
        self._loaded = 0
        # The rows of its `limit` steps that the solver lacks, each after so many of those arrays.
        self._limits: deque[tuple[int, HardRows]] = deque()
        self._below = 0, 1
        # So many first cores may rest on lemmas that the checker has forgotten.
        self._forgotten_cores = 0
        # How many of the board's loans it has seen, and its lemmas that the board has not.
        self._board, self._seen, self._unlent = task.tool(FactBoard), 0, list[np.ndarray]()
        # The cores that it has lent; the steps that end with others; and those as lemmas.
        self.lent_cores, self._core_steps, self._core_lemmas = (
            list[Loan](),
            set[object](),
            list[int](),
        )

    @property
    def bound(self) -> Bound:
        """What the steps so far should prove."""
        objective = self.objective
        settled = INFEASIBLE if self.refuted else -(-objective.settled // objective.scale)
        return min(settled, objective.ceiling)

    @property
    def finished(self) -> bool:
        return self.refuted or self.bound >= self.task.cutoff

    @property
    def visits(self) -> int:
        """Of its SAT solver, so far."""
        return 0 if self._solver is None else self._solver.work

    @property
    def solver(self) -> Solver:
        """With every clause so far, in the order in which the checker numbers them."""
        if self._solver is None:
            self._solver = Solver(store_of(self.formula), counts=self.counts)
        while self._limits:
            end, row = self._limits.popleft()
            self._load(self._solver, end)
            self._solver.limit(row)
        self._load(self._solver, len(self.clauses))
        return self._solver

    def take(self, step: Step) -> None:
        self._apply(step)
        self._unchecked.append(step)

    def borrow(self, loans: Sequence[Loan]) -> None:
        for loan in loans:
            self.objective.ceiling = min(self.objective.ceiling, loan.facts.ceiling)
            self.clauses.append(loan.facts.clauses)
            self._unchecked.append(loan)

    def fork(self, name: str) -> "Session":
        """A session that goes on from the same objective, with a new solver that knows its cores.
        All of this one's steps must have been checked."""
        twin = Session(self.task, name)
        twin.objective, twin._moves = deepcopy(
            (self.objective, self._moves), {id(self.formula): self.formula}
        )
        twin._checker, twin._log, twin.checked = (
            self._checker.copy(),
            self._log.copy(),
            self.checked,
        )
        twin.clauses, twin._seen = list(self.clauses), self._seen
        twin._forgotten_cores = self._forgotten_cores
        inputs = [each.inputs for each in self.objective.totalizers[self._forgotten_cores :]]
        twin.forget_lemmas()
        twin.take(Restate(packed(inputs)))
        size = len(self.objective.weights) + len(self.objective.cost_literals)
        work.spend(copied=size + 10 * sum(map(len, inputs)), entries=self.formula.literal_count)
        return twin

    def forget_lemmas(self) -> None:
        """For a new SAT solver, after steps that have all been checked. It must be told their
        units, since a script has to meet just those that its search knew."""
        if units := [[literal] for literal in self._checker.units()]:
            self.take(Resolve(packed(units), np.zeros(len(units), np.int64), len(units)))
            self.take(Restate(packed(units)))
        self.take(Retain(np.zeros(0, np.int64)))

    def relax_all(self) -> None:
        if len(numbers := np.flatnonzero(self.objective.cost_literals == 0)):
            self.take(Relax(numbers))

    def harden(self, literals: list[int], ceiling: Bound) -> None:
        self.take(Harden(np.array(literals), int(ceiling)))

    def limit(self, ceiling: Bound) -> None:
        """The objective as a row, unless that says nothing."""
        objective, total = self.objective, sum(self.objective.weights.values())
        unit = 1 << max(0, total.bit_length() - 50)
        reach = sum(weight // unit * unit for weight in objective.weights.values())
        if ceiling <= min(objective.total + 1, objective.settled + reach):
            self.take(Limit(int(ceiling), unit))

    def solve(
        self,
        literals: np.ndarray | list[int],
        conflicts: float = math.inf,
        visits: float = math.inf,
    ) -> Work[bool | None]:
        """Whether those literals can all be false. None if either limit came first."""
        self._borrow_news()
        solver, budget, answer = self.solver, self.setting.budget, None
        conflicts, end = self.conflicts + conflicts, solver.work + visits
        solver.assume(-np.asarray(literals, np.int64))
        while answer is None and self.conflicts < conflicts and solver.work < end:
            before, began = self.conflicts, budget.elapsed
            answer = solver.search(
                conflicts - before, min(end - solver.work, TUNING.stretch_visits)
            )
            self.conflicts, seconds = solver.conflicts, budget.elapsed - began
            self.setting.statistics.count(conflicts=self.conflicts - before, sat_seconds=seconds)
            if answer is False:
                self.core, self.refuted = solver.core, not solver.core
            if self.refuted:
                solver.prove_core()
            self._take_lemmas()
            yield
        return answer

    def solve_at_the_cutoff(self, visits: float) -> Work[bool | None]:
        """Without assumptions. None once the cutoff has fallen, or after those visits. It also
        returns now and then for the others' facts, but each new call is a restart."""
        cutoff, steps = self.task.cutoff, self.solve([], visits=min(visits, _VISITS_FOR_FACTS))
        try:
            while self.task.cutoff == cutoff:
                yield next(steps)
        except StopIteration as end:
            return end.value
        return None

    def solve_below(self, costs: Costs, ceiling: int, unit: int) -> bool | None:
        """A stretch of the search for a model below the ceiling. The costs count in that unit."""
        self._borrow_news()
        solver, began, before = self.solver, self.setting.budget.elapsed, self.conflicts
        self._below = ceiling, unit
        solver.assume(np.zeros(0, np.int64))
        answer = solver.search_below(costs, _STRETCHES_BELOW * TUNING.stretch_visits)
        self.conflicts, seconds = solver.conflicts, self.setting.budget.elapsed - began
        self.setting.statistics.count(conflicts=self.conflicts - before, sat_seconds=seconds)
        self._take_lemmas()
        if answer is False:
            self.refuted = True
            self.take(Resolve(packed([[]]), packed([[-solver.log.sent]])))
        return answer

    def prove_core(self) -> None:
        """That of the last call that failed, so that it can be paid."""
        self.solver.prove_core()
        self._take_lemmas()

    def lend_core(self) -> None:
        """The same, but it joins `lent_cores` once it is checked."""
        count = len(self._unchecked)
        self.prove_core()
        self._core_steps.update([self._unchecked[-1]] if len(self._unchecked) > count else [])

    def minimise_core(self, keenness: Callable[[int], float], visits: float) -> Iterator[None]:
        """Drops literals one at a time, first those that it is least keen on."""
        untried, needed = sorted(self.core, key=keenness, reverse=True), list[int]()
        limit = self.solver.work + visits
        while untried and len(self.core) > 1 and self.solver.work < limit:
            literal = untried.pop()
            work.spend(items=len(untried))
            answer = yield from self.solve(untried + needed, TUNING.short_call)
            if answer is False:
                kept = set(self.core)
                untried = [other for other in untried if other in kept]
                continue
            needed.append(literal)
            if answer:
                self.offer_model(if_cheap=True)

    def offer_model(self, if_cheap: bool = False) -> None:
        """After a call that succeeded."""
        if self._costing.is_due or not if_cheap:
            assert self._solver is not None
            with self._costing.taken():
                self.task.incumbent.offer(self._solver.model(self.formula.variable_count))

    def check_if_due(self) -> Iterator[None]:
        if self._unchecked and self.setting.budget.work >= self._check_due:
            yield from self.check()

    def check(self) -> Iterator[None]:
        """Raises Rejected if a step fails."""
        while self._unchecked:
            with self.setting.statistics.timing(CHECKER):
                pause = work.done() + TUNING.longest_slice
                while self._unchecked and work.done() < pause:
                    self._check_next()
            self._lend()
            self._deliver(len(self._log.lines))
            if self._unchecked:
                yield
        self._check_due = self.setting.budget.work + _WORK_BETWEEN_CHECKS

    def replay(self) -> Iterator[Step]:
        """Go on from where a checkpoint stood. Gives each step once it is checked."""
        count = 0
        try:
            for step in self._log.steps():
                with self.setting.statistics.timing(CHECKER):
                    self._confirm(step)
                self._deliver(count := count + 1)
                self._apply(step)
                yield step
        except Rejected:
            self.setting.warn("a damaged record of the checkpoint is being done again")
            del self._log.lines[count:]
            vars(self).pop("_checker", None)
            for step in self._log.steps():
                self._checker.take(step)
        if count:
            self.refuted = self.checked >= self.objective.ceiling

    @cached_property
    def _checker(self) -> OnlineChecker:
        work.spend(calls=5, indexed=self.formula.literal_count)
        return OnlineChecker(self.task.part, self.objective.scale)

    def _load(self, solver: Solver, end: int) -> None:
        if unloaded := self.clauses[self._loaded : end]:
            solver.add(np.concatenate(unloaded), self.objective.variable_count)
            self._loaded = end

    def _apply(self, step: Step) -> None:
        before = self._moves.spent
        if isinstance(step, Limit):
            self._limits.append((len(self.clauses), self.objective.as_row(step)))
        if isinstance(step, Forget):
            self._forgotten_cores = len(self.objective.totalizers)
        if len(clauses := self.objective.apply(step)):
            self.clauses.append(clauses)
        work.spend(moved=self._moves.spent - before)

    def _confirm(self, step: Step | Facts) -> None:
        before = self._checker.work
        self._checker.take(step)
        work.spend(checked=self._checker.work - before)

    def _check_next(self) -> None:
        # Lemmas are lent under the numbers and the ceiling that they were proved with.
        if isinstance(step := self._unchecked.popleft(), Loan | Retain):
            self._lend()
        if isinstance(step, Loan):
            self._confirm(step.facts)
            self._log.borrow(step)
            return
        self._confirm(step)
        self._log.append(step)
        self.setting.statistics.count(steps=1)
        if isinstance(step, Resolve | Combine | Prune) and self._board.is_open:
            self._unlent.append(step.clauses)
        if isinstance(step, Resolve | Combine) and step in self._core_steps:
            self._core_steps.remove(step)
            self._core_lemmas.append(self._checker.lemma_count)

    def _lend(self) -> None:
        unlent, self._unlent = self._unlent, []
        lender = Derived(self._log, len(self._log.lines), 0)
        if self._core_lemmas:
            numbers, self._core_lemmas = np.array(self._core_lemmas), []
            self.lent_cores.append(self._board.loan(numbers, self._checker, lender))
        is_of_use = unlent and self.lends and self._checker.ceiling >= self.task.cutoff
        if is_of_use and (count := self._board.lend(np.concatenate(unlent), self._checker, lender)):
            self.setting.statistics.count(facts=count)

    def _borrow_news(self) -> None:
        if news := self._board.loans[self._seen :]:
            self._seen += len(news)
            self.borrow([loan for loan in news if loan.lender.log is not self._log])

    def _take_lemmas(self) -> None:
        assert self._solver is not None
        for piece in self._solver.proof:
            if isinstance(piece, np.ndarray):
                self._unchecked.append(Retain(piece))
            elif isinstance(piece, HintedLemmas):
                self._unchecked.append(as_lemmas(piece))
            else:
                self.take(as_prune(piece, *self._below))
        self._solver.proof.clear()

    def _deliver(self, step_count: int) -> None:
        if (proof := self._checker.proof()).bound > self.checked:
            self.checked = proof.bound
            self.task.deliver(
                proof.with_witness(Derived(self._log, step_count, self._checker.work))
            )
