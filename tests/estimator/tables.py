"""Tables whose truth is known."""

import numpy as np
import pandas as pd

NOISE = 0.40  # the least possible mean error


def table(n, seed=0, tasks=20, level=3):
    """Slopes 2 and -1, and a level for each task."""
    rng = np.random.default_rng(seed)
    X = pd.DataFrame({"g": rng.integers(tasks, size=n), "a": rng.normal(size=n)})
    X["b"], levels = rng.normal(size=n), np.random.default_rng(99).normal(0, level, tasks)
    return X, (10 + levels[X.g] + 2 * X.a - X.b + 0.5 * rng.normal(size=n)).to_numpy(copy=True)


def error(model, change=lambda X: X):
    X, y = table(2000, seed=1)
    return np.abs(model.predict(change(X)) - y).mean()


def panel(tasks, days, seed=0):
    """A row for each task and day. Return the frame, the days, and standard normal noise."""
    rng = np.random.default_rng(seed)
    frame = pd.DataFrame({"g": np.tile(np.arange(tasks), days), "x": rng.normal(size=tasks * days)})
    return frame, np.arange(days).repeat(tasks), rng.normal(size=tasks * days)
