"""How far a bound may stay below a cost, for a user who accepts a gap."""

from dataclasses import dataclass
from fractions import Fraction

from fsos_maxsat.options import Options
from fsos_maxsat.problems.numbers import Number
from fsos_maxsat.problems.problem import Problem


@dataclass(frozen=True)
class Tolerance:
    """In the objective's units, in which the problem's value is `offset` plus the cost."""

    relative: Fraction = Fraction(0)
    absolute: Fraction = Fraction(0)
    offset: Fraction = Fraction(0)

    @staticmethod
    def of(problem: Problem, options: Options) -> "Tolerance":
        relative, absolute = (Fraction(str(gap)) for gap in (options.gap, options.absolute_gap))
        return Tolerance(relative, absolute / problem.unit, problem.offset / problem.unit)

    def below(self, cost: Number) -> Fraction:
        """The cost less this falls whenever the cost does, so a pruned node stays pruned."""
        return max(self.absolute, self.relative and self.relative * abs(self.offset + cost))
