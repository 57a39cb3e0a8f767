"""Every prover on problems with linear constraints, against enumeration and both checkers."""

import json
import math
import random
import threading
from collections import Counter

import highspy
import numpy as np
import pytest

import fsos_maxsat
from fsos_maxsat.options import PROVERS
from fsos_maxsat.primal.weighting import ClauseWeighting, Scheme
from fsos_maxsat.problems.reading import read_problem
from fsos_maxsat.provers.branching.integer_program import assignments
from fsos_maxsat.provers.branching.model import Model
from fsos_maxsat.provers.branching.subsolvers import LinearProgram, Lookahead
from fsos_maxsat.provers.cores.counting import Counting, CountingCores
from fsos_maxsat.provers.cores.learning import Learning
from fsos_maxsat.provers.cores.oll import Cores
from fsos_maxsat.provers.cores.refuting import Feasibility
from fsos_maxsat.strategy import catalogue
from tests import linear
from tests.support import assert_sound


def assert_solves(problem, optimum, folder, **options):
    path, cert = problem.write(folder), folder / "proof"
    result = fsos_maxsat.solve(path, certificate=cert, threads=1, work_limit=20, **options)
    assert_sound(result, optimum, path, cert)
    assert result.status == ("infeasible" if optimum is None else "optimal")
    assert not [warning for warning in result.warnings if "failed" in warning]
    assert linear.plain_bound(path, cert) == result.lower_bound_exact
    return result


def steps_in(certificate):
    return Counter(json.loads(line).get("step") for line in certificate.read_text().splitlines())


def optimum_by_highs(problem):
    """For distinct single literals, and small coefficients."""
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0)
    x = [None, *(highs.addBinary() for _ in range(problem.variables))]

    def total(terms):
        return sum(size * (x[v] if v > 0 else 1 - x[-v]) for size, (v,) in terms)

    for terms, relation, side, _ in problem.constraints:
        left = total(terms)
        highs.addConstr(
            left == side if relation == "=" else left >= side if ">" in relation else left <= side
        )
    highs.minimize(total(problem.objective))
    is_solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    return round(highs.getObjectiveValue()) if is_solved else None


@pytest.fixture
def alone(monkeypatch):
    def leave(kind):
        kinds = [kind] if kind in (Counting, CountingCores) else [kind, Feasibility]
        monkeypatch.setattr(catalogue, "SUBSOLVERS", [(each, PROVERS) for each in kinds])
        monkeypatch.setattr(catalogue, "local_searches", lambda _: [])

    return leave


@pytest.mark.parametrize("prover", PROVERS)
@pytest.mark.parametrize("make", [linear.awkward, linear.knapsacks])
def test_small_problems_have_the_optimum_of_enumeration(tmp_path, prover, make):
    for seed in range(12):
        problem = make(seed + 100 * PROVERS.index(prover))
        result = assert_solves(
            problem, problem.optimum(), tmp_path, prover=prover, presolve=seed % 2 == 0
        )
        assert result.assignment is None or problem.value(result.assignment) == result.upper_bound


@pytest.mark.parametrize("kind", [Counting, CountingCores, Cores, Lookahead, LinearProgram])
def test_each_subsolver_closes_larger_ones_alone(tmp_path, alone, kind):
    alone(kind)
    for seed in range(5):
        problem = linear.knapsacks(seed, 28, 9)
        assert_solves(problem, optimum_by_highs(problem), tmp_path, prover="cores")


def test_a_search_below_the_cutoff_explains_by_rows(tmp_path, alone):
    alone(Learning)
    tuning = {"first_patience": 1, "learning_ratio": 1e6}
    for seed in range(5):
        problem = linear.knapsacks(seed, 28, 9)
        assert_solves(
            problem, optimum_by_highs(problem), tmp_path, prover="lookahead", tuning=tuning
        )


@pytest.mark.parametrize("largest", [10**4, 10**9, 10**14])
def test_rows_are_learned_through_deletions_and_divisions(tmp_path, alone, largest):
    alone(Counting)
    tuning, steps = {"first_reduction": 5, "reduction_growth": 0, "unchecked_proof": 0}, Counter()
    for seed in range(4):
        tuning["hints_in_a_step"] = 100**seed
        problem = linear.knapsacks(seed, 16, 4, (largest // 3, largest))
        assert_solves(problem, problem.optimum(), tmp_path, prover="cores", tuning=tuning)
        steps += steps_in(tmp_path / "proof")
    assert steps["combine"] and steps["retain"] and steps["limit"]


def test_cutting_planes_count_pigeons(tmp_path, alone):
    alone(Counting)
    result = assert_solves(linear.pigeons(20), None, tmp_path, prover="cores", presolve=False)
    assert result.statistics["activities"]["counting"]["conflicts"] < 2000


def test_cuts_close_the_gap_of_a_knapsack(tmp_path, alone):
    """The relaxation takes 7.5 of the 15 items."""
    alone(LinearProgram)
    row = [(100 + v % 3, [v]) for v in range(1, 16)]
    problem = linear.PseudoBoolean(
        15, [(-1000 - (v == 1), [v]) for v in range(1, 16)], [(row, "<=", 760, None)]
    )
    result = assert_solves(problem, -7001, tmp_path, prover="lp", presolve=False)
    assert (
        steps_in(tmp_path / "proof")["cut"]
        and result.statistics["activities"]["lp"].get("nodes", 0) < 10
    )


def test_a_checkpoint_keeps_rows_and_limits(tmp_path, alone, monkeypatch):
    alone(Counting)
    problem, kept, search = linear.knapsacks(1, 60, 8), tmp_path / "kept", Counting.search

    def cut_short(self, session):
        for _ in search(self, session):
            if session.objective.ceiling < math.inf:
                return
            yield

    with monkeypatch.context() as patch:
        patch.setattr(Counting, "search", cut_short)
        options = {"checkpoint": kept, "prover": "cores", "tuning": {"stretch_visits": 1000}}
        first = fsos_maxsat.solve(problem.write(tmp_path), **options)
    assert first.status != "optimal" and '"limit"' in kept.read_text()
    assert_solves(problem, optimum_by_highs(problem), tmp_path, checkpoint=kept, prover="cores")


@pytest.mark.parametrize("scheme", [Scheme(1, 0), Scheme(1, 4)])
def test_local_search_finds_an_assignment_s_optimum_by_swaps(tmp_path, scheme):
    rng, places = random.Random(0), np.arange(64).reshape(8, 8) + 1
    rows = [
        ([(1, [x]) for x in line], "=", 1, None) for line in [*places.tolist(), *places.T.tolist()]
    ]
    problem = linear.PseudoBoolean(64, [(rng.randint(1, 99), [v]) for v in range(1, 65)], rows)
    read = read_problem(problem.write(tmp_path))
    search = ClauseWeighting(read.objective).search(
        np.zeros(65, int), scheme, np.random.default_rng(0), 300
    )
    costs = [cost for cost in map(read.objective.cost, search) if cost is not None]
    assert read.value(min(costs)) == optimum_by_highs(problem)


def test_presolve_fixes_what_a_row_implies(tmp_path):
    problem = linear.knapsacks(3, 16, 2)
    problem.constraints.append(
        ([(9, [1]), (9, [-2]), (1, [3]), (1, [4]), (1, [5])], ">=", 20, None)
    )
    assert_solves(problem, problem.optimum(), tmp_path, prover="lp")
    assert steps_in(tmp_path / "proof")["learn"] and '"rewrite"' in (tmp_path / "proof").read_text()


def test_highs_gives_assignments_and_its_thread_ends(tmp_path):
    problem = linear.knapsacks(2, 60, 12)
    read, before = read_problem(problem.write(tmp_path)), threading.active_count()
    points = [p for p in assignments(Model.of(read.objective, 1), math.inf) if p is not None]
    assert read.value(read.objective.cost(points[-1])) == optimum_by_highs(problem)
    next(unfinished := assignments(Model.of(read.objective, 1), math.inf))
    unfinished.close()
    assert threading.active_count() <= before
