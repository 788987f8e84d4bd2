"""Open a model that an earlier release pickled.

Formats 1 and 2 hold the state of another learner. Its coefficients become the fixed weights, so the
model predicts as it did. The new start is told that they were right on all the rows so far.
"""

import numpy as np

from pfmtl.estimator import correction, ranges
from pfmtl.estimator.reading import Reader
from pfmtl.estimator.state import State
from pfmtl.method.arrays import Array

PART, WHOLE, MEAN = 1, 2, 3  # among a task's old vectors. Three remembered rows begin at MEAN


def convert(saved: dict, found: int) -> None:
    """Replace the old parts of a pickled model by a reader and a state."""
    saved.pop("_forms", None)
    columns = saved.pop("_columns") | {"names": saved.pop("_names"), "tasks": saved.pop("_tasks")}
    old = saved.pop("_stream")
    saved["_reader"] = Reader.from_state(columns)
    saved["_state"] = _state(_from_format_1(old) if found == 1 else old, saved["_reader"])


def _state(old: dict, reader: Reader) -> State:
    """The state for the arrays of format 2."""
    totals = old["totals"][0]
    room = len(reader.tasks) + 1
    state = State.blank(room, reader, models=1)
    features = old["features"]
    means = old["columns"]["average"]
    state.fixed[:] = _coefficients(old)[:room]
    state.fixed[:, 0] -= totals["centre"]
    for column, mean in zip(state.columns, [totals["centre"], *means], strict=True):
        c = int(column.source)
        column.values = features["count"][c]
        if column.is_category:
            column.average = mean
            column.high = mean > 0
        else:
            column.origin = mean
            column.low = np.fmin(features["low"][c] - mean, 0)
            column.high = np.fmax(features["high"][c] - mean, 0)
        if ranges.varies(column.origin + column.low, column.origin + column.high):
            column.checked = ranges.GRACE
    state.fixed[:, 0] -= state.fixed[:, 1:] @ state.columns["average"][1:]

    now = state.totals[0]
    now.rows = now.innovations = max(totals["seen"], 1)
    now.weight = totals["weight"]
    now.noise = totals["noise"] or totals["spread"]
    state.models["noise"] = now.noise**2
    state.within[0, 0, 0] = now.rows * now.noise**2
    state.within[0, 1:, 1:] = old["products"]
    state.tasks["rows"][1:] = old["books"]["steps"][1:room]
    state.variances[:, 0] = 1 / state.tasks["rows"].clip(1)
    state.means[:, 0, 1:] = state.columns["average"][1:]
    correction.rescale(state)
    return state.with_drifts(reader)


def _coefficients(old: dict) -> Array:
    """Each task's prediction at the mean row, and its slopes, as format 2 worked them out.

    This is frozen: it must give what that release gave.
    """
    totals = old["totals"][0]
    columns = old["columns"]
    books = old["books"]
    vectors = old["vectors"]
    steps = books["steps"]
    apart = vectors[0, WHOLE] + vectors[:, PART]
    mixed = apart + (steps / (steps + totals["width"] + 1))[:, None] * (vectors[:, WHOLE] - apart)
    slopes = mixed[:, 1:] @ old["whitener"] * columns["factor"] + columns["start"]
    levels = mixed[:, 0] + slopes @ (columns["average"] - columns["centre"])
    if "bettors" in old:  # four bettors corrected each level, by the residuals of its three rows
        explained = np.vecdot(vectors[:, MEAN:, 1:] - columns["average"], slopes[:, None])
        mean, recent, last = (vectors[:, MEAN:, 0] - explained).T - levels
        share = 1.0
        if 0 < totals["noise"] < totals["novelty"]:
            share = totals["noise"] / totals["novelty"]
        alike = (books["moved"] == 0) * share / steps.clip(1)
        bets = old["bettors"]["average"]
        own = (mean + recent) / 2 + bets[:3] @ [recent - mean, last - recent, mean * alike]
        levels += own * (books["since"] != 0) + bets[3] * totals["drift"]
    return np.column_stack([levels, slopes])


def _from_format_1(old: dict) -> dict:
    """Name the first release's arrays as format 2 did. Its tasks remembered no rows."""
    centre, spread, _ = old["label"]
    average, centres, factor = old["columns"]
    counts = [*old["counts"], old["seen"]]
    totals = {"centre": centre, "spread": spread, "seen": old["seen"], "noise": 0, "weight": 1}
    return old | {
        "totals": [totals | {"width": len(factor)}],
        "features": {"count": counts, "low": old["lows"], "high": old["highs"]},
        "columns": {"average": average, "centre": centres, "factor": factor, "start": 0},
        "books": {"steps": old["books"][:, 4]},
    }
