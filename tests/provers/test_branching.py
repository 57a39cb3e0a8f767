"""Lookahead, branch and cut, clause learning and the long enumeration, against RC2."""

import itertools
import math
import random

import pytest

import fsos_maxsat
from fsos_maxsat.provers.branching import sequence
from fsos_maxsat.provers.deriving.ceilings import CeilingSchedule, ResumingSchedule, WorkGrowth
from tests.checker.plain import proved_bound
from tests.support import Clauses, assert_sound, awkward, cube_function, uniform

PROVERS = ["lookahead", "lp"]

AMPLE = WorkGrowth(4, 24)


def packing(seed, count=40):
    rng = random.Random(seed)
    hard = [
        [-a, -b] for a, b in itertools.combinations(range(1, count + 1), 2) if rng.random() < 0.3
    ]
    return Clauses(
        count, [(rng.randint(1, 1 + 9 * (seed % 2)), [v]) for v in range(1, count + 1)], hard
    )


def covering(seed, count=40):
    rng = random.Random(seed)
    hard = [rng.sample(range(1, count + 1), 3) for _ in range(2 * count)]
    return Clauses(count, [(rng.randint(2, 5), [-v]) for v in range(1, count + 1)], hard)


def partial(seed):
    return uniform(seed, 22, 110, (2, 3, 3, 5), (1, 1, 4), hard=25)


def closes(clauses, wcnf, cert, optimum, **options):
    result = fsos_maxsat.solve(clauses.write(wcnf), certificate=cert, presolve=False, **options)
    assert_sound(result, optimum, wcnf, cert)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert not [warning for warning in result.warnings if "check" in warning]
    return result


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("family", [packing, covering, partial])
@pytest.mark.parametrize("prover", PROVERS)
def test_each_finds_and_proves_the_optimum_alone(wcnf, cert, only, prover, family, seed):
    only(prover)
    clauses = family(seed)
    result = closes(
        clauses, wcnf, cert, clauses.rc2_optimum(), prover=prover, tuning={"first_search_visits": 0}
    )
    assert result.prover == prover and proved_bound(clauses, cert) == result.lower_bound_exact


@pytest.mark.parametrize("seed", range(25))
@pytest.mark.parametrize("prover", PROVERS)
def test_awkward_formulas(wcnf, cert, prover, seed):
    clauses = awkward(seed, 12)
    result = fsos_maxsat.solve(clauses.write(wcnf), certificate=cert, prover=prover, time_limit=2)
    assert_sound(result, clauses.optimum(), wcnf, cert)
    assert result.status != "bounded" or max(weight for weight, _ in clauses.soft) > 2**52


@pytest.mark.parametrize("prover", PROVERS)
def test_parities(tmp_path, cert, prover):
    rng = random.Random(0)
    terms = {tuple(sorted(rng.sample(range(1, 11), k))): rng.randint(-4, 4) for k in [1, 2, 3] * 8}
    path = cube_function(tmp_path / "f.json", 10, terms)
    result = fsos_maxsat.solve(path, prover=prover, presolve=False, certificate=cert)
    assert result.status == "optimal"
    assert_sound(result, fsos_maxsat.solve(path).upper_bound, path, cert)


@pytest.mark.parametrize("seed", range(8))
def test_clause_learning_closes_with_a_proof(wcnf, cert, only, seed):
    only("learning")
    clauses = uniform(seed, 30, 130, (1, 2, 3), (1, 3, 7), hard=40)
    tuning = {
        "first_patience": 300,
        "learning_ratio": 1e4,
        "first_reduction": 20,
        "first_search_visits": 0,
    }
    tuning |= {"stretch_visits": 3e4, "unchecked_proof": 3000 * seed, "reduction_growth": 0}
    result = closes(clauses, wcnf, cert, clauses.rc2_optimum(), tuning=tuning, prover="lookahead")
    assert result.status == "infeasible" or '"prune"' in cert.read_text()
    assert proved_bound(clauses, cert) == result.lower_bound_exact


def test_cuts_close_odd_cycles_at_the_root(wcnf, cert, only):
    only("lp")
    cycles = [[first + v, first + (v + 1) % 7] for first in (1, 8, 15) for v in range(7)]
    clauses = Clauses(21, [(1, [-v]) for v in range(1, 22)], [*cycles, list(range(1, 22))])
    result = closes(clauses, wcnf, cert, 12, prover="lp")
    assert '"cut"' in cert.read_text() and not result.statistics["activities"]["lp"].get("nodes")


@pytest.mark.parametrize("seed", range(6))
def test_enumeration_past_a_dozen_variables(wcnf, cert, only, seed):
    only("enumeration")
    clauses = uniform(seed, 13 + seed, 70, (1, 2, 3, 7), (1, 10**12), hard=8 * seed)
    result = closes(clauses, wcnf, cert, clauses.optimum())
    assert result.status == "infeasible" or result.prover == "enumeration"


def test_enumeration_of_parities_and_within_the_allowance(tmp_path, cert, only):
    rng = random.Random(0)
    terms = {
        tuple(sorted(rng.sample(range(1, 30), k))): rng.randint(-9, 9) for k in [1, 2, 2, 4] * 15
    }
    path = cube_function(tmp_path / "f.json", 29, terms)
    optimum = fsos_maxsat.solve(path, prover="cores").upper_bound
    only("enumeration")
    assert_sound(fsos_maxsat.solve(path, presolve=False, certificate=cert), optimum, path, cert)


@pytest.mark.parametrize("prover", PROVERS)
def test_a_search_goes_on_from_any_point_of_its_checkpoint(wcnf, cert, tmp_path, only, prover):
    only(prover)
    clauses, checkpoint = covering(1, 50) if prover == "lp" else partial(1), tmp_path / "checkpoint"
    options = {"prover": prover, "checkpoint": checkpoint, "tuning": {"longest_slice": 0.001}}
    whole = closes(clauses, wcnf, cert, optimum := clauses.rc2_optimum(), **options)
    lines = checkpoint.read_text().splitlines(keepends=True)
    again = closes(clauses, wcnf, cert, optimum, **options)
    assert whole.statistics["activities"][prover]["nodes"]
    assert not again.statistics["activities"][prover].get("nodes")
    for end in range(len(lines) - 12, len(lines), 2):
        checkpoint.write_text("".join(lines[: max(end, 1)]))
        assert not closes(clauses, wcnf, cert, optimum, **options).warnings


@pytest.fixture(params=["processes", "cluster"])
def workers(request):
    if request.param == "processes":
        yield {"threads": 2}
        return
    distributed = pytest.importorskip("distributed")
    local = {
        "host": "127.0.0.1",
        "protocol": "tcp://",
        "dashboard_address": None,
        "processes": False,
    }
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        yield {"scheduler": cluster.scheduler_address, "threads": 1}


@pytest.mark.parametrize("prover", PROVERS)
def test_workers_take_cubes(wcnf, cert, only, monkeypatch, workers, prover):
    only(prover)
    lend, lent = sequence.CeilingSequence._lend, []

    def waiting(self, attempt, *arguments):
        """Until the workers have started."""
        self.threads = 2
        while not lent and len(attempt.open) > 1:
            self.jobs.gather(0.05)
            lend(self, attempt, *arguments)
            lent.extend(attempt.lent)
        lend(self, attempt, *arguments)

    clauses = covering(2, 60) if prover == "lp" else uniform(0, 45, 420, (3,))
    optimum = fsos_maxsat.solve(clauses.write(wcnf), prover=prover, threads=1).upper_bound
    monkeypatch.setattr(sequence, "_WORK_BEFORE_WORKERS", 0)
    monkeypatch.setattr(sequence.CeilingSequence, "_lend", waiting)
    closes(clauses, wcnf, cert, optimum, prover=prover, tuning={"longest_slice": 0.002}, **workers)
    assert lent


def test_ceilings_rise_by_the_growth_of_the_work():
    ceilings, works = CeilingSchedule(0, 2000), []
    while ceilings.reached < 3000:
        works.append(2000 * 2 ** ((ceiling := ceilings.next(3000, AMPLE)) / 100))
        ceilings.record(ceiling, works[-1])
    assert sum(works) < 1.5 * works[-1] and len(works) < 20


def test_an_attempt_that_never_ends_is_not_taken_for_its_ceiling():
    ceilings = CeilingSchedule(0, 2000)
    ceilings.record(ceilings.next(800, AMPLE), 3000)
    assert ceilings.reached < ceilings.estimate(800, 1e30) < 700


def test_a_lucky_attempt_lengthens_the_next_rise_by_less_than_its_luck():
    ceilings, reached = ResumingSchedule(0, 2000), [0]
    for work in (8000, 32_000, 64_000, 1):
        reached.append(ceilings.next(1600, AMPLE))
        ceilings.record(reached[-1], work)
    before, after = reached[-2] - reached[-3], reached[-1] - reached[-2]
    assert before < after < 1.5 * before


@pytest.mark.parametrize(
    "gap, rival, is_set_aside", [(2, 0, False), (30, 0, True), (30, 42, False)]
)
def test_a_kept_attempt_is_set_aside_if_a_nearer_one_would_gain(gap, rival, is_set_aside):
    ceilings = ResumingSchedule(0, 1000)
    ceilings.record(ceilings.next(160, AMPLE), 4000)
    assert ceilings.next(cutoff := ceilings.reached + gap, AMPLE) == cutoff
    assert not ceilings.is_too_far(cutoff, 20_000)
    assert ceilings.may_set_aside(cutoff, rival) == is_set_aside
    assert ceilings.is_too_far(cutoff, 120_000)


def test_ceilings_that_cost_nothing_halve_the_gap_before_the_cutoff_is_tried():
    ceilings, chosen = CeilingSchedule(0, 2000), []
    while ceilings.reached < 16_000:
        chosen.append(ceilings.next(16_000, AMPLE))
        ceilings.record(chosen[-1], 1000)
    assert chosen[-2] >= 15_000 and len(chosen) < 10


@pytest.mark.parametrize("limit", [1000, 2000, 3600, 10_000, 86_400])
def test_a_long_series_proves_a_ceiling_in_each_late_half_of_its_time(limit):
    ceilings, ends, last = CeilingSchedule(0, 0.01), [0], 0
    while ends[-1] < limit:
        ceiling = ceilings.next(10**5, WorkGrowth.after(last, math.inf))
        if ceilings.is_too_far(ceiling, last := 0.02 * 2 ** min(ceiling / 2000, 99)):
            continue
        ceilings.record(ceiling, last)
        ends.append(ends[-1] + last)
    assert ends[-2] > limit / 2


def test_ceilings_that_are_all_hard_do_not_creep():
    ceilings, attempts = CeilingSchedule(0, 2000), 0
    while ceilings.reached < 10**9:
        ceiling, attempts = ceilings.next(10**9, AMPLE), attempts + 1
        if not any(ceilings.is_too_far(ceiling, 2**power) for power in range(25)):
            ceilings.record(ceiling, 2**24)
    assert attempts < 30
