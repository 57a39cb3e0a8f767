"""The prover for a few variables: try every point."""

import numpy as np

from fsos_maxsat.checker import enumeration
from fsos_maxsat.checker.proof import LOCAL_VARIABLES
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.problem import Objective
from fsos_maxsat.provers.protocol import Advice, Forecast, PartProof, Request
from fsos_maxsat.runtime.budget import StopReason


def suits(objective: Objective) -> bool:
    return isinstance(objective, Formula) and objective.variable_count <= LOCAL_VARIABLES


class Enumeration:
    """The checker's own enumeration is both the search and the check."""

    size = 0

    def __init__(self, request: Request) -> None:
        self._request = request

    def step(self) -> StopReason:
        formula = self._request.objective
        assert isinstance(formula, Formula)
        least, minimisers = enumeration.minimum(formula)
        if least:
            self._request.deliver(PartProof(None, enumeration.breakdown(least)))
        if not minimisers:
            return StopReason.INFEASIBLE
        self._request.incumbent.offer(minimisers[0] << 1 >> np.arange(len(formula.orders)) & 1)
        return StopReason.CLOSED

    def forecast(self) -> Forecast:
        return Forecast()

    def advice(self) -> Advice:
        return Advice()
