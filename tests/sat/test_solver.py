"""The SAT solver beside python-sat's, with every core checked."""

import random

import numpy as np
import pytest
from pysat.solvers import Glucose3

from fsos_maxsat.checker.allowance import Allowance
from fsos_maxsat.checker.derivation.kernels import ClauseTable
from fsos_maxsat.checker.derivation.lemmas import Lemmas
from fsos_maxsat.checker.derivation.steps import packed, unpacked
from fsos_maxsat.checker.proof import Rejected
from fsos_maxsat.clauses.store import Store
from fsos_maxsat.problems.rows import Rows
from fsos_maxsat.runtime import work
from fsos_maxsat.sat.solver import Solver
from tests.support import random_clause


def answer_of(solver, assumptions, guided=False):
    solver.assume(np.array(assumptions, np.int64))
    while (answer := solver.search(7, 10**6, guided)) is None:
        pass
    return answer


def checked(solver, lemmas, variables):
    """The last lemma of each piece."""
    solver.prove_core()
    last = []
    while solver.proof:
        if isinstance(piece := solver.proof.pop(0), tuple):
            lemmas.resolve(piece.clauses, piece.hints, variables)
            last.append(unpacked(piece.clauses)[-1])
        else:
            lemmas.retain(piece)
    return last


@pytest.mark.parametrize("seed", range(40))
def test_incremental_calls_agree_with_glucose(tune, seed):
    if seed % 2:
        tune(first_reduction=5, reduction_growth=0, unchecked_proof=0, short_call=3)
        tune(conflicts_before_vivifying=0, vivifying_share=5, hints_in_a_step=seed)
    rng, lemmas, assumptions = random.Random(seed), Lemmas(ClauseTable(), Allowance()), []
    clauses = [random_clause(rng, 30, rng.choice([2, 3, 3, 3, 5])) for _ in range(seed)]
    clauses += [[7]] * (seed % 3 == 0)
    solver, oracle = Solver(Store(30, Rows.of(clauses))), Glucose3(bootstrap_with=clauses)
    lemmas.hints.given.extend(packed(clauses))
    for variables in range(30, 90, 4):
        fresh = [random_clause(rng, variables, rng.choice([2] + 20 * [3] + [9])) for _ in range(22)]
        fresh += [[1, 1, -2, variables], [3, -3], *[[variables]] * (seed % 5 == 0)]
        clauses += fresh
        (
            solver.add(packed(fresh), variables),
            oracle.append_formula(fresh),
            lemmas.hints.given.extend(packed(fresh)),
        )
        for _ in range(6):
            assumptions = assumptions[: rng.randint(0, 9)]
            more = random_clause(rng, variables, rng.randint(0, 8))
            assumptions += [x for x in more if x not in assumptions and -x not in assumptions]
            answer = answer_of(solver, assumptions, guided=seed % 7 == 0)
            assert answer == oracle.solve(assumptions)
            if answer:
                model = solver.model(variables)
                assert all(
                    any(model[abs(x)] == (x > 0) for x in c)
                    for c in clauses + [[x] for x in assumptions]
                )
            else:
                assert {-x for x in solver.core} <= set(assumptions)
                assert solver.core in checked(solver, lemmas, variables) or not oracle.solve()


def test_a_refutation_has_only_the_lemmas_that_it_needs():
    rng, solver, lemmas = random.Random(0), Solver(Store(0)), Lemmas(ClauseTable(), Allowance())
    clauses = packed(random_clause(rng, 150, 3) for _ in range(700))
    solver.add(clauses, 150), lemmas.hints.given.extend(clauses)
    assert answer_of(solver, []) is False
    solver.prove_core()
    (piece,) = solver.proof
    clauses, cited = unpacked(piece.clauses), set((-piece.hints).tolist())
    # A lemma of one literal serves without being named.
    unused = [c for number, c in enumerate(clauses, 1) if number not in cited and len(c) > 1]
    assert not unused and 100 < sum(len(clause) > 1 for clause in clauses) < solver.conflicts
    assert checked(solver, lemmas, 150) == [[]]


def test_a_circuit_in_its_own_order_takes_no_conflict():
    rng, solver = random.Random(0), Solver(Store(0), proves=False)
    gates = [(g, *random_clause(rng, g - 1, 2)) for g in range(10, 3000)]
    solver.add(packed(c for g, a, b in gates for c in ([-g, a], [-g, b], [g, -a, -b])), 2999)
    assert answer_of(solver, []) and solver.conflicts == 0


@pytest.mark.parametrize(
    ("clauses", "hints"),
    [
        ([[1]], [[1]]), ([[1]], [[]]), ([[1]], [[-1]]), ([[1]], [[4]]),
        ([[3], [1]], [[-2], [1, 2]]),
        ([[2]], [[1, 2]]), ([[1]], [[3, 1, 2]]), ([[1]], [[1, 2], []]), ([[1], []], [[1, 2], [-1]]),
        ([[9]], [[1]]), ([], [[1]]),
    ],
)  # fmt: skip
def test_a_lemma_that_does_not_follow_from_its_hints_is_rejected(clauses, hints):
    honest, hostile = Lemmas(ClauseTable(), Allowance()), Lemmas(ClauseTable(), Allowance())
    for lemmas in (honest, hostile):
        lemmas.hints.given.extend(packed([[1, 2], [1, -2], [2, 3]]))
    honest.resolve(packed([[1]]), packed([[1, 2]]), 3)
    with pytest.raises(Rejected):
        hostile.resolve(packed(clauses), packed(hints), 3)


def test_literals_that_follow_from_earlier_ones_are_left_out():
    solver = Solver(Store(0), proves=False)
    solver.add(packed([[-1, 2], [-2, -3, 4], [-5, -1]]), 6)
    assert solver.unimplied(np.array([1, 2, 3, 4, 6])).tolist() == [1, 3, 6]
    assert solver.unimplied(np.array([4, 3, 2, 1])).tolist() == [4, 3, 2, 1]
    assert solver.unimplied(np.array([1, 2, 5])).tolist() == [1, 2, 5]


def test_vivified_lemmas_follow_from_their_hints(tune):
    def proof_with(share):
        tune(conflicts_before_vivifying=0, vivifying_share=share, first_reduction=100)
        rng, solver, lemmas = random.Random(0), Solver(Store(0)), Lemmas(ClauseTable(), Allowance())
        clauses = packed(random_clause(rng, 150, 3) for _ in range(700))
        solver.add(clauses, 150), lemmas.hints.given.extend(clauses)
        assert answer_of(solver, []) is False and checked(solver, lemmas, 150)[-1] == []
        return solver.log.count - solver.conflicts

    # Beside one lemma for each conflict, there are only the units.
    assert proof_with(0) <= 151 < proof_with(10)


def test_an_old_run_lets_fewer_lemmas_wait_for_the_checker(tune):
    def most_entries(age):
        rng, most = random.Random(0), 0
        with work.metered():
            work.spend(units=age)
            solver = Solver(Store(200, Rows.of([random_clause(rng, 200, 3) for _ in range(900)])))
            while solver.conflicts < 4000 and solver.search(20, 1e9) is None:
                most = max(most, solver.log.entries)
        return most

    tune(unchecked_proof=100_000)
    assert most_entries(1000) < 40_000 < 90_000 < most_entries(0)


def test_lemmas_with_many_literals_are_deleted_sooner(tune):
    def interval(literals):
        tune(first_reduction=100, reduction_growth=30, learned_literals=literals)
        rng = random.Random(0)
        solver = Solver(Store(200, Rows.of([random_clause(rng, 200, 3) for _ in range(900)])))
        assert solver.search(120, 1e9) is None
        return solver.next_reduction - solver.conflicts

    assert interval(1000) < 200 < 350 < interval(1e9)
