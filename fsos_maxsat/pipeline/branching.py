"""Which split to make."""

import os

import numpy as np

from fsos_maxsat.fourier.characters import linear_rows
from fsos_maxsat.pipeline.node import OpenPart
from fsos_maxsat.problems.formula import Formula
from fsos_maxsat.problems.rows import Rows
from fsos_maxsat.verify.proof import Split

_CANDIDATES = 400


def choose_split(part: OpenPart) -> Split:
    formula, solver = part.objective, part.solver
    assert isinstance(formula, Formula)
    rows = Rows.joined(formula.constraints)
    weights = np.repeat(rows.weights.astype(float) * 0.5 ** rows.lengths.clip(max=50), rows.lengths)
    load = np.bincount(np.abs(rows.literals), weights, formula.variable_count + 1)
    load /= load.max()
    if (
        solver is None
        or not np.isfinite(solver.backend.vectors()).all()
        or not len(solver.function.coefficients)
    ):
        return Split(int(part.variables[load.argmax() - 1]), 0)
    vectors = solver.backend.vectors()[linear_rows(solver.basis, formula.variable_count)]
    mode, power, zero = os.environ.get("RULE", "a,1,1").split(",")
    X = vectors @ vectors.T
    if mode == "a":
        w = load.copy()
    if mode == "b":
        w = (X * X).sum(axis=1)
    if mode == "c":
        w = np.zeros(len(X))
        for f in solver.backend.terms:
            w += np.bincount(
                np.abs(f.literals).ravel(), np.repeat(np.abs(f.weights), f.arity), len(X)
            )
    if mode == "d":
        w = np.zeros(len(X))
        for f in solver.backend.terms:
            w += np.bincount(
                np.abs(f.literals).ravel(), np.repeat(np.abs(f.weights), f.arity), len(X)
            )
        w *= (X * X).sum(axis=1)
    if mode == "e":
        w = (X * X).sum(axis=1) * load
        w[0] = w.max()
    if mode == "a":
        w[0] = 1
    w = (w / w.max() + 1e-9) ** float(power)
    w[0] *= float(zero)
    merit = np.tril((1.001 - np.abs(X)) * np.outer(w, w), -1)
    variable, other = np.unravel_index(merit.argmax(), merit.shape)
    names = [0, *part.variables.tolist()]
    return Split(names[variable], names[other])
