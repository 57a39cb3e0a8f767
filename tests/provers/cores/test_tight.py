"""The search for an assignment that meets a bound from at-most-one constraints."""

import itertools
import random
from types import SimpleNamespace

import numpy as np
import pytest

import fsos_maxsat
from fsos_maxsat.provers.cores import cliques
from fsos_maxsat.provers.cores.oll import Cores, Oll
from fsos_maxsat.provers.cores.tight import _TightProblem
from tests.support import Clauses, assert_sound


def planted(seed, groups=20, size=10):
    """An independent set with one vertex from each clique, hidden among random edges."""
    rng, count = random.Random(seed), groups * size
    blocks = [range(1 + size * g, 1 + size * (g + 1)) for g in range(groups)]
    hidden = {rng.choice(block) for block in blocks}
    edges = {pair for block in blocks for pair in itertools.combinations(block, 2)}
    pairs = itertools.combinations(range(1, count + 1), 2)
    edges |= {pair for pair in pairs if rng.random() < 0.2 and not hidden.issuperset(pair)}
    hard = [[-a, -b] for a, b in sorted(edges)]
    return Clauses(count, [(1, [v]) for v in range(1, count + 1)], hard), count - groups


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("stretch", [1e4, 2e6])
def test_it_finds_the_assignment_that_the_bound_lacks(
    only, tune, monkeypatch, wcnf, cert, seed, stretch
):
    def stall(self, session):
        yield from Oll(session).cliques_alone()
        while True:
            yield

    only("cores", "tight")
    tune(first_search_visits=0, stalled_ratio=1, stretch_visits=stretch)
    monkeypatch.setattr(Cores, "search", stall)
    clauses, optimum = planted(seed)
    result = fsos_maxsat.bound(clauses.write(wcnf), certificate=cert, presolve=False, threads=1)
    assert result.status == "optimal" and result.statistics["activities"]["tight"]["assignments"]
    assert_sound(result, optimum, wcnf, cert)


@pytest.mark.parametrize("seed", range(3))
def test_cliques_that_are_numbered_together_are_found(seed):
    clauses, optimum = planted(seed)
    graph = cliques.Exclusions.of(np.array(clauses.hard))
    assert sum(len(clique) - 1 for clique in cliques.partition(graph, graph.literals)) >= optimum


@pytest.mark.parametrize("bound, is_kept", [(9, True), (10, True), (11, False)])
def test_the_search_goes_on_until_the_bound_passes_its_cost(bound, is_kept):
    options, budget = SimpleNamespace(local_search=True), SimpleNamespace(work=1)
    setting, formula = SimpleNamespace(options=options, budget=budget), SimpleNamespace(rows=[])
    tight = _TightProblem(task := SimpleNamespace(bound=5, setting=setting, formula=formula))
    tight.formula, tight.cost, task.bound = formula, 10, bound
    tight.is_due()
    assert (tight.formula is formula) == is_kept
