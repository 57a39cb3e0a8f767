"""The watchdog, and the searches that refute a ceiling through it or through a row."""

import itertools
import random

import numpy as np
import pytest
from pysat.card import CardEnc, EncType
from pysat.solvers import Glucose3

import fsos_maxsat
from fsos_maxsat.checker.derivation.kernels import Sums
from fsos_maxsat.checker.derivation.steps import unpacked
from fsos_maxsat.provers.cores.counting import CountingCores
from fsos_maxsat.provers.cores.handover import FirstSweep
from fsos_maxsat.provers.cores.improving import Improving
from fsos_maxsat.provers.cores.kinship import Kinship
from fsos_maxsat.provers.cores.oll import Cores, FlatCores, Oll, _Race
from fsos_maxsat.provers.cores.refuting import Feasibility
from fsos_maxsat.provers.cores.series import BoostedCeilings, Ceilings
from fsos_maxsat.provers.cores.watchdog import Watchdog
from fsos_maxsat.strategy import catalogue
from tests.checker.plain import proved_bound
from tests.checker.test_checker import load
from tests.support import Clauses, assert_sound, awkward, structured, uniform

WEIGHTS = [(1,), (1, 2, 5), (3, 6, 9), (1, 2, 1000, 3000), range(1, 200), (7, 10**12)]


@pytest.fixture
def leave(monkeypatch):
    def patch(*kinds):
        monkeypatch.setattr(
            catalogue, "SUBSOLVERS", [(k, ("auto",)) for k in (*kinds, Feasibility)]
        )
        monkeypatch.setattr(catalogue, "local_searches", lambda _: [])

    return patch


def solved(clauses, wcnf, cert, optimum):
    options = {"presolve": False, "threads": 1, "work_limit": 20, "time_limit": 60}
    result = fsos_maxsat.solve(clauses.write(wcnf), certificate=cert, **options)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert_sound(result, optimum, wcnf, cert)
    assert proved_bound(clauses, cert) == result.lower_bound_exact
    return result


def encoded(weights, rooms, rng):
    """For each room in turn: all clauses so far, and the variable that says it is reached."""

    def kinship(literals):
        marks = np.array([[rng.random() < 0.3 for _ in range(4)] for _ in literals], float)
        return marks @ marks.T

    watchdog, sums, clauses, count = Watchdog(weights, 0, 1e6), Sums(), [], len(weights)
    steps = [watchdog.counters(rooms[0], kinship), *map(watchdog.chain, rooms)]
    for place, step in enumerate(steps):
        clauses += unpacked(sums.define(step.operands, step.multiples, step.thresholds, count, 1e9))
        count += np.count_nonzero(step.thresholds)
        if place:
            assert all(size <= weights[x] for x, size in sums.terms_of(len(sums)).items())
            yield clauses, sums.last_of(len(sums))[1]


@pytest.mark.parametrize("sizes", WEIGHTS)
def test_it_forbids_just_the_points_that_reach_the_room(sizes):
    for rng in map(random.Random, range(5)):
        weights = {v * rng.choice([-1, 1]): rng.choice(sizes) for v in range(1, 9)}
        rooms = sorted((rng.randint(1, sum(weights.values()) + 1) for _ in range(3)), reverse=True)
        for room, (clauses, reached) in zip(rooms, encoded(weights, rooms, rng), strict=True):
            with Glucose3(bootstrap_with=[*clauses, [-reached]]) as oracle:
                for point in itertools.product(*((v, -v) for v in range(1, 9))):
                    assert oracle.solve(point) == (sum(weights.get(x, 0) for x in point) < room)


def test_levels_of_weights_keep_the_encoding_small():
    def size(heavy):
        weights = {v: heavy if v % 2 else 1 for v in range(1, 81)}
        return len(next(encoded(weights, [20 * heavy + 9], random.Random(0)))[0])

    assert size(1023) == size(1024) < 2000


@pytest.mark.parametrize("sizes", WEIGHTS)
def test_it_closes_a_formula_alone(wcnf, cert, leave, tune, sizes):
    leave(Improving)
    for seed in range(4):
        tune(first_search_visits=0, visits_per_chain_clause=300 * (seed % 2), distinct_weights=1)
        clauses = structured(seed, sizes)
        solved(clauses, wcnf, cert, clauses.optimum())
        assert {"define", "cap"} <= steps_of(cert)


@pytest.mark.parametrize("kind", [Improving, Ceilings])
def test_awkward_formulas(wcnf, cert, leave, kind):
    leave(kind, Cores)
    for clauses in map(awkward, range(25)):
        solved(clauses, wcnf, cert, clauses.optimum())


def steps_of(cert):
    return {record.get("step") for record in load(cert)}


@pytest.mark.parametrize(
    ("weights", "most_clauses", "is_row"),
    [((1, 2), 1e5, False), (range(1, 999), 1e5, True), ((1, 2), 10, True)],
)
def test_distinct_weights_or_a_large_watchdog_make_a_row(
    wcnf, cert, leave, tune, weights, most_clauses, is_row
):
    leave(Ceilings)
    tune(most_watchdog_clauses=most_clauses)
    clauses = uniform(1, 15, 60, weights=weights, hard=10)
    solved(clauses, wcnf, cert, clauses.optimum())
    assert ("cap" not in steps_of(cert)) == is_row and steps_of(cert) & {"cap", "limit"}


@pytest.mark.parametrize("sizes", WEIGHTS)
def test_a_series_of_ceilings_closes_a_formula_alone(wcnf, cert, leave, sizes):
    leave(Ceilings)
    for seed in range(3):
        clauses = uniform(seed, 14, 70, weights=sizes, hard=12)
        solved(clauses, wcnf, cert, clauses.optimum())


def test_a_series_that_is_stopped_has_a_bound_and_a_checkpoint_keeps_it(
    wcnf, cert, leave, tmp_path
):
    leave(Ceilings)
    uniform(0, 70, 700, hard=20).write(wcnf)
    options = {"presolve": False, "threads": 1, "checkpoint": tmp_path / "checkpoint"}
    first = fsos_maxsat.solve(wcnf, work_limit=0.6, **options)
    assert 0 < first.lower_bound < first.upper_bound
    for _ in range(2):
        later = fsos_maxsat.solve(wcnf, work_limit=0.4, certificate=cert, **options)
        assert later.lower_bound >= first.lower_bound and not later.warnings
        assert fsos_maxsat.verify(wcnf, cert).lower_bound == later.lower_bound


@pytest.mark.parametrize("weights", [(1, 2), range(1, 999)])
def test_a_boosted_series_goes_on_from_the_cores(wcnf, cert, leave, monkeypatch, weights):
    def until_handed_over(self, session):
        for _ in Oll(session).run():
            if session.bound > 0.6 * optimum:
                (handover := session.task.tool(FirstSweep)).ask()
                yield from handover.offer(session, 0)
                return

    leave(BoostedCeilings, Cores)
    clauses = uniform(1, 15, 90, weights=weights, hard=10)
    optimum = clauses.optimum()
    monkeypatch.setattr(Cores, "search", until_handed_over)
    solved(clauses, wcnf, cert, optimum)
    assert "pay" in steps_of(cert) and steps_of(cert) & {"cap", "limit"}


def test_a_lopsided_kinship_gives_a_shallow_counter():
    def nested(literals):
        return np.minimum.outer(literals, literals).astype(float)

    step, depths = Watchdog(dict.fromkeys(range(1, 65), 1), 0, 1e6).counters(30, nested), [0]
    for pair in step.operands.reshape(-1, 2).tolist():
        depths.append(1 + max(0 if term % 2 else depths[term // 2] for term in pair))
    assert max(depths) <= 10


def test_families_are_added_up_in_the_order_of_their_members():
    """The pairs are joined from the outside in."""

    def pairs(literals):
        return np.kron(np.diag([4.0, 2, 1, 3]), np.ones((2, 2)))

    step, members = Watchdog(dict.fromkeys(range(1, 9), 1), 0, 1e6).counters(9, pairs), [[]]
    for pair in step.operands.reshape(-1, 2).tolist():
        members.append([x for t in pair for x in ([t // 2] if t % 2 else members[t // 2])])
    assert members[-1] == list(range(1, 9))


def test_costs_with_neighbours_in_common_are_kin(wcnf, cert, leave, monkeypatch):
    """The odd costs meet in variable 7, and the even ones in 8."""
    leave(Improving)
    found, among = [], Kinship.among
    monkeypatch.setattr(Kinship, "among", lambda *own: found.append(among(*own)) or among(*own))
    hard = [[v, 8 - v % 2, 8 + v] for v in range(1, 7)]
    hard += [[-7, -8], *([-v, -w] for v, w in itertools.combinations(range(9, 15), 2))]
    clauses = Clauses(14, [(1, [-v]) for v in range(1, 7)], hard)
    solved(clauses, wcnf, cert, clauses.optimum())
    assert ((found[0] > 0) == (np.add.outer(range(6), range(6)) % 2 == 0)).all()


def test_it_takes_the_shape_of_the_formula_s_own_counter(wcnf, cert, leave, monkeypatch):
    def conflicts():
        return solved(clauses, wcnf, cert, 11).statistics["activities"]["improving"]["conflicts"]

    leave(Improving)
    counter = CardEnc.atmost(
        random.Random(0).sample(range(1, 23), 22), 11, encoding=EncType.totalizer
    )
    clauses = Clauses(counter.nv, [(1, [v]) for v in range(1, 23)], counter.clauses)
    alike = conflicts()
    monkeypatch.setattr("fsos_maxsat.provers.cores.watchdog._MOST_LINKED", 0)
    assert 3 * alike < conflicts()


def test_pigeons_in_pairs_are_counted(wcnf, cert, leave):
    leave(CountingCores)
    places = (np.arange(15 * 14).reshape(15, 14) + 1).tolist()
    hard = [
        [-a, -b] for hole in zip(*places, strict=True) for a, b in itertools.combinations(hole, 2)
    ]
    result = solved(Clauses(210, [(1, pigeon) for pigeon in places], hard), wcnf, cert, 1)
    assert result.statistics["activities"]["counting cores"]["conflicts"] < 5000


def test_the_core_search_that_trails_at_equal_work_ends(tune):
    tune(visits_of_a_race=100)
    race = _Race(None)
    assert not race.is_lost(Cores.name, 90, 7) and not race.is_lost(FlatCores.name, 80, 5)
    assert not race.is_lost(Cores.name, 500, 9) and race.is_lost(FlatCores.name, 110, 6)
    assert not race.is_lost(Cores.name, 900, 0)
