import itertools
import random
import threading
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

import fsos_maxsat
from fsos_maxsat.options import Options
from fsos_maxsat.problems import reading
from fsos_maxsat.provers.deriving.subsolver import Deriving
from fsos_maxsat.provers.squares import ascent, growth, planning
from fsos_maxsat.provers.squares.basis_run import BasisRun
from fsos_maxsat.provers.squares.convergence import Convergence
from fsos_maxsat.relaxation.clarabel_backend import ClarabelBackend
from fsos_maxsat.relaxation.moment.engine import MomentEngine
from fsos_maxsat.relaxation.quadratic import QuadraticEngine
from fsos_maxsat.runtime.budget import StopReason
from fsos_maxsat.search.setting import Role
from fsos_maxsat.selection.automatic import BasisSequence
from fsos_maxsat.tuning import TUNING
from scripts import generate
from tests.support import (
    EXAMPLES,
    Clauses,
    assert_sound,
    awkward,
    random_function,
    uniform,
    write_json,
)


def check(clauses, wcnf, cert, optimum="enumerate", **options):
    cert.unlink(missing_ok=True)
    result = fsos_maxsat.bound(clauses.write(wcnf), certificate=cert, **options)
    assert_sound(result, clauses.optimum() if optimum == "enumerate" else optimum, wcnf, cert)
    if result.assignment is not None:
        assert clauses.cost(result.assignment) == result.upper_bound_exact
    return result


@pytest.mark.parametrize("seed", range(30))
def test_bounds_enclose_the_optimum_after_any_number_of_rounds(wcnf, cert, seed):
    clauses, rounds = awkward(seed), [0, 1, 2, 5, 30][seed % 5]
    optimum = clauses.optimum()
    for basis in ("auto", "linear", "pairs", "paper"):
        check(
            clauses, wcnf, cert, optimum, basis=basis, max_rounds=rounds, local_terms=seed % 7 > 0
        )


@pytest.mark.parametrize("seed", range(15))
def test_clarabel_s_bounds_enclose_the_optimum(wcnf, cert, seed):
    basis, most = ("linear", 14) if seed % 2 else ("pairs", 7)
    check(awkward(seed, most), wcnf, cert, backend="clarabel", basis=basis, max_rounds=seed % 4)


@pytest.mark.parametrize("poison", [np.nan, np.inf, 1e300, -3.0])
@pytest.mark.parametrize("target", ["gram", "weights", "vectors"])
@pytest.mark.parametrize("backend", [QuadraticEngine, MomentEngine, ClarabelBackend])
def test_a_solver_gone_wrong_cannot_spoil_a_bound(wcnf, cert, monkeypatch, backend, target, poison):
    decompose, vectors = backend.decompose, backend.vectors

    def spoilt(self, effort, needed):
        found = decompose(self, effort, needed)
        if target == "gram":
            return replace(found, gram=found.gram * poison)
        return replace(found, terms=found.terms.with_weights(found.terms.weights * poison))

    def spoilt_vectors(self):
        if backend is not ClarabelBackend:
            state = self._factor.vectors if backend is MomentEngine else self._vectors
            state *= np.float64(poison)
        return vectors(self) * poison

    monkeypatch.setattr(
        backend, *("vectors", spoilt_vectors) if target == "vectors" else ("decompose", spoilt)
    )
    options = {
        "basis": "pairs" if backend is MomentEngine else "linear",
        "backend": "clarabel" if backend is ClarabelBackend else "engine",
    }
    check(uniform(1, 10, 80, hard=2), wcnf, cert, max_rounds=3, converge=True, **options)


@pytest.mark.parametrize("seed", range(8))
def test_the_defaults_close_small_formulas(wcnf, cert, seed):
    clauses = uniform(
        seed, 14, 140, lengths=(1, 2, 3, 3, 4)[seed % 2 :], weights=(1, 2, 5), hard=seed
    )
    assert check(clauses, wcnf, cert).status == "optimal"


def test_a_common_divisor_rounds_the_bound_up(wcnf, cert):
    clauses = uniform(0, 14, 100, weights=(50, 150))
    result = check(clauses, wcnf, cert, presolve=False, prover="squares")
    assert (
        result.constant - result.residual + result.shift
        < result.integer_bound
        == result.upper_bound
    )


def test_weights_far_above_the_optimum_do_no_harm(wcnf, cert):
    clauses = uniform(0, 14, 100, weights=(1, 2))
    clauses.soft += uniform(1, 14, 6, weights=(10**9, 10**18)).soft
    assert check(clauses, wcnf, cert).status == "optimal"


def test_components_are_bounded_apart(wcnf, cert):
    pieces = [uniform(seed, size, 8 * size) for seed, size in enumerate([14, 13, 5, 15, 16])]
    soft = [
        (weight, [literal + 1000 * number * (1 if literal > 0 else -1) for literal in clause])
        for number, piece in enumerate(pieces)
        for weight, clause in piece.soft
    ]
    result = check(
        Clauses(5000, soft),
        wcnf,
        cert,
        sum(piece.optimum() for piece in pieces),
        prover="squares",
        presolve=False,
    )
    assert result.status == "optimal" and cert.read_text().count('"factor"') == 4


@pytest.mark.parametrize(
    ("family", "cost"), [("hamming-clique", 64 - 32), ("johnson-clique", 28 - 4)]
)
def test_hard_clauses_close_the_clique_formulas(wcnf, family, cost):
    wcnf.write_text(generate.FAMILIES[family]())
    result = fsos_maxsat.bound(wcnf)
    assert result.integer_bound == result.upper_bound == cost


def test_a_long_clause_is_closed_by_splitting(wcnf, cert):
    clauses = Clauses(30, [(7, list(range(1, 31))), *((3, [-v]) for v in range(1, 31))])
    assert check(clauses, wcnf, cert, 3).status == "optimal"


def test_a_positive_bound_refutes_a_formula(wcnf, cert):
    clauses = uniform(0, 30, 190, lengths=(3,))
    assert check(clauses, wcnf, cert, clauses.rc2_optimum()).unsatisfiable


def test_infeasibility_is_reported_only_with_a_proof(wcnf, cert, monkeypatch):
    clauses = Clauses(30, [(1, [1])], [c for _, c in uniform(0, 30, 250, lengths=(3,)).soft])
    result = check(clauses, wcnf, cert, clauses.rc2_optimum())
    assert (result.status, result.certified) == ("infeasible", True)
    monkeypatch.setattr(Deriving, "step", lambda _: StopReason.CONVERGED)
    assert check(clauses, wcnf, cert, None, max_rounds=1).status == "bounded"


def test_the_sparse_certificate_matches_the_dense_one(tmp_path, cert, tune):
    (graph := tmp_path / "graph").write_text(generate.graph(0, 750, 2500))
    dense = fsos_maxsat.bound(graph, basis="linear", local_terms=False)
    tune(largest_dense_linear=100)
    sparse = fsos_maxsat.bound(graph, basis="linear", local_terms=False, certificate=cert)
    assert '"sparse"' in cert.read_text()
    assert fsos_maxsat.verify(graph, cert).lower_bound == pytest.approx(dense.lower_bound, abs=0.05)
    assert sparse.lower_bound > -2500


def test_long_clauses_that_nearly_cancel_are_not_left_out(wcnf, cert, monkeypatch):
    """Each of the 300 triples costs 10 or 11 whatever its values. No basis in reach covers them."""
    monkeypatch.setattr(planning, "room", lambda _: 50)
    monkeypatch.setattr(planning, "size_limit", lambda _: 50)
    clauses = uniform(0, 40, 600)
    clauses.soft = [(20, clause) for _, clause in clauses.soft]
    pairs_alone = fsos_maxsat.bound(clauses.write(wcnf), prover="squares").integer_bound
    for _, triple in uniform(1, 40, 300, lengths=(3,)).soft:
        signs = np.array(list(itertools.product((1, -1), repeat=3)))
        clauses.soft += [(10 + (k == 0), row) for k, row in enumerate((signs * triple).tolist())]
    result = fsos_maxsat.bound(
        clauses.write(wcnf), certificate=cert, prover="squares", work_limit=1
    )
    assert pairs_alone + 2600 < result.lower_bound == fsos_maxsat.verify(wcnf, cert).lower_bound


def test_a_formula_too_large_for_any_basis_gets_small_blocks(wcnf, cert, monkeypatch, tune):
    monkeypatch.setattr(planning, "room", lambda _: 20)
    monkeypatch.setattr(planning, "size_limit", lambda _: 20)
    tune(cluster_sizes=(12,))
    uniform(0, 30, 3000, lengths=(3,)).write(wcnf)
    result = fsos_maxsat.bound(wcnf, certificate=cert, prover="squares")
    assert result.stop_reason == "too large" and "RC2" in result.warnings[0]
    assert 0 < fsos_maxsat.verify(wcnf, cert).lower_bound == result.lower_bound < result.upper_bound


@pytest.mark.parametrize("seed", range(12))
def test_mixed_groups(tmp_path, cert, seed):
    document, values = random_function(seed, 5000 if seed == 1 else 900)
    path, least = write_json(tmp_path / "f.json", document), values.min()
    for basis in ("linear", "paper", "auto", "full"):
        cert.unlink(missing_ok=True)
        result = fsos_maxsat.bound(path, certificate=cert, basis=basis, max_rounds=1 + 4 * seed)
        assert result.lower_bound <= least + 1e-9
        assert result.upper_bound == pytest.approx(values[result.assignment], abs=1e-9)
        if values.size < 1000:
            assert fsos_maxsat.verify(path, cert).lower_bound_exact == result.lower_bound_exact
    assert result.lower_bound == pytest.approx(least, abs=1e-2)


def test_a_stop_keeps_the_best_bound_so_far(wcnf, cert):
    stop, shown = threading.Event(), []

    def watch(event):
        shown.append(event.lower_bound or 0)
        if event.lower_bound:
            stop.set()

    uniform(0, 70, 1200, lengths=(3,)).write(wcnf)
    result = fsos_maxsat.bound(wcnf, certificate=cert, on_progress=watch, stop=stop)
    assert result.stop_reason == "interrupted" and shown == sorted(shown)
    assert 0 < shown[-1] == result.lower_bound == fsos_maxsat.verify(wcnf, cert).lower_bound


def test_a_stop_after_much_growth_keeps_the_smaller_basis_s_bound(wcnf, cert, monkeypatch, tune):
    tune(largest_before_splits=12_000, root_patience=3)
    stop, relax = threading.Event(), BasisRun.relax

    def stop_on_the_last_basis(run):
        if len(run.solver.basis) > 2000:
            stop.set()
        return relax(run)

    monkeypatch.setattr(BasisRun, "relax", stop_on_the_last_basis)
    # Its bases have 348, 1,067 and 2,178 characters, and the first proves less than 1.
    uniform(0, 66, 460, lengths=(3,)).write(wcnf)
    result = fsos_maxsat.bound(
        wcnf, certificate=cert, prover="squares", time_limit=600, stop=stop, threads=1
    )
    assert result.stop_reason == "interrupted"
    assert 5 < result.lower_bound == fsos_maxsat.verify(wcnf, cert).lower_bound


def test_a_large_basis_with_a_small_gap_is_split_and_does_not_grow(wcnf):
    uniform(0, 66, 460, lengths=(3,)).write(wcnf)
    result = fsos_maxsat.bound(wcnf, prover="squares", time_limit=600, threads=1)
    squares = result.statistics["activities"]["squares"]
    assert (result.status, squares["largest_basis"]) == ("optimal", 1067) and squares["nodes"] > 1


def test_a_row_of_the_statistics_makes_up_no_counts():
    reading = fsos_maxsat.bound([[1], [-1]]).statistics["activities"]["reading"]
    with pytest.raises(KeyError):
        reading["conflicts"]


def test_a_limit_of_zero_still_gives_a_certificate(cert):
    result = fsos_maxsat.bound(EXAMPLES / "max2sat.cnf", certificate=cert, time_limit=0)
    assert result.stop_reason == "time limit"
    assert fsos_maxsat.verify(EXAMPLES / "max2sat.cnf", cert).lower_bound == result.lower_bound


def test_a_seed_repeats_a_run_and_the_library_prints_nothing(capfd):
    first, second = (
        fsos_maxsat.bound(EXAMPLES / "max2sat.cnf", seed=5, max_rounds=9) for _ in "12"
    )
    assert replace(first, seconds=0) == replace(second, seconds=0)
    assert capfd.readouterr() == ("", "")


def test_the_time_limit_covers_reading(wcnf, cert, monkeypatch):
    release = threading.Event()
    monkeypatch.setattr(
        reading, "read_dimacs", lambda _, __, rules: (rules.on_nonnegative(), release.wait())
    )
    result = fsos_maxsat.bound(uniform(0, 5, 9).write(wcnf), certificate=cert, time_limit=0)
    release.set()
    assert (result.lower_bound, result.stop_reason, cert.exists()) == (0, "time limit", False)


def test_the_basis_grows_on_a_large_cyclic_group(tmp_path):
    waves = {1: [1, 2], -1: [1, -2], 5: 1, -5: 1}
    entries = [{"variables": [1], "powers": [p], "value": value} for p, value in waves.items()]
    result = fsos_maxsat.bound(
        write_json(tmp_path / "f.json", {"group": [10007], "coefficients": entries})
    )
    angles = 2 * np.pi * np.arange(10007) / 10007
    least = (2 * np.cos(angles) - 4 * np.sin(angles) + 2 * np.cos(5 * angles)).min()
    assert least - 1e-3 < result.lower_bound <= least == pytest.approx(result.upper_bound)


def test_a_short_time_limit_keeps_the_local_terms(wcnf, cert, tune):
    tune(basis_for_a_minute=100)
    clauses = uniform(0, 300, 750)
    result = fsos_maxsat.bound(
        clauses.write(wcnf), certificate=cert, prover="squares", max_rounds=60
    )
    assert result.local_terms > 0
    assert fsos_maxsat.verify(wcnf, cert).lower_bound == result.lower_bound > 1


@pytest.mark.parametrize(("limit", "reason"), [("size_limit", "time limit"), ("room", "converged")])
def test_converged_means_that_more_time_would_not_help(wcnf, monkeypatch, limit, reason):
    for module in (planning, ascent):
        monkeypatch.setattr(module, limit, lambda _: 280, raising=False)
    uniform(0, 40, 400, lengths=(3,)).write(wcnf)
    result = fsos_maxsat.bound(wcnf, max_rounds=10**6)
    assert (result.status, result.stop_reason) == ("bounded", reason)


@pytest.mark.parametrize(("round_work", "size"), [(0.01, 2000), (1.0, 1000), (100.0, 750)])
def test_the_planned_basis_is_cut_to_what_a_round_costs(round_work, size):
    convergence, planned = Convergence(entries=0), np.zeros((2000, 2))
    for _ in range(TUNING.quick_rounds):
        convergence.record(1.0, round_work, seconds=99)
    budget = SimpleNamespace(horizon=TUNING.fewest_rounds * 2**2.6)
    setup, task = SimpleNamespace(options=Options(), budget=budget), SimpleNamespace(incumbent=None)
    plan = planning.Plan(BasisSequence([planned[:500], planned], 3), 2000)
    quick = SimpleNamespace(convergence=convergence, solver=SimpleNamespace(basis=planned[:500]))
    move = growth.Growth(setup, task, SimpleNamespace(role=Role.FINAL, branches=False), plan).move(
        quick, 10, False
    )
    assert len(move.basis) == pytest.approx(size, abs=1)


@pytest.mark.parametrize(("seconds", "capped"), [(600, True), (601, False)])
def test_only_a_short_run_has_a_ceiling_on_its_basis(wcnf, monkeypatch, tune, seconds, capped):
    tune(largest_with_pairs=510)
    tune(largest_past_pairs=510)
    monkeypatch.setattr(ascent, "room", lambda _: 600)
    uniform(0, 40, 200, lengths=(3,), weights=range(90, 100)).write(wcnf)
    result = fsos_maxsat.bound(wcnf, max_rounds=10**6, time_limit=seconds, threads=1)
    assert (result.basis_size <= 510) == capped


def test_wedges_tighten_a_large_sparse_problem(tmp_path, cert, tune):
    """A square lattice with random signs has no triangle of its own."""
    tune(largest_dense_linear=50)
    rng, side = np.random.default_rng(0), 12
    sites = np.arange(side**2).reshape(side, side)
    pairs = [
        *zip(sites[1:].flat, sites[:-1].flat, strict=True),
        *zip(sites[:, 1:].flat, sites[:, :-1].flat, strict=True),
    ]
    lattice, options = (
        {pair: rng.choice([-1, 1]) for pair in pairs},
        {"format": "ising", "basis": "linear"},
    )
    plain = fsos_maxsat.bound(lattice, local_terms=False, **options)
    tight = fsos_maxsat.bound(lattice, certificate=cert, max_rounds=150, **options)
    assert '"sparse"' in cert.read_text() and tight.gap < plain.gap / 4
    assert fsos_maxsat.verify(lattice, cert, format="ising").lower_bound == tight.lower_bound


@pytest.mark.parametrize("rounds, certifies", [(1, False), (8, True)])
def test_the_last_seconds_go_to_squares_only_with_an_estimate(
    wcnf, only, monkeypatch, rounds, certifies
):
    """An independent set. A SAT call gives the first bound, which is 1."""
    only("squares", "satisfiability")
    rng, roles, certify = random.Random(0), [], BasisRun.certify
    edges = [[-a, -b] for a in range(1, 81) for b in range(1, a) if rng.random() < 0.3]
    clauses = Clauses(80, [(1, [v]) for v in range(1, 81)], edges)
    late = property(lambda run: 1e9 * (run.convergence.rounds >= rounds))
    monkeypatch.setattr(BasisRun, "ending_seconds", late)

    def noted(run, best, *rest, **named):
        roles.append(best._task.setting.role)
        return certify(run, best, *rest, **named)

    monkeypatch.setattr(BasisRun, "certify", noted)
    fsos_maxsat.bound(clauses.write(wcnf), threads=1, presolve=False, work_limit=0.5, time_limit=60)
    assert any(role is not Role.NODE for role in roles) == certifies
