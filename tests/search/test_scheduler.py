"""Who gets the work."""

import math
from types import SimpleNamespace

import numpy as np
import pytest

import fsos_maxsat
from fsos_maxsat.runtime import work
from fsos_maxsat.runtime.budget import StopReason
from fsos_maxsat.search.account import Account
from fsos_maxsat.search.scheduler import Scheduler
from fsos_maxsat.search.shares import shares
from fsos_maxsat.search.subsolver import PartSolver, Subsolver
from fsos_maxsat.strategy import catalogue
from tests.checker.test_checker import load
from tests.search.parts import setting_of
from tests.support import ROOT, Clauses, assert_sound, uniform


class Goal:
    bound, cutoff, objective = 0, 100, SimpleNamespace(whole_valued=True)
    is_whole = True


class Scripted(Subsolver):
    name, spent = "scripted", 0.0

    def step(self):
        work.spend(units=(amount := max(self.step_work, 0.1)))
        self.spent += amount
        self.estimate = self.curve(self.spent)
        if self.proves:
            self.goal.bound = max(self.goal.bound, self.estimate or 0)


def race(*curves, cutoff=100, **traits):
    """Each curve gives an estimate from the work that its subsolver has done. The race ends at
    100, or after 60 units. Returns whether that bound was reached, and each one's work."""
    goal, setting = Goal(), setting_of(work_limit=60)
    scheduler, subsolvers, goal.cutoff = Scheduler(setting, 1, pytest.fail), [], cutoff
    for curve in curves:
        subsolvers.append(subsolver := Scripted(goal, setting))
        subsolver.curve = curve
        scheduler.add(subsolver)
    vars(subsolvers[0]).update(traits)
    while goal.bound < 100 and not setting.budget.is_out_of_work:
        scheduler.turn(math.inf)
    return goal.bound >= 100, [subsolver.spent for subsolver in subsolvers]


def accounts_after(*histories, rounds=False):
    goal, setting = Goal(), setting_of(rounds)
    accounts = [Account(Subsolver(goal, setting)) for _ in histories]
    for account, estimates in zip(accounts, histories, strict=True):
        account.subsolver.proves = None not in estimates
        account.subsolver.searches = None in estimates
        for account.subsolver.estimate in estimates:
            account.record(1)
    return accounts


@pytest.mark.parametrize("order", [1, -1])
def test_work_goes_to_the_subsolver_that_is_gaining(order):
    closed, spent = race(*[lambda t: min(50, 100 * t), lambda t: 70 + t][::order])
    stalled, gaining = spent[::order]
    assert closed and 0 < stalled < 0.15 * gaining


def test_one_that_trails_but_gains_fast_overtakes():
    closed, (leading, trailing) = race(lambda t: 60 + t / 100, lambda t: 8 * t)
    assert closed and leading < 2 * trailing


def test_one_that_is_outrun_near_the_cutoff_gives_way():
    """Both expect to pass 100, as lookahead and squares do on dense MAX-3SAT."""
    accounts = accounts_after((75, 90), (55, 98))
    assert accounts[0].forecast > 100 and shares(accounts, 0)[0] < 0.25


def test_an_estimate_that_is_taken_back_does_not_hide_growth():
    """Lookahead has given up a ceiling, and has still doubled what it has proved."""
    assert shares(accounts_after((30, *[90] * 6, 60), (90, 92)), 0)[0] > 0.3


def test_none_is_starved():
    _, (stalled, _) = race(lambda t: 0, lambda t: 70 + t / 4)
    assert stalled > 1


def test_one_that_needs_long_for_its_first_estimate_is_heard():
    assert race(lambda t: 100 if t > 15 else None, lambda t: 40)[0]


def test_a_long_step_waits_until_it_is_earned():
    closed, (slow, _) = race(lambda t: 0, lambda t: 50 * t, step_work=20)
    assert closed and slow == 0


def test_a_long_step_begins_when_half_of_it_is_earned():
    closed, (slow, other) = race(lambda t: 100, lambda t: None, step_work=20)
    assert closed and slow == 20 and other < 8


def test_a_step_up_from_nothing_is_not_taken_for_growth():
    assert accounts_after((0, 0, 0, 70, 70))[0].forecast == pytest.approx(70)


def test_an_estimate_below_the_proved_bound_does_not_lead():
    accounts = accounts_after((50, 50), ())
    before = shares(accounts, 0)[0]
    accounts[0].goal.bound = 90
    assert shares(accounts, 0)[0] < before / 3


def test_the_gifts_of_two_provers_add_up():
    accounts = accounts_after([None], (60, 90), (60, 90))
    accounts[1].subsolver.gift = accounts[2].subsolver.gift = 0.25
    assert shares(accounts, 100)[0] > 0.5


def test_the_search_for_a_first_assignment_leads():
    traits = {"cutoff": math.inf, "proves": False, "searches": True}
    _, (searching, proving) = race(lambda t: None, lambda t: 40, **traits)
    assert searching > proving


def test_the_rule_is_short():
    assert len((ROOT / "fsos_maxsat/search/shares.py").read_text().splitlines()) < 60


def test_a_new_subsolver_is_one_class_and_one_line(wcnf, monkeypatch):
    class AllTrue(PartSolver):
        name, proves = "all true", False

        def step(self):
            self.task.incumbent.offer(np.minimum(np.arange(len(self.task.objective.orders)), 1))
            return StopReason.CONVERGED

    monkeypatch.setattr(catalogue, "SUBSOLVERS", [(AllTrue, ("auto",))])
    Clauses(40, [(1, [v, v + 1]) for v in range(1, 40)]).write(wcnf)
    result = fsos_maxsat.bound(wcnf, local_search=False, presolve=False)
    assert result.upper_bound == 0 and result.statistics["activities"]["all true"]["assignments"]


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


def test_parts_that_are_parked_are_finished_later(wcnf, cert, tune):
    tune(most_open_parts=1, first_stay=0.001, longest_slice=0.001)
    pieces = [uniform(seed, 16, 120) for seed in range(4)]
    soft = [
        (weight, [x + 16 * number * (1 if x > 0 else -1) for x in clause])
        for number, piece in enumerate(pieces)
        for weight, clause in piece.soft
    ]
    result = fsos_maxsat.bound(Clauses(64, soft).write(wcnf), certificate=cert)
    assert result.status == "optimal"
    assert_sound(result, sum(piece.optimum() for piece in pieces), wcnf, cert)


@pytest.mark.parametrize(
    "options",
    [
        {"prover": "squares", "presolve": False},
        {"basis": "linear"},
        {"local_terms": False},
        {"max_rounds": 20},
    ],
)
def test_an_option_of_the_relaxation_means_squares_and_version_1(wcnf, cert, options):
    result = fsos_maxsat.bound(uniform(0, 30, 120).write(wcnf), certificate=cert, **options)
    assert result.prover == "squares" and load(cert)[0]["version"] == 1


def test_round_spends_its_work_on_assignments_and_bound_on_proofs():
    in_bound, in_round = (
        shares(accounts_after([None], (50, 55, 60), rounds=rounds), 0)[0]
        for rounds in (False, True)
    )
    assert in_bound < 0.25 and in_round > 0.7


def test_a_long_run_commits_to_its_leader():
    accounts = accounts_after((60, *[90] * 6), (40, *[80] * 6))
    young, old = (shares(accounts, age)[0] for age in (1, 1000))
    assert 0.5 < young < 0.85 and old > 0.97


def test_a_claim_comes_first():
    accounts = accounts_after((60, *[90] * 6), [0] * 7)
    accounts[1].subsolver.claim = 0.4
    assert 0.4 <= shares(accounts, 100)[1] < 0.45


def test_a_gift_goes_to_the_searches_for_assignments_and_spares_the_giver():
    accounts = accounts_after([None], (60, *[90] * 6), [0] * 7)
    accounts[2].subsolver.claim = 0.5
    before = shares(accounts, 100)
    accounts[2].subsolver.gift = 0.2
    after = shares(accounts, 100)
    assert before[0] < 0.2 < after[0] and after[1] < before[1] and after[2] >= 0.5


def test_a_prover_that_trails_rests_ever_longer_and_keeps_its_share(monkeypatch, tune):
    def afresh(self):
        lives.append(self.spent)
        twin = Scripted(self.goal, self.setting)
        twin.curve, twin.estimate = self.curve, self.estimate
        return twin

    lives = []
    tune(age_to_commit=1, shortest_try=0.15, least_share=0.2)
    monkeypatch.setattr(Scripted, "afresh", afresh)
    _, (leading, _) = race(lambda t: 60 + t / 10, lambda t: 1)
    assert len(lives) >= 2 and 2 * lives[0] <= lives[1]
    assert 50 < leading < 59


@pytest.mark.parametrize("seed", range(3))
def test_provers_that_have_rested_prove_the_optimum(wcnf, cert, tune, seed):
    tune(age_to_commit=0.001, shortest_try=0.001, least_share=0.9, longest_slice=0.002)
    clauses = uniform(seed, 50, 130, (1, 1, 2), (1, 2, 5, 17, 40), hard=100)
    result = fsos_maxsat.solve(clauses.write(wcnf), certificate=cert, presolve=False, threads=1)
    assert_sound(result, clauses.rc2_optimum(), wcnf, cert)
    assert result.status != "bounded"
