"""Which provers a part gets, and for how long. The search meets the provers here alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from fsos_maxsat.options import Options
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.provers import enumeration
from fsos_maxsat.provers.contest import Contest, Entrant, Standing
from fsos_maxsat.provers.cores import fractional, oll, packing, refuting
from fsos_maxsat.provers.cores.prover import Deriving, Method
from fsos_maxsat.provers.cores.settings import SETTINGS as CORES
from fsos_maxsat.provers.points import Points
from fsos_maxsat.provers.protocol import Request, Role
from fsos_maxsat.provers.settings import SETTINGS
from fsos_maxsat.provers.squares import prover as squares
from fsos_maxsat.provers.squares.shortfall import too_large
from fsos_maxsat.runtime.budget import Budget


@dataclass(frozen=True, eq=False)
class Choice:
    """`basis` is the user's own, on the whole problem's variables, or None."""

    options: Options
    basis: np.ndarray | None = None

    def may_simplify(self, role: Role) -> bool:
        """A relaxation that the user has named is solved as it stands, except in a tree."""
        return self.options.automatic or role is not Role.FINAL

    @property
    def may_cut_into_parts(self) -> bool:
        return self.basis is None

    def settles_at_once(self, objective: Objective, role: Role) -> bool:
        """Whether the part needs neither a first point nor a share of the time."""
        free = self.may_simplify(role) and self.options.prover != "cores"
        return free and enumeration.suits(objective)

    def contests(self, objective: Objective) -> bool:
        """Whether cores take part, with their own searches for points and for a contradiction."""
        return self.options.provers != "squares" and isinstance(objective, Formula)

    def with_provers(self, provers: str) -> "Choice":
        options = self.options if provers == "squares" else Options(threads=self.options.threads)
        return Choice(
            replace(options, prover=provers), self.basis if provers == "squares" else None
        )

    def needs_splits(self, objective: Objective) -> bool:
        """Whether some clauses enter no prover's bound until splits have shortened them."""
        options = self.options
        free_hand = options.automatic and not options.converge and options.max_rounds is None
        blind = isinstance(objective, Formula) and squares.overlooks(objective)
        return free_hand and blind and not self.contests(objective)

    def why_too_large(self, formula: Formula, budget: Budget) -> str:
        return too_large(formula, self.options, budget)

    def contest(self, request: Request) -> Contest:
        return Contest(request, self._entrants)

    def _entrants(self, request: Request) -> list[Entrant]:
        formula = request.objective
        if self.settles_at_once(formula, request.role):
            return [Entrant(enumeration.Enumeration(request))]
        by_squares = Entrant(squares.Squares(request, self.options, self.basis))
        if not self.contests(formula):
            return [by_squares]
        assert isinstance(formula, Formula)
        # A hint means that squares did best in the node above.
        trust = 1 if request.hint is None else SETTINGS.least_share
        leap = SETTINGS.cores_at_a_leap * _typical_weight(formula) * (request.hint is None)
        by_cores = Entrant(Deriving(request, Method("oll", oll.search)), None, trust, leap)
        rivals = [by_cores] if self.options.provers == "cores" else [by_squares, by_cores]
        if packing.suits(formula, request.goal):
            method = Method("packing", oll.after_packing, loads_solver=False)
            rivals.append(Entrant(Deriving(request, method), None, trust, replaces_clusters=True))
        if request.hint is not None:
            return rivals
        by_squares.spent -= SETTINGS.head_start if len(formula.hard) else SETTINGS.long_head_start
        searches = self.options.local_search and request.role is not Role.NODE
        return [*rivals, *_helpers(request, formula), *([_points(request)] if searches else [])]


def _typical_weight(formula: Formula) -> float:
    weights = np.concatenate([formula.soft.weights, formula.parities.weights])
    return float(weights.astype(float).mean()) if len(weights) else 1.0


def _helpers(request: Request, formula: Formula) -> Iterator[Entrant]:
    """Each has a share only while it could add something."""
    if request.incumbent.point is None:
        yield Entrant(
            Deriving(request, Method("hard", refuting.of_hard_clauses)),
            lambda _: SETTINGS.feasibility_share * (request.incumbent.point is None),
        )
    yield Entrant(
        Deriving(request, Method("all", refuting.of_all_clauses, extra_seconds=0.5)),
        lambda standing: SETTINGS.first_core_share * (standing.bound < 0.5),
    )
    if most := fractional.most(formula):
        method = Method("lp", fractional.search, CORES.lp_scale, fractional.seconds(formula))
        yield Entrant(Deriving(request, method), partial(_lp_share, most))


def _lp_share(most: float, standing: Standing) -> float:
    """It never proves more than `most`, and is seldom needed where cores are few, or promise the
    goal."""
    if not SETTINGS.least_bound_for_lp <= standing.bound < most:
        return 0
    return SETTINGS.lp_share if standing.promise < standing.needed else SETTINGS.late_start_share


def _points(request: Request) -> Entrant:
    points = Points(request)

    def share(standing: Standing) -> float:
        if request.incumbent.point is None:
            return SETTINGS.first_point_share
        doubt = min(1, 0.05 + 10 * max(0, 1 - standing.bound / standing.needed))
        return SETTINGS.points_share * doubt * max(points.fruitfulness, 0.1)

    return Entrant(points, share)


def shares(budget: Budget, objectives: list[Objective]) -> Iterator[Budget]:
    """A budget for each part as its turn comes, so that time left by one goes to the rest."""
    works = [objective.variable_count**2 + 1 for objective in objectives]
    work_left = sum(works)
    for done, work in enumerate(works):
        yield budget.share(max(work / work_left, SETTINGS.least_part_share / (len(works) - done)))
        work_left -= work
