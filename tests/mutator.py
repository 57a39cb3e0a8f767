"""Seeded damage to bytes, to the tokens of a text, and to the values of a JSON document."""

import base64
import bz2
import gzip
import lzma
import math
import re

import numpy as np

EDGES = [
    sign * (2**bits + step)
    for bits in (0, 7, 10, 15, 26, 31, 32, 48, 52, 53, 62, 63, 64)
    for step in (-1, 0, 1)
    for sign in (1, -1)
]
SIZES = [2, 3, 12, 13, 62, 63, 2000, -2000, 12_000, 2**20, 10**8, 10**40, 2**1024, -(10**4000)]
WORDS = [
    *["h", "p", "c", "x", "%", "#", "-", "+", ".", ",", ";", "0", "00", "-0", "cnf", "wcnf", "nan"],
    *["inf", "1/3", "1/0", "0.5", "-.5", "1e99", "1e-99", "1e101", "1_0", "0x1", "9" * 100, "\t"],
    *["\u0663", "\u00b2", "\u2212", "\xa0", "\x85", "\x0c", "\x1c", "\u2028", "\r", "\n", "[", "]"],
    *["{", "}", '"', "null", "true", "[]", "p wcnf 3 3 1\n", "* #variable= 1\n", "min: +1 x1 ;\n"],
]
VALUES = [None, True, False, "", "1", "1/3", "-1/0", "infeasible", 1.5, math.inf, [], [[]], {}]
_TYPES = {"int8": "<i1", "int16": "<i2", "int32": "<i4", "int64": "<i8"}


def number(rng):
    return rng.choice(rng.choice([EDGES, SIZES, range(-4, 15), range(-4, 15)]))


def damaged_bytes(data, rng):
    place, end = sorted(rng.randrange(len(data) + 1) for _ in range(2))
    return rng.choice(
        [
            data[:place],
            data[:place] + data[end:],
            data[:end] + data[place:],
            data[:place] + rng.randbytes(1) + data[place + 1 :],
            data[:place] + rng.randbytes(rng.randint(1, 4)) + data[place:],
        ]
    )


def damaged_text(text, rng):
    """Changes one token, or one line."""
    pieces = re.findall(rng.choice([r"[-+.\w/]+|[^-+.\w/]"] * 3 + [r".*\n|.+"]), text) or [""]
    here, there = rng.randrange(len(pieces)), rng.choice(pieces)
    digits = [i for i, piece in enumerate(pieces) if re.fullmatch(r"-?\d+", piece)]
    if digits and rng.random() < 0.5:
        pieces[rng.choice(digits)] = str(number(rng))
    else:
        word = rng.choice(WORDS)
        pieces[here] = rng.choice(["", word, there, pieces[here] + word, pieces[here] + there])
    return "".join(pieces)


def damaged_value(value, rng):
    """A copy with one change, at any depth."""
    if _is_array(value) and rng.random() < 0.85:
        return _damaged_array(value, rng)
    if not isinstance(value, dict | list) or not value or rng.random() < 0.02:
        return number(rng) if rng.random() < 0.75 else rng.choice(VALUES)
    copy, keys = value.copy(), list(value) if isinstance(value, dict) else range(len(value))
    nested = [key for key in keys if isinstance(value[key], dict | list)]
    key, choice = rng.choice(nested if nested and rng.random() < 0.6 else keys), rng.random()
    if choice < 0.04:
        del copy[key]
    elif choice < 0.08:
        copy[key] = value[rng.choice(keys)]
    elif choice < 0.12 and isinstance(copy, list):
        copy.insert(key, rng.choice(value))
    else:
        copy[key] = damaged_value(value[key], rng)
    return copy


def stored(text, rng):
    """As it might reach the disk: mostly plain, at times encoded, packed or broken."""
    encoding = rng.choice(["utf-8"] * 30 + ["utf-8-sig", "utf-16", "utf-16-be", "utf-32"])
    data = text.encode(encoding)
    if rng.random() < 0.05:
        data = rng.choice([lambda d: gzip.compress(d, mtime=0), bz2.compress, _xz])(data)
    return damaged_bytes(data, rng) if rng.random() < 0.08 else data


def _xz(data):
    return lzma.compress(data, preset=0)


def _is_array(value):
    try:
        _entries(value)
    except (TypeError, KeyError, ValueError, IndexError, OverflowError):
        return False
    return True


def _entries(record):
    entries = np.frombuffer(base64.b64decode(record["data"]), _TYPES[record["type"]])
    return entries.astype(np.int64).reshape(record["shape"])


def _damaged_array(record, rng):
    entries, choice = _entries(record), rng.random()
    if choice < 0.25 and entries.ndim:
        axis = rng.randrange(entries.ndim)
        length = entries.shape[axis]
        kept = [i % length for i in range(rng.choice([0, 1, length - 1, 2 * length])) if length]
        entries = entries.take(np.array(kept, int), axis)
    elif choice < 0.35:
        entries = entries * rng.choice([-1, 2, 2**20])
    else:
        draws = np.random.default_rng(rng.randrange(2**32)).random(entries.shape)
        share = rng.choice([draws.min(initial=1), 0.05, 1])
        entries = np.where(draws <= share, max(-(2**63), min(number(rng), 2**63 - 1)), entries)
    data = base64.b64encode(entries.astype("<i8").tobytes()).decode()
    return {"type": "int64", "shape": list(entries.shape), "data": data}
