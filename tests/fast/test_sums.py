"""The twins of the further parts, and of rows in any order."""

import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pfmtl
from pfmtl.fast import sums
from pfmtl.fast.betting import BETTORS
from pfmtl.fast.losses import HUBER, LOSSES

FIELDS = ("predictions", "losses", "averages", "biases", "final_bias")


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("part", sums.KINDS)
def test_add_up_is_the_objects_on_shuffled_rows(ragged, part, loss):
    tasks, options = pfmtl.Tasks(ragged), {"learner": part, "loss": loss, "radius": 2.5}
    order = np.random.default_rng(0).permutation(len(tasks.y))
    X, y, ids = tasks.X[order], tasks.y[order], np.repeat([*"abcdef"], tasks.lengths)[order]
    for groupings, kind, names in [
        ([ids, "all"], pfmtl.Aggressive, ids),
        ([ids], pfmtl.FixedBias, ids),
        ([0], pfmtl.FixedBias, [0] * len(y)),
    ]:
        model, expected = kind(3, **options), []
        for x, label, name in zip(X, y, names, strict=True):
            expected.append(model.predict(x, name))
            model.learn(x, label, name)
        assert_allclose(pfmtl.add_up(X, y, *groupings, **options), expected, atol=1e-10)


@pytest.mark.parametrize("learn", [pfmtl.fixed_bias, pfmtl.aggressive, pfmtl.pooled])
@pytest.mark.parametrize("part", sums.KINDS[1:])
def test_the_batch_functions_agree_with_a_trace(ragged, part, learn):
    quick, slow = (learn(ragged, learner=part, radius=2.5, trace=t) for t in (False, True))
    for field in FIELDS:
        assert_allclose(getattr(quick, field), getattr(slow, field), atol=1e-10)
    assert_allclose(
        (slow.trace.iterates * pfmtl.Tasks(ragged).X).sum(1), slow.predictions, 0, 1e-10
    )


def test_seeing_a_row_for_a_prediction_changes_nothing_and_a_lazy_bias_holds_still():
    for kind in (pfmtl.Aggressive, pfmtl.Lazy):
        model = kind(1, learner=pfmtl.Coordinates)
        for task in "aabb":
            model.learn([0.1], 5, task)
        model.finish("a")
        weights, bias = model.weights("b"), model.bias
        model.predict([1.0], "b")
        assert model.weights("b") == weights and bias != 0
    model.learn([1.0], 5, "b")
    assert model.bias == bias


@pytest.mark.parametrize(
    "groupings",
    [
        [],
        [["a"]],
        [["a", None]],
        [{"a", "b"}],
        [np.ones((2, 2))],
        [len],
        [None],
        [{1: "a", 0: "b"}],
    ],
)
def test_a_bad_grouping_is_refused(groupings):
    with pytest.raises(ValueError, match="grouping"):
        pfmtl.add_up([[1.0], [1.0]], [1, 2], *groupings)


@pytest.mark.parametrize(
    "form", [iter, tuple, pd.Series, lambda names: dict(enumerate(names)).values()]
)
def test_a_grouping_may_be_any_sequence(ragged, form):
    X, y = ragged[0]
    names = [(k % 2, k % 3) for k in range(len(y))]
    expected = pfmtl.add_up(X, y, np.arange(len(y)) % 6, radius=2.5)
    assert_allclose(pfmtl.add_up(X, y, form(names), radius=2.5), expected)


@pytest.mark.parametrize("part", sums.KINDS[1:])
def test_a_lazy_bias_of_these_parts_is_shown_only_mean_gradients(ragged, part):
    run = pfmtl.lazy(ragged, learner=part, radius=2.5)
    bias = part(3)
    for task, theta, average in zip(ragged, run.biases, run.averages, strict=True):
        assert_allclose(theta, bias.point, atol=1e-12)
        alone = pfmtl.fixed_bias([task], theta, learner=part, radius=2.5, trace=True)
        assert_allclose(average, alone.averages[0], atol=1e-12)
        bias.update(alone.trace.gradients.mean(axis=0) / 2.5)


@pytest.mark.parametrize("bettor", BETTORS)
def test_the_engine_stops_and_resumes_on_rows_in_any_order(ragged, bettor):
    tasks = pfmtl.Tasks(ragged)
    n = len(tasks.y)
    ids = np.arange(6).repeat(tasks.lengths)
    order = np.random.default_rng(0).permutation(n)
    members = np.column_stack([ids, np.full(n, 6)])
    rows = sums.Rows(tasks.X, tasks.y, members, np.full(n, 2.5), np.empty(n), np.empty(n))
    parts = sums.new_parts(pfmtl.Pair, 7, 3, BETTORS.index(bettor))
    for piece in np.split(order, [1, 2, 40]):
        parts = pickle.loads(pickle.dumps(parts))
        sums.learn(parts, rows, piece, HUBER, np.zeros(3))

    model = pfmtl.Aggressive(3, bettor, loss="huber", radius=2.5)
    biases = []
    for k in order:
        assert rows.predictions[k] == pytest.approx(model.predict(tasks.X[k], ids[k]), abs=1e-10)
        biases.append(model.bias)
        model.learn(tasks.X[k], tasks.y[k], ids[k])
    assert_allclose(parts.coordinates["average"][6], np.average(biases, 0, range(1, n + 1)))
