"""A stream: each row is predicted, then passes through the screen, the start and the correction.

A compiled loop takes the rows, and stops whenever the slopes are due to be solved again. That goes
by the rows alone, so their cuts into calls make no difference.
"""

import math
from typing import Any

import numpy as np

from pfmtl.estimator import advice, correction, ranges, screen, slopes, start, turns
from pfmtl.estimator.reading import Reader, Rows
from pfmtl.estimator.state import EXTRA, HISTORY, WARM_UP, State
from pfmtl.fast.ball import dot
from pfmtl.fast.compile import compiled, in_place
from pfmtl.method.arrays import Array

GROWTH = 0.1  # a refit is due when what the rows say about the slopes has grown by this share
CHEAP = 2000  # numbers in a model. Each one more costs a refit about half a row's time
SLOWEST = 0.3  # so a large model waits for the rows to pay, but for no more than this share of them
LIGHTEST = 1e-12  # relative weight, so that its inverse is finite
REVIEWS = (8, 16, 32, 64, WARM_UP)  # rows after which the first ones are searched for outliers
PREDICTION, START, UNIT, ROW = range(4)  # the columns of what `follow` returns


def follow(
    state: State,
    rows: Rows,
    reader: Reader,
    trace: bool = False,
    replay: bool = False,
    watch: bool = True,
) -> Array:
    """Predict each row, then learn it unless its weight is 0.

    A replay is of rows that have come before. It teaches Alg. 4 nothing. With `watch`, the first
    far value gets a warning.

    Returns:
        For each row the prediction, the start's, and the unit of the loss that Alg. 4 was shown,
        which is infinite if it was shown none. A trace adds Alg. 4's row, in the label's units.
    """
    out = np.empty((len(rows.tasks), ROW + state.directions.shape[1] if trace else ROW))
    work = np.zeros((5, state.directions.shape[1] + len(state.models)))
    advised: set[str] = set()
    k = 0
    while k < len(out):
        refitted = state.totals[0].refitted
        k, column = _follow(state, rows, k, watch, replay, out, work)
        if column >= 0:
            advice.outlier(reader, state.columns[column], rows, k)
            watch = False
        elif state.totals[0].refitted > refitted:
            _refit(state, refitted)
            if state.totals[0].rows in REVIEWS and not replay:
                _review(state, reader)
            advice.stream(state, advised)
    return out


def is_atomic(state: State, rows: Rows) -> bool:
    """Whether these rows are one compiled step, which cannot fail halfway and needs no undoing."""
    return len(rows.tasks) == 1 and state.tasks[rows.tasks[0]].rows and not is_due(state.totals[0])


@compiled
def is_due(totals: Any) -> bool:
    """Whether a refit follows the next row."""
    rows = totals.rows + 1
    has_grown = totals.news + 1 >= GROWTH * totals.refitted
    return rows in REVIEWS or (has_grown and rows >= totals.earliest)


def _refit(state: State, before: float) -> None:
    """Bring up to date all that the tasks share. The last refit came after `before` rows."""
    totals = state.totals[0]
    slopes.refit(state)
    start.recount(state)
    correction.rescale(state)
    fade = max(before, 1) / totals.rows  # so row k has a weight of about k, and the past fades
    state.within[:] *= fade
    state.models["error"] *= fade
    totals.innovations *= fade
    totals.scored *= fade
    width = np.count_nonzero(state.columns["checked"])
    size = width * (width + np.count_nonzero(state.tasks["rows"]))
    totals.earliest = totals.rows + min((size - CHEAP) / 2, SLOWEST * totals.rows)
    totals.news = 0


def _review(state: State, reader: Reader) -> None:
    """If the screen misjudged a range, teach the first rows to a new screen and a new start.

    The correction stays as it is: Alg. 4 may gain only from bets that it really made.
    """
    n = int(state.totals[0].rows)
    history = state.history[:n]
    rows = Rows(state.first[:n].copy(), history["weight"].copy(), history["task"].astype(int))
    if n == WARM_UP:
        state.first[:] = 0
    new = State.blank(len(state.tasks), reader)
    misjudged = False
    for column, old in zip(new.columns, state.columns, strict=True):
        if not column.is_category:
            ranges.find(column, rows.values[:, int(column.source)])
            if not math.isclose(column.high - column.low, old.high - old.low, rel_tol=1e-6):
                misjudged = True
    if misjudged:
        new.totals[0].noise = (new.columns[0].high - new.columns[0].low) / screen.OUTLIER
        new.columns["evidence"] = -np.inf  # these rows have been judged, and widen no range
        follow(new, rows, reader, replay=True, watch=False)
        new.columns["evidence"] = 0
        for name in set(State._fields) - {"first", "accounts", "directions", "rounds"}:
            getattr(state, name)[:] = getattr(new, name)


@in_place
def _follow(
    state: State, rows: Rows, first: int, watch: bool, replay: bool, out: Array, work: Array
) -> tuple[int, int]:
    """Go on from row `first`. Return the row to go on from, and a column to warn of, or -1."""
    totals = state.totals[0]
    x = work[0, : len(state.columns)]
    for k in range(first, len(out)):
        _encode(state, rows.values[k], x)
        for j, column in enumerate(state.columns):
            if watch and ranges.is_outside(column, x[j], ranges.VERY_FAR):
                return k, j
        due = is_due(totals)
        _step(state, rows.values[k], rows.weights[k], rows.tasks[k], replay, out[k], work)
        if due and rows.weights[k]:
            totals.refitted = totals.rows
            return k + 1, -1
    return len(out), -1


@in_place
def _encode(state: State, row: Array, x: Array) -> None:
    """Fill in x. A value that is missing, or of a kind not yet seen, counts as average."""
    for j, column in enumerate(state.columns):
        value = row[int(column.source)]
        known = not math.isnan(value) and column.values + column.checked > 0
        if known and column.is_category:
            known = state.columns[1 + int(value)].high > 0
            value = 1.0 if value == j - 1 else 0.0
        x[j] = value - column.origin if known else column.average


@in_place
def _step(
    state: State, row: Array, weight: float, t: int, replay: bool, out: Array, work: Array
) -> None:
    """Predict one row, and learn it. `work` has room for five vectors, and x is the first."""
    totals = state.totals[0]
    task = state.tasks[t]
    x = work[0, : len(state.columns)]
    change = work[1, : len(x)]
    guesses = work[2]
    z = work[3, : state.directions.shape[1]]

    learned = start.predict(state, t, x, guesses, change)
    fixed = state.fixed[t, 0] + dot(state.fixed[t, 1:], x[1:])
    fixed += turns.make_up(state, t, x, change, weight > 0)
    noise = totals.noise if task.rows else 0.0  # a new task gets no correction
    out[START] = state.columns[0].origin + fixed + learned
    bet = correction.predict(state, t, change, z)
    out[PREDICTION] = out[START] + noise * bet
    out[UNIT] = np.inf
    for j in range(len(out) - ROW):
        out[ROW + j] = noise * z[j]
    if not weight:
        return

    _remember(state, row, weight, t, out[PREDICTION])
    residual = row[-1] - out[START]
    relative = max(weight / totals.weight, LIGHTEST)
    share = min(relative, 1)  # of a full gradient
    trust, restart = screen.judge(state, t, row, change, residual, share)
    if totals.news == np.inf or restart:
        _encode(state, row, x)  # what was new in it is now known
    x[0] -= fixed
    if trust and task.rows:
        totals.news += _extra_news(totals, z)
        start.learn(state, t, x, relative, trust, guesses, work[4])
    if restart:
        start.restart(state, t, x, relative)
    if trust and noise and not replay:
        radius = math.sqrt(dot(z, z)) / share
        out[UNIT] = noise * radius
        correction.learn(state, t, z, bet, residual / noise, radius)
    turns.count(state, t)
    if task.rows or restart:
        task.rows += 1
    task.label = row[-1]


@in_place
def _extra_news(totals: Any, z: Array) -> float:
    """How much more a row says about the slopes than an ordinary one, which counts 1."""
    unusual = dot(z[EXTRA:], z[EXTRA:])  # large for a rare category
    scarce = totals.rows / (2 * totals.innovations + 1)  # large while few tasks have a second row
    return max(unusual, scarce, 1) - 1


@in_place
def _remember(state: State, row: Array, weight: float, t: int, prediction: float) -> None:
    totals = state.totals[0]
    entry = state.history[int(totals.rows) % HISTORY]
    entry.task = t
    entry.weight = weight
    entry.label = row[-1]
    entry.previous = state.tasks[t].label if state.tasks[t].rows else np.nan
    entry.prediction = prediction
    for c in range(len(row) if totals.rows < WARM_UP else 0):
        state.first[int(totals.rows), c] = row[c]
    totals.rows += 1
    totals.news += 1
    totals.weight += (weight - totals.weight) / totals.rows
