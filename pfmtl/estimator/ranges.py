"""Each column's usual range and mean. A far value joins them only when other rows bear it out."""

import math
from typing import Any

import numpy as np

from pfmtl.estimator.state import State
from pfmtl.fast.compile import compiled, in_place
from pfmtl.method.arrays import Array

# A value's distance from the range is measured in widths of the range.
FAR = 3
VERY_FAR = 10  # worth a warning
GRACE = 10  # values that a column must show before it has a range to judge by
EVIDENCE = 5  # rows that must bear out its far values


@compiled
def varies(low: float, high: float) -> bool:
    """Whether two values differ by more than rounding, which leaves a tiny gap of few bits."""
    gap = high - low
    return gap > 1e-14 * abs(high) and (gap > 1e-4 or math.frexp(gap)[0] * 1024 % 1 > 0)


@compiled
def is_outside(column: Any, value: float, widths: float) -> bool:
    """Whether a value lies more than so many widths outside the column's range."""
    margin = widths * (column.high - column.low)
    return column.checked >= GRACE and not column.low - margin <= value <= column.high + margin


def is_beyond(column: Any, values: Array) -> np.ndarray:
    """Mark the values that `find` left out. They are given less the origin."""
    return (values < column.low) | (values > column.high)


def find(column: Any, values: Array) -> None:
    """Set the origin and the range by many values. Up to a quarter, beyond a gap, are left out."""
    ordered = np.sort(values[~np.isnan(values)])
    n = len(ordered)
    if column.is_category:
        column.high = 1
    elif n:
        column.origin = ordered[(n - 1) // 2 : n // 2 + 1].mean()
        distances = abs(ordered - column.origin)
        steps = np.unique(distances)  # so that a column of mostly zeros keeps its other values
        least = max(steps[(len(steps) - 1) // 2], np.sort(distances)[3 * (n - 1) // 4])
        is_edge = (steps[:-1] >= least) & (steps[1:] > (2 * FAR + 1) * steps[:-1])
        for edge in [*steps[:-1][is_edge], np.inf]:
            low, high = ordered[distances <= edge][[0, -1]]
            if varies(low, high):
                break
        column.low = low - column.origin
        column.high = high - column.origin
    column.checked = GRACE if varies(column.origin + column.low, column.origin + column.high) else 0


@compiled
def is_borne_out(column: Any, value: float, seems_real: bool) -> bool:
    """Count one more far value for or against the column's range."""
    if seems_real or (column.was_outlier and value != column.outlier):
        column.evidence += 1
    elif column.evidence > 0 and not column.was_outlier:  # a run of one value counts once
        column.evidence -= 1
    column.outlier = value
    column.was_outlier = True
    if column.evidence < EVIDENCE:
        return False
    column.evidence = 0
    return True


@in_place
def take_in(state: State, column: Any, value: float) -> None:
    """Add a value to the column's mean and range."""
    column.was_outlier = False
    column.values += 1
    column.average += (value - column.average) / column.values
    column.low = min(column.low, value)
    column.high = max(column.high, value)
    if column.checked:
        column.checked += 1
    elif varies(column.origin + column.low, column.origin + column.high):
        column.checked = 1
        state.totals[0].news = np.inf  # the start has no slope for it yet
