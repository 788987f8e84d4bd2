"""Read one column's values, as numbers or as categories. `what` names the column in an error."""

import datetime
import unicodedata
from collections.abc import Hashable
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pfmtl.estimator.reading.messages import TRUST, refuse, warn
from pfmtl.method.arrays import Array
from pfmtl.method.checks import LARGEST, brief

# What a column can hold. Pickles store these strings.
NUMBERS = "numbers"
DATES = "dates"
ZONED = "dates with a time zone"
DURATIONS = "durations"
TEXT = "text"
CATEGORIES = "categories"  # of dtype "category", which unlike text is taken on trust

EPOCH = np.datetime64(0, "D")
DAY = np.timedelta64(1, "D")
EXACT = 2**53  # from here on, float64 skips whole numbers
EXACT_IN_FLOAT32 = 2**24
_UNIFORM = ("string", "integer", "floating", "boolean")  # one of these speaks for all

Vocabulary = dict[Hashable, tuple[int, Any]]  # a value's key: its place, and its first spelling


def is_blank(column: pd.Series) -> bool:
    """Whether every value is missing, or is only spaces."""
    values = column.array[~pd.isna(column.array)]
    return all(isinstance(value, str) and not value.strip() for value in values)


def _kind_of_value(value: Any) -> str:
    if isinstance(value, datetime.timedelta | np.timedelta64):
        return DURATIONS
    if isinstance(value, Real | Decimal | np.bool_):
        return NUMBERS
    if isinstance(value, datetime.date | np.datetime64):
        return ZONED if getattr(value, "tzinfo", None) else DATES
    return TEXT if isinstance(value, str) else f"values of type {type(value).__name__}"


def _common_kind(values: pd.Series | pd.Index, what: str) -> str:
    """The kind of all these values, of which none is missing."""
    if values.dtype.kind != "O" or pd.api.types.infer_dtype(values) in _UNIFORM:
        values = values.take([0])
    samples = {(type(value), not getattr(value, "tzinfo", None)): value for value in values}
    examples = {_kind_of_value(value): value for value in samples.values()}
    if len(examples) > 1:
        shown = [f"{kind} ({brief(value)})" for kind, value in examples.items()]
        raise ValueError(f"{what} mixes {shown[0]} and {shown[1]}. Convert it to one type.")
    return next(iter(examples))


def kind_of(column: pd.Series, what: str) -> str:
    """What a column holds, by its dtype or else by its values. It must have a value."""
    if column.dtype.name.startswith(("category", "dictionary")):
        return CATEGORIES
    if isinstance(column.dtype, pd.PeriodDtype):
        return DATES
    if column.dtype.kind in "biuf":
        return NUMBERS
    kind = _common_kind(column.dropna(), what)
    if kind not in (NUMBERS, DATES, ZONED, DURATIONS, TEXT):
        raise TypeError(
            f"{what} holds {kind}. Each argument must be a string, a real number, a boolean, "
            f"a date or a duration. {TRUST}"
        )
    return kind


def check_unchanged(column: pd.Series, kind: str, earlier: str | None, what: str) -> None:
    """Refuse a column that holds another kind than it did."""
    if earlier and kind != earlier:
        raise ValueError(
            f"{what} held {earlier}, but now holds {kind}, "
            f"such as {brief(column.dropna().tolist()[0])}. Convert it to {earlier}."
        )


def measure(column: pd.Series, kind: str, what: str) -> Array:
    """Return numbers as they are, durations in days, and dates in days since 1970 began (UTC)."""
    if isinstance(column.dtype, pd.PeriodDtype):
        column = column.dt.to_timestamp()
    if kind == NUMBERS:
        values = column.to_numpy(float, na_value=np.nan)
    elif kind == DURATIONS:
        values = pd.TimedeltaIndex(column).to_numpy() / DAY
    else:
        dates = pd.DatetimeIndex(pd.to_datetime(column, utc=True)).tz_localize(None)
        values = (dates.to_numpy() - EPOCH) / DAY
    refuse(abs(values) > LARGEST, column, f"{what} is infinite or beyond ±{LARGEST}")
    return values


class Categories(NamedTuple):
    """A column of tasks or categories. Values that mean the same share a key."""

    codes: np.ndarray  # for each row, a position in `keys`
    keys: list  # None is a missing value. The last is always None, for the code -1
    new: Vocabulary  # the keys that were not known. For its place, each has its first row

    def places(self, known: Vocabulary, unknown: float) -> np.ndarray:
        """Each row's place in the vocabulary, or else `unknown`."""
        places = [known[key][0] if key in known else unknown for key in self.keys]
        return np.array(places)[self.codes]


def categorise(column: pd.Series, known: Vocabulary, what: str) -> Categories:
    """Find a column's distinct values, and which of them are new."""
    try:
        arrow = isinstance(column.dtype, pd.ArrowDtype)
        codes, distinct = pd.factorize(column.astype(object) if arrow else column)
    except TypeError as error:
        raise TypeError(
            f"{what} holds an {error}. Each argument must be a string, a number or a date."
        ) from error
    values = distinct.tolist()
    keys = values
    if values:
        kind = _common_kind(distinct, what)
        if known:
            check_unchanged(column, kind, _kind_of_value(next(iter(known))), what)
        if kind == TEXT:
            keys = [_tidy(value) for value in values]
        elif kind in (DATES, ZONED):
            keys = [pd.Timestamp(value) for value in values]
        elif column.dtype.kind == "f":
            limit = EXACT if getattr(column.dtype, "itemsize", 8) >= 8 else EXACT_IN_FLOAT32
            if np.nanmax(abs(measure(column, NUMBERS, what))) >= limit:
                warn(f"{what} holds floats too large to keep whole numbers apart. Use integers.")
    first_rows = np.maximum.accumulate(codes).searchsorted(np.arange(len(keys)))
    new: Vocabulary = {}
    for key, row, value in zip(keys, first_rows, values, strict=True):
        if key is not None and key not in known:
            new.setdefault(key, (row, value))
    return Categories(codes, [*keys, None], new)


def _tidy(text: str) -> str | None:
    return " ".join(unicodedata.normalize("NFKC", text).split()) or None
