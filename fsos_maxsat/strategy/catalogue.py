"""Every subsolver of a part, in the order of their first slices."""

from collections.abc import Callable

from fsos_maxsat.options import PROVERS
from fsos_maxsat.primal.subsolvers import RootAnnealing, local_searches
from fsos_maxsat.provers.branching.subsolvers import (
    HittingSets,
    IntegerProgram,
    LinearProgram,
    Lookahead,
)
from fsos_maxsat.provers.cores.counting import Counting, CountingCores
from fsos_maxsat.provers.cores.improving import Improving
from fsos_maxsat.provers.cores.learning import Learning
from fsos_maxsat.provers.cores.oll import Cores, FlatCores
from fsos_maxsat.provers.cores.packing import Packing
from fsos_maxsat.provers.cores.parities import Gauss
from fsos_maxsat.provers.cores.refuting import Feasibility, Satisfiability
from fsos_maxsat.provers.cores.series import BoostedCeilings, Ceilings
from fsos_maxsat.provers.cores.tight import TightSolving, TightWalk
from fsos_maxsat.provers.enumeration import Enumeration, LongEnumeration, is_trivial
from fsos_maxsat.provers.squares.subsolver import Squares
from fsos_maxsat.search.parts import PartTask
from fsos_maxsat.search.setting import Role
from fsos_maxsat.search.subsolver import PartSolver

# Each with the values of --prover under which it runs.
SUBSOLVERS: list[tuple[Callable[[PartTask], PartSolver], tuple[str, ...]]] = [
    (LongEnumeration, ("auto",)),
    (Cores, ("auto", "cores")),
    (Squares, ("auto", "squares")),
    (Feasibility, PROVERS),
    (Counting, ("auto", "cores")),
    (CountingCores, ("auto", "cores")),
    (FlatCores, ("auto", "cores")),
    (Ceilings, ("auto", "cores")),
    (BoostedCeilings, ("auto",)),
    (Improving, ("auto", "cores")),
    (Packing, ("auto", "cores")),
    (Gauss, ("auto", "cores")),
    (LinearProgram, ("auto", "cores", "lp")),
    (HittingSets, ("auto", "cores")),
    (IntegerProgram, ("auto", "lp")),
    (Lookahead, ("auto", "lookahead")),
    (Satisfiability, ("auto", "cores")),
    (TightSolving, ("auto", "cores")),
    (TightWalk, ("auto", "cores")),
    (Learning, ("auto", "lookahead")),
    (RootAnnealing, ("squares",)),
]


def subsolvers_of(task: PartTask) -> list[PartSolver]:
    setting, options = task.setting, task.setting.options
    may_enumerate = setting.role is Role.NODE or not options.derives
    if setting.simplifies and may_enumerate and is_trivial(task.objective):
        return [Enumeration(task)]
    prover = "squares" if options.squares_alone else options.prover
    listed = [kind(task) for kind, provers in SUBSOLVERS if prover in provers]
    return listed if options.squares_alone else listed + local_searches(task)


def all_but_squares(task: PartTask) -> list[PartSolver]:
    return [subsolver for subsolver in subsolvers_of(task) if not isinstance(subsolver, Squares)]
