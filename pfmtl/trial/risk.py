"""True risks on the synthetic tasks, with no test sample."""

from functools import cache

import numpy as np
from scipy.special import erf, roots_jacobi

from pfmtl.method.arrays import Array, ArrayLike, by_label, finite

__all__ = ["excess_risk", "true_risk"]


@cache
def _coordinate_sizes(d: int) -> tuple[Array, Array]:
    """Quadrature for the size of one coordinate of a random unit vector: nodes, and their mass."""
    if d == 1:
        return np.ones(1), np.ones(1)
    nodes, mass = roots_jacobi(64, (d - 3) / 2, (d - 3) / 2)
    positive = nodes > 0
    return nodes[positive], mass[positive] / mass[positive].sum()


def true_risk(weights: ArrayLike, vectors: ArrayLike) -> Array:
    """The expected absolute loss on a new row of a task from `datasets.sample`.

    Args:
        weights: The vectors that predict. The last axis is the dimension.
        vectors: The tasks' true vectors. Their other axes broadcast against those of `weights`.

    Returns:
        One risk for each vector.

    Example:
        >>> round(float(true_risk([1.0], [1.0])), 4)  # the mean size of Gaussian noise
        0.7979
    """
    truth = np.atleast_1d(finite("vectors", vectors))
    guess = finite("weights", by_label("weights", weights, vectors))
    d = truth.shape[-1]
    if guess.size > 1 and guess.shape[-1] != d:
        raise ValueError(f"weights has shape {guess.shape}, but vectors has {truth.shape}.")
    sizes, mass = _coordinate_sizes(d)

    # Given the row's coordinate along guess - truth, the error is Gaussian.
    mean = np.linalg.norm(guess - truth, axis=-1, keepdims=True) * sizes
    noise = np.maximum(np.linalg.norm(truth, axis=-1, keepdims=True) / np.sqrt(d), 1e-100)
    z = mean / (noise * np.sqrt(2))
    return (noise * np.sqrt(2 / np.pi) * np.exp(-(z**2)) + mean * erf(z)) @ mass


def excess_risk(weights: ArrayLike, vectors: ArrayLike) -> float:
    """How much more risk these weights have than the best ones.

    Args:
        weights: As for `true_risk`.
        vectors: As for `true_risk`.

    Returns:
        The mean over the tasks of the true risk, less that of each task's own vector.
    """
    return float(np.mean(true_risk(weights, vectors) - true_risk(vectors, vectors)))
