"""The provers that write derivations, against enumeration, RC2 and the plain checker."""

import itertools
import json
import random
import resource
import signal
import threading

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import fsos_maxsat
from fsos_maxsat import InputError
from fsos_maxsat.provers.branching.program import Program
from fsos_maxsat.provers.branching.subsolvers import LinearProgram
from fsos_maxsat.provers.cores import cliques, oll
from fsos_maxsat.provers.cores.packing import Packing, pack
from fsos_maxsat.runtime import work
from fsos_maxsat.sat import solver
from fsos_maxsat.strategy import catalogue
from tests.checker.plain import proved_bound
from tests.support import Clauses, assert_sound, awkward, cli, start, structured, uniform

_LITERALS = st.integers(-7, 7).filter(bool)
_WEIGHTS = st.one_of(st.integers(1, 6), st.sampled_from([100, 2**31, 2**63 - 1, 2**64 + 1]))
FORMULAS = st.builds(
    Clauses,
    st.just(7),
    st.lists(st.tuples(_WEIGHTS, st.lists(_LITERALS, max_size=3)), min_size=8, max_size=40),
    st.lists(st.lists(_LITERALS, min_size=2, max_size=3), max_size=16),
)


def pigeons(holes):
    """One pigeon too many."""
    rows = [list(range(1 + p * holes, 1 + (p + 1) * holes)) for p in range(holes + 1)]
    pairs = (itertools.combinations(hole, 2) for hole in zip(*rows, strict=True))
    return Clauses(rows[-1][-1], [(1, [1])], rows + [[-a, -b] for a, b in itertools.chain(*pairs)])


def assert_solved(clauses, wcnf, cert, optimum, verb=fsos_maxsat.bound, **options):
    options = {"presolve": False} | options
    result = verb(clauses.write(wcnf), certificate=cert, prover="cores", **options)
    assert result.status == ("infeasible" if optimum is None else "optimal") and result.certified
    assert not any("check" in warning for warning in result.warnings)
    assert_sound(result, optimum, wcnf, cert)
    return result


@settings(max_examples=80)
@given(FORMULAS, st.booleans())
def test_small_formulas_are_solved_and_the_page_agrees(tmp_path_factory, clauses, local_search):
    wcnf, cert = (tmp_path_factory.getbasetemp() / name for name in ("cores.wcnf", "cores.cert"))
    result = assert_solved(clauses, wcnf, cert, clauses.optimum(), local_search=local_search)
    assert proved_bound(clauses, cert) == result.lower_bound_exact


def test_a_better_point_that_hardens_every_lighter_clause_does_not_end_the_search(wcnf, cert):
    clauses = Clauses(2, [(2, [-1]), (1, [-2])], [[1, 2]])
    assert assert_solved(clauses, wcnf, cert, 1, local_search=False).integer_bound == 1


@pytest.mark.parametrize("seed", range(24))
def test_awkward_formulas_by_every_route(wcnf, cert, monkeypatch, tune, seed):
    """Packing, widening, sweeps and a full log, which only large or hard files meet otherwise."""
    tune(least_packed=0, least_packed_cores=0, least_wide=1, first_patience=1)
    tune(first_reduction=1, reduction_growth=0, unchecked_proof=0, hints_in_a_step=1 + seed)
    if seed % 2:
        monkeypatch.setattr(catalogue, "SUBSOLVERS", catalogue.SUBSOLVERS[::-1])
    clauses, verb = awkward(seed), [fsos_maxsat.bound, fsos_maxsat.solve][seed % 3 == 0]
    assert_solved(clauses, wcnf, cert, clauses.optimum(), verb, threads=1 + seed % 4 // 2)


@pytest.mark.parametrize("seed", range(4))
def test_larger_formulas_against_rc2(wcnf, cert, seed):
    clauses = uniform(seed, 60, 170, (1, 2, 2, 3, 9), (1, 2, 3, 50), hard=60)
    result = assert_solved(clauses, wcnf, cert, clauses.rc2_optimum(), local_search=False)
    assert result.prover == fsos_maxsat.verify(wcnf, cert).prover in ("cores", "lp")


@pytest.mark.parametrize("seed", range(5))
def test_graphs_and_long_parities(tmp_path, cert, seed):
    rng = random.Random(seed)
    monomials = {tuple(rng.sample(range(1, 10), rng.randint(1, 5))) for _ in range(14)}
    terms = [{"variables": list(m), "value": rng.choice([-3, -1, 2])} for m in sorted(monomials)]
    (path := tmp_path / "f.json").write_text(json.dumps({"group": [2] * 9, "coefficients": terms}))
    optimum = min(
        sum(
            term["value"] * (-1) ** sum(point >> v & 1 for v in term["variables"]) for term in terms
        )
        for point in range(0, 1024, 2)
    )
    result = fsos_maxsat.bound(path, certificate=cert, prover="cores", presolve=False)
    assert result.status == "optimal"
    assert_sound(result, optimum, path, cert)


@pytest.mark.parametrize("options", [{}, {"prover": "squares"}, {"threads": 1}])
def test_infeasibility_is_proved_by_learned_clauses(wcnf, cert, options):
    result = fsos_maxsat.bound(pigeons(7).write(wcnf), certificate=cert, **options)
    assert (result.status, result.certified) == ("infeasible", True)
    assert fsos_maxsat.verify(wcnf, cert).status == "infeasible"


def by_lp_alone(monkeypatch):
    monkeypatch.setattr(catalogue, "SUBSOLVERS", [(LinearProgram, ("cores",))])


def test_the_linear_program_packs_fractions_of_cores(wcnf, cert, monkeypatch):
    """Each of 31 variables is in three clauses, so 31 thirds of a core fit."""
    by_lp_alone(monkeypatch)
    hard = [[1 + (v + step) % 31 for step in (0, 1, 5)] for v in range(31)]
    clauses = Clauses(31, [(1, [-v]) for v in range(1, 32)], hard)
    result = fsos_maxsat.bound(
        clauses.write(wcnf), certificate=cert, prover="cores", presolve=False
    )
    assert result.prover == "lp" and 11 <= result.lower_bound == proved_bound(clauses, cert)
    assert result.lower_bound == clauses.rc2_optimum()


def test_the_linear_program_uses_cliques(wcnf, cert, monkeypatch):
    """In this ring any 3 neighbours exclude each other, so at most 20 / 3 are chosen."""
    by_lp_alone(monkeypatch)
    hard = [[-1 - v, -1 - (v + step) % 20] for v in range(20) for step in (1, 2)]
    clauses = Clauses(20, [(1, [v]) for v in range(1, 21)], hard)
    result = fsos_maxsat.bound(
        clauses.write(wcnf), certificate=cert, prover="cores", presolve=False
    )
    assert result.lower_bound == proved_bound(clauses, cert) == clauses.rc2_optimum() == 14


def with_core(change):
    def corrupted(honest):
        def search(self, *given, **more):
            answer, self.core = honest(self, *given, **more), change(self.core)
            return answer

        return search

    return corrupted


def with_false_lemmas(honest):
    def prove_core(self):
        honest(self)
        self.proof[:] = [lemmas._replace(clauses=-lemmas.clauses) for lemmas in self.proof]

    return prove_core


SABOTAGE = {
    "a short core": (solver.Solver, "search", with_core(lambda core: core[1:] or core)),
    "false lemmas": (solver.Solver, "prove_core", with_false_lemmas),
    "a false clique": (cliques, "partition", lambda honest: lambda _, asked: [asked.tolist()]),
}


@pytest.mark.parametrize("sabotage", SABOTAGE)
def test_a_sabotaged_prover_is_caught(wcnf, cert, monkeypatch, only, sabotage):
    only("cores")
    owner, name, corrupted = SABOTAGE[sabotage]
    monkeypatch.setattr(owner, name, corrupted(getattr(owner, name)))
    clauses = structured(1, (1, 2, 5))
    result = fsos_maxsat.bound(
        clauses.write(wcnf), certificate=cert, prover="cores", presolve=False
    )
    assert any("failed its check" in warning for warning in result.warnings)
    assert_sound(result, clauses.optimum(), wcnf, cert)


def test_inflated_duals_prove_no_more(wcnf, cert, monkeypatch):
    by_lp_alone(monkeypatch)
    honest, clauses = Program._exactly, structured(1, (1, 2, 5))
    monkeypatch.setattr(Program, "_exactly", lambda self, duals: honest(self, 3 * duals))
    result = fsos_maxsat.bound(
        clauses.write(wcnf), certificate=cert, prover="cores", presolve=False
    )
    assert_sound(result, clauses.optimum(), wcnf, cert)


def stopped_at(bound, wcnf, **options):
    stop = threading.Event()

    def watch(progress):
        if (progress.lower_bound or 0) >= bound:
            stop.set()

    return fsos_maxsat.solve(wcnf, prover="cores", on_progress=watch, stop=stop, **options)


@pytest.mark.parametrize("damaged", [False, True])
def test_a_checkpoint_keeps_the_cores(wcnf, cert, tmp_path, monkeypatch, damaged):
    uniform(0, 60, 900).write(wcnf)
    checkpoint = tmp_path / "checkpoint"
    first = stopped_at(60, wcnf, checkpoint=checkpoint)
    if damaged:
        before, _, after = checkpoint.read_text().rpartition('"step": "pay"')
        checkpoint.write_text(before + '"step": "lie"' + after)
    # Whatever the second run proves now comes from the file.
    monkeypatch.setattr(oll.Oll, "run", lambda _: iter(()))
    kept = 50 if damaged else first.lower_bound
    second = stopped_at(kept, wcnf, checkpoint=checkpoint, certificate=cert)
    assert second.lower_bound >= kept
    assert fsos_maxsat.verify(wcnf, cert).lower_bound == second.lower_bound


def test_a_resumed_search_goes_on_to_the_optimum(wcnf, cert, tmp_path):
    clauses, checkpoint = uniform(2, 50, 210, weights=(1, 2, 3), hard=20), tmp_path / "checkpoint"
    stopped_at(5, clauses.write(wcnf), checkpoint=checkpoint, tuning={"longest_slice": 0.001})
    optimum = clauses.rc2_optimum()
    assert_solved(clauses, wcnf, cert, optimum, fsos_maxsat.solve, checkpoint=checkpoint)


@pytest.mark.parametrize("threads", [1, 2])
def test_a_signal_keeps_the_checked_bound(wcnf, cert, threads):
    flags = ("--prover", "cores", "--threads", threads, "--certificate", cert, "--json")
    with start("bound", uniform(0, 80, 1200).write(wcnf), *flags) as process:
        next(line for line in process.stderr if " bound " in line and " bound 0" not in line)
        process.send_signal(signal.SIGTERM)
        result = json.loads(process.stdout.read())
    assert result["stop_reason"] == "interrupted"
    assert fsos_maxsat.verify(wcnf, cert).lower_bound == result["lower_bound"] > 0


def test_a_proof_by_cores_reports_no_basis(wcnf):
    hard = [list(range(1 + 7 * row, 9 + 7 * row)) for row in range(12)]
    Clauses(85, [(1, [-v]) for v in range(1, 86)], hard).write(wcnf)
    result = fsos_maxsat.bound(wcnf, presolve=False)
    assert result.integer_bound == 6 and bool(result.basis_size) == (result.prover == "squares")


def test_cores_take_no_option_of_the_relaxation_and_need_a_formula(wcnf):
    with pytest.raises(InputError, match="takes no option"):
        fsos_maxsat.bound(structured(0).write(wcnf), prover="cores", basis="linear")
    with pytest.raises(InputError, match="one-hot formula"):
        fsos_maxsat.bound({"group": [999]}, prover="cores")


def test_many_parts_do_not_use_up_the_open_files(wcnf):
    def few_files():
        resource.setrlimit(resource.RLIMIT_NOFILE, (40, 40))

    rings = [[7 * ring + v for v in range(1, 8)] for ring in range(300)]
    hard = [[a, b] for ring in rings for a, b in zip(ring, ring[1:] + ring[:1], strict=True)]
    Clauses(2100, [(1, [-v]) for v in range(1, 2101)], hard).write(wcnf)
    run = cli("bound", wcnf, "--prover", "cores", "--json", preexec_fn=few_files)
    assert json.loads(run.stdout)["lower_bound"] == 4 * 300


def test_reweighting_finds_what_greedy_weights_miss(wcnf, cert, monkeypatch, tune):
    tune(reweighting_share=1, first_patience=1000)
    monkeypatch.setattr(work, "price_of_loading", lambda *_: 0)
    monkeypatch.setattr(catalogue, "SUBSOLVERS", [(oll.Cores, ("cores",))])
    rng = random.Random(0)
    clauses = Clauses(20, [(rng.randint(50, 99), [-v]) for v in range(1, 21)])
    clauses.hard = [rng.sample(range(1, 21), 3) for _ in range(60)]
    result = assert_solved(clauses, wcnf, cert, clauses.optimum(), threads=1)
    assert result.statistics["activities"]["cores"]["reweightings"] > 0
    assert proved_bound(clauses, cert) == result.lower_bound


@pytest.mark.parametrize("seed", range(3))
def test_a_derivation_can_be_copied_after_packing(wcnf, monkeypatch, tune, seed):
    def copied(self, session):
        yield from pack(session)
        yield from session.check()
        yield from (twin := session.fork("twin")).check()
        bounds.append((session.bound, twin.checked))

    bounds = []
    tune(least_packed=0, least_packed_cores=0)
    monkeypatch.setattr(Packing, "search", copied)
    monkeypatch.setattr(catalogue, "SUBSOLVERS", [(Packing, ("cores",))])
    result = fsos_maxsat.bound(uniform(seed, 40, 400).write(wcnf), prover="cores", presolve=False)
    ((own, copy),) = bounds
    assert 0 < own == copy and not result.warnings
