"""One pass of Alg. 3, 4 or 5 over packed tasks: compiled, or else through the objects."""

import math
from copy import deepcopy
from typing import Any

import numpy as np

from pfmtl._checks import LARGEST, ROUNDING, Array, finite, naming
from pfmtl.fast.compile import compiled
from pfmtl.fast.parts import Purse, descend, dot, evaluate, new_purse, settle, stake, step_size
from pfmtl.fast.tasks import Tasks
from pfmtl.method.models import Model, Pair, Part

NEVER, EACH_ROW, EACH_TASK = range(3)  # when the bias sees a gradient

# The loss, radius, bettor, wealth and `when`. From task `rewind` on, each meets the same bias.
Rules = tuple[int, float, int, float, int, int]
# What a pass fills in: predictions, losses, averages, biases (one for the start of each task, and
# the final one), and a log. A row of the log, which may be empty, holds p, P, v, V and g.
Record = tuple[Array, Array, Array, Array, Array]


@compiled
def update_pair(bettor: int, purse: Purse, direction: Array, gradient: Array, k: int) -> Purse:
    """Show a pair its k-th gradient, divided by RL. The direction changes in place."""
    coin = descend(direction, gradient, step_size(k))  # 3a, 3b
    return settle(bettor, purse, coin, k)  # 4a, 4b


@compiled
def sweep(batch: tuple, state: tuple, rules: Rules, scales: Array, out: Record) -> tuple:
    """Learn tasks `begin` to `end`, whose rows are X, and return the `state` for the next batch.

    Small letters are the task's, and capitals the bias's. Alg. 5 divides G by `scales`. A row's
    time goes in waiting for sums and roots, so `update_pair` is spread out: a direction is `shrink`
    times v, and its length and its product with the next row do not wait for the new v.
    """
    (X, begin, end, y, starts), (predictions, losses, averages, biases, log) = batch, out
    loss, radius, bettor, wealth, when, rewind = rules
    meta_purse, Shrink, Square, V, sound = state  # sound: every row so far has kept to Asm. 1
    d, k0, origin, each_row = X.shape[1], starts[begin], biases[0], when == EACH_ROW
    y, predictions, losses, log = y[k0:], predictions[k0:], losses[k0:], log[k0:]
    v, G, shifted = np.zeros(d), np.zeros(d), origin.any()
    most = min(radius * ROUNDING, LARGEST) ** 2 * (1 + 1e-12)
    steps, known, kept = np.empty(len(X)), 0, (meta_purse, Shrink, Square, V.copy())
    for t in range(begin, end):
        purse, first, n = new_purse(wealth), starts[t] - k0, starts[t + 1] - starts[t]
        clock = starts[min(t, rewind)]
        if t == rewind:
            kept = meta_purse, Shrink, Square, V.copy()
        while known < n:  # the tasks share their step sizes
            steps[known], known = step_size(known + 1), known + 1
        shrink, square, along, v[:], G[:] = 1.0, 0.0, 0.0, 0.0, 0.0
        Along, size = dot(X[first], V), dot(X[first], X[first])
        for i in range(n):
            k, after = np.uintp(first + i), np.uintp(first + min(i + 1, n - 1))  # unsigned is quick
            p, P, along, Along = stake(purse), stake(meta_purse), shrink * along, Shrink * Along
            ahead, Ahead, overlap, next_size = 0.0, 0.0, 0.0, 0.0
            for j in range(d):
                z = X[after, j]
                ahead, Ahead = ahead + z * v[j], Ahead + z * V[j]
                overlap, next_size = overlap + z * X[k, j], next_size + z * z
            prediction = p * along + P * Along + (dot(X[k], origin) if shifted else 0.0)  # 1
            losses[k], slope = evaluate(loss, prediction, y[k])  # 2a
            predictions[k], slope = prediction, slope * (1 / radius)  # g is slope * x
            if len(log):
                log[k, 0], log[k, 1] = p, P
                for j in range(d):
                    log[k, 2 + j], log[k, 2 + d + j] = shrink * v[j], Shrink * V[j]
                    log[k, 2 + 2 * d + j] = slope * X[k, j]
            move, Move = slope * steps[i], slope * (step_size(clock + i + 1) * each_row)
            square -= move * (2 * along - move * size)
            Square -= Move * (2 * Along - Move * size)
            sound &= (size <= most) & (abs(y[k]) <= LARGEST)
            for j in range(d):
                a, A = shrink * v[j], Shrink * V[j]
                averages[np.uintp(t), j] += p * a + P * A
                v[j], V[j] = a - move * X[k, j], A - Move * X[k, j]  # 3b
            purse = settle(bettor, purse, slope * along, i + 1)  # 4a, 4b
            if each_row:  # Alg. 4
                meta_purse = settle(bettor, meta_purse, slope * Along, clock + i + 1)
            elif when == EACH_TASK:
                for j in range(d):
                    G[j] += slope * X[k, j]
            along, Along = shrink * ahead - move * overlap, Shrink * Ahead - Move * overlap
            if d == 1:  # exact ties are common here, so round as the objects do
                square, Square = v[0] * v[0], V[0] * V[0] * each_row
                along, Along = X[after, 0] * v[0], X[after, 0] * V[0]
            shrink, square, size = 1 / math.sqrt(max(square, 1.0)), min(square, 1.0), next_size
            Shrink, Square = 1 / math.sqrt(max(Square, 1.0)), min(Square, 1.0)
        if when == EACH_TASK:  # Alg. 5
            for j in range(d):
                G[j] /= scales[t]
            meta_purse = update_pair(bettor, meta_purse, V, G, t + 1)
        meta_purse, Shrink, Square, Next = kept if t >= rewind else (meta_purse, Shrink, Square, V)
        for j in range(d):
            V[j] = Next[j]
            averages[t, j] = averages[t, j] / n + origin[j]
            biases[t + 1, j] += stake(meta_purse) * (V[j] * Shrink)
    return meta_purse, Shrink, Square, V, sound


def replay(tasks: Tasks, model: Model, out: Record, rewind: int) -> None:
    """Fill in the same record from an object. It is thrown away on error, so nothing is undone."""
    predictions, losses, averages, biases, log = out
    biases[0] = model.bias
    with np.errstate(over="ignore", invalid="ignore"):
        for t, (X, y) in enumerate(tasks):
            kept = deepcopy(model._shared) if t >= rewind else None
            for i, k in enumerate(range(*tasks.starts[t : t + 2])):
                with naming(f"row {i} of task {t}"):
                    if len(log):
                        model._parts[t] = model._part(t)
                        (P, V), (p, v) = map(_polar, model._peek(X[i], t))
                    w, losses[k], g = model._step(X[i], float(y[i]), t)
                predictions[k] = X[i] @ w
                averages[t] += w / len(y)
                if len(log):
                    log[k] = p, P, *v, *V, *g
            model.finish(t)
            model._shared = model._shared if kept is None else kept
            with naming(f"the end of task {t}"):
                biases[t + 1] = finite(model.bias)


def _polar(part: Part) -> tuple[Any, Array]:
    if type(part) is Pair:
        return part.magnitude.point, part.direction.point
    length = float(np.linalg.norm(part.point))
    return length, np.divide(part.point, length or 1.0)
