"""Checks of arguments, shared by the public functions."""

import math
from collections.abc import Sequence
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

LARGEST = 1e150  # its square is still a float64
ROUNDING = 1 + 2e-6  # lets through unit rows that were stored as float32, or to six decimals


def choice(name: str, value: str, allowed: Sequence[str]) -> int:
    """Return the place of `value` among the allowed names: compiled code takes numbers."""
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"unknown {name} {value!r}. Choose from {', '.join(map(repr, allowed))}.")
    return allowed.index(value)


def positive(name: str, value: float) -> float:
    """Return `value` as a float, if it is a finite number above 0."""
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} is {value}. It must be a finite number above 0.")
    return float(value)


def numbers(name: str, values: ArrayLike) -> Array:
    """Return `values` as float64, without a copy where none is needed."""
    if type(values) is np.ndarray and values.dtype == float:  # the usual case, met once per task
        return values
    try:
        array = np.asarray(values)
        if array.dtype.kind in "cmM" or np.ma.is_masked(values):
            raise TypeError("it holds complex numbers, dates or masked values")
        return array.astype(np.float64, copy=False)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be an array of real numbers: {error}.") from error


def vector(name: str, values: ArrayLike | None, size: int) -> Array:
    """Return a fresh, finite vector of this size. None stands for the origin."""
    array = np.zeros(size) if values is None else numbers(name, values).copy()
    if array.shape != (size,):
        raise ValueError(f"{name} has shape {array.shape}. It must have shape ({size},).")
    if not (usable := np.abs(array) <= LARGEST).all():
        j = usable.argmin()
        raise ValueError(f"entry {j} of {name} is {array[j]}. It must be within ±{LARGEST}.")
    return array


def within_limit(sizes: Array, limit: float) -> None:
    """Refuse a gradient whose size is NaN or above the limit that the algorithm was promised."""
    if not (usable := sizes <= limit * ROUNDING).all():
        k = usable.argmin()
        raise ValueError(
            f"the gradient of round {k + 1} has size {sizes[k]:.7g}, which is not within "
            f"limit={limit}. Pass finite gradients, and a limit that covers the largest."
        )
