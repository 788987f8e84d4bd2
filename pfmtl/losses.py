"""The losses. Each is convex in the prediction and 1-Lipschitz, so the paper's L is 1."""

import math

from pfmtl._compile import compiled

LOSSES = ("absolute", "hinge", "logistic", "huber")
ABSOLUTE, HINGE, LOGISTIC, HUBER = range(4)


@compiled
def evaluate(loss: int, prediction: float, label: float) -> tuple[float, float]:
    """Return the loss, and a subgradient of it with respect to the prediction."""
    error, margin = prediction - label, prediction * label
    if loss == ABSOLUTE:
        return abs(error), 1.0 if error > 0 else -1.0  # -1 at a tie, as in the paper's experiments
    if loss == HUBER:
        slope = min(1.0, max(-1.0, error))
        return slope * (error - slope / 2), slope
    if loss == HINGE:
        return max(0.0, 1 - margin), -label if margin < 1 else 0.0
    value = max(0.0, -margin) + math.log1p(math.exp(-abs(margin)))
    return value, -label / (1 + math.exp(margin))
