"""Warnings about data that was read correctly, but that the model does not suit."""

from typing import Any

import numpy as np

from pfmtl.estimator import ranges
from pfmtl.estimator.reading import Reader, Rows, warn
from pfmtl.estimator.state import HISTORY, State
from pfmtl.method.arrays import Array

ENOUGH = 50  # labels, to judge by
LOPSIDED = (
    "the predictions miss the label's mean by much. The label is lopsided, as when mostly zero, "
    "and the model aims near its median."
)
SORTED = (
    "the rows seem to be sorted by their label, and a stream takes their order for time. "
    "Use fit, or put them in the order in which they came."
)
UNEVEN = (
    "the tasks differ greatly in size, and the small ones are predicted worse than by their last "
    "label. Take the logarithm of the label, and of any feature that grows with it."
)


def outlier(reader: Reader, column: Any, rows: Rows, k: int) -> None:
    """Point out the value of row k in this column."""
    c = int(column.source)
    what = f"column {reader.features[c]!r}" if c < len(reader.features) else "the label"
    warn(
        f"{what} is {rows.values[k, c]:.6g} in row {k}, far outside the usual range "
        f"({column.origin + column.low:.6g} to {column.origin + column.high:.6g}). "
        "Is it a typo, a code, or in new units?"
    )


def is_lopsided(state: State, y: Array, predictions: Array, weights: Array) -> bool:
    """Whether the mean error is much of the labels' own spread, outliers apart."""
    label = state.columns[0]
    usual = ~ranges.is_beyond(label, y - label.origin)
    usual &= abs(y - predictions) < 2 * (label.high - label.low)
    if usual.sum() < ENOUGH:
        return False
    y = y[usual]
    miss = np.average(y - predictions[usual], weights=weights[usual])
    return abs(miss) > abs(y - np.median(y)).mean() / 3 > 0


def stream(state: State, advised: set[str]) -> None:
    """Look over a stream's latest rows. `advised` holds what this call has already said."""
    rows = np.roll(state.history, -int(state.totals[0].rows) % HISTORY)
    rows = rows[rows["weight"] > 0]
    if len(rows) < 4 * ENOUGH:
        return
    y = rows["label"]
    at_floor = np.mean(y == y.min()) > 0.5  # or else a miss may be only a trend or a jump
    findings = {
        LOPSIDED: at_floor and is_lopsided(state, y, rows["prediction"], rows["weight"]),
        SORTED: _is_sorted(rows),
        UNEVEN: _is_uneven(rows[rows["previous"] > 0]),
    }
    for message, found in findings.items():
        if found and message not in advised:
            advised.add(message)
            warn(message)


def _is_sorted(rows: np.ndarray) -> bool:
    """Whether the label only rises, or only falls, from task to task. In one task it well may."""
    steps = np.diff(rows["label"])[np.diff(rows["task"]) != 0]
    directions = np.sign(steps[steps != 0])
    return len(steps) >= ENOUGH and len(directions) > 1 and len(set(directions)) == 1


def _is_uneven(rows: np.ndarray) -> bool:
    """Whether the rows of small tasks, beside some ten times larger, lose to their last label."""
    if len(rows) < 4 * ENOUGH or rows["label"].min() <= 0:
        return False
    small, large = np.quantile(rows["previous"], [0.25, 0.9])
    rows = rows[rows["previous"] <= small]
    ours = np.median(abs(rows["label"] - rows["prediction"]))
    return large > 10 * small and ours > 1.25 * np.median(abs(rows["label"] - rows["previous"])) > 0
