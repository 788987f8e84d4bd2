"""One pass of Alg. 3, 4 or 5 over packed tasks: compiled, or else through the objects."""

import math
from collections.abc import Iterable
from copy import deepcopy
from typing import Any, NamedTuple

import numpy as np

from pfmtl._checks import LARGEST, ROUNDING, Array, finite, naming
from pfmtl.fast.compile import compiled
from pfmtl.fast.parts import Purse, descend, dot, evaluate, new_purse, settle, stake, step_size
from pfmtl.fast.tasks import Batch, Tasks
from pfmtl.method.models import Model, Pair, Part

NEVER, EACH_ROW, EACH_TASK = range(3)  # when the bias sees a gradient


class Rules(NamedTuple):
    loss: int
    radius: float
    bettor: int
    wealth: float
    meta_wealth: float
    when: int
    rewind: int = 2**62  # from this task on, each starts from the same state of the bias


class Record(NamedTuple):
    """What a pass fills in. A row of the `log`, which may be empty, holds p, P, v, V and g."""

    predictions: Array
    losses: Array
    averages: Array
    biases: Array  # one for the start of each task, and the final one
    log: Array


@compiled
def update_pair(bettor: int, purse: Purse, direction: Array, gradient: Array, k: int) -> Purse:
    """Show a pair its k-th gradient, divided by RL. The direction changes in place."""
    coin = descend(direction, gradient, step_size(k))  # 3a, 3b
    return settle(bettor, purse, coin, k)  # 4a, 4b


@compiled
def sweep(batch: Batch, state: tuple, rules: Rules, scales: Array, out: Record) -> tuple:
    """Small letters are the task's, and capitals the bias's. Alg. 5 divides G by `scales`.

    A row's time goes in waiting for sums and square roots, so `update_pair` is spread out to let
    them overlap. A direction is `shrink` times v. Its squared length, and its inner product with
    the next row, are found without waiting for the new v.
    Return whether every row kept to Asm. 1, and the bias's state for the next batch.
    """
    (X, y, starts, begin, end), (predictions, losses, averages, biases, log) = batch, out
    k0 = starts[begin]
    y, predictions, losses, log = y[k0:], predictions[k0:], losses[k0:], log[k0:]
    d, origin, bettor, each_row = X.shape[1], biases[0], rules.bettor, rules.when == EACH_ROW
    v, G, shifted = np.zeros(d), np.zeros(d), origin.any()
    meta_purse, Shrink, Square, V = state
    most = min(rules.radius * ROUNDING, LARGEST) ** 2 * (1 + 1e-12)
    steps, known, kept = np.empty(len(X)), 0, (meta_purse, Shrink, Square, V.copy())
    for t in range(begin, end):
        purse, first, n = new_purse(rules.wealth), starts[t] - k0, starts[t + 1] - starts[t]
        clock = starts[min(t, rules.rewind)]
        if t == rules.rewind:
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
            losses[k], slope = evaluate(rules.loss, prediction, y[k])  # 2a
            predictions[k], slope = prediction, slope * (1 / rules.radius)  # g is slope * x
            if len(log):
                log[k, 0], log[k, 1] = p, P
                for j in range(d):
                    log[k, 2 + j], log[k, 2 + d + j] = shrink * v[j], Shrink * V[j]
                    log[k, 2 + 2 * d + j] = slope * X[k, j]
            move, Move = slope * steps[i], slope * (step_size(clock + i + 1) * each_row)
            square -= move * (2 * along - move * size)
            Square -= Move * (2 * Along - Move * size)
            coin, Coin = slope * along, slope * Along
            if not (size <= most and abs(y[k]) <= LARGEST):
                return False, kept
            for j in range(d):
                a, A = shrink * v[j], Shrink * V[j]
                averages[np.uintp(t), j] += p * a + P * A
                v[j], V[j] = a - move * X[k, j], A - Move * X[k, j]  # 3b
            along, Along = shrink * ahead - move * overlap, Shrink * Ahead - Move * overlap
            purse = settle(bettor, purse, coin, i + 1)  # 4a, 4b
            if each_row:  # Alg. 4
                meta_purse = settle(bettor, meta_purse, Coin, clock + i + 1)
            elif rules.when == EACH_TASK:
                for j in range(d):
                    G[j] += slope * X[k, j]
            if d == 1:  # exact ties are common here, so round as the objects do
                square, Square = v[0] * v[0], V[0] * V[0] * each_row
                along, Along = X[after, 0] * v[0], X[after, 0] * V[0]
            shrink, square, size = 1 / math.sqrt(max(square, 1.0)), min(square, 1.0), next_size
            Shrink, Square = 1 / math.sqrt(max(Square, 1.0)), min(Square, 1.0)
        if rules.when == EACH_TASK:  # Alg. 5
            for j in range(d):
                G[j] /= scales[t]
            meta_purse = update_pair(bettor, meta_purse, V, G, t + 1)
        if t >= rules.rewind:
            meta_purse, Shrink, Square, V = kept[0], kept[1], kept[2], kept[3].copy()
        for j in range(d):
            averages[t, j] = averages[t, j] / n + origin[j]
            biases[t + 1, j] += stake(meta_purse) * (V[j] * Shrink)
    return True, (meta_purse, Shrink, Square, V)


def sweep_all(batches: Iterable[Batch], rules: Rules, scales: Array, out: Record) -> bool:
    """Sweep the batches in turn. Stop, and return False, at a row that breaks Asm. 1."""
    state = new_purse(float(rules.meta_wealth)), 1.0, 0.0, np.zeros(out.biases.shape[1])
    for batch in batches:
        sound, state = sweep(batch, state, rules, scales, out)
        if not sound:
            return False
    return True


def replay(tasks: Tasks, model: Model, out: Record, rewind: int) -> None:
    """Fill in the same record from an object. It is thrown away on error, so nothing is undone."""
    out.biases[0] = model.bias
    with np.errstate(over="ignore", invalid="ignore"):
        for t, (X, y) in enumerate(tasks):
            kept = deepcopy(model._shared) if t >= rewind else None
            for i, k in enumerate(range(*tasks.starts[t : t + 2])):
                with naming(f"row {i} of task {t}"):
                    if len(out.log):
                        model._parts[t] = model._part(t)
                        (P, V), (p, v) = map(_polar, model._peek(X[i], t))
                    w, out.losses[k], g = model._step(X[i], float(y[i]), t)
                out.predictions[k] = X[i] @ w
                out.averages[t] += w / len(y)
                if len(out.log):
                    out.log[k] = p, P, *v, *V, *g
            model.finish(t)
            model._shared = model._shared if kept is None else kept
            with naming(f"the end of task {t}"):
                out.biases[t + 1] = finite(model.bias)


def _polar(part: Part) -> tuple[Any, Array]:
    if type(part) is Pair:
        return part.magnitude.point, part.direction.point
    length = float(np.linalg.norm(part.point))
    return length, np.divide(part.point, length or 1.0)
