"""Signs that a table does not mean what it says. Sure ones are errors, and others warnings."""

import inspect
import re
import warnings
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from pfmtl.method.arrays import Array
from pfmtl.method.checks import LARGEST

TRUST = "If the values really are categories, say so with .astype('category')."
_NUMBER = r"[-+−–(<>~'=\"$€£¥\s]*[.,]?\d[\d\s.,'’_]*(e[-+]?\d+)?[-%$€£¥)\"\s]*"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NAMED_DATE = rf"([a-z]+,? )?(\d\d?[-. ]+{_MONTH}|{_MONTH}\.? \d\d?)[-,. ]+\d\d.*"
_DATE = r"\d{1,4}[-/.]\d\d?[-/.]\d{1,4}([ T].*)?|\d\d?:\d\d.*|" + _NAMED_DATE
_MISREAD = (  # a pattern, how many distinct values make it suspect, what it is, and the remedy
    (_DATE, 1, "dates", "Convert it with pandas.to_datetime"),
    (_NUMBER, 1, "numbers", "Check read_csv's decimal=, thousands= and na_values="),
    (_NUMBER + r"[^\W\d]{1,3}", 20, "numbers with a unit", "Remove the unit"),
)
_DOUBTFUL = rf"{_NUMBER}|{_DATE}|\W*|n\W*[ad]\W*|nan|nil|null|none|missing|unknown|#.*"


def warn(message: str) -> None:
    """Warn at the line that called the estimator."""
    inside = [frame.frame.f_globals.get("__package__") == __package__ for frame in inspect.stack(0)]
    warnings.warn(message, stacklevel=inside.index(False) + 1)


def few(values: list, most: int = 12) -> str:
    return ", ".join(map(repr, values[:most])) + (", ..." if len(values) > most else "")


def spellings(name: Hashable, keys: Any, known: dict, add: bool, quiet: bool) -> dict:
    """Warn if a new key has the plain form of a known one. Return the plain forms to `add`."""
    new: dict[Hashable, Any] = {}
    for key in keys:
        if isinstance(key, str | tuple):  # drop case, spaces, and what a change of type may add
            form: Any = re.sub(r"[\s']|\.0*(?!\d)|(?<![\d.])0+(?=\d)", "", str(key).casefold())
        elif not (form := isinstance(key, float) and key % 1 and float(np.float32(key))):
            continue
        first = known[form] if form in known else new.setdefault(form, key) if add else key
        if first != key and not quiet and (isinstance(form, str) or form in (first, key)):
            quiet, both = True, f"column {name!r} holds both {first!r} and {key!r}"
            warn(f"{both}, which are kept apart. If they are one, spell them alike. {TRUST}")
    return new


def text(name: Hashable, texts: list, values: float, ended: bool) -> None:
    """Judge a column by its distinct texts, which it showed within so many values."""
    n, words = len(texts), [word for word in texts if not re.fullmatch(r"[<>]?\d+", word)]
    scale = words or (not ended and values < 100)  # as the school years 1, 2, K are, or may yet be
    if n < 20 and scale and not any(re.fullmatch(_DOUBTFUL, word, re.I) for word in words):
        return
    for pattern, least, meaning, remedy in _MISREAD:
        fits = re.compile(pattern, re.I).fullmatch
        if n >= least and 2 * len(hits := list(filter(fits, texts))) >= n:
            odd = [word for word in texts if not fits(word)]
            such = f"such as {few(hits, 3)}" + (f", and also {few(odd, 3)}" if odd else "")
            raise ValueError(f"column {name!r} holds {meaning} as text, {such}. {remedy}. {TRUST}")
    if n > 0.9 * values and (n >= 20 if ended else values == 100):
        doubt = f"column {name!r} has a new value in nearly every row ({n} in {values:.0f}), as an"
        doubt += f" identifier or free text has. If so, drop it. {TRUST}"
        if ended:
            raise ValueError(doubt)
        warn(doubt)  # a stream may yet repeat them


def is_blank(column: pd.Series) -> bool:
    values = (array := column.array)[~pd.isna(array)]
    return all(isinstance(value, str) and not value.strip() for value in values)


def header(frame: pd.DataFrame) -> None:
    """Refuse what read_csv makes of a file that it was told too little about."""
    for name in frame:
        if frame.shape[1] == 1 and (mark := re.search(r"[;\t|,]", str(name))):
            cause = f"X has one column, {name!r}, so its file was read with the wrong separator."
            raise ValueError(f"{cause} Pass sep={mark[0]!r} to read_csv.")
        if re.fullmatch(r"Unnamed: \d+", str(name)) and not is_blank(frame[name]):
            cause = f"column {name!r} had no name in its file: a saved index, or a late header."
            raise ValueError(f"{cause} Pass index_col= or skiprows= to read_csv, or rename it.")


def whole_table(frame: pd.DataFrame, columns: Any, rows: Array) -> None:
    """Point out the mistakes that only a whole table shows."""
    task, y = columns.task, rows[:, len(columns.features)]
    ids, big = frame[task], len(y) >= 10 and abs(y[-1]) > 2 * np.abs(y[:-1]).max()
    if big and np.isclose(y[-1], y[:-1].sum(), 1e-3, 0) and not ids.duplicated().iloc[-1]:
        raise ValueError(f"the last row ({ids.iloc[-1]!r}) is a total of the others. Drop it.")
    for name, levels, values in zip(columns.features, columns.levels, rows.T, strict=False):
        if np.isnan(values).all() and not str(name).startswith("Unnamed: "):
            doubt = f"column {name!r} has no values. If the lines of its file end with a separator,"
            doubt += " read_csv has shifted every column: pass index_col=False. Otherwise drop it."
            numbered = frame.index.dtype.kind in "iu" and frame.index.is_unique
            if name == frame.columns[-1] and not numbered:
                raise ValueError(doubt)
            warn(doubt)
        elif 0 < np.fmax.reduce(np.abs(values)) < 1 / LARGEST:
            warn(f"column {name!r} is too small to square in float64. Scale it up.")
        elif len(y) >= 20 and not levels and np.array_equal(values, y):
            warn(f"column {name!r} equals the label. Drop it from X.")
    if len(y) >= 20 and ids.is_unique:
        warn(f"no two rows share a task in column {task!r}, so one pooled regression is fit.")


def skew(y: Array, weights: Array, predictions: Array, usual: Any) -> None:
    """Warn if the predictions miss the labels' mean by much of the labels' own spread."""
    errors, y = y - predictions, y.clip(usual.low, usual.high)
    miss = np.average(errors * (abs(errors) < 2 * np.ptp(y)), weights=weights)  # but for wild rows
    if len(y) >= 50 and abs(miss) > np.abs(y - np.median(y)).mean() / 3 > 0:
        lopsided(miss)


def lopsided(miss: float) -> bool:
    cause = "The label is lopsided, as when mostly zero, and the model aims near its median."
    warn(f"the predictions miss the label's mean by {miss:.3g}. {cause}")
    return True
