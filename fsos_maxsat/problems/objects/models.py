"""A matrix, a networkx graph, a dimod model or a QUBO dictionary, as a list of weighted pairs."""

from collections.abc import Hashable, Iterable, Mapping
from typing import Any

import numpy as np

from fsos_maxsat.errors import InputError, quoted
from fsos_maxsat.problems import limits
from fsos_maxsat.problems.formats.quadratic import MEANINGS, Entry, Pairs
from fsos_maxsat.problems.numbers import exact

_Triple = tuple[Hashable, Hashable, object]


def pairs_of(source: Any, file_format: str) -> Pairs | None:
    """None if it is none of those. An array that is said to be `cnf` holds clauses."""
    if hasattr(source, "vartype") and hasattr(source, "quadratic"):
        return _of_model(source, file_format)
    if hasattr(source, "is_directed") and hasattr(source, "edges"):
        return _of_graph(source, _meaning(file_format, "maxcut"))
    if hasattr(source, "tocoo") or (isinstance(source, np.ndarray) and file_format != "cnf"):
        return _of_matrix(source, _meaning(file_format, "qubo"))
    if isinstance(source, Mapping):
        return _of_dictionary(source, _meaning(file_format, "qubo"))
    return None


def _meaning(file_format: str, default: str) -> str:
    if file_format not in ("auto", *MEANINGS):
        raise InputError(f"its format must be one of {', '.join(MEANINGS)}")
    return default if file_format == "auto" else file_format


def _of_model(model: Any, file_format: str) -> Pairs:
    meaning = {"BINARY": "qubo", "SPIN": "ising"}.get(getattr(model.vartype, "name", ""))
    if meaning is None:
        raise InputError("of dimod's models, only a BinaryQuadraticModel is read")
    if file_format not in ("auto", meaning):
        raise InputError(f"its vartype says {meaning}, not {file_format}")
    triples = [(v, v, bias) for v, bias in model.linear.items()]
    triples += [(u, v, bias) for (u, v), bias in model.quadratic.items()]
    pairs = _labelled(meaning, model.variables, triples)
    pairs.constant = exact(model.offset)
    return pairs


def _of_graph(graph: Any, meaning: str) -> Pairs:
    if graph.is_directed():
        raise InputError("the graph is directed; pass graph.to_undirected()")
    return _labelled(meaning, graph.nodes, graph.edges(data="weight", default=1))


def _of_dictionary(weights: Mapping[Any, Any], meaning: str) -> Pairs:
    for key in weights:
        if not (isinstance(key, tuple) and len(key) == 2):
            raise InputError(f"the key {quoted(key)} is not a pair; (v, v) gives a linear term")
    labels = dict.fromkeys(label for key in weights for label in key)
    return _labelled(meaning, labels, ((u, v, weight) for (u, v), weight in weights.items()))


def _labelled(meaning: str, labels: Iterable[Hashable], triples: Iterable[_Triple]) -> Pairs:
    """The labels are sorted, so that a certificate does not depend on their order."""
    names: list[Any] = sorted(labels, key=repr)
    if all(isinstance(name, int | np.integer) for name in names):
        names.sort()
    numbers = {name: number for number, name in enumerate(names, 1)}
    entries = [Entry(numbers[u], numbers[v], exact(weight)) for u, v, weight in triples]
    return Pairs(meaning, len(names), entries, names=names)


def _of_matrix(matrix: Any, meaning: str) -> Pairs:
    """As a QUBO it is x'Qx. As a graph's or as couplings, it has one triangle or is symmetric."""
    if matrix.ndim != 2 or (size := matrix.shape[0]) != matrix.shape[1]:
        raise InputError('the matrix is not square; if its rows are clauses, give format="cnf"')
    if size > limits.VARIABLE_NUMBER:
        raise InputError(f"it passes the limit of {limits.VARIABLE_NUMBER:,} variables")
    if isinstance(matrix, np.ndarray):
        rows, columns = np.nonzero(matrix)
        values = np.asarray(matrix)[rows, columns]
    else:
        stored = matrix.tocoo()
        rows, columns, values = stored.row, stored.col, stored.data
    weights = map(exact, values.astype(int) if values.dtype == bool else values)
    triples = zip(rows.tolist(), columns.tolist(), weights, strict=True)
    entries = [Entry(i + 1, j + 1, weight) for i, j, weight in triples if weight]
    entries = entries if meaning == "qubo" else _one_triangle(entries)
    return Pairs(meaning, size, entries, names=range(size))


def _one_triangle(entries: list[Entry]) -> list[Entry]:
    above = sorted(entry[:3] for entry in entries if entry.i < entry.j)
    below = sorted((j, i, weight) for i, j, weight, _ in entries if i > j)
    if not above or not below:
        return entries
    if above != below:
        raise InputError("the matrix is neither symmetric nor triangular, which only a QUBO may be")
    return [entry for entry in entries if entry.i <= entry.j]
