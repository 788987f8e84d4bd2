"""The method as published, and then with one change at a time to suit raw tables.

Every rung is Alg. 4 with the ONS bettor and the absolute loss, and keeps all earlier changes.
"""

import numpy as np
import pandas as pd

from pfmtl.fast import sums
from pfmtl.fast.betting import ONS
from pfmtl.fast.learners import aggressive
from pfmtl.fast.losses import ABSOLUTE
from pfmtl.method.arrays import Array
from pfmtl.method.parts import Pair
from pfmtl.study.tables import encode, standardise

RUNGS = [
    "as published",
    "label rescaled",
    "features standardised",
    "tasks interleaved",
    "features whitened",
    "ten passes",
]


def climb(train: pd.DataFrame, y: Array, test: pd.DataFrame, seed: int, rung: str) -> Array:
    """Predict the test rows, with every change up to and including this rung."""
    changes = RUNGS[: RUNGS.index(rung) + 1]
    rng = np.random.default_rng(seed)
    X, tasks = encode(train, test)
    n = len(y)

    centre = 0.0
    unit = 1.0
    if "label rescaled" in changes:
        centre = float(np.median(y))
        unit = np.abs(y - centre).mean()
    y = (y - centre) / unit

    if "features standardised" in changes:
        X = standardise(X, n)
        features = X[:, 1:]  # a view, which leaves out the intercept
        if "features whitened" in changes:
            variances, axes = np.linalg.eigh(features[:n].T @ features[:n] / n)
            features[:] = features @ axes / np.sqrt(variances + 0.01)
        features /= np.sqrt(np.square(features[:n]).sum() / n)
    else:  # the paper's protocol
        X = X / _norms(X)[:, None]

    if "tasks interleaved" in changes:
        passes = 10 if "ten passes" in changes else 1
        order = np.concatenate([rng.permutation(n) for _ in range(passes)])
        weights = _interleaved(X[:n], y, tasks, order)
    elif "features standardised" in changes:  # a row's label shrinks with the row
        norms = _norms(X[:n])
        weights = _in_turn(X[:n] / norms[:, None], y / norms, tasks, rng)
    else:
        weights = _in_turn(X[:n], y, tasks, rng)
    return centre + unit * np.vecdot(X[n:], weights[tasks[n:]])


def _norms(X: Array) -> Array:
    return np.linalg.norm(X, axis=1).clip(min=1e-300)


def _in_turn(X: Array, y: Array, tasks: np.ndarray, rng: np.random.Generator) -> Array:
    """Each task's averaged iterate, from one task after another, all in random order."""
    rows_of = pd.Series(y).groupby(tasks[: len(y)]).indices
    turns = rng.permutation(list(rows_of))
    shuffled = [rng.permutation(rows_of[t]) for t in turns]
    weights = np.zeros((tasks.max() + 1, X.shape[1]))
    weights[turns] = aggressive([(X[k], y[k]) for k in shuffled], "ons").averages
    return weights


def _interleaved(X: Array, y: Array, tasks: np.ndarray, order: np.ndarray) -> Array:
    """Each task's average point plus the bias's, from the rows in this order."""
    n, d = X.shape
    shared = tasks.max() + 1
    parts = sums.new_parts(Pair, shared + 1, d, ONS)
    members = np.column_stack([tasks[:n], np.full(n, shared)])
    rows = sums.Rows(X.copy(), y, members, _norms(X).clip(min=1), np.empty(n), np.empty(n))
    sums.learn(parts, rows, order, ABSOLUTE, np.zeros(d))
    averages = parts.coordinates["average"]
    return averages[:shared] + averages[shared]
