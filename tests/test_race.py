"""The race believes no peer, and gives each the same problem."""

from pysat.examples.rc2 import RC2
from pysat.formula import WCNF

from benchmarks import anytime, peers, race, refereeing
from tests.support import uniform


def test_a_peer_s_assignment_has_its_cost_recomputed(wcnf, monkeypatch):
    clauses = uniform(0, 10, 60, weights=(1, 3), hard=4)
    honest = refereeing.refereed("RC2", clauses.write(wcnf), 120)
    assert honest["closed"] and honest["cost"] == honest["claimed"] == clauses.optimum()

    monkeypatch.setattr(refereeing, "_timed_lines", lambda *_: [(1, "optimum 0 1 2 3"), (1, "")])
    clauses.hard = []
    liar = refereeing.refereed("RC2", clauses.write(wcnf), 120)
    assert (liar["claimed"], liar["cost"]) == (0, clauses.cost([1, 2, 3, *range(-10, -3)]))
    judged = race.judged({"honest": honest, "liar": liar})
    assert [row["outcome"] for row in judged] == ["solved", "wrong"]


def test_distinct_soft_literals_keep_the_optimum(wcnf):
    clauses = uniform(0, 8, 60, lengths=(1, 2, 3), weights=(1, 3), hard=2)
    relaxed = peers.with_soft_literals(WCNF(from_file=str(clauses.write(wcnf))))
    assert len({literal for (literal,) in relaxed.soft}) == len(relaxed.soft) < 60
    with RC2(relaxed) as solver:
        assert solver.compute() and solver.cost == clauses.optimum()


def test_an_anytime_solver_s_least_report_is_its_cost_and_no_bound(wcnf, monkeypatch):
    lines = [(1, "found 9"), (2, "found 7"), (5, "")]
    monkeypatch.setattr(refereeing, "_timed_lines", lambda *_: lines)
    row = refereeing.refereed("Aperture", uniform(0, 10, 60).write(wcnf), 5)
    assert (row["found"], row["trace"], row["closed"]) == (7, [], False)
    assert (anytime.score(7, 3), anytime.score(None, 3)) == (0.5, 0)
