"""The compiled twins of the ball and the pair, and Alg. 2 for a whole game."""

import math

import numpy as np

from pfmtl.fast.betting import Account, check_limit, settle
from pfmtl.fast.compile import compiled, in_place
from pfmtl.method.arrays import Array, ArrayLike, feature_names, finite, floats
from pfmtl.method.checks import positive, within_radius

__all__ = ["projected_subgradient"]


@compiled
def step_size(k: float) -> float:
    """Alg. 2's step in round k, for the unit ball and gradients of norm at most 1."""
    return math.sqrt(2 / k)


@compiled
def dot(a: Array, b: Array) -> float:
    """The inner product. On short vectors a loop beats a call to BLAS."""
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@in_place
def descend(direction: Array, gradient: Array, step: float) -> None:
    """Step against the gradient, and project onto the unit ball. The direction changes in place."""
    for j in range(len(direction)):
        direction[j] -= step * gradient[j]
    shrink = 1 / math.sqrt(max(dot(direction, direction), 1.0))
    for j in range(len(direction)):
        direction[j] *= shrink


@in_place
def update_pair(
    bettor: int, account: Account, direction: Array, gradient: Array, k: int
) -> Account:
    """Show a pair its k-th gradient. The direction changes in place."""
    coin = dot(gradient, direction)
    descend(direction, gradient, step_size(k))  # Alg. 3, step 3
    return settle(bettor, account, coin, k)  # Alg. 3, step 4


@compiled
def _walk(gradients: Array, direction: Array, path: Array) -> None:
    for k in range(len(gradients)):
        for j in range(len(direction)):
            path[k, j] = direction[j]
        descend(direction, gradients[k], step_size(k + 1))


def projected_subgradient(
    gradients: ArrayLike, radius: float = 1.0, limit: float = 1.0, start: ArrayLike | None = None
) -> Array:
    """Alg. 2: online subgradient descent on a ball around the origin.

    Args:
        gradients: One for each round, shape (K, d) or (K,).
        radius: The ball's radius, half the paper's diam(B).
        limit: A bound on the norm of a gradient, the paper's C.
        start: The first point, in the ball. None is the origin.

    Returns:
        The point played in each round, in the shape of `gradients`.

    Example:
        >>> projected_subgradient([-1, 1, 1])
        array([0., 1., 0.])
    """
    radius = positive("radius", radius)
    given = floats("gradients", gradients)
    rows = given[:, None] if given.ndim == 1 else given
    if rows.ndim != 2:
        raise ValueError(f"gradients has shape {given.shape}. Pass one row for each round.")
    check_limit(np.hypot.reduce(rows, axis=1, initial=0.0), limit)
    first = np.zeros(rows.shape[1])
    if start is not None:
        first = finite("start", start, first.shape, feature_names(gradients))
        within_radius("start", math.hypot(*first), radius)
    path = np.empty(rows.shape)
    _walk(np.ascontiguousarray(rows / limit), first / radius, path)
    return radius * path.reshape(given.shape)
