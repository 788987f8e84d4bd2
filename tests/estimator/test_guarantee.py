"""A stream's correction is Alg. 4, and so keeps its bound."""

import copy

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import pfmtl
from pfmtl import MultiTaskRegressor as Model
from pfmtl import peers
from pfmtl.estimator.correction import SMALL
from tests.estimator.tables import panel

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning", "error::RuntimeWarning")


def behind(stages, y):
    """The weighted loss less the start's, after each row."""
    losses = stages[["prediction", "start"]].sub(np.asarray(y), axis=0).abs()
    return ((losses["prediction"] - losses["start"]) / stages["unit"]).cumsum()


def correction_row(model, x, t):
    """The row z that the model is about to show Alg. 4, worked out from its state."""
    state = model._state
    totals = state.totals[0]
    usual = state.models["vote"] @ state.means[t, :, 1]
    last = np.clip(state.tasks[t].residual / totals.noise, -3, 3)
    change = (x - state.columns[1].origin - usual) * state.columns[1].scale
    return np.array([SMALL, SMALL * totals.shock, SMALL * last, change])


@pytest.mark.parametrize("weights", [[1], [1, 0.2, 3]], ids=str)
def test_the_correction_is_the_books_learner(weights):
    X, _, noise = panel(4, 400)
    y = (X.g + (X.g - 1.5) * 3 * X.x + noise).to_numpy(copy=True)
    y[[5, 700]] = 9999  # the first makes the stream learn its first rows again
    model = Model("g")
    twin = pfmtl.Aggressive(4)
    learned = 0
    for k, (g, x) in enumerate(X.to_numpy()):
        ready = k >= 4 and model._state.totals[0].noise > 0
        z = correction_row(model, x, int(g) + 1) if ready else None
        size = model._state.totals[0].noise if ready else None
        weight = weights[k % len(weights)]
        prediction, start, unit = peers.stages(model, X[k : k + 1], y[k : k + 1], weight).iloc[0]
        if unit < np.inf:
            row = z * size / unit
            label = (y[k] - start) / unit
            assert_allclose(twin.predict(row, g), (prediction - start) / unit, atol=1e-9)
            twin.learn(row, label, g)
            learned += 1
    assert learned > 1500 and abs(twin.weights(0)[-1]) > 1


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
        prediction, start, _ = peers.stages(copy.deepcopy(model), row, [0]).iloc[0]
        against = prediction > start and k >= lure
        y.append(1e6 if typo and k == 20 else start + (-1 if against else 1) * (1 + k % 3))
        steps.append(peers.stages(model, row, y[-1:]))
    lost = behind(pd.concat(steps, ignore_index=True), y)
    assert lost.max() <= tasks + 1
    assert lost.iloc[-1] > lost.min() + 0.3 * (tasks + 1), "the opponent is too weak to test it"
