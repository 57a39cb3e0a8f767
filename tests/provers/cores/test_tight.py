from types import SimpleNamespace

import pytest

from fsos_maxsat.provers.cores.tight import _TightProblem


@pytest.mark.parametrize("bound, is_kept", [(9, True), (10, True), (11, False)])
def test_the_search_goes_on_until_the_bound_passes_its_cost(bound, is_kept):
    options, budget = SimpleNamespace(local_search=True), SimpleNamespace(work=1)
    setting, formula = SimpleNamespace(options=options, budget=budget), SimpleNamespace(rows=[])
    tight = _TightProblem(task := SimpleNamespace(bound=5, setting=setting, formula=formula))
    tight.formula, tight.cost, task.bound = formula, 10, bound
    tight.is_due()
    assert (tight.formula is formula) == is_kept
