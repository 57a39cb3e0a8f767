"""The objective as clauses: a polynomial watchdog (Bailleux, Boufkhad and Roussel, 2009).

The weights are written in digits, and a totalizer counts each digit. A chain then adds those up,
with only the thresholds that the one ceiling needs. Equal weights are counted once for all digits,
and weights that fall into levels get digits of their own (Paxian, Reimer and Becker, 2018).
"""

import math
from collections import defaultdict
from collections.abc import Callable
from itertools import accumulate
from typing import NamedTuple

import numpy as np

from fsos_maxsat.checker.derivation.steps import Define
from fsos_maxsat.runtime import work

# For some cost literals: how closely each two are related.
Relation = Callable[[list[int]], np.ndarray]

_MOST_LINKED = 200
_LOPSIDED = 3


class TooLarge(Exception):
    """The encoding would pass its limit on clauses."""


class _Counter(NamedTuple):
    """An operand of a `define` step, with a threshold for each value up to `most`."""

    term: int
    most: int


class Watchdog:
    """For a derivation that has so many sums. A ceiling may only fall."""

    def __init__(self, weights: dict[int, int], sum_count: int, most_clauses: float) -> None:
        self._weights, self.sum_count, self._most_clauses = weights, sum_count, most_clauses
        # Each with its multiple, the lowest first.
        self._digits: list[tuple[int, _Counter]] = []
        self._sums: list[tuple[list[int], list[int], np.ndarray]] = []
        # About, in the last step.
        self.clause_count = 0

    def counters(self, room: int, kinship: Relation) -> Define:
        """Those of the digits, for a total weight below `room`."""
        groups, digits = defaultdict(list), defaultdict(list)
        for literal, weight in self._weights.items():
            groups[weight].append(literal)
        units = _units_of_levels(sorted(groups))
        for weight, literals in groups.items():
            enough, unit = -(-room // weight), units[weight]
            count = self._count(self._families(literals, kinship, enough), enough)
            for place in range((weight // unit).bit_length()):
                if weight // unit >> place & 1:
                    digits[unit << place].append(count)
        self._digits = [(m, self._count(digits[m], -(-room // m))) for m in sorted(digits)]
        return self._step()

    def chain(self, room: int) -> Define:
        """Its last sum has the one threshold `room`."""
        self.clause_count, needed = 0, [np.array([room])]
        totals = list(accumulate(multiple * digit.most for multiple, digit in self._digits))
        for (multiple, digit), below in zip(self._digits[:0:-1], totals[-2::-1], strict=True):
            self._charge(len(needed[-1]) * digit.most // 2)
            rests = np.unique(needed[-1][:, None] - multiple * np.arange(digit.most + 1))
            work.spend(calls=1, indexed=len(needed[-1]) * digit.most)
            needed.append(rests[(rests > 0) & (rests <= below)])
        term = 0
        for (multiple, digit), thresholds in zip(self._digits, needed[::-1], strict=True):
            term = self._add([term, digit.term], [1, multiple], thresholds)
        return self._step()

    def _families(self, literals: list[int], kinship: Relation, enough: int) -> list[_Counter]:
        """The closest kin are counted together first, by average linkage. Where the formula has a
        counter of its own on them, this one gets the same shape, and a short refutation."""
        chains = {place: [_Counter(2 * x + 1, 1)] for place, x in enumerate(literals)}
        if not 2 < len(literals) <= _MOST_LINKED:
            return [counter for (counter,) in chains.values()]
        totals, sizes = kinship(literals), np.ones(len(literals))
        np.fill_diagonal(totals, -np.inf)
        while True:
            work.spend(calls=2, entries=3 * totals.size)
            # Of equals the smallest go first, which keeps the tree shallow.
            means = totals / np.outer(sizes, sizes) - 1e-6 * np.add.outer(sizes, sizes)
            a, b = divmod(int(means.argmax()), len(sizes))
            if means[a, b] <= 0:
                return [self._count(chains[place], enough) for place in sorted(chains)]
            large, small = (a, b) if sizes[a] >= sizes[b] else (b, a)
            chain, joining = chains.pop(large), self._count(chains.pop(small), enough)
            # A deep tree makes long proofs, so a lopsided one keeps only its order.
            is_lopsided = sizes[large] > _LOPSIDED * sizes[small]
            chains[a] = [*(chain if is_lopsided else [self._count(chain, enough)]), joining]
            totals[a] = totals[:, a] = totals[a] + totals[b]
            totals[b] = totals[:, b] = -np.inf
            sizes[a] += sizes[b]

    def _count(self, counters: list[_Counter], enough: int) -> _Counter:
        """A totalizer. Neighbours stay together, and its halves are about as large."""
        if len(counters) == 1:
            return counters[0]
        sizes = list(accumulate(counter.most for counter in counters[:-1]))
        middle = 1 + min(
            range(len(sizes)), key=lambda i: abs(2 * sizes[i] - sizes[-1] - counters[-1].most)
        )
        left, right = self._count(counters[:middle], enough), self._count(counters[middle:], enough)
        most = min(left.most + right.most, enough)
        self._charge(min((left.most + 1) * (right.most + 1), most * (most + 3) // 2))
        return _Counter(self._add([left.term, right.term], [1, 1], np.arange(1, most + 1)), most)

    def _add(self, terms: list[int], multiples: list[int], thresholds: np.ndarray) -> int:
        self._sums.append((terms, multiples, thresholds))
        self.sum_count += 1
        return 2 * self.sum_count

    def _charge(self, clauses: int) -> None:
        work.spend(items=40)
        self.clause_count += clauses
        if self.clause_count > self._most_clauses:
            raise TooLarge

    def _step(self) -> Define:
        sums, self._sums, end = self._sums, [], np.zeros(1, np.int64)
        terms, multiples = (np.array([s[i] for s in sums], np.int64).ravel() for i in (0, 1))
        thresholds = [end[:0], *(each for *_, own in sums for each in (own, end))]
        return Define(terms, multiples, np.concatenate(thresholds))


def _units_of_levels(weights: list[int]) -> dict[int, int]:
    """For rising weights: the divisor of each one's level. A level begins where all weights from
    there on have a common divisor above the weight before."""
    divisors = list(accumulate(weights[::-1], math.gcd))[::-1]
    units, unit = {}, 1
    for weight, before, divisor in zip(weights, [0, *weights], divisors, strict=False):
        units[weight] = unit = divisor if divisor > before else unit
    return units
