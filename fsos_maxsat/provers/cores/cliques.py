"""Sets of cost literals of which at most one can be false."""

from typing import NamedTuple

import numpy as np

from fsos_maxsat.provers.deriving.session import Session, Work
from fsos_maxsat.runtime.jit import kernel
from fsos_maxsat.tuning import TUNING

_PROBED_AT_A_TIME = 200
# The vertices, in the order of their first degrees, among which the least degree is sought.
_WINDOW = 3000


class Graph(NamedTuple):
    """Two literals are neighbours if they cannot both be false. A vertex is a literal's place."""

    literals: np.ndarray
    starts: np.ndarray
    neighbours: np.ndarray

    @staticmethod
    def of(pairs: np.ndarray) -> "Graph":
        literals, ends = np.unique(pairs.ravel(), return_inverse=True)
        a, b, count = ends[::2], ends[1::2], len(literals)
        edges = np.sort(np.append(a * count + b, b * count + a))
        sources, targets = np.divmod(edges[np.diff(edges, prepend=-1) > 0], max(count, 1))
        return Graph(literals, np.searchsorted(sources, np.arange(count + 1)), targets)


def exclusions(session: Session, literals: np.ndarray) -> Work[tuple[list[int], Graph]]:
    """By propagation: the literals that cannot be false, and the pairs that cannot both be."""
    solver, found, room = session.solver, [np.zeros((0, 2), np.int64)], TUNING.most_exclusions
    limit = solver.work + TUNING.probing_work
    # So that all that always holds has been propagated.
    solver.assume(literals[:0])
    solver.search(0, 0)
    for chunk in np.array_split(literals, 1 + len(literals) // _PROBED_AT_A_TIME):
        found.append(solver.probe(-chunk, literals, room) * [-1, 1])
        if not (room := room - len(found[-1])) or solver.work > limit:
            break
        yield
    pairs = np.concatenate(found)
    return pairs[pairs[:, 1] == 0, 0].tolist(), Graph.of(pairs[pairs[:, 1] != 0])


def partition(graph: Graph, literals: np.ndarray) -> list[list[int]]:
    """Disjoint cliques among those. They are grown from the vertices of least degree, or in the
    order of the variables if that needs fewer, as it does where a model lists each one's values."""
    if not (free := np.isin(graph.literals, literals)).any():
        return []
    degrees = np.diff(np.append(0, np.cumsum(free[graph.neighbours]))[graph.starts]) * free
    # No loss of neighbours changes this order.
    numbers = np.abs(graph.literals) * len(degrees) * (degrees > 0)
    homes = min((_homes(graph, free, keys) for keys in (degrees, numbers)), key=np.max)
    members = np.argsort(homes, kind="stable")[np.count_nonzero(homes <= 0) :]
    cuts = np.flatnonzero(np.diff(homes[members])) + 1
    return [
        clique.tolist() for clique in np.split(graph.literals[members], cuts) if len(clique) > 1
    ]


def _homes(graph: Graph, free: np.ndarray, degrees: np.ndarray) -> np.ndarray:
    order = np.argsort(degrees, kind="stable")[np.count_nonzero(degrees == 0) :]
    homes = np.where(free, 0, -1)
    _partition(graph, order, degrees, homes, np.zeros(len(homes), np.int64))
    return homes


@kernel
def _partition(
    graph: Graph, order: np.ndarray, degrees: np.ndarray, homes: np.ndarray, ties: np.ndarray
) -> None:
    """Gives each vertex of the order its clique's number. `ties` counts neighbours in it."""
    _, starts, neighbours = graph
    start, number = 0, 0
    while start < len(order):
        if homes[order[start]]:
            start += 1
            continue
        first = order[start]
        for vertex in order[start : start + _WINDOW]:
            if not homes[vertex] and degrees[vertex] < degrees[first]:
                first = vertex
        candidates, joining, size = neighbours[starts[first] : starts[first + 1]], first, 0
        number += 1
        for vertex in candidates:
            ties[vertex] = 0
        while joining >= 0:
            homes[joining], size = number, size + 1
            for vertex in neighbours[starts[joining] : starts[joining + 1]]:
                ties[vertex] += 1
                degrees[vertex] -= 1
            joining = -1
            for vertex in candidates:
                fits = not homes[vertex] and ties[vertex] == size
                if fits and (joining < 0 or degrees[vertex] < degrees[joining]):
                    joining = vertex
