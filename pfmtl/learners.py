"""The paper's learners (Alg. 3 to 5). They differ only in when the bias is updated.

A vector is a *pair*: a bettor's magnitude times a subgradient method's direction.
Each task has one pair, and the bias has another.
"""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from pfmtl._checks import Array, choice, positive, vector
from pfmtl._compile import compiled
from pfmtl.betting import BETTORS, Purse, new_purse, settle, stake
from pfmtl.losses import evaluate
from pfmtl.subgradient import descend, step_size
from pfmtl.tasks import Pairs, prepare

__all__ = ["Run", "Trace", "aggressive", "fixed_bias", "lazy", "meta_learn"]

NEVER, EACH_ROW, EACH_TASK = range(3)


@compiled
def update_pair(bettor: int, purse: Purse, direction: Array, gradient: Array, k: int) -> Purse:
    """Show a pair its k-th gradient, divided by RL. The direction changes in place."""
    coin = descend(direction, gradient, step_size(k))  # 3a, 3b
    return settle(bettor, purse, coin, k)  # 4a, 4b


@compiled
def learn(
    X: Array, y: Array, starts: NDArray, loss: int, radius: float,
    bettor: int, wealth: float, meta_wealth: float,
    when: int, origin: Array, scales: Array, out: tuple, log: Array,
) -> None:  # fmt: skip
    """One pass over the tasks. Small letters are the task's, and capitals the bias's."""
    predictions, losses, averages, biases = out
    d = X.shape[1]
    v, V, g, G = np.zeros(d), np.zeros(d), np.zeros(d), np.zeros(d)
    meta_purse = new_purse(meta_wealth)
    for t in range(len(starts) - 1):
        purse, n = new_purse(wealth), starts[t + 1] - starts[t]
        v[:], G[:] = 0.0, 0.0
        for i in range(n):
            k = starts[t] + i
            p, P, prediction = stake(purse), stake(meta_purse), 0.0
            for j in range(d):
                w = p * v[j] + P * V[j] + origin[j]  # 1
                prediction += X[k, j] * w
                averages[t, j] += w
            predictions[k] = prediction
            losses[k], slope = evaluate(loss, prediction, y[k])  # 2a
            slope *= 1 / radius
            for j in range(d):
                g[j] = slope * X[k, j]  # 2b, divided by RL
                G[j] += g[j]
            if len(log):
                _note(log[k], p, P, v, V, g)
            purse = update_pair(bettor, purse, v, g, i + 1)
            if when == EACH_ROW:  # Alg. 4
                meta_purse = update_pair(bettor, meta_purse, V, g, k + 1)
        if when == EACH_TASK:  # Alg. 5
            for j in range(d):
                G[j] /= scales[t]
            meta_purse = update_pair(bettor, meta_purse, V, G, t + 1)
        for j in range(d):
            averages[t, j] /= n
            biases[t + 1, j] += stake(meta_purse) * V[j]


@compiled
def _note(row: Array, p: float, P: float, v: Array, V: Array, g: Array) -> None:
    row[0], row[1], d = p, P, len(v)
    for j in range(d):
        row[2 + j], row[2 + d + j], row[2 + 2 * d + j] = v[j], V[j], g[j]


class Trace(NamedTuple):
    """The learner's state at each row, before it used the label.

    Attributes:
        iterates: The weight vector w = p v + theta that made the prediction, shape (K, d).
        biases: The bias theta, shape (K, d).
        gradients: The subgradient g of the row's loss at w, shape (K, d).
        magnitudes: The task's bet p, shape (K,).
        directions: The task's direction v, shape (K, d).
        meta_magnitudes: The bias's bet P, shape (K,).
        meta_directions: The bias's direction V, shape (K, d).
    """

    iterates: Array
    biases: Array
    gradients: Array
    magnitudes: Array
    directions: Array
    meta_magnitudes: Array
    meta_directions: Array


@dataclass(frozen=True, repr=False, eq=False)
class Run:
    """What a learner did on T tasks with K rows in all.

    Attributes:
        predictions: One for each row, in the order seen, made before its label was used.
        losses: The loss of each prediction.
        averages: Each task's averaged iterate, shape (T, d). Predict with ``X @ averages[t]``.
        biases: The bias with which each task began, shape (T, d).
        final_bias: The bias after the last task.
        lengths: The number of rows of each task.
        trace: The state at every row if the learner was called with ``trace=True``, else None.
    """

    predictions: Array
    losses: Array
    averages: Array
    biases: Array
    final_bias: Array
    lengths: NDArray
    trace: Trace | None

    def __repr__(self) -> str:
        return f"<Run of {len(self.lengths)} tasks, mean loss {self.losses.mean():.4g}>"


def _run(
    pairs: Pairs, when: int, bettor: str, wealth: float, meta_wealth: float,
    loss: str, radius: float, trace: bool, bias: ArrayLike | None = None, scale: str = "own",
) -> Run:  # fmt: skip
    rule = choice("bettor", bettor, BETTORS)
    wealths = positive("wealth", wealth), positive("meta_wealth", meta_wealth)
    tasks, code, radius = prepare(pairs, loss, radius)
    T, (K, d) = len(tasks), tasks.X.shape
    origin, scales = vector("bias", bias, d), tasks.lengths.astype(float)
    if choice("scale", scale, ("own", "longest")):
        scales[:] = scales.max()
    out = np.empty(K), np.empty(K), np.zeros((T, d)), np.tile(origin, (T + 1, 1))
    log = np.empty((K if trace else 0, 2 + 3 * d))
    learn(
        tasks.X, tasks.y, tasks.starts, code, radius, rule, *wealths, when, origin, scales, out, log
    )
    predictions, losses, averages, biases = out
    if not all(np.isfinite(array).all() for array in out):
        finite = np.isfinite(predictions) & np.isfinite(losses)
        finite[tasks.starts[1:] - 1] &= (np.isfinite(averages) & np.isfinite(biases[1:])).all(1)
        raise OverflowError(
            f"the weights outgrew float64 at {tasks._place(int(finite.argmin()))}. "
            "Scale the labels down, or start from a smaller wealth."
        )
    states = None
    if trace:
        p, P, (v, V, g) = log[:, 0], log[:, 1], np.hsplit(log[:, 2:], 3)
        theta = origin + P[:, None] * V
        states = Trace(p[:, None] * v + theta, theta, radius * g, p, v, P, V)
    return Run(predictions, losses, averages, biases[:-1], biases[-1], tasks.lengths, states)


def fixed_bias(
    tasks: Pairs, bias: ArrayLike | None = None, bettor: str = "kt", wealth: float = 1.0,
    *, loss: str = "absolute", radius: float = 1.0, trace: bool = False,
) -> Run:  # fmt: skip
    """Alg. 3: learn each task afresh, starting from one given bias.

    Args:
        tasks: Pairs (X, y), with X of shape (n, d) and y of shape (n,). The n may differ.
        bias: The starting point theta. None is the origin, which gives independent learning.
        bettor: "kt", the rule that the paper prints and analyses, or "ons".
        wealth: Each task's initial wealth, the paper's e.
        loss: "absolute", "huber" (threshold 1), or for labels of ±1 "hinge" or "logistic".
        radius: A bound on the length of the rows, the paper's R.
        trace: Also keep the state at every row.

    >>> fixed_bias([([[1.0]] * 4, [9.0] * 4)], bias=[5.0]).predictions.round(2).tolist()
    [5.0, 5.0, 5.5, 6.0]
    """
    return _run(tasks, NEVER, bettor, wealth, 1.0, loss, radius, trace, bias=bias)


def aggressive(
    tasks: Pairs, bettor: str = "kt", wealth: float = 1.0, meta_wealth: float = 1.0,
    *, loss: str = "absolute", radius: float = 1.0, trace: bool = False,
) -> Run:  # fmt: skip
    """Alg. 4: learn the bias too, after every row.

    `meta_wealth` is the bias's initial wealth, the paper's E. The other arguments are those of
    :func:`fixed_bias`. With tasks of unequal length, the bias's clock k counts the rows seen.

    >>> aggressive([([[1.0]] * 5, [9.0] * 5)] * 100).averages[-1].round().tolist()
    [9.0]
    """
    return _run(tasks, EACH_ROW, bettor, wealth, meta_wealth, loss, radius, trace)


def lazy(
    tasks: Pairs, bettor: str = "kt", wealth: float = 1.0, meta_wealth: float = 1.0,
    *, loss: str = "absolute", radius: float = 1.0, trace: bool = False, scale: str = "own",
) -> Run:  # fmt: skip
    """Alg. 5: learn the bias too, after every task.

    The arguments are those of :func:`aggressive`, and `scale`, which matters when the tasks
    differ in length. With "own", a task's summed gradient is divided by its own length, so every
    task has an equal say. With "longest", it is divided by the largest length, which is what the
    proof of Thm. 8 needs.

    >>> lazy([([[1.0]] * 2, [9.0] * 2)] * 4).biases.ravel().round(2).tolist()
    [0.0, 0.0, 0.5, 1.0]
    """
    return _run(tasks, EACH_TASK, bettor, wealth, meta_wealth, loss, radius, trace, scale=scale)


def meta_learn(
    tasks: Pairs, new_tasks: Pairs, seed: int | np.random.Generator | None = None,
    *, meta_wealth: float = 1.0, scale: str = "own", **options: Any,
) -> Run:  # fmt: skip
    """Thm. 9: run :func:`lazy` on `tasks`, draw one of its biases, and learn `new_tasks` from it.

    `seed` fixes the draw, which is uniform. The `options` (bettor, wealth, loss, radius, trace)
    go to both learners. The run returned is the one on the new tasks.
    """
    biases = lazy(tasks, meta_wealth=meta_wealth, scale=scale, **options).biases
    return fixed_bias(new_tasks, np.random.default_rng(seed).choice(biases), **options)
