"""The compiled twins of `method.losses`.

Compiled code takes a loss by its number, which is its place in `LOSSES`. To add a twin, append its
name and its number, and give `evaluate` a branch. If it takes only labels of ±1, name it in
`CLASSIFICATION` too. The tests hold each twin to its original.
"""

import math

from pfmtl.fast.compile import compiled

LOSSES = ("absolute", "hinge", "logistic", "huber")
ABSOLUTE, HINGE, LOGISTIC, HUBER = range(len(LOSSES))
CLASSIFICATION = ("hinge", "logistic")  # their labels are checked beforehand: they must be ±1


@compiled
def evaluate(loss: int, prediction: float, label: float) -> tuple[float, float]:
    """Return the loss, and its slope in the prediction."""
    error = prediction - label
    margin = prediction * label
    if loss == ABSOLUTE:
        return abs(error), 1.0 if error > 0 else -1.0
    if loss == HINGE:
        return max(0.0, 1 - margin), -label if margin < 1 else 0.0
    if loss == LOGISTIC:
        odds = math.exp(-abs(margin))
        slope = -label * (odds if margin > 0 else 1.0) / (1 + odds)
        return max(0.0, -margin) + math.log1p(odds), slope
    if loss == HUBER:
        slope = min(1.0, max(-1.0, error))
        return slope * (error - slope / 2), slope
    raise ValueError("this loss is named in fast/losses.py, but `evaluate` has no branch for it.")
