"""Read the labels and the weights: one finite number for each row of a frame."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import column_or_1d

from pfmtl.estimator.reading.columns import NUMBERS, kind_of, measure
from pfmtl.estimator.reading.frames import as_frame
from pfmtl.estimator.reading.messages import refuse, warn
from pfmtl.method.arrays import Array
from pfmtl.method.checks import brief


def read_labels(frame: pd.DataFrame, y: Any, weights: Any) -> tuple[Array, Array]:
    """Return labels and weights. A bare number is one row's label, or every row's weight."""
    if y is None:
        raise ValueError("learning requires y to be passed, but the target y is None.")
    labels = _read([y] if np.isscalar(y) else y, frame, "the label y")
    if weights is None:
        return labels, np.ones(len(frame))
    if np.isscalar(weights):
        weights = np.full(len(frame), weights)
    weights = _read(weights, frame, "sample_weight")
    refuse(weights < 0, frame, "sample_weight is negative")
    return labels, weights.copy()


def _as_series(values: Any) -> pd.Series:
    if hasattr(type(values), "columns"):
        values = as_frame(values).squeeze("columns")
    if isinstance(values, pd.Series):
        return values
    if np.ma.is_masked(values):
        values = values.astype(float).filled(np.nan)
    name = getattr(values, "name", None) or getattr(values, "_name", None)  # polars, or Arrow
    return pd.Series(column_or_1d(values, warn=True), name=name)


def _read(values: Any, frame: pd.DataFrame, what: str) -> Array:
    column = _as_series(values)
    if column.name is not None:
        what = f"{what.removesuffix(' y')} {brief(column.name)}"
    if len(column) != len(frame):
        raise ValueError(f"{what} has {len(column)} rows, but X has {len(frame)}.")
    index = column.index
    if hasattr(values, "iloc") and not index.equals(frame.index) and index.isin(frame.index).all():
        warn(f"{what} has X's index in another order. Rows are paired by position, so align them.")
    missing = f"{what} is missing (NaN)"
    refuse(column.isna().to_numpy(), column, missing)
    if column.dtype == "category":
        column = column.astype(object)
    kind = kind_of(column, what)
    if kind != NUMBERS:
        first = pd.to_numeric(column.astype(object), errors="coerce").isna().argmax()
        raise ValueError(
            f"{what} holds {kind}, such as {brief(column.iloc[first])}. Convert it to numbers."
        )
    numbers = measure(column, kind, what)
    refuse(np.isnan(numbers), column, missing)  # Arrow does not count NaN as missing
    namesake = frame.get(column.name) if isinstance(column.name, str) else None
    if namesake is not None and np.array_equal(namesake.dropna(), numbers):
        raise ValueError(f"{what} is also a column of X. Drop it from X.")
    return numbers
