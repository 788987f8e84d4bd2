"""Alg. 4 for many pairs of initial wealths at once."""

import math

import numpy as np

from pfmtl._checks import Array, ArrayLike, choice, numbers, positive
from pfmtl.fast.compile import compiled
from pfmtl.fast.parts import ABSOLUTE, BETTORS, KT, ONS, dot, evaluate, ons_step, step_size
from pfmtl.fast.tasks import Pairs, prepare

__all__ = ["wealth_grid"]
BLOCK = 100  # learners that advance together; at d = 10 their state fits the first-level cache
GROUP = 5  # coordinates that are updated in one loop

# A pair is a flat table, with a line for each of these and then one for each coordinate of U.
# Its direction is U / GROWTH, so a projection changes one number and not d. ALONG is <x, U>.
# The lines have a constant length, which shows the compiler that they do not overlap.
TOTAL, WEALTH, FRACTION, CURVATURE, SQUARE, GROWTH, ALONG, MOVE, U = range(0, 9 * BLOCK, BLOCK)


@compiled
def _restart(pair: Array, wealths: Array) -> None:
    pair[:] = 0.0
    for b in range(len(wealths)):
        pair[WEALTH + b], pair[CURVATURE + b], pair[GROWTH + b] = wealths[b], 1.0, 1.0


@compiled
def _update(bettor: int, pair: Array, slopes: Array, x_square: float, k: int) -> None:
    """`update_pair` for learners whose gradients are multiples of one row x, but for U's MOVE."""
    step, share = step_size(k), 1 / k
    for b in range(len(slopes)):
        coin, move = slopes[b] * pair[ALONG + b], step * slopes[b]
        wealth, fraction = pair[WEALTH + b], pair[FRACTION + b]
        if bettor == ONS:
            purse = ons_step(wealth, fraction, pair[CURVATURE + b], coin)
            wealth, fraction, pair[CURVATURE + b] = purse
        else:  # `kt_step`, with no division
            wealth -= coin * fraction * wealth
            fraction -= (fraction + coin) * share
        square = pair[SQUARE + b] + move * (move * x_square - 2 * pair[ALONG + b])
        pair[WEALTH + b], pair[FRACTION + b], pair[SQUARE + b] = wealth, fraction, min(square, 1.0)
        pair[MOVE + b], pair[ALONG + b] = move * pair[GROWTH + b], 0.0
        pair[GROWTH + b] *= math.sqrt(max(square, 1.0))


@compiled
def _move(pair: Array, X: Array, k: int, size: int) -> None:
    """Move U along row k, and take its inner product with the next row."""
    for first in range(0, X.shape[1], GROUP):
        x, z, lines = X[k, first:], X[k + 1, first:], pair[U + first * BLOCK :]
        entries = (x[0], z[0]), (x[1], z[1]), (x[2], z[2]), (x[3], z[3]), (x[4], z[4])
        for b in range(size):
            move, along = pair[MOVE + b], pair[ALONG + b]
            for j, (old, new) in enumerate(entries):
                lines[j * BLOCK + b] = u = lines[j * BLOCK + b] - move * old
                along += u * new
            pair[ALONG + b] = along


@compiled
def _block(rows: tuple, loss: int, radius: float, bettor: int, wealths: tuple) -> Array:
    """Total loss of each learner. The loops over learners are innermost, so they vectorise."""
    (X, y, starts), size, d = rows, len(wealths[0]), rows[0].shape[1]
    task, meta, slopes = np.empty(U + d * BLOCK), np.empty(U + d * BLOCK), np.empty(size)
    _restart(meta, wealths[1])
    for t in range(len(starts) - 1):
        _restart(task, wealths[0])
        for k in range(starts[t], starts[t + 1]):
            if loss == ABSOLUTE:  # a constant lets the compiler drop the other losses' branches
                _score(ABSOLUTE, task, meta, y[k], 1 / radius, slopes)
            else:
                _score(loss, task, meta, y[k], 1 / radius, slopes)
            x_square = dot(X[k], X[k])
            for pair, clock in ((task, k - starts[t] + 1), (meta, k + 1)):
                if bettor == ONS:
                    _update(ONS, pair, slopes, x_square, clock)
                else:
                    _update(KT, pair, slopes, x_square, clock)
                _move(pair, X, k, size)
                if clock % 128 == 0:  # fold GROWTH into U, long before either could overflow
                    for line in range(len(pair) - BLOCK, GROWTH - 1, -BLOCK):
                        for b in range(size):
                            pair[line + b] /= pair[GROWTH + b]
    return meta[TOTAL : TOTAL + size]


@compiled
def _score(loss: int, task: Array, meta: Array, label: float, scale: float, slopes: Array) -> None:
    for b in range(len(slopes)):
        both = 1 / (task[GROWTH + b] * meta[GROWTH + b])  # one division serves for two
        task[ALONG + b] = along = task[ALONG + b] * (meta[GROWTH + b] * both)
        meta[ALONG + b] = Along = meta[ALONG + b] * (task[GROWTH + b] * both)
        prediction = task[WEALTH + b] * task[FRACTION + b] * along
        prediction += meta[WEALTH + b] * meta[FRACTION + b] * Along
        value, slope = evaluate(loss, prediction, label)
        meta[TOTAL + b] += value
        slopes[b] = slope * scale


def _axis(name: str, values: ArrayLike) -> list[float]:
    if (array := numbers(name, values)).ndim != 1 or not array.size:
        raise ValueError(f"{name} has shape {array.shape}. Pass a list of one or more wealths.")
    return [positive(f"{name}[{i}]", value) for i, value in enumerate(array)]


def wealth_grid(
    tasks: Pairs, wealths: ArrayLike, meta_wealths: ArrayLike, bettor: str = "kt",
    *, loss: str = "absolute", radius: float = 1.0, workers: int = -1,
) -> Array:  # fmt: skip
    """The mean loss of :func:`aggressive` for every wealth (rows) and meta-wealth (columns)."""
    from joblib.parallel import Parallel, delayed, get_active_backend  # here, as it loads slowly

    rule, usual = choice("bettor", bettor, BETTORS), get_active_backend()[1] or -1
    threads = usual if workers == -1 else math.ceil(positive("workers", workers))
    packed, code, radius = prepare(tasks, loss, radius)
    axes = _axis("wealths", wealths), _axis("meta_wealths", meta_wealths)
    inner, outer = np.meshgrid(*axes, indexing="ij")
    X = np.pad(packed.X, ((0, 1), (0, -packed.X.shape[1] % GROUP)))

    def run(first: int) -> Array:
        block = inner.flat[first : first + BLOCK], outer.flat[first : first + BLOCK]
        return _block((X, packed.y, packed.starts), code, radius, rule, block)

    jobs = map(delayed(run), range(0, inner.size, BLOCK))
    totals = np.concatenate(Parallel(threads, backend="threading")(jobs))
    if not (finite := np.isfinite(totals)).all():
        pair = f"wealth={inner.flat[finite.argmin()]} and meta_wealth={outer.flat[finite.argmin()]}"
        raise OverflowError(f"the weights outgrew float64 with {pair}. `aggressive` finds the row.")
    return totals.reshape(inner.shape) / len(packed.y)
