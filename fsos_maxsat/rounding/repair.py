"""Satisfying the hard clauses with python-sat's solver, starting from a given point."""

from collections.abc import Callable, Sequence

import numpy as np

from fsos_maxsat.problems.formula import Formula

_CONFLICTS_BETWEEN_CHECKS = 2000


class Repairer:
    """`unsatisfiable` is the SAT solver's word alone, and no proof."""

    def __init__(self, formula: Formula) -> None:
        from pysat.solvers import Glucose4

        self.unsatisfiable = False
        self._solver = Glucose4(bootstrap_with=formula.hard)
        self._variables = np.unique(np.abs(formula.hard.literals))

    def repaired(
        self, point: np.ndarray, stopped: Callable[[], bool], forced: Sequence[int] = ()
    ) -> np.ndarray | None:
        """None if no feasible point has the forced literals, or if the search was stopped after
        one slice."""
        wanted = np.where(point[self._variables] == 1, self._variables, -self._variables)
        self._solver.set_phases(wanted.tolist())
        while True:
            self._solver.conf_budget(_CONFLICTS_BETWEEN_CHECKS)
            # Expecting an interrupt makes python-sat release the GIL and leave signals alone.
            satisfiable = self._solver.solve_limited(list(forced), expect_interrupt=True)
            if satisfiable is not None or stopped():
                break
        self.unsatisfiable |= satisfiable is False and not forced
        if not satisfiable:
            return None
        model, result = np.array(self._solver.get_model()), point.copy()
        result[self._variables] = model[self._variables - 1] > 0
        return result
