"""Read frames, labels and single columns from any container, and refuse what would be misread."""

import datetime
import unicodedata
from collections.abc import Hashable
from decimal import Decimal
from numbers import Real
from typing import Any

import narwhals.stable.v2 as nw
import numpy as np
import pandas as pd
from sklearn.utils import check_array, column_or_1d

from pfmtl.estimator.doubts import TRUST, warn
from pfmtl.method.arrays import Array
from pfmtl.method.checks import LARGEST

NUMBERS, DATES, ZONED, DURATIONS = "numbers", "dates", "dates with a time zone", "durations"
TEXT, CATEGORIES = "text", "categories"  # only a column of dtype "category" is taken on trust

Vocabulary = dict[Hashable, tuple[int, Any]]  # a value's key: its place, and its first spelling


def _as_series(column: nw.Series) -> pd.Series:
    if column.dtype.is_numeric():
        return pd.Series(column.to_numpy(), name=column.name)
    coded = column.dtype in (nw.Categorical, nw.Enum)
    return pd.Series(column.to_list(), name=column.name, dtype="category" if coded else None)


def as_frame(X: Any) -> tuple[pd.DataFrame, bool]:
    """Return a DataFrame with at least one row, and whether its columns came with names."""
    named = nw.dependencies.is_into_dataframe(X) or isinstance(X, pd.DataFrame) or type(X) is dict
    if type(X) is dict or np.ma.isMaskedArray(X):
        X = pd.DataFrame(X)
    elif not named:
        dtype = object if isinstance(X, list | tuple) else None  # or one text makes all text
        X = pd.DataFrame(check_array(X, dtype=dtype, ensure_all_finite=False, input_name="X"))
    elif not isinstance(X, pd.DataFrame):
        X = pd.concat(map(_as_series, nw.from_native(X).iter_columns()), axis=1)
    if not len(X):
        raise ValueError("X has no rows. Pass at least one.")
    if not X.columns.is_unique:
        twice = X.columns[X.columns.duplicated()].tolist()[0]
        raise ValueError(f"X has more than one column named {twice!r}. Rename or drop one.")
    return X, named


def _read_numbers(values: Any, frame: pd.DataFrame, what: str) -> Array:
    """Return the labels or the weights: one finite number for each row of the frame."""
    if nw.dependencies.is_into_dataframe(values) and values.shape[1] == 1:
        values = as_frame(values)[0].iloc[:, 0].set_axis(getattr(values, "index", frame.index))
    if np.ma.is_masked(values):
        values = values.astype(float).filled(np.nan)
    column = values if isinstance(values, pd.Series) else pd.Series(column_or_1d(values, warn=True))
    what = what if column.name is None else f"{what.removesuffix(' y')} {column.name!r}"
    if len(column) != len(frame):
        raise ValueError(f"{what} has {len(column)} rows, but X has {len(frame)}.")
    ours, theirs = column.index, frame.index
    if column is values and not ours.equals(theirs) and ours.isin(theirs).all():
        warn(f"{what} has X's index in another order. Rows are paired by position, so align them.")
    refuse(column.isna().to_numpy(), column, f"{what} is missing (NaN)")
    column = column.astype(object) if column.dtype == "category" else column
    if (kind := kind_of(column, what)) != NUMBERS:
        odd = column.iloc[pd.to_numeric(column.astype(object), errors="coerce").isna().argmax()]
        raise ValueError(f"{what} holds {kind}, such as {odd!r}. Convert it to numbers.")
    refuse(np.isnan(numbers := measure(column, kind, what)), column, f"{what} is missing (NaN)")
    twin = frame.get(column.name) if isinstance(column.name, str) else None
    if twin is not None and twin.notna().all() and (twin.to_numpy() == numbers).all():
        raise ValueError(f"{what} is also a column of X. Drop it from X.")
    return numbers


def read_ends(frame: pd.DataFrame, y: Any, weights: Any) -> Array:
    """Return each row's label and weight."""
    if y is None:
        raise ValueError("learning requires y to be passed, but the target y is None.")
    ends = np.column_stack([_read_numbers(y, frame, "the label y"), np.ones(len(frame))])
    if weights is not None:
        weights = np.full(len(frame), weights) if np.isscalar(weights) else weights
        ends[:, 1] = _read_numbers(weights, frame, "sample_weight")
        refuse(ends[:, 1] < 0, frame, "sample_weight is negative")
    return ends


def refuse(faulty: np.ndarray, column: pd.Series, fault: str) -> None:
    if faulty.any():
        rows, first = f"{faulty.sum()} of {len(faulty)} rows", column.index[faulty].tolist()[0]
        raise ValueError(f"{fault} in {rows}, first at index {first!r}. Mend or drop them.")


def _sort(value: Any) -> str:
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return DURATIONS
    if isinstance(value, Real | Decimal | np.bool_):
        return NUMBERS
    if isinstance(value, datetime.date | np.datetime64):
        return ZONED if getattr(value, "tzinfo", None) else DATES
    return TEXT if isinstance(value, str) else f"values of type {type(value).__name__}"


def _one_sort(values: list, what: str) -> str:
    examples = {_sort(value): value for value in {type(v): v for v in reversed(values)}.values()}
    if len(examples) > 1:
        mixture = " and ".join(f"{sort} ({value!r})" for sort, value in examples.items())
        raise ValueError(f"{what} mixes {mixture}. Convert it to one type.")
    return next(iter(examples), "")


def kind_of(column: pd.Series, what: str) -> str:
    """Say what a column holds, by its dtype or else by its values."""
    if column.dtype.name.startswith(("category", "dictionary", "period")):
        return DATES if isinstance(column.dtype, pd.PeriodDtype) else CATEGORIES
    if column.dtype.kind in "biuf":
        return NUMBERS
    kind = _one_sort(column.dropna().iloc[: None if column.dtype == object else 1].tolist(), what)
    if kind not in (NUMBERS, DATES, ZONED, DURATIONS, TEXT):
        allowed = "Each argument must be a string, a real number, a boolean, a date or a duration."
        raise TypeError(f"{what} holds {kind}. {allowed} {TRUST}")
    return kind


def measure(column: pd.Series, kind: str, what: str) -> Array:
    """Return numbers as they are, durations in days, and dates in days since 1970 began (UTC)."""
    if kind == NUMBERS:
        values = column.to_numpy(np.float64, na_value=np.nan)
    elif kind == DURATIONS:
        values = pd.TimedeltaIndex(column).to_numpy() / np.timedelta64(1, "D")
    else:
        column = column.dt.to_timestamp() if isinstance(column.dtype, pd.PeriodDtype) else column
        dates = pd.DatetimeIndex(pd.to_datetime(column, utc=True)).tz_localize(None).to_numpy()
        values = (dates - np.datetime64(0, "D")) / np.timedelta64(1, "D")
    refuse(np.abs(values) > LARGEST, column, f"{what} is infinite or beyond ±{LARGEST}")
    return values


def distinct(column: pd.Series, known: Vocabulary, what: str) -> tuple[np.ndarray, list, list]:
    """Return each row's code, and each code's value and key, which is None if missing."""
    try:
        arrow = isinstance(column.dtype, pd.ArrowDtype)
        codes, uniques = pd.factorize(column.astype(object) if arrow else column)
    except TypeError as error:
        allowed = "Each argument must be a string, a number or a date."
        raise TypeError(f"{what} holds an {error}. {allowed}") from error
    keys = values = uniques.tolist()
    if (sort := _one_sort(values if uniques.dtype.kind == "O" else values[:1], what)) == TEXT:
        keys = [" ".join(unicodedata.normalize("NFKC", value).split()) or None for value in values]
    elif sort in (DATES, ZONED):
        keys = [pd.Timestamp(value) for value in values]
    elif sort == NUMBERS and column.dtype.kind == "f":
        sizes = np.abs(measure(column, NUMBERS, what))
        if np.nanmax(sizes) >= (2**24 if getattr(column.dtype, "itemsize", 8) < 8 else 2**53):
            warn(f"{what} holds floats too large to keep whole numbers apart. Use integers.")
    if known and values and sort != (earlier := _sort(example := next(iter(known)))):
        held = f"{what} held {earlier}, such as {example!r}, but now holds {sort}"
        raise ValueError(f"{held}, such as {values[0]!r}. Convert it to {earlier}.")
    return codes, values, keys
