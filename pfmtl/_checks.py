"""The array types, checks of arguments, and what keeps a model whole when a call fails."""

import copy
import math
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager, suppress
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

Array = NDArray[np.float64]

LARGEST = 1e150  # its square is still a float64
ROUNDING = 1 + 2e-6  # lets through unit rows that were stored as float32, or to six decimals
SCALE_DOWN = "Scale the labels down, or start from a smaller wealth."
FORMAT = 1  # of a pickled model and its parts. Raise it with any change, and convert


def choice(name: str, value: str, allowed: Sequence[str]) -> int:
    """Return the place of `value` among the allowed names: compiled code takes numbers."""
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(f"unknown {name} {value!r}. Choose from {', '.join(map(repr, allowed))}.")
    return allowed.index(value)


def named(name: str, value: Any, table: dict[str, Any]) -> Any:
    """Look a name up. A function or a class stands for itself."""
    return value if callable(value) else [*table.values()][choice(name, value, [*table])]


def positive(name: str, value: float) -> float:
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} is {value}. It must be a finite number above 0.")
    return float(value)


def numbers(name: str, values: ArrayLike) -> Array:
    """Return `values` as float64, without a copy where none is needed."""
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
    if not (usable := sizes <= limit * ROUNDING).all():
        size = f"the gradient of round {usable.argmin() + 1} has size {sizes[~usable][0]:.7g}"
        raise ValueError(f"{size}. It must be finite and within limit={limit}.")


def whole(name: str, value: int) -> int:
    if not isinstance(value, Integral) or value < 1:
        raise ValueError(f"{name} is {value!r}. It must be a whole number above 0.")
    return int(value)


def task(name: Hashable) -> Hashable:
    """Refuse a task that could not be found again, as NaN could not."""
    with suppress(TypeError):
        if name in {name} and name == name:
            return name
    raise ValueError(f"task {name!r} cannot name a task. Pass a hashable value that is not NaN.")


def row(x: ArrayLike, size: int, radius: float) -> Array:
    x = vector("the row", numbers("the row", x), size)
    if (length := math.hypot(*x.tolist())) > radius * ROUNDING:
        raise ValueError(f"the row {too_long(length, radius)}")  # Asm. 1
    return x


def too_long(length: float, radius: float) -> str:
    size = f"{length:.7g}"
    return f"has length {size}, above radius={radius}. Scale the rows, or pass radius={size}."


def label(y: ArrayLike) -> float:
    if (array := numbers("the label", y)).size != 1 or not abs(array.item()) <= LARGEST:
        raise ValueError(f"the label is {array}. It must be one finite number within ±{LARGEST}.")
    return array.item()


def finite(values: Any) -> Any:
    if not np.isfinite(values).all():
        raise OverflowError(f"the weights outgrew float64, or a learner played NaN. {SCALE_DOWN}")
    return values


def loss(function: Callable, prediction: float, label: float) -> tuple[float, float]:
    """Call a loss, and hold it to Asm. 1."""
    result = function(float(prediction if math.isfinite(prediction) else finite(prediction)), label)
    try:
        value, slope = map(float, result)
    except (TypeError, ValueError) as error:
        raise ValueError(f"the loss returned {result!r}, not (value, slope).") from error
    if not (math.isfinite(value) and abs(slope) <= 1 + 1e-12):
        rule = "It must be finite, with a slope within ±1: divide it by its steepest slope."
        raise ValueError(f"the loss has value {value:.7g} and slope {slope:.7g}. {rule}")
    return value, slope


def learners(bettor: object, wealth: float, meta_wealth: float, own: Any, shared: Any) -> None:
    for name, maker in {"learner": own, "meta_learner": shared}.items():
        if maker is not None and not callable(maker):
            raise ValueError(f"{name} is {maker!r}. Pass a class, or a function of the dimension.")
    wealths = positive("wealth", wealth), positive("meta_wealth", meta_wealth)
    if (own and (bettor, *wealths) != ("kt", 1, 1)) or (shared and meta_wealth != 1):
        cause = "bettor, wealth and meta_wealth set up the pairs, which your learner replaces."
        raise ValueError(f"{cause} Give them to your learner, as in partial(Pair, wealth=2).")


def part(made: Any, size: int) -> Any:
    if not hasattr(made, "point") or not callable(getattr(made, "update", None)):
        raise ValueError(f"the learner made {made!r}, which lacks `point` or `update`.")
    vector(f"the point of {type(made).__name__}", numbers("a point", made.point), size)
    return made


def saved_format(found: object, newest: int) -> None:
    if found not in range(1, newest + 1):
        raise ValueError(f"the model has format {found}, but this pfmtl reads {newest}. Upgrade.")


@contextmanager
def naming(place: str) -> Iterator[None]:
    """Put the place before the message of any error. A reader's own kind of error gets a note."""
    try:
        yield
    except Exception as error:
        if type(error) in (ValueError, OverflowError):
            error.args = (f"{place}: {error}",)
        else:
            error.add_note(f"This happened in {place}.")
        raise


class Guarded:
    _shared: Any
    _parts: dict[Hashable, Any]

    @contextmanager
    def _naming(self, name: Hashable) -> Iterator[None]:
        task(name)
        with naming(f"task {name!r}"), np.errstate(over="ignore", invalid="ignore"):
            yield

    @contextmanager
    def _undoing(self, task: Hashable) -> Iterator[None]:
        """After any failure, restore the bias and this task's entries. No others can change."""
        tables = [table for table in vars(self).values() if isinstance(table, dict)]
        shared, entries = copy.deepcopy((self._shared, [table.get(task) for table in tables]))
        try:
            yield
        except BaseException:
            self._shared = shared
            for table, entry in zip(tables, entries, strict=True):
                table[task] = entry
                if entry is None:
                    del table[task]
            raise

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_format": FORMAT}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        saved_format(vars(self).pop("_format", None), FORMAT)
