"""Learn from a whole table: merge its copies, measure it, find the levels, choose the passes."""

import math
from collections.abc import Iterator
from copy import deepcopy
from itertools import count, islice

import numpy as np
import pandas as pd

from pfmtl.estimator import kernel
from pfmtl.estimator.kernel import BIAS, LABEL, TASK, WEIGHT, WILD
from pfmtl.estimator.stream import BOOK, Stream, tame_range
from pfmtl.method.arrays import Array

COHORT = 1000  # tasks that are shuffled together: few enough to stay in the processor's cache


def _trust(values: Array, low: float, high: float) -> Array:
    """1 for a tame value, and less the further out a wild one lies, as in a stream."""
    return np.fmax(np.fmax(low - values, values - high) / (WILD * (high - low) or np.inf), 1) ** -2


def _merge(rows: Array) -> Array:
    """Make copies of a row one heavier row, or they would vouch for each other when held out."""
    cells = pd.util.hash_pandas_object(pd.DataFrame(np.delete(rows, [LABEL, WEIGHT], 1)), False)
    groups = (keys := pd.DataFrame({0: cells, 1: rows[:, LABEL]})).groupby([0, 1], sort=False)
    if keys.nunique().max() < 0.75 * groups.ngroups:  # few values: rows are alike by chance
        return rows
    merged = rows[~keys.duplicated()]
    merged[:, WEIGHT] = np.bincount(groups.ngroup(), rows[:, WEIGHT])
    return merged


def _measure(s: Stream, rows: Array) -> tuple[Array, Array]:
    """Return the rows whitened, and their weights, which are next to 0 if a feature is wild."""
    now, X = s.totals[0], np.ones((len(rows), len(s.columns) + 1))
    now.seen, now.width, now.weight = len(rows), len(s.columns), rows[:, WEIGHT].mean()
    weights = rows[:, WEIGHT] / now.weight
    s.find_ranges(rows)
    highs = np.where(s.features["coded"], np.inf, s.features["high"])
    trust = np.transpose([*map(_trust, rows.T, s.features["low"], highs)])
    known = ~np.isnan(bulk := np.where(trust < 1, np.nan, rows[:, :WEIGHT]))
    s.features["count"], s.columns["average"] = known.sum(0), s.columns["coded"]
    for _ in range(3):  # each round removes the error of the one before
        kernel.encode(s.columns, bulk, X)
        s.columns["average"] += weights @ X[:, 1:] / (weights @ known)[s.columns["source"]]
    s.products[:] = X[:, 1:].T * weights @ X[:, 1:]
    s.rescale()
    kernel.encode(s.columns, rows, X)
    X[:, 1:] = X[:, 1:] @ (s.columns["factor"][:, None] * s.whitener)
    rows[:, WEIGHT] = weights * (least := trust[:, :-1].min(1, initial=1))
    return X, rows[:, WEIGHT] * np.where(least < 1, 1e-50, 1)


def _start(s: Stream, X: Array, y: Array, tasks: np.ndarray, sound: Array) -> tuple:
    """Fit random intercepts. Return the levels, slopes too far to bet up to, and wild errors."""
    errors, slopes = (y := y - np.median(y)), np.zeros(X.shape[1])
    size, steady, usual = len(s.books), np.ones(len(y)), _trust(y, *tame_range(y))
    shares = np.full(size, (np.bincount(tasks).max() > 1) * (1 - 1e-10))  # of a mean, the level's

    def mean(values: Array) -> Array:
        return np.bincount(tasks, weights * values, size) / totals

    for turn in (1, 2, 3):  # a wild label counts once the features explain it
        trust = np.maximum(usual, _trust(errors, *tame_range(errors))) if turn > 1 else usual
        totals = np.bincount(tasks, weights := sound * steady * trust**turn + 1e-300, size) + 1e-308
        left = np.array([weights * (x - (shares * mean(x)).take(tasks)) for x in X.T])
        gram = left @ X + 1e-14 * len(y) * np.eye(len(left))
        errors = y - X @ (slopes := slopes + np.linalg.solve(gram, left @ errors))
        apart = errors - pd.Series(errors).groupby(tasks).transform("median").to_numpy()
        weights = (steady := _trust(apart, *tame_range(apart))) * sound * trust**turn + 1e-300
        totals = np.bincount(tasks, weights, size) + 1e-308
        levels, part = mean(errors), mean(weights / totals[tasks])
        if (spare := weights @ (1 - part[tasks])) < 1e-9 * len(y):  # a lone row needs its copies
            return levels * (s.totals[0].weight >= 2), 0 * slopes, 0 * y
        squares = weights @ (errors - levels[tasks]) ** 2
        noise = part * squares / spare  # in each task's mean
        variance = max(np.average((levels**2 - noise)[tasks], weights=weights), 0.0)
        shares = variance / (variance * (1 + 1e-10) + noise + 1e-300)  # the intercept keeps a say
    values, axes = np.linalg.eigh(gram)  # keep what passes a t-test, and is ten times the noise
    clear = (slopes @ axes) ** 2 * (spare - len(slopes)) * np.fmin(values / 5**2, 0.01) > squares
    doubt = np.clip((1 - shares) * levels, -WILD * noise**0.5, WILD * noise**0.5)
    slopes = axes[:, clear] @ (slopes @ axes[:, clear])
    return levels - doubt, slopes, apart * (1 - np.fmax(steady, trust))


def _visits(k: np.ndarray, rows: Array, rng: np.random.Generator) -> np.ndarray:
    """Shuffled visits, as many to each row as its weight asks, rounded up or down by chance."""
    ends = (np.cumsum(rows[k, WEIGHT]) + rng.random()).astype(int)
    return rng.permutation(k.repeat(np.diff(ends, prepend=0)))


def teach(s: Stream, rows: Array, passes: int | None, rng: np.random.Generator) -> int:
    """Teach a blank stream a whole table: find its scales and levels. Return the passes."""
    rows = _merge(rows[np.lexsort((np.nansum(rows[:, :LABEL], 1), rows[:, LABEL]))])  # round alike
    X, sound = _measure(s, rows)
    cohorts, y = rows[:, TASK] % math.ceil((len(s.books) - 1) / COHORT), rows[:, LABEL]
    key = np.einsum("ij,ij->i", X, X) + ((y - np.median(y)) / (y.std() or 1)) ** 2
    order = np.lexsort((np.float32(np.log(key)), cohorts))  # free of the rows' order and units
    X, rows, sound, cohorts, y = X[order], rows[order], sound[order], cohorts[order], y[order]
    n, tasks, tame = len(y), rows[:, TASK].astype(int), sound * (_trust(y, *tame_range(y)) == 1)
    lever = sound * np.einsum("ij,ij->i", X @ np.linalg.pinv(X.T * sound @ X, hermitian=True), X)
    sound[(tame == 0) & (lever > 0.4)] *= 1e-50  # a wild label that too few rows could vouch for

    def train(s: Stream, k: np.ndarray) -> Iterator[tuple[int, Array]]:
        """Pass over rows k again and again. Yield the count, and the levels."""
        levels, slopes, strays = _start(s, X.T.take(k, 1).T, y[k], tasks[k], sound[k])
        s.columns["start"] = s.whitener @ slopes[1:] * s.columns["factor"]
        target = y - levels[tasks] - X[:, 1:] @ slopes[1:] - np.bincount(k, strays, n)
        s.totals["centre"], target = (centre := np.median(target[k])), target - centre
        s.totals["spread"] = np.average(np.abs(target[k]), weights=tame[k] + 1e-300)
        if passes is None:  # on a small table the bias gets a lead, or the tasks would overfit
            visits, s.books[1].wealth = _visits(np.tile(k, 5000 // len(k)), rows, rng), 0.0
            kernel.sweep(s, X[visits], target[visits], np.ones_like(visits), 1.0)
            s.books[1:2], s.vectors[1] = BOOK, 0.0
        for done in count(1):
            for cohort in np.split(k, np.flatnonzero(np.diff(cohorts[k])) + 1):
                blocks = X.size // 2**18 * len(cohort) // n + 1  # to keep the copies small
                for part in np.array_split(_visits(cohort, rows, rng), blocks):
                    kernel.sweep(s, X.take(part, 0), target[part], tasks[part], 1.0)
            yield done, levels

    def errors(held: np.ndarray) -> Iterator[tuple[float, float]]:
        """These rows' error, and the tame ones', after 1, 2, 4, ... passes over the rest."""
        fork, k, unseen = deepcopy(s), np.delete(np.arange(n), held), rows[held]
        unseen[:, WEIGHT] = 0
        for _, levels in filter(lambda state: state[0].bit_count() == 1, train(fork, k)):
            misses = np.abs(fork.follow(unseen) + levels[tasks[held]] - y[held])
            yield rows[held, WEIGHT] @ misses, tame[held] @ misses

    best, least, tried = int(passes or 1), math.inf, 1
    if passes is None and n >= 5:  # a fold is a fifth of every task, and a small table needs five
        order = np.lexsort((rng.random(n), pd.factorize(tasks)[0]))
        folds = [errors(order[f::5]) for f in range(min(5, math.ceil(10_000 / n)))]
        while tried <= min(max(8, 2 * best, min(4 * best, 128)), 1024, max(64, 2e7 / n)):
            error, scale = np.sum([next(fold) for fold in folds], axis=0)
            if error < least - scale * (0.002 if n < 100_000 else 0.005):  # worth the time
                best, least = tried, error
            tried *= 2  # a bettor is slow to start, so early on one failure does not end the search
    _, levels = next(islice(train(s, np.arange(n)), best - 1, None))
    counts, rows[:, WEIGHT] = np.bincount(tasks), 0  # a row to come counts as one of these
    s.books["steps"], s.books[BIAS].steps = np.minimum(counts, s.books["steps"]), n
    far = np.bincount(tasks, sound)[tasks] < 1e-40  # always wild: a large task, or a code or two
    left = pd.Series(y[far] - s.follow(rows[far])).groupby(tasks[far]).median()
    levels[left.index] = left * (counts[left.index] > 2)
    s.settle(levels, counts)
    return best
