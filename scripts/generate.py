"""Seeded generators for the families of the paper's tables, and for the other benchmarks.

python scripts/generate.py table4 --seed 1 > weighted.wcnf

The files in examples/ come from these arguments:

    max2sat.cnf        ksat --variables 100 --clauses 1200 --seed 1
    weighted3sat.wcnf  table4 --variables 30 --clauses 250 --seed 1
    clique.wcnf        johnson-clique
    graph.txt          graph --seed 1
    ternary.json       table2 --variables 8 --sparsity 70 --seed 1
"""

import argparse
import json
import sys
from collections.abc import Iterator
from itertools import combinations

import numpy as np


def random_clauses(
    variables: int, clauses: int, length: int, rng: np.random.Generator
) -> list[list[int]]:
    chosen = rng.integers(1, variables + 1, (clauses, length))
    while (repeats := (np.diff(np.sort(chosen, axis=1), axis=1) == 0).any(axis=1)).any():
        chosen[repeats] = rng.integers(1, variables + 1, (repeats.sum(), length))
    return (chosen * rng.choice([-1, 1], chosen.shape)).tolist()


def _lines(weights: list, clauses: list[list[int]]) -> Iterator[str]:
    for weight, clause in zip(weights, clauses, strict=True):
        yield " ".join(map(str, [weight, *clause, 0])).lstrip() + "\n"


def ksat(seed: int, variables: int = 40, clauses: int = 200, length: int = 2) -> str:
    """Uniform random clauses. With length 2 it is the family of Table 5."""
    rows = random_clauses(variables, clauses, length, np.random.default_rng(seed))
    return f"p cnf {variables} {clauses}\n" + "".join(_lines([""] * clauses, rows))


def table4(seed: int, variables: int = 70, clauses: int = 400) -> str:
    """Weighted MAX-3SAT with weights from 1 to 10, as in the 2009 Evaluation."""
    rng = np.random.default_rng(seed)
    rows, weights = random_clauses(variables, clauses, 3, rng), rng.integers(1, 11, clauses)
    return f"p wcnf {variables} {clauses}\n" + "".join(_lines(weights.tolist(), rows))


def mixed(seed: int, variables: int = 10_000, clauses: int = 100_000) -> str:
    """Weighted clauses of 1 to 40 literals, a tenth of them hard."""
    rng, lines = np.random.default_rng(seed), []
    for length, share, hard in (
        (1, 0.05, False), (2, 0.5, False), (3, 0.3, False), (8, 0.04, False), (40, 0.01, False),
        (3, 0.08, True), (12, 0.02, True),
    ):  # fmt: skip
        count = round(share * clauses)
        weights = ["h"] * count if hard else rng.integers(1, 100, count).tolist()
        lines += _lines(weights, random_clauses(variables, count, length, rng))
    return "".join(lines[index] for index in rng.permutation(len(lines)))


def _clique(vertices: list, joined) -> str:
    pairs = combinations(enumerate(vertices, 1), 2)
    hard = [[-i, -j] for (i, a), (j, b) in pairs if not joined(a, b)]
    soft = [[i] for i in range(1, len(vertices) + 1)]
    return "".join([*_lines(["h"] * len(hard), hard), *_lines([1] * len(soft), soft)])


def hamming_clique(seed: int = 0) -> str:
    """The 6-bit words, joined at distance 2 or more. The cost is 64 minus the clique's size."""
    return _clique(list(range(64)), lambda a, b: (a ^ b).bit_count() >= 2)


def johnson_clique(seed: int = 0) -> str:
    """The pairs from 8 points, joined when disjoint. The cost is 28 minus the clique's size."""
    return _clique(list(combinations(range(8), 2)), lambda a, b: not set(a) & set(b))


def _function_file(group: list[int], **content: list) -> str:
    return json.dumps({"format": "fsos-maxsat-function", "version": 1, "group": group, **content})


def table1(seed: int, variables: int = 25, terms: int = 500) -> str:
    """A cubic on the cube with coefficients from -5 to 5, shifted by enumeration to minimum 0."""
    rng = np.random.default_rng(seed)
    monomials = [m for degree in (1, 2, 3) for m in combinations(range(variables), degree)]
    chosen = [monomials[i] for i in rng.choice(len(monomials), terms, replace=False)]
    drawn = dict(zip(chosen, rng.integers(-5, 6, terms).tolist(), strict=True))
    values = np.zeros(1 << variables, np.int16)
    for monomial, coefficient in drawn.items():
        values[sum(1 << v for v in monomial)] = coefficient
    for bit in range(variables):
        halves = values.reshape(-1, 2, 1 << bit)
        halves[:, 0], halves[:, 1] = halves[:, 0] + halves[:, 1], halves[:, 0] - halves[:, 1]
    drawn[()] = -int(values.min())
    entries = [{"variables": [v + 1 for v in m], "value": c} for m, c in drawn.items() if c]
    return _function_file([2] * variables, coefficients=entries)


def table2(seed: int, variables: int = 15, sparsity: int = 190) -> str:
    """Tables on pairs of ternary variables, added until the support passes `sparsity`, and
    shifted by enumeration to minimum 0."""
    rng = np.random.default_rng(seed)
    values, tables, pairs = np.zeros((3,) * variables, np.int16), [], set()
    while 1 + 2 * len({v for pair in pairs for v in pair}) + 4 * len(pairs) <= sparsity:
        pair = sorted(rng.choice(variables, 2, replace=False).tolist())
        table = rng.integers(0, 11, (3, 3), np.int16)
        values += table.reshape([3 if v in pair else 1 for v in range(variables)])
        tables.append({"variables": [v + 1 for v in pair], "values": table.tolist()})
        pairs.add(tuple(pair))
    shift = [{"variables": [], "value": -int(values.min())}]
    return _function_file([3] * variables, coefficients=shift, tables=tables)


def graph(seed: int, variables: int = 30, edges: int = 90) -> str:
    """A random graph in Gset's form."""
    pairs = list(combinations(range(1, variables + 1), 2))
    chosen = np.sort(np.random.default_rng(seed).choice(len(pairs), edges, replace=False))
    return f"{variables} {edges}\n" + "".join(f"{pairs[i][0]} {pairs[i][1]} 1\n" for i in chosen)


def circuit(seed: int, clauses: int = 3000) -> str:
    """AND gates on recent signals, as hard clauses. One gate in a hundred has a wanted value."""
    rng, count = np.random.default_rng(seed), int(clauses / 3.01)
    gates = np.arange(count) + (inputs := 100 + count // 10) + 1
    fresh = rng.integers(1, inputs + 1, count)
    a, b = np.where(rng.random(count) < 0.2, fresh, gates - rng.integers(1, 50, count)), gates - 50
    a, b = a * rng.choice([-1, 1], count), b * rng.choice([-1, 1], count)
    triples = zip(gates.tolist(), a.tolist(), b.tolist(), strict=True)
    hard = (f"h {-g} {a} 0\nh {-g} {b} 0\nh {g} {-a} {-b} 0\n" for g, a, b in triples)
    wanted = gates[::100] * rng.choice([-1, 1], len(gates[::100]))
    return "".join(hard) + "".join(f"{1 + abs(x) % 7} {x} 0\n" for x in wanted.tolist())


FAMILIES = {
    "table1": table1, "table2": table2, "table4": table4, "table5": ksat, "ksat": ksat,
    "mixed": mixed, "hamming-clique": hamming_clique, "johnson-clique": johnson_clique,
    "graph": graph, "circuit": circuit,
}  # fmt: skip

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("family", choices=FAMILIES)
    parser.add_argument("--seed", type=int, default=0)
    for size in ("variables", "clauses", "length", "terms", "sparsity", "edges"):
        parser.add_argument(f"--{size}", type=int, default=argparse.SUPPRESS)
    arguments = vars(parser.parse_args())
    sys.stdout.write(FAMILIES[arguments.pop("family")](**arguments))
