"""The engine for sums of any number of parts of one kind, on rows in any order.

Each row names the parts whose points add up to its weights, and all of those learn from it. With a
part for each task and one for all, that is Alg. 4. The whole state is in `Parts`, so a caller can
stop after any row, and resume by calling `learn` again.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from pfmtl.fast.ball import update_pair
from pfmtl.fast.betting import KT, Account, load, new_account, stake, store
from pfmtl.fast.compile import compiled, in_place, record
from pfmtl.fast.losses import LOSSES, evaluate
from pfmtl.fast.records import Output
from pfmtl.fast.tasks import Tasks, check_rows
from pfmtl.method.arrays import Array
from pfmtl.method.parts import Coordinates, Pair, VectorKT
from pfmtl.method.settings import Settings

KINDS = (Pair, VectorKT, Coordinates)  # compiled code takes a kind by its place here
PAIR, VECTOR_KT, COORDINATES = range(len(KINDS))


# One coordinate of one part. Each kind uses the fields that its class in `method.parts` has.
COORDINATE = record(
    total=(),  # a pair's direction, or else the sum of the gradients
    squares=(),
    size=(),
    wealth=(),
    point=(),  # as last played
    average=(),  # of the points played, with weight k on the k-th, so that the start fades
)


class Parts(NamedTuple):
    """Many parts of one kind."""

    kind: int
    bettor: int  # the rule of the pairs
    rounds: np.ndarray  # that each part has played
    accounts: Array  # a table, as `betting.load` reads it. Vector KT uses only the wealth, row 0
    coordinates: np.ndarray  # shape (count, d)


def new_parts(kind: Any, count: int, dimension: int, bettor: int = KT) -> Parts:
    """Parts that have seen nothing, each with a wealth of 1."""
    accounts = np.outer(new_account(1.0), np.ones(count))
    coordinates = np.zeros((count, dimension), COORDINATE)
    coordinates["wealth"] = 1 / dimension
    return Parts(KINDS.index(kind), bettor, np.zeros(count, int), accounts, coordinates)


class Rows(NamedTuple):
    """Rows to learn from, and room for the results. Each array has an entry for each row."""

    X: Array
    y: Array
    members: np.ndarray  # the numbers of the parts that predict the row
    radii: Array  # at least the row's norm. Its gradient is divided by this
    predictions: Array
    losses: Array


@compiled
def _point(kind: int, account: Account, rounds: int, coordinate: Any) -> float:
    """One coordinate of what a part plays."""
    if kind == PAIR:
        return stake(account) * coordinate.total
    if kind == VECTOR_KT:
        return -account.wealth / (rounds + 1) * coordinate.total
    if kind == COORDINATES:
        fraction = -coordinate.total / (2 * (coordinate.squares + coordinate.size**2) + 1e-300)
        return coordinate.wealth * fraction / max(1.0, 2 * coordinate.size * abs(fraction))
    raise ValueError("this part is named in `KINDS`, but `_point` has no branch for it.")


@in_place
def _update(parts: Parts, u: int, gradient: Array) -> None:
    """Show part u the gradient at the point that it played."""
    kind, bettor, rounds, accounts, coordinates = parts
    rounds[u] += 1
    share = 2 / (rounds[u] + 1)
    loss = 0.0
    for j in range(len(gradient)):
        coordinate = coordinates[u, j]
        coordinate.average += (coordinate.point - coordinate.average) * share
        loss += gradient[j] * coordinate.point
        if kind == COORDINATES:
            coordinate.wealth -= gradient[j] * coordinate.point
            coordinate.squares += gradient[j] ** 2
        if kind in (VECTOR_KT, COORDINATES):
            coordinate.total += gradient[j]
    if kind == VECTOR_KT:
        accounts[0, u] -= loss
    if kind == PAIR:
        direction = coordinates[u]["total"]
        store(accounts, u, update_pair(bettor, load(accounts, u), direction, gradient, rounds[u]))


@compiled
def learn(parts: Parts, rows: Rows, order: Iterable[int], loss: int, total: Array) -> None:
    """Predict and learn the rows that `order` lists. Add the weights of each to `total`."""
    _learn(parts, rows, order, loss, total, np.empty(len(total)))


@in_place
def _learn(
    parts: Parts, rows: Rows, order: Iterable[int], loss: int, total: Array, gradient: Array
) -> None:
    kind, _, rounds, accounts, coordinates = parts
    X, y, members, radii, predictions, losses = rows
    for k in order:
        predictions[k] = 0.0
        for j in range(len(total)):
            gradient[j] = X[k, j] / radii[k]
            weight = 0.0
            for m in range(members.shape[1]):
                u = members[k, m]
                coordinate = coordinates[u, j]
                coordinate.size = max(coordinate.size, abs(gradient[j]))  # `Coordinates.see`
                coordinate.point = _point(kind, load(accounts, u), rounds[u], coordinate)
                weight += coordinate.point  # Alg. 4, step 1
            predictions[k] += X[k, j] * weight
            total[j] += weight
        losses[k], slope = evaluate(loss, predictions[k], y[k])  # step 2
        for j in range(len(total)):
            gradient[j] *= slope
        for u in members[k]:
            _update(parts, u, gradient)  # steps 3 and 4


def can_run(settings: Settings) -> bool:
    """Only `VectorKT` or `Coordinates` in every place, each learning from every row.

    `learner=Pair` is left to `replay`: it is how a reader asks for the paper's learner uncompiled.
    """
    return (
        settings.learner in (VectorKT, Coordinates)
        and settings.meta_learner is None
        and settings.loss in LOSSES
        and settings.algorithm in ("fixed_bias", "aggressive", "pooled")
        and (settings.bias is None or not np.any(settings.bias))
        and settings.training_tasks is None
        and not settings.trace
    )


def run(tasks: Tasks, settings: Settings, out: Output) -> None:
    """Fill in `out`. Task t has part t, and the bias has the last."""
    check_rows(tasks, settings)
    own = np.arange(len(tasks)).repeat(tasks.lengths)
    shared = np.full_like(own, len(tasks))
    groupings = {"fixed_bias": [own], "aggressive": [own, shared], "pooled": [shared]}
    members = np.column_stack(groupings[settings.algorithm])
    radii = np.full(len(own), settings.radius)
    rows = Rows(tasks.X, tasks.y, members, radii, out.predictions, out.losses)
    parts = new_parts(settings.learner, len(tasks) + 1, len(out.origin))
    _learn_in_turn(parts, rows, tasks.starts, LOSSES.index(settings.loss), out)


@compiled
def _learn_in_turn(parts: Parts, rows: Rows, starts: np.ndarray, loss: int, out: Output) -> None:
    for t, total in enumerate(out.averages):
        learn(parts, rows, np.arange(starts[t], starts[t + 1]), loss, total)
        account = load(parts.accounts, -1)
        for j, coordinate in enumerate(parts.coordinates[-1]):
            total[j] /= starts[t + 1] - starts[t]
            out.biases[t + 1, j] = _point(parts.kind, account, parts.rounds[-1], coordinate)
