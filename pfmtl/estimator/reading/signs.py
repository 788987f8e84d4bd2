"""Signs that a table does not mean what it says. Sure ones are errors, and others warnings."""

import re
from collections.abc import Callable, Hashable, Iterable

import numpy as np
import pandas as pd

from pfmtl.estimator.reading.columns import is_blank
from pfmtl.estimator.reading.messages import TRUST, few, warn
from pfmtl.method.arrays import Array
from pfmtl.method.checks import LARGEST, brief

MANY = 20  # rows or distinct values. With fewer, a pattern may well be chance
MOSTLY_NEW = 0.9  # above this share of distinct values, a column looks like an identifier
TOTALLED = 10  # rows. With fewer, the last may equal the sum of the others by chance

_NUMBER = r"[-+−–(<>~'=\"$€£¥\s]*[.,]?\d[\d\s.,'’_]*(e[-+]?\d+)?[-%$€£¥)\"\s]*"
_MONTH = r"(jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*"
_NAMED_DATE = rf"([a-z]+,? )?(\d\d?[-. ]+{_MONTH}|{_MONTH}\.? \d\d?)[-,. ]+\d\d.*"
_DATE = rf"\d{{1,4}}[-/.]\d\d?[-/.]\d{{1,4}}([ T].*)?|\d\d?:\d\d.*|{_NAMED_DATE}"
_NOT_A_WORD = rf"(?i){_NUMBER}|{_DATE}|\W*|n\W*[ad]\W*|nan|nil|null|none|missing|unknown|#.*"
_MISREAD = (  # a pattern, how many distinct values make it suspect, what it is, and the remedy
    (_DATE, 1, "dates", "Convert it with pandas.to_datetime"),
    (_NUMBER, 1, "numbers", "Check read_csv's decimal=, thousands= and na_values="),
    (rf"{_NUMBER}[^\W\d]{{1,3}}", MANY, "numbers with a unit", "Remove the unit"),
)
_UNNAMED = re.compile(r"Unnamed: \d+|__index_level_\d+__|")  # by pandas, Arrow and polars
_PADDING = re.compile(
    r"""[\x00-\x1f\x7f\xad\u034f\u061c\u180e\u200b-\u200f\u202a-\u202e\u2060-\u206f]  # invisible
    | [\ufe00-\ufe0f\ufeff]
    | (?<=\d) \.0+ (?![\d.])                      # what a change to float adds
    | ((?<![\d.]) | (?<=[a-z]\.)) 0+ (?=\d)       # leading zeros
    """,
    re.VERBOSE,
)
_MEANINGFUL = re.compile(
    r"""\d+                                       # whole, so that 1-12 is not 11-2
    | [^-\s_.'’\u2010-\u2015]                     # anything but a separator
    | (?<!\w) [-.\u2013] (?=\.?\d)                # as in -1 and .5
    | (?<!\s) [-\u2013] (?!\w)                    # as in A-
    """,
    re.VERBOSE,
)


def plain_form(key: Hashable) -> str | float | None:
    """What is left of a task or a category without the accidents of its spelling, if it has any.

    >>> plain_form("Shop_007") == plain_form("shop 7.0")
    True
    """
    if isinstance(key, str | tuple):
        return " ".join(_MEANINGFUL.findall(_PADDING.sub("", str(key).casefold())))
    if isinstance(key, float) and key % 1:
        return float(np.float32(key))
    return None


def near_matches(keys: Iterable, first_with: Callable) -> list[tuple]:
    """Pair each key with an earlier one of the same plain form, if there is one.

    `first_with` is the `get` of the column's forms, or their `setdefault`, which also adds to them.
    """
    pairs = []
    for key in keys:
        form = plain_form(key)
        first = key if form is None else first_with(form, key)
        if first != key and (isinstance(form, str) or form in (first, key)):
            pairs.append((first, key))
    return pairs


def check_text(what: str, texts: list, complete: bool) -> None:
    """Refuse distinct texts that are mostly numbers or dates.

    A short scale, such as the school years K, 1 and 2, is let through. So are a few whole numbers
    that are not `complete`, since they may yet prove to be such a scale.
    """
    words = [text for text in texts if not re.fullmatch(r"[<>]?\d+", text)]
    short_scale = len(texts) < MANY and (words or not complete)
    if short_scale and not any(re.fullmatch(_NOT_A_WORD, word) for word in words):
        return
    for pattern, least, meaning, remedy in _MISREAD:
        fits = re.compile(pattern, re.IGNORECASE).fullmatch
        hits = list(filter(fits, texts))
        if least <= len(texts) <= 2 * len(hits):
            others = [text for text in texts if not fits(text)]
            also = f", and also {few(others, 3)}" if others else ""
            raise ValueError(
                f"{what} holds {meaning} as text, such as {few(hits, 3)}{also}. {remedy}. {TRUST}"
            )


def check_sample(what: str, texts: list, count: int, sure: bool) -> None:
    """Judge the distinct texts among `count` values, and point out that they hardly repeat.

    A stream may yet repeat them, so only a table is `sure`.
    """
    check_text(what, texts, complete=True)
    distinct = len(texts)
    if distinct >= MANY and distinct > MOSTLY_NEW * count:
        message = (
            f"{what} has a new value in nearly every row ({distinct} in {count}), "
            f"as an identifier or free text has. If so, drop it. {TRUST}"
        )
        if sure:
            raise ValueError(message)
        warn(message)


def check_header(frame: pd.DataFrame) -> None:
    """Refuse the columns that a file gets when it is saved or read with the wrong options."""
    for name in frame:
        separator = re.search(r"[;\t|,]", str(name))
        if separator and frame.shape[1] == 1:
            raise ValueError(
                f"X has one column, {brief(name)}, so its file was read with the wrong separator. "
                f"Pass sep={separator[0]!r} to read_csv."
            )
        if _UNNAMED.fullmatch(str(name)) and not is_blank(frame[name]):
            raise ValueError(
                f"column {name!r} had no name in its file: a saved index, or a late header. "
                "Drop or rename it, or pass index_col= or skiprows= to read_csv."
            )


def check_tasks(ids: pd.Series, tasks: np.ndarray, y: Array) -> None:
    """Refuse a last row that is a total of the table, and point out tasks that never repeat."""
    sizes = np.bincount(tasks)
    stands_out = len(y) >= TOTALLED and abs(y[-1]) > 2 * abs(y[:-1]).max()
    if stands_out and sizes[tasks[-1]] == 1 and np.isclose(y[-1], y[:-1].sum(), rtol=1e-3, atol=0):
        raise ValueError(f"the last row ({brief(ids.iloc[-1])}) is a total of the others. Drop it.")
    if len(y) >= MANY and sizes.max() == 1:
        warn(f"no two rows share a task in column {ids.name!r}, so one pooled regression is fit.")


def check_empty(frame: pd.DataFrame, name: Hashable) -> None:
    """Point out a column with no values. If the index took the first column's, it is an error."""
    if _UNNAMED.fullmatch(str(name)):
        return
    message = (
        f"column {brief(name)} has no values. If the lines of its file end with a separator, "
        "read_csv has shifted every column: pass index_col=False. Otherwise drop it."
    )
    numbered = frame.index.dtype.kind in "iu" and frame.index.is_unique
    if name == frame.columns[-1] and not numbered:
        raise ValueError(message)
    warn(message)


def check_numbers(what: str, values: Array, y: Array) -> None:
    """Point out a whole column that is too small to use, or is a copy of the label."""
    if 0 < np.fmax.reduce(abs(values)) < 1 / LARGEST:
        warn(f"{what} is too small to square in float64. Scale it up.")
    elif len(y) >= MANY and values[0] == y[0] and np.array_equal(values, y):
        warn(f"{what} equals the label. Drop it from X.")
