"""A loss takes a prediction and a label, and returns its value and its slope in the prediction.

Each is convex and no steeper than 1, so the paper's L is 1.

To add a loss, write it here, name it in `LOSSES`, and list it in the docstrings that list "huber".
If it is for classification, pass its label through `_sign`. The learners then take its name. To
make them quick, and for `wealth_grid` and `add_up`, give it a twin in `pfmtl/fast/losses.py`.
"""

import math
from collections.abc import Callable

Loss = Callable[[float, float], tuple[float, float]]


def absolute(prediction: float, label: float) -> tuple[float, float]:
    """The size of the error. At a tie the slope is -1, as in the paper's experiments."""
    slope = 1.0 if prediction > label else -1.0
    return abs(prediction - label), slope


def hinge(prediction: float, label: float) -> tuple[float, float]:
    """How far the margin falls short of 1, for labels of ±1."""
    margin = prediction * _sign(label)
    slope = -label if margin < 1 else 0.0
    return max(0.0, 1 - margin), slope


def logistic(prediction: float, label: float) -> tuple[float, float]:
    """log(1 + exp(-margin)), for labels of ±1."""
    margin = prediction * _sign(label)
    odds = math.exp(-abs(margin))  # of the less likely label, so it cannot overflow
    slope = -label * (odds if margin > 0 else 1.0) / (1 + odds)
    return max(0.0, -margin) + math.log1p(odds), slope


def huber(prediction: float, label: float) -> tuple[float, float]:
    """Half the squared error up to an error of 1, and linear from there."""
    error = prediction - label
    slope = min(1.0, max(-1.0, error))
    return slope * (error - slope / 2), slope


def _sign(label: float) -> float:
    if abs(label) != 1:
        raise ValueError(f"the label is {label:g}, and this loss takes only -1 and +1.")
    return label


LOSSES: dict[str, Loss] = {
    "absolute": absolute,
    "hinge": hinge,
    "logistic": logistic,
    "huber": huber,
}
