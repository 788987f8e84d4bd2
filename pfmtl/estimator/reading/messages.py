"""What the estimator's errors and warnings share."""

import sys
import warnings

import numpy as np
import pandas as pd

from pfmtl.method.checks import brief

TRUST = "If the values really are categories, say so with .astype('category')."


def warn(message: str) -> None:
    """Warn at the line that called the estimator."""
    frame = sys._getframe()
    level = 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith("pfmtl.estimator."):
        frame = frame.f_back
        level += 1
    warnings.warn(message, stacklevel=level)


def few(values: list, most: int = 12) -> str:
    """The first values of a list, as a message shows them."""
    shown = ", ".join(map(brief, values[:most]))
    return f"{shown}, ..." if len(values) > most else shown


def refuse(faulty: np.ndarray, column: pd.Series, fault: str) -> None:
    """If any row is faulty, say how many are, and where the first is."""
    if faulty.any():
        first = column.index[faulty].tolist()[0]
        raise ValueError(
            f"{fault} in {faulty.sum()} of {len(faulty)} rows, first at index {brief(first)}. "
            "Mend or drop them."
        )
