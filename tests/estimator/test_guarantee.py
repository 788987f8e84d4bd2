"""A stream's correction is Alg. 4, and so keeps its bound."""

import copy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pfmtl
from pfmtl import MultiTaskRegressor as Model
from pfmtl import peers
from pfmtl.estimator import state
from tests.estimator.tables import panel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")


def behind(stages, y):
    """The weighted loss less the start's, after each row."""
    losses = stages[["prediction", "start"]].sub(np.asarray(y), axis=0).abs()
    return ((losses["prediction"] - losses["start"]) / stages["unit"]).cumsum()


@pytest.mark.parametrize("weights", [[1], [1, 0.2, 3]], ids=str)
def test_the_correction_is_the_books_learner(weights):
    X, _, noise = panel(4, 400)
    y = (X.g + (X.g - 1.5) * 3 * X.x + noise).to_numpy(copy=True)
    y[[5, 700]] = 9999  # the first makes the stream learn its first rows again
    stages = peers.stages(Model("g"), X, y, np.resize(weights, len(y)))
    learned = stages.assign(label=y, task=X.g)[stages.unit < np.inf]
    twin = pfmtl.Aggressive(4)
    for row in learned.itertuples():
        z = np.array([row.z0, row.z1, row.z2, row.z3]) / row.unit
        correction = (row.prediction - row.start) / row.unit
        assert_allclose(twin.predict(z, row.task), correction, atol=1e-9)
        twin.learn(z, (row.label - row.start) / row.unit, row.task)
    assert len(learned) > 1500 and abs(twin.weights(0)[-1]) > 1


def test_what_the_bound_needs_is_known_before_the_label():
    X, _, noise = panel(4, 100)
    honest = peers.stages(Model("g"), X, noise)
    misled = peers.stages(Model("g"), X, noise + (X.index >= 300))
    assert honest[:301].equals(misled[:301]) and honest.start[304] != misled.start[304]


def test_the_start_does_not_depend_on_the_correction(monkeypatch):
    X, _, noise = panel(4, 100)
    y = X.g * X.x + noise
    usual = peers.stages(Model("g"), X, y)
    monkeypatch.setattr(state, "new_account", lambda wealth: (0.0, 0.0, 1.0))
    assert_allclose(Model("g").predict_then_fit(X, y), usual.start)


@pytest.mark.parametrize("tasks", [1, 3])
@pytest.mark.parametrize("typo", [False, True])
@pytest.mark.parametrize("lure", [0, 25])
def test_an_opponent_cannot_put_it_further_behind_its_start_than_the_wealth(tasks, typo, lure):
    """After some rows that lure the bettors on, each label lies opposite the correction."""
    X, _, _ = panel(tasks, 300 // tasks)
    model = Model("g")
    steps = []
    y = []
    for k in range(len(X)):
        row = X[k : k + 1]
        prediction, start, *_ = peers.stages(copy.deepcopy(model), row, [0]).iloc[0]
        against = prediction > start and k >= lure
        y.append(1e6 if typo and k == 20 else start + (-1 if against else 1) * (1 + k % 3))
        steps.append(peers.stages(model, row, y[-1:]))
    lost = behind(pd.concat(steps, ignore_index=True), y)
    assert lost.max() <= tasks + 1
    assert lost.iloc[-1] > lost.min() + 0.3 * (tasks + 1), "the opponent is too weak to test it"
