"""What every prover owes the search, asked of each one directly."""

from itertools import islice

import numpy as np
import pytest

from fsos_maxsat.checker.allowance import Allowance
from fsos_maxsat.checker.derivation.part import Derivation
from fsos_maxsat.checker.tree import check_part
from fsos_maxsat.options import Options
from fsos_maxsat.problems.reading import read_problem
from fsos_maxsat.provers.choice import shares
from fsos_maxsat.provers.cores import oll
from fsos_maxsat.provers.cores.prover import Deriving, Method
from fsos_maxsat.provers.enumeration import Enumeration
from fsos_maxsat.provers.protocol import Request, Role
from fsos_maxsat.provers.squares.prover import Squares
from fsos_maxsat.rounding.incumbent import Incumbent
from fsos_maxsat.runtime.budget import Budget, StopReason
from fsos_maxsat.search.archive import Archive
from tests.support import uniform

OPTIONS = Options(time_limit=None, max_rounds=200)
PROVERS = {
    "enumeration": Enumeration,
    "squares": lambda r: Squares(r, OPTIONS, None),
    "cores": lambda r: Deriving(r, Method("oll", oll.search)),
}


def request_for(objective, proofs, role=Role.FINAL, **more):
    return Request(
        incumbent=Incumbent(objective, np.random.default_rng(0)),
        role=role,
        budget=Budget(OPTIONS),
        deliver=proofs.append,
        warn=pytest.fail,
        transcript=Archive(keeps=True).transcript,
        names=lambda: np.arange(objective.variable_count + 1),
        **more,
    )


def checked(objective, proof):
    if proof.derived is None:
        return check_part(objective, proof.identity)
    derivation = Derivation(objective, proof.derived.scale, Allowance())
    for step in islice(proof.derived.transcript.steps(), proof.derived.count):
        derivation.take(step)
    return derivation.closed()


def to_the_end(prover):
    while (reason := prover.step()) is None:
        pass
    return reason


@pytest.mark.parametrize("role", Role)
@pytest.mark.parametrize("name", PROVERS)
def test_proofs_are_checked_rise_and_meet_the_point(wcnf, name, role):
    clauses, proofs = uniform(3, 12, 90, weights=(1, 2, 3), hard=2), []
    problem = read_problem(clauses.write(wcnf))
    request = request_for(problem.objective, proofs, role)
    assert to_the_end(PROVERS[name](request)) is StopReason.CLOSED
    bounds = [proof.breakdown.bound for proof in proofs]
    assert bounds == sorted(set(bounds))
    assert checked(problem.objective, proofs[-1]) == proofs[-1].breakdown
    least = problem.rounded_up(problem.value(bounds[-1]))
    assert least == problem.value(request.incumbent.cost) == clauses.optimum()


def test_provers_that_take_turns_do_what_each_does_alone(wcnf):
    objective = read_problem(uniform(0, 30, 300).write(wcnf)).objective
    alone, first, second = [], [], []
    to_the_end(PROVERS["squares"](request_for(objective, alone)))
    working = [PROVERS["squares"](request_for(objective, proofs)) for proofs in (first, second)]
    while working:
        working = [prover for prover in working if prover.step() is None]
    assert alone[-1].breakdown == first[-1].breakdown == second[-1].breakdown


def test_a_prover_stops_at_what_is_enough(wcnf):
    objective, proofs = read_problem(uniform(0, 60, 900).write(wcnf)).objective, []
    request = request_for(objective, proofs, enough=lambda: 50)
    assert to_the_end(PROVERS["squares"](request)) is StopReason.CLOSED
    assert proofs[-1].breakdown.bound > 50
    assert request.incumbent.cost is None or request.incumbent.leaves_gap(
        proofs[-1].breakdown.bound
    )


def test_the_last_part_gets_all_the_time_that_is_left(wcnf):
    sizes = (10, 20, 20)
    objectives = [read_problem(uniform(0, n, 9 * n).write(wcnf)).objective for n in sizes]
    seconds = [share.seconds_left for share in shares(Budget(Options(time_limit=9e6)), objectives)]
    assert seconds == pytest.approx([1e6, 4.5e6, 9e6], rel=0.01)
