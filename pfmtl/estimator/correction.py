"""A stream's correction: Alg. 4, with KT pairs and the absolute loss, on what the start misses.

Its row z holds a constant, the latest residuals of all tasks, the task's own last residual, and how
far each feature is from the task's usual value. It predicts in units of the noise. The row and the
unit are known before the label, and that is what the guarantee rests on.
"""

import numpy as np

from pfmtl.estimator.screen import SURPRISE
from pfmtl.estimator.state import DRIFTS, EXTRA, State
from pfmtl.fast.ball import dot, update_pair
from pfmtl.fast.betting import KT, load, stake, store
from pfmtl.fast.compile import compiled, in_place
from pfmtl.fast.losses import ABSOLUTE, evaluate
from pfmtl.method.arrays import Array

SMALL = 0.5  # the size of what is not a feature, since the start has already found the levels
SHOCK_RATE = 0.2  # weight of the latest residual in the shock that all tasks share
ROUND_OFF = 1e-9  # of a feature's range. Changes this small are none


@in_place
def predict(state: State, t: int, change: Array, z: Array) -> float:
    """Fill in the row z, and predict it with the bias's point plus the task's."""
    totals = state.totals[0]
    z[0] = SMALL
    z[1] = SMALL * totals.shock
    z[2] = SMALL * _clip(state.tasks[t].residual / (totals.noise or np.inf))
    for j in range(1, len(change)):
        z[EXTRA - 1 + j] = change[j] * state.columns[j].scale
    prediction = 0.0
    for pair in (0, t):
        prediction += stake(load(state.accounts.T, pair)) * dot(state.directions[pair], z)  # step 1
    return prediction


@in_place
def learn(state: State, t: int, z: Array, prediction: float, label: float, radius: float) -> None:
    """Learn from that prediction. The radius is at least the norm of z, which is overwritten."""
    _, slope = evaluate(ABSOLUTE, prediction, label)  # step 2
    for j in range(len(z)):
        z[j] *= slope / radius
    for pair in (0, t):  # steps 3 and 4
        state.rounds[pair] += 1
        account = load(state.accounts.T, pair)
        account = update_pair(KT, account, state.directions[pair], z, state.rounds[pair])
        store(state.accounts.T, pair, account)
    totals = state.totals[0]
    totals.shock += SHOCK_RATE * (_clip(label) - totals.shock)


@in_place
def slope(state: State, t: int, j: int) -> float:
    """What the correction adds to task t's slope on column j."""
    point = 0.0
    for pair in (0, t):
        point += stake(load(state.accounts.T, pair)) * state.directions[pair, EXTRA - 1 + j]
    return point * state.totals[0].noise * state.columns[j].scale


@compiled
def _clip(residual: float) -> float:
    return min(SURPRISE, max(-SURPRISE, residual))


def rescale(state: State) -> None:
    """Scale each feature's changes alike, so that together they have a norm of about 1."""
    squares = np.zeros(len(state.columns))
    for vote, drift, within in zip(state.models["vote"], DRIFTS, state.within, strict=False):
        squares += vote * (1 + drift) * within.diagonal()
    sizes = np.sqrt(squares / (state.totals[0].innovations or np.inf))
    columns = state.columns
    changes = (columns["checked"] > 0) & (sizes > ROUND_OFF * (columns["high"] - columns["low"]))
    changes[0] = False
    columns["scale"] = 0
    columns["scale"][changes] = 1 / (sizes[changes] * np.sqrt(changes.sum()))
