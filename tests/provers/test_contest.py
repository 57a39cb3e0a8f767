"""Who gets the time, on a clock that only the provers move."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np
import pytest

import fsos_maxsat
from fsos_maxsat.checker.proof import Breakdown
from fsos_maxsat.options import Options
from fsos_maxsat.problems.reading import read_problem
from fsos_maxsat.provers.contest import Contest, Entrant
from fsos_maxsat.provers.protocol import Forecast, PartProof
from fsos_maxsat.provers.squares.prover import Squares
from fsos_maxsat.runtime import budget
from fsos_maxsat.runtime.budget import Budget, StopReason
from tests.checker.test_checker import load
from tests.provers.test_protocol import request_for
from tests.support import Clauses, assert_sound, uniform


class Scripted:
    """Its bound is a function of the seconds that it has had, and it looks ten seconds ahead."""

    def __init__(self, request, clock, curve, upside=0):
        self.request, self.clock, self.curve, self.seconds = request, clock, curve, 0.0
        self.upside = upside

    def step(self):
        self.seconds += 0.1
        self.clock[0] += 0.1
        bound = Fraction(math.floor(self.curve(self.seconds)))
        self.request.deliver(PartProof(None, Breakdown(bound)))

    def forecast(self):
        reach = self.curve(self.seconds + 10) if self.seconds else None
        return Forecast(math.floor(self.curve(self.seconds)), reach, 0.1, self.upside)


@pytest.fixture
def race(wcnf, monkeypatch):
    """The goal is a bound of 100, within 60 s. Returns how it ended, and each one's seconds."""
    clock, objective = [0.0], read_problem(Clauses(1, [(1, [1])]).write(wcnf)).objective
    monkeypatch.setattr(budget, "_clock", lambda: clock[0])

    def run(*curves, leap=0, upsides=(0, 0)):
        provers, request = [], request_for(objective, [], enough=lambda: 99)

        def enter(request):
            for curve, upside in zip(curves, upsides, strict=True):
                provers.append(Scripted(request, clock, curve, upside))
            return [Entrant(prover, leap=leap) for prover in provers]

        reason = Contest(replace(request, budget=Budget(Options())), enter).run()
        return reason, [prover.seconds for prover in provers]

    return run


@pytest.mark.parametrize("order", [1, -1])
def test_time_goes_to_the_prover_that_is_gaining(race, order):
    reason, seconds = race(*[lambda t: min(50, 100 * t), lambda t: 70 + t][::order])
    stalled, gaining = seconds[::order]
    assert reason is StopReason.CLOSED and 0 < stalled < 0.05 * gaining


def test_a_prover_that_may_leap_keeps_a_share_while_the_gap_is_wide(race):
    curves = (lambda t: 20, lambda t: 100 * (t > 12))
    assert race(*curves)[0] is StopReason.TIME_LIMIT
    assert race(*curves, leap=50)[0] is StopReason.CLOSED


def test_a_prover_with_an_upside_is_heard_before_it_gains(race):
    curves = (lambda t: 100 * (t > 15), lambda t: 40)
    assert race(*curves)[0] is StopReason.TIME_LIMIT
    assert race(*curves, upsides=(70, 0))[0] is StopReason.CLOSED


def test_a_vain_upside_leaves_the_leader_half_of_the_time(race):
    _, (vain, leading) = race(lambda t: 0, lambda t: 40, upsides=(99, 0))
    assert leading == pytest.approx(vain, abs=0.2)


@pytest.mark.parametrize(("basis", "grows"), [("auto", True), ("linear", False)])
def test_squares_on_sparse_3sat_hope_for_more_than_their_first_basis_gives(wcnf, basis, grows):
    clauses = uniform(0, 60, 400, lengths=(3,))
    objective = read_problem(clauses.write(wcnf)).objective
    request = request_for(objective, [], enough=lambda: 7)
    squares = Squares(request, Options(time_limit=None, basis=basis), None)
    while (forecast := squares.forecast()).reach is None:
        assert squares.step() is None
    assert (forecast.upside > forecast.reach) == grows


@pytest.mark.parametrize("threads", [1, 2])
def test_each_part_gets_its_own_prover(wcnf, cert, threads):
    cover = Clauses(60, [(1, [-v]) for v in range(1, 61)])
    cover.hard = np.random.default_rng(0).integers(1, 61, (60, 9)).tolist()
    dense = uniform(0, 60, 900)
    apart = [(w, [x + 60 * (1 if x > 0 else -1) for x in clause]) for w, clause in dense.soft]
    optimum = cover.rc2_optimum() + fsos_maxsat.solve(dense.write(wcnf)).upper_bound
    Clauses(120, cover.soft + apart, cover.hard).write(wcnf)
    result = fsos_maxsat.solve(wcnf, certificate=cert, threads=threads)
    assert result.status == "optimal" and "squares" in result.prover != "squares"
    assert_sound(result, optimum, wcnf, cert)


@pytest.mark.parametrize(
    "options",
    [{"prover": "squares"}, {"basis": "linear"}, {"local_terms": False}, {"max_rounds": 20}],
)
def test_an_option_of_the_relaxation_means_squares_and_version_1(wcnf, cert, options):
    result = fsos_maxsat.bound(uniform(0, 30, 120).write(wcnf), certificate=cert, **options)
    assert result.prover == "squares" and load(cert)[0]["version"] == 1


def test_a_helpers_find_is_checked_without_waiting_for_its_share(wcnf, monkeypatch):
    clock, objective = [0.0], read_problem(Clauses(1, [(1, [1])]).write(wcnf)).objective
    monkeypatch.setattr(budget, "_clock", lambda: clock[0])

    class Late(Scripted):
        """Its first step takes most of the time, and its second checks what that found."""

        def step(self):
            if self.seconds:
                return super().step() or StopReason.CONVERGED
            self.seconds = 40
            self.clock[0] += 40

    def enter(request):
        helper = Late(request, clock, lambda t: 80 * (t > 0))
        return [Entrant(Scripted(request, clock, lambda t: 50)), Entrant(helper, lambda _: 0.5)]

    request = request_for(objective, [], enough=lambda: 99)
    contest = Contest(replace(request, budget=Budget(Options())), enter)
    assert contest.run() is StopReason.TIME_LIMIT
    assert contest.best.breakdown.bound == 80
