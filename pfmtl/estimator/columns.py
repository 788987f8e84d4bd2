"""Encode a table as rows of numbers. Reading changes nothing, so a refused table does no harm."""

from collections.abc import Hashable
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, Self

import numpy as np
import pandas as pd

from pfmtl.estimator import doubts
from pfmtl.estimator import values as read
from pfmtl.estimator.values import CATEGORIES, DATES, NUMBERS, TEXT, ZONED, Vocabulary
from pfmtl.method.arrays import Array

MAX_WIDTH = 2000  # whitening costs the square of this for each row
_PLAIN = {float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_}


def read_ids(column: pd.Series, known: Vocabulary) -> tuple[np.ndarray, Vocabulary]:
    """Return each row's task, counted from 1 in order of appearance, and the new tasks."""
    what = f"the task column {column.name!r}"
    codes, values, keys = read.distinct(column, known, what)
    new: Vocabulary = {}
    places = np.zeros(len(keys) + 1, np.int64)  # the last is for code -1, a missing value
    for i, (key, value) in enumerate(zip(keys, values, strict=True)):
        if key is not None:
            entry = known.get(key) or new.setdefault(key, (len(known) + len(new) + 1, value))
            places[i] = entry[0]
    read.refuse(places[codes] == 0, column, f"{what} is missing (NaN)")
    return places[codes], new


@dataclass(frozen=True)
class Columns:
    """How the features are encoded."""

    task: Hashable  # the name of the task column
    features: list[Hashable]  # the names of the others
    kinds: list[str | None]  # what each holds, or None until it has shown a value
    levels: list[Vocabulary]  # and its categories
    sources: list[int]  # for each encoded column, in order of first appearance, its feature

    @classmethod
    def start(cls, frame: pd.DataFrame, task: Any) -> Self:
        doubts.header(frame)
        names, size = frame.columns.tolist(), frame.shape[1]
        if isinstance(task, bool) or not isinstance(task, Hashable):
            raise ValueError(f"task is {task!r}. It must be the name or the number of one column.")
        if task not in names and isinstance(task, Integral) and task in range(-size, size):
            task = names[int(task)]
        elif isinstance(task, str) and names == list(range(size)):
            remedy = "Pass a DataFrame (in a Pipeline, use .set_output(transform='pandas'))."
            raise ValueError(f"task={task!r} is a name, but X has no column names. {remedy}")
        elif task not in names:
            raise ValueError(f"X has no task column {task!r}. Its columns are {doubts.few(names)}.")
        features = [name for name in names if name != task]
        return cls(task, features, [None] * len(features), [{} for _ in features], [])

    def read(self, frame: pd.DataFrame, learn: bool) -> tuple[Array, Self]:
        """Return the rows, as `kernel` lays them out, and the encoding with what is new."""
        rows = np.full((len(frame), len(self.features) + 3), np.nan)  # missing, or not learned
        kinds, sources, coded, births = self.kinds.copy(), self.sources.copy(), {}, []
        levels = [known.copy() for known in self.levels]
        for c, name in enumerate(self.features):
            column, what = frame[name], f"column {name!r}"
            if doubts.is_blank(column) or not (learn or kinds[c]):
                continue
            kind = read.kind_of(column, what) if not levels[c] else CATEGORIES
            if kinds[c] and not levels[c] and kind != kinds[c]:
                held = f"{what} held {kinds[c]}, but now holds {kind}"
                raise ValueError(f"{held}, such as {column.dropna().iloc[0]!r}. Convert it back.")
            if kind in (TEXT, CATEGORIES):
                codes, values, keys = coded[c] = read.distinct(column, levels[c], what)
                firsts = np.unique(codes, return_index=True)[1][-len(keys) :]
                new = [i for i, key in enumerate(keys) if key is not None and key not in levels[c]]
                births += [(firsts[i], c, keys[i], values[i]) for i in new if learn]
                forms = doubts.spellings(name, levels[c] if new else (), {}, True, True)
                trusted = learn and column.dtype == "category"
                doubts.spellings(name, [keys[i] for i in new], forms, learn, trusted)
            else:
                rows[:, c] = read.measure(column, kind, what)
                births += [] if kinds[c] else [(np.isnan(rows[:, c]).argmin(), c, None, None)]
            kinds[c] = kinds[c] or kind
        for _, c, key, value in sorted(births, key=lambda birth: birth[:2]):
            if key not in levels[c]:
                levels[c] |= {} if key is None else {key: (len(sources), value)}
                sources.append(c)
        for c, (codes, _, keys) in coded.items():
            rows[:, c] = np.array([levels[c].get(key, [np.nan])[0] for key in [*keys, None]])[codes]
        return rows, replace(self, kinds=kinds, levels=levels, sources=sources)

    def read_one(self, cells: dict, tasks: Vocabulary) -> list[float] | None:
        """Read one row's features and then its task, if each is of a plain type and known."""
        row: list[float] = []
        features = zip(self.features, self.kinds, self.levels, strict=True)
        for name, kind, levels in (*features, (self.task, None, tasks)):
            sort = type(value := cells[name])
            exact = sort in _PLAIN and not abs(value) >= 2**53  # so a float can hold it
            if (exact or sort is str) and value in levels:
                row.append(levels[value][0])
            elif exact and kind == NUMBERS:
                row.append(float(value))
            elif sort is pd.Timestamp and kind == (ZONED if value.tzinfo else DATES):
                row.append((value.asm8 - np.datetime64(0, "D")) / np.timedelta64(1, "D"))
            else:
                return None
        return row

    def check(self, before: Self, rows: Array, counts: Array | None) -> None:
        """Refuse text that is not categories, and an encoding that is too wide."""
        for c in [c for c, kind in enumerate(self.kinds) if kind == TEXT]:
            values, texts = rows[~np.isnan(rows[:, c]), c], [*self.levels[c]]
            moments = [(len(texts), len(values))]  # so many texts within so many values
            if counts is not None:  # a stream, however cut: at its first 40 texts, and 100th value
                (places, firsts), old = np.unique(values, return_index=True), len(before.levels[c])
                ages = counts[c] + 1 + firsts[places >= len(before.sources)]
                moments = [(n, age) for n, age in enumerate(ages, old + 1) if n <= 40]
                if counts[c] < 100 <= counts[c] + len(values):
                    moments.append((old + (ages <= 100).sum(), 100))
            for n, age in sorted(set(moments)):
                doubts.text(self.features[c], texts[:n], age, ended=counts is None)
        if len(self.sources) > MAX_WIDTH:
            c = int(np.bincount(self.sources).argmax())
            detail = f", {len(self.levels[c])} for {self.features[c]!r}" if self.levels[c] else ""
            width = f"{len(self.sources)} columns{detail}, above the limit of {MAX_WIDTH}"
            raise ValueError(f"X encodes to {width}. Drop columns, or merge rare categories.")

    def names(self) -> list[Hashable]:
        """The name of each encoded column, as `pandas.get_dummies(prefix_sep="=")` gives it."""
        names = [self.features[c] for c in self.sources]
        for name, levels in zip(self.features, self.levels, strict=True):
            for place, value in levels.values():
                names[place] = f"{name}={value}"
        return names
