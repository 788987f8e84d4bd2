"""Tasks that come one after another, as in the paper.

While one task has the stream to itself, what all tasks share leans towards it, and its own pair
learns only the rest. Then the next task pulls the shared part away. So a task keeps the slopes that
it had at the end of its turn: the start makes up the difference, as part of the fixed weights.
"""

from pfmtl.estimator import correction
from pfmtl.estimator.state import State
from pfmtl.fast.ball import dot
from pfmtl.fast.compile import in_place
from pfmtl.method.arrays import Array

TURN = 50  # consecutive rows of one task. After fewer, later tasks know its slopes better


@in_place
def _slope(state: State, t: int, j: int) -> float:
    """What the start and the correction give task t for column j."""
    return correction.slope(state, t, j) - dot(state.models["vote"], state.contrasts[:, j])


@in_place
def make_up(state: State, t: int, x: Array, change: Array, returns: bool) -> float:
    """What to add to the prediction for a task whose turn is over. If it returns, fix that."""
    total = 0.0
    if state.tasks[t].turn >= TURN and state.totals[0].task != t:
        for j in range(1, len(x)):
            lost = state.kept[t, j] - _slope(state, t, j) if state.kept[t, j] else 0.0
            total += lost * change[j]
            if returns:
                state.fixed[t, j] += lost
                state.fixed[t, 0] -= lost * (x[j] - change[j])
    return total


@in_place
def count(state: State, t: int) -> None:
    """Note that task t has learned a row."""
    totals = state.totals[0]
    task = state.tasks[t]
    task.turn = task.turn + 1 if totals.task == t else 1
    totals.task = t
    if task.turn >= TURN:
        for j in range(1, len(state.columns)):
            state.kept[t, j] = _slope(state, t, j)
