"""Tables in less usual containers, and mistakes that look like good tables."""

import io
import pickle
from collections import OrderedDict

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pfmtl import MultiTaskRegressor as Model
from tests.estimator.tables import table

pytestmark = pytest.mark.filterwarnings(
    "error::UserWarning", "error::RuntimeWarning", "ignore:.*far outside"
)
both_ways = pytest.mark.parametrize("way", ["fit", "partial_fit"])


def learn(way, X, y):
    return getattr(Model("g"), way)(X, y)


def mixed_table():
    """A column of each kind, with some values missing after the first row."""
    X, y = table(120, tasks=4)
    k = np.arange(120)
    X["a"] = X.a.where(k % 9 < 8)
    X["word"] = pd.Series(["up", "down", None] * 40)
    X["day"] = pd.Timestamp("2020-01-01") + pd.to_timedelta(k % 50, "D")
    X["flag"] = k % 5 == 0
    return X, y


def records(X):
    """The rows as dictionaries, without the keys of missing values."""
    return [row.dropna().to_dict() for _, row in X.iterrows()]


@both_ways
@pytest.mark.parametrize("container", [list, tuple])
def test_a_list_of_dictionaries_is_a_table(way, container):
    X, y = mixed_table()
    rows = container(records(X))
    assert_allclose(learn(way, rows, y).predict(rows), learn(way, X, y).predict(X))


ONE_ROW = {
    "dictionary": lambda row: row.to_dict(),
    "absent keys": lambda row: row.dropna().to_dict(),
    "ordered dictionary": OrderedDict,
    "list of one": lambda row: [row.to_dict()],
    "series": lambda row: row,
}


@pytest.mark.parametrize("convert", ONE_ROW.values(), ids=ONE_ROW)
def test_a_stream_of_single_rows(convert):
    X, y = mixed_table()
    model = Model("g")
    for k, row in X.iterrows():
        model.partial_fit(convert(row), y[k] if k % 2 else [y[k]])
    expected = learn("partial_fit", X, y)
    assert model.weights_.equals(expected.weights_)
    assert_allclose(model.predict(convert(X.iloc[8].iloc[::-1])), expected.predict(X[8:9]))
    assert_allclose(Model("g").fit(convert(X.iloc[0]), 3).predict(X), 3)


def test_a_tuple_is_a_task_in_a_row_and_a_column_among_columns():
    model = Model("g").partial_fit({"g": ("north", 1), "a": 2.0}, 5)
    assert model.weights_.index.tolist() == [("north", 1)]
    assert len(Model("g").partial_fit({"g": ("u", "v"), "a": (1, 2)}, [5, 6]).weights_) == 2


@pytest.mark.parametrize(
    ("row", "y", "message"),
    [
        ({"a": 1.0, "b": 2.0}, 1, "'g' is missing"),
        ({"g": 1, "a": 1.0, "B": 2.0}, 1, "never saw: 'B'"),
        ({"g": 1, "a": 1.0, "b": 2.0}, np.nan, "label y is missing"),
        ({"g": 1, "a": 1.0, "b": 2.0}, [1, 2], "2 rows, but X has 1"),
        ({"g": 1, "a": "high", "b": 2.0}, 1, "'a' held numbers"),
    ],
)
def test_a_bad_dictionary_is_refused(row, y, message):
    with pytest.raises(ValueError, match=message):
        learn("fit", *table(50)).partial_fit(row, y)


@both_ways
@pytest.mark.parametrize("index", ["g", ["b", "g"]], ids=str)
def test_the_task_in_the_index(way, index):
    X, y = table(50)
    with pytest.raises(ValueError, match="reset_index"):
        learn(way, X.set_index(index), y)
    with pytest.raises(ValueError, match="reset_index"):
        learn(way, X, y).predict(X.set_index(index))


@both_ways
@pytest.mark.parametrize("name", ["g", "a"])
@pytest.mark.parametrize("odd", [0, 20, 49])
@pytest.mark.parametrize("zones", [(None, "Asia/Tokyo"), ("UTC", None)], ids=str)
@pytest.mark.parametrize("convert", [pd.Timestamp, pd.Timestamp.to_pydatetime])
def test_times_with_and_without_a_zone(way, name, odd, zones, convert):
    X, y = table(50)
    times = [pd.Timestamp(2024, 3, 1 + k % 5, tz=zones[0]) for k in range(50)]
    times[odd] = pd.Timestamp(2024, 3, 1, tz=zones[1])
    X[name] = pd.Series(map(convert, times), dtype=object)
    with pytest.raises(ValueError, match=f"'{name}' mixes.*time zone"):
        learn(way, X, y)


@both_ways
@pytest.mark.parametrize(
    ("convert", "pick"),
    [
        (pl.from_pandas, lambda X: X["sales"]),
        (pl.from_pandas, lambda X: X.select("sales")),
        (pa.table, lambda X: X["sales"]),
        (pa.table, lambda X: X.select(["sales"])),
        (pd.DataFrame, lambda X: X[["sales"]]),
    ],
)
def test_a_label_that_is_also_a_column(way, convert, pick):
    X, y = table(50)
    both = convert(X.assign(sales=y))
    with pytest.raises(ValueError, match="'sales' is also a column"):
        learn(way, both, pick(both))
    assert_array_equal(learn(way, X, pick(both)).weights_, learn(way, X, y).weights_)


@both_ways
@pytest.mark.parametrize(
    "convert",
    [
        pa.table,
        lambda X: pl.from_arrow(pa.table(X)),
        lambda X: pl.from_arrow(pa.table(X)).to_pandas(),
        lambda X: pl.read_csv(io.StringIO(X.to_csv())),
    ],
)
def test_a_saved_index(way, convert):
    X, y = table(50)
    with pytest.raises(ValueError, match="saved index"):
        learn(way, convert(X.sample(frac=1, random_state=0)), y)


def test_a_lazy_frame():
    X, y = table(50)
    lazy = pl.from_pandas(X).lazy()
    model = learn("fit", X, y)
    for call in (
        lambda: model.fit(lazy, y),
        lambda: model.predict(lazy),
        lambda: model.partial_fit(lazy, y),
        lambda: model.partial_fit(X, lazy.select("a")),
    ):
        with pytest.raises(ValueError, match="collect"):
            call()


def meet(name, first, then):
    """Learn one value of the column, save the model, and predict for another value."""
    row = {"g": "one", "colour": "red"}
    model = Model("g").partial_fit({**row, name: first}, 1)
    pickle.loads(pickle.dumps(model)).predict({**row, name: then})


@pytest.mark.parametrize("name", ["g", "colour"])
@pytest.mark.parametrize(
    ("first", "then"),
    [
        ("shop 1", "\ufeffshop 1"),
        ("shop 1", "sh\u200bop 1\u200e"),
        ("shop 1", "shop_1"),
        ("shop 1", "shop-01"),
        ("shop 1", "shop.01"),
        ("shop 1", "shop - 1"),
        ("shop 1", "shop\u20131"),
        ("new york", "New-York"),
        ("lot 1-12", "lot 1_12"),
        ("lot 1-12", "lot 1.12"),
    ],
)
def test_values_that_nearly_match(name, first, then):
    with pytest.warns(UserWarning, match=f"'{name}' holds both") as caught:
        meet(name, first, then)
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("first", "then"),
    [
        ("1-12", "11-2"),
        ("1 12", "11 2"),
        ("1.12", "112"),
        ("1.05", "1.5"),
        ("1.0.1", "1.1"),
        (".5", "5"),
        ("-1", "1"),
        ("A+", "A-"),
        ("A", "A-"),
        ("C", "C#"),
        (("a", -1), ("a", 1)),
    ],
)
def test_values_that_really_differ(first, then):
    meet("g", first, then)


@pytest.mark.parametrize("size", [1, 33, 200])
def test_a_stream_refuses_digits_that_never_became_a_scale(size):
    X, y = table(200)
    X["year"] = ["1", "2"] * 50 + ["K"] * 100
    model = Model("g")
    with pytest.raises(ValueError, match="'year' holds numbers as text, such as '1', '2'. "):
        for k in range(0, 200, size):
            model.partial_fit(X[k : k + size], y[k : k + size])


def test_a_refused_call_leaves_no_spelling_behind():
    model = Model("g").partial_fit({"g": "one", "colour": "red", "a": 1}, 1)
    with pytest.raises(ValueError, match="infinite"):
        model.partial_fit({"g": "two", "colour": "blue", "a": np.inf}, 1)
    model.partial_fit({"g": "Two", "colour": "Blue", "a": 1}, 1)
    assert model.weights_.index.tolist() == ["one", "Two"]


@pytest.mark.parametrize(
    "X", [{"g;" * 9999: [1, 2]}, {"g": [1, "a" * 9999]}, {"g": [1, 2], "a": ["1" * 9999, "2"]}]
)
def test_an_error_is_short_whatever_the_input(X):
    with pytest.raises(ValueError) as caught:
        learn("fit", X, [1, 2])
    assert len(str(caught.value)) < 400
