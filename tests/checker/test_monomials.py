"""The checker's bulk arithmetic, beside Python's sets and integers."""

from collections import Counter

import numpy as np
import pytest

from fsos_maxsat.checker import exact, monomials


@pytest.mark.parametrize("variable_count", [5, 62, 63, 10**6])
def test_equal_monomials_and_no_others_are_collected(monkeypatch, variable_count):
    monkeypatch.setattr(monomials, "_CHUNK", 37)
    rng, names = np.random.default_rng(0), [0, 1, 2, 3, variable_count - 1, variable_count]
    ours, plain, examples = monomials.Polynomial(variable_count), Counter(), {}
    for width in range(10):
        rows, values = rng.choice(names, (100, width)), rng.integers(-(2**62), 2**62, 100)
        before = rows.copy()
        ours.add(rows, values)
        assert (rows == before).all()
        for row, value in zip(rows.tolist(), values.tolist(), strict=True):
            odd = frozenset(name for name in row if name and row.count(name) % 2)
            plain[odd] += value
            examples[odd] = monomials.keys_of(np.array([[0, *odd]]), variable_count)[0]
    keys, sums = ours.collect()
    assert dict(zip(keys.tolist(), sums, strict=True)) == {examples[m]: plain[m] for m in plain}
    assert len(keys) == len(plain)
    assert keys[0] == 0


@pytest.mark.parametrize("density", [0, 0.05, 1])
@pytest.mark.parametrize("shape", [(23, 23), (23, 4), (8, 30), (1, 1), (5, 0), (0, 0)])
@pytest.mark.parametrize("cut", [np.tril, np.triu, np.asarray])
def test_the_bands_hold_each_entry_below_the_diagonal_once(monkeypatch, cut, shape, density):
    monkeypatch.setattr(exact, "_BAND_ROWS", 4)
    rng = np.random.default_rng(0)
    factor = cut(rng.integers(-(2**23), 2**23, shape) * (rng.random(shape) < density))
    bands, trace = exact.gram_entries(factor, len(factor))
    gram = factor.astype(object) @ factor.T.astype(object)
    entries = [entry for band in bands for entry in zip(*band, strict=True)]
    assert entries == [(a, b, gram[a, b]) for a in range(len(gram)) for b in range(a)]
    assert trace == gram.trace()
