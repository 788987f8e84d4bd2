"""Alg. 4 as a scikit-learn estimator, for tables as they come."""

from collections.abc import Hashable
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, RegressorMixin
from sklearn.utils import Tags, check_random_state
from sklearn.utils.validation import check_is_fitted

from pfmtl.estimator.batch import teach
from pfmtl.estimator.columns import Columns, read_ids
from pfmtl.estimator.doubts import few, skew, spellings, warn, whole_table
from pfmtl.estimator.kernel import BIAS, LABEL, TASK, WEIGHT
from pfmtl.estimator.stream import Stream
from pfmtl.estimator.values import as_frame, read_ends
from pfmtl.method.arrays import Array
from pfmtl.method.checks import LARGEST, saved_format, whole

_FIRST = 128  # rows, which a stream learns again at each rescaling until there are more
_FORMAT = 2  # of the pickled state. Raise it with any change, and convert in __setstate__


class MultiTaskRegressor(RegressorMixin, BaseEstimator):
    """A linear model for each task, learned around a shared bias, with nothing to tune.

    Args:
        task: The column of the table X that names each row's task: a name, or else a number.
        passes: How often `fit` goes through the rows. None chooses, and sets `passes_`.
        random_state: Fixes the orders in which `fit` takes the rows.

    Example:
        >>> frame = pd.DataFrame({"shop": ["a", "b"] * 20, "price": range(40)})
        >>> sales = frame["shop"].map({"a": 100, "b": 140}) - 2 * frame["price"]
        >>> model = MultiTaskRegressor(task="shop").fit(frame, sales)
        >>> model.weights_.round().to_dict("index")
        {'a': {'(intercept)': 100.0, 'price': -2.0}, 'b': {'(intercept)': 140.0, 'price': -2.0}}
    """

    _stream: Stream
    _columns: Columns

    def __init__(self, task: Hashable, *, passes: int | None = None, random_state: Any = 0) -> None:
        self.task, self.passes, self.random_state = task, passes, random_state

    def fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn afresh from a table in any order.

        Args:
            X: The table, with the task's column and the features.
            y: A label for each row.
            sample_weight: One for each row, or one for all. A weight of 2 acts as a second copy.

        Returns:
            The model.
        """
        passes = None if self.passes is None else whole("passes", self.passes)
        if not isinstance(seed := self.random_state, np.random.Generator):
            seed = check_random_state(seed).randint(2**31)
        ends = read_ends(frame := as_frame(X)[0], y, sample_weight)
        if not (kept := ends[:, 1] > 0).any():
            raise ValueError("sample_weight is zero in every row, so there is nothing to learn.")
        new, frame = self._blank(frame, 0), frame if kept.all() else frame[kept]
        rows, new._columns, new._stream, new._tasks, new._forms = new._read(frame, ends[kept], True)
        new.passes_ = teach(new._stream, rows, passes, np.random.default_rng(seed))
        skew(ends[kept, 0], ends[kept, 1], new._predict(rows), new._stream.features[-1])
        return self._take(new)

    def partial_fit(self, X: Any, y: Any, sample_weight: Any = None) -> Self:
        """Learn from more rows, each once and in order. They may bring new tasks and categories.

        Args:
            X: The table, with the same columns in every call.
            y: A label for each row.
            sample_weight: One for each row, or one for all, relative to the mean weight so far.

        Returns:
            The model.
        """
        self.predict_then_fit(X, y, sample_weight)
        return self

    def predict_then_fit(self, X: Any, y: Any, sample_weight: Any = None) -> Array:
        """As `partial_fit`, but predict each row before learning it.

        Args:
            X: The table, with the same columns in every call.
            y: A label for each row.
            sample_weight: As for `partial_fit`.

        Returns:
            What `predict` would have said just before each row.
        """
        if not hasattr(self, "_stream"):
            new = self._blank(as_frame(X)[0], _FIRST)
            predictions = new.predict_then_fit(X, y, sample_weight)
            self._take(new)
            return predictions
        now = self._stream.totals[0]  # a step that rescales nothing cannot fail halfway
        plain = sample_weight is None and now["seen"] + 1 < now["due"]
        if plain and (rows := self._read_one(X, y)) is not None:
            return self._stream.follow(rows, self._warn_far)
        ends = read_ends(frame := self._align(X), y, sample_weight)
        rows, columns, stream, tasks, forms = self._read(frame, ends, False)
        with stream.undoing(rows, self._tasks, self._forms):
            self._tasks.update(tasks)
            self._forms.update(forms)
            predictions = stream.follow(rows, self._warn_far)
        self._columns, self._stream = columns, stream
        return predictions

    def predict(self, X: Any) -> Array:
        """Predict each row's label with its task's weights, or the bias if the task is new.

        Args:
            X: A table with the columns that the model learned from.

        Returns:
            A prediction for each row.
        """
        if not hasattr(self, "_stream") or (rows := self._read_one(X, [np.nan], False)) is None:
            check_is_fitted(self)
            tasks, new = read_ids((frame := self._align(X))[self._columns.task], self._tasks)
            spellings(self._columns.task, new, self._forms, add=False, quiet=False)
            rows = self._columns.read(frame, learn=False)[0]
            rows[:, TASK] = np.where(tasks > len(self._tasks), BIAS, tasks)
        return self._predict(rows)

    @property
    def weights_(self) -> pd.DataFrame:
        """Each task's coefficients, bias included, in label units for each unit of a column."""
        table, ids = self._table(True), [spelling for _, spelling in self._tasks.values()]
        return table.set_axis(pd.Index(ids, name=self._columns.task, tupleize_cols=False))

    @property
    def bias_(self) -> pd.Series:
        """The shared bias, in the form of a row of `weights_`."""
        return self._table(False).iloc[0].rename("bias")

    @property
    def means_(self) -> pd.Series:
        """The mean of each encoded column, which stands in for a missing value."""
        check_is_fitted(self)
        means = pd.Series(self._stream.columns["average"], self._columns.names(), name="mean")
        return means.iloc[np.argsort(self._columns.sources, kind="stable")].copy()

    def _table(self, tasks: bool) -> pd.DataFrame:
        names, columns = ["(intercept)", *self.means_.index], self._stream.columns
        table = self._stream.table(range(1, len(self._tasks) + 1) if tasks else range(1))
        slopes, means, sources = table[:, 1:], columns["average"], columns["source"]
        for c in np.unique(sources[columns["coded"]]):  # so an unseen category adds nothing
            levels = (sources == c) & (means > 0)
            slopes[:, levels] -= (slopes[:, levels] @ means[levels])[:, None]
        values = table[:, 0] - slopes @ means, slopes[:, np.argsort(sources, kind="stable")]
        return pd.DataFrame(np.column_stack(values), columns=names)

    def _blank(self, frame: pd.DataFrame, first: int) -> Self:
        new, names = type(self)(**self.get_params(deep=False)), frame.columns.tolist()
        new._columns = Columns.start(frame, self.task)
        new._stream, new._names = Stream.start(len(names) - 1, first), names
        new._tasks, new._forms, new.passes_, new.n_features_in_ = {}, {}, 1, len(names)
        if all(isinstance(name, str) for name in names):
            new.feature_names_in_ = np.array(names, dtype=object)
        return new

    def _take(self, new: Self) -> Self:
        self.__dict__.pop("feature_names_in_", None)
        self.__dict__.update(vars(new))
        return self

    def _read(self, frame: pd.DataFrame, ends: Array, complete: bool) -> tuple:
        """Return the rows to learn, and what they add: columns, room, tasks and their spellings."""
        numbers, tasks = read_ids(ids := frame[self._columns.task], self._tasks)
        rows, columns = self._columns.read(frame, learn=True)
        rows[:, LABEL:TASK], rows[:, TASK] = ends, numbers
        columns.check(self._columns, rows, None if complete else self._stream.features["count"])
        forms = spellings(ids.name, tasks, self._forms, True, ids.dtype == "category")
        if complete:
            whole_table(frame, columns, rows)
        stream = self._stream.grown(len(self._tasks) + len(tasks), columns.sources, columns.levels)
        return rows, columns, stream, tasks, forms

    def _predict(self, rows: Array) -> Array:
        out, rows[:, WEIGHT] = np.empty(len(rows)), 0
        order: Any = rows[:, TASK].argsort(kind="stable")  # so each task's weights are made once
        out[order] = self._stream.follow(rows[order], lambda k, *c: self._warn_far(order[k], *c))
        return out

    def _read_one(self, X: Any, y: Any, learn: bool = True) -> Array | None:
        """Read one plain row of a known task, at a fraction of the cost of a table."""
        names, cells = self._names, None
        if type(X) is pd.DataFrame and len(X) == 1 and X.columns.tolist() == names:
            cells = X.to_numpy(object).tolist()[0]
        elif type(X) is np.ndarray and X.shape == (1, len(names)) and X.dtype.kind in "fiO":
            cells = X.tolist()[0] if names == list(range(len(names))) else None
        if cells is None or np.ma.is_masked(y) or (label := np.asarray(y)).shape != (1,):
            return None
        plain = label.dtype.kind in "fiu" and (abs(label.item()) <= LARGEST or not learn)
        row = plain and self._columns.read_one(dict(zip(names, cells, strict=True)), self._tasks)
        return np.array([[*row[:-1], label.item(), 1, row[-1]]], float) if row else None

    def _align(self, X: Any) -> pd.DataFrame:
        """Match columns by name if both tables have names, and else by position."""
        (frame, named), names = as_frame(X), self._names
        if (given := frame.columns.tolist()) == names:
            return frame
        if not named or (names == list(range(len(names))) and set(given) != set(names)):
            if len(given) != len(names):
                counts = f"X has {len(given)} features, but {type(self).__name__} is expecting"
                raise ValueError(f"{counts} {len(names)} features as input: {few(names)}.")
            warn(f"columns are matched by position: {few(given)} are taken as {few(names)}.")
            return frame.set_axis(names, axis=1)
        if absent := [name for name in names if name not in frame.columns]:
            raise ValueError(f"X lacks columns that the model learned from: {few(absent)}.")
        if extra := [name for name in given if name not in names]:
            raise ValueError(f"X has columns that the model never saw: {few(extra)}. Drop them.")
        return frame

    def _warn_far(self, k: int, c: int, value: float, usual: Any) -> None:
        what = [*(f"column {name!r}" for name in self._columns.features), "the label"][c]
        span = f"far outside the usual range ({usual.low:.6g} to {usual.high:.6g})"
        warn(f"{what} is {value:.6g} in row {k}, {span}. Is it a typo, a code, or in new units?")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = True
        return tags

    def __getstate__(self) -> dict[str, Any]:
        """Save plain containers and arrays, so that the private classes are free to change."""
        state = {**super().__getstate__(), "_format": _FORMAT}
        if "_stream" in state:
            state.update(_columns=vars(self._columns), _stream=self._stream._asdict(), _forms=None)
        return state

    def __setstate__(self, state: dict[str, Any]) -> None:
        state = dict(state)
        saved_format(found := state.pop("_format", None), _FORMAT)
        if "_stream" in state:  # copied, since the arrays may be mapped read-only from a file
            columns, saved = Columns(**state["_columns"]), state["_stream"]
            if found == 1:
                saved = Stream.from_format_1(saved, columns.levels)._asdict()
            state["_stream"] = Stream(**{name: np.array(array) for name, array in saved.items()})
            state["_columns"], state["_tasks"] = columns, dict(state["_tasks"])
            state["_forms"] = spellings(columns.task, state["_tasks"], {}, True, quiet=True)
        super().__setstate__(state)
