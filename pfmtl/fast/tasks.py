"""A sequence of tasks, checked and packed for the compiled learners."""

import contextlib
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Self

import numpy as np

from pfmtl._checks import LARGEST, ROUNDING, Array, ArrayLike, choice, numbers, positive, too_long
from pfmtl.fast.parts import HINGE, LOGISTIC, LOSSES

__all__ = ["Tasks"]
Pairs = Iterable[tuple[ArrayLike, ArrayLike]]


class Tasks:
    """Pairs (X, y), copied end to end. Index, slice or iterate to get the pairs back."""

    X: Array
    _Xs: Sequence[Array] = ()  # each task's X, until they are joined. One pass does not need that

    def __init__(self, pairs: Pairs) -> None:
        self._pack(pairs)._check_rows(math.inf)

    def _pack(self, pairs: Pairs) -> Self:
        if not (pairs := list(pairs)):
            raise ValueError("there are no tasks. Pass at least one pair (X, y).")
        self._Xs, self.y, lengths = _split(pairs) or _split_slowly(pairs)
        self.lengths = np.fromiter(lengths, int)
        self.starts = np.concatenate([[0], self.lengths.cumsum()])
        for array in (self.y, self.lengths, self.starts):
            array.flags.writeable = False
        return self

    def _batches(self, entries: int) -> Iterator[tuple[Array, int, int]]:
        """Yield the rows of tasks `begin` to `end`, some `entries` at a time, in one buffer."""
        d, starts = self._Xs[0].shape[1], self.starts
        cuts = sorted({*starts.searchsorted(range(0, starts[-1], entries // d + 1)), len(self)})
        room = np.empty((np.diff(starts[cuts]).max(), d))
        for begin, end in zip(cuts[:-1], cuts[1:], strict=True):
            X = room[: starts[end] - starts[begin]]
            try:
                np.concatenate(self._Xs[begin:end], out=X, casting="safe")
            except (TypeError, ValueError):  # name the fault, or else convert every task
                pairs = zip(self._Xs, np.split(self.y, starts[1:-1]), strict=True)
                self._Xs = _split_slowly(pairs)[0]
                np.concatenate(self._Xs[begin:end], out=X)
            X.flags.writeable = False
            yield X, begin, end

    def _check_shapes(self) -> Self:
        """The arrays may have been replaced, and compiled code would read past their ends."""
        X, y = self.X, self.y = numbers("X", self.X), numbers("y", self.y)
        n, starts = self.lengths, self.starts = np.asarray(self.lengths), np.asarray(self.starts)
        whole = X.ndim == 2 and X.size and y.shape == X.shape[:1] and starts.dtype.kind == "i"
        whole = whole and starts.shape == (len(n) + 1,) and (starts[0], starts[-1]) == (0, len(y))
        if not (whole and (starts[1:] - starts[:-1] == n).all() and n.min() > 0):
            raise ValueError("the X, y, lengths and starts of these Tasks disagree. Pack anew.")
        return self

    def _check_rows(self, radius: float) -> None:
        if self._Xs:
            ((self.X, _, _),) = self._batches(2**62)
            del self._Xs
        squares = np.einsum("ij,ij->i", self.X, self.X)
        usable = (squares <= LARGEST**2) & (np.abs(self.y) <= LARGEST)
        k = int(squares.argmax() if usable.all() else usable.argmin())
        length = math.hypot(*self.X[k])
        if not (length <= LARGEST and abs(self.y[k]) <= LARGEST):
            values = np.append(self.X[k], self.y[k])
            cause = f"{self._place(k)} holds {values[np.abs(values).argmax()]}"
            raise ValueError(f"{cause}. It must be finite and within ±{LARGEST}: mend or drop it.")
        if length > radius * ROUNDING:
            raise ValueError(f"{self._place(k)} {too_long(length, radius)}")

    def __len__(self) -> int:
        return len(self.lengths)

    def __iter__(self) -> Iterator[tuple[Array, Array]]:
        for start, stop in zip(self.starts[:-1], self.starts[1:], strict=True):
            yield self.X[start:stop], self.y[start:stop]

    def __getitem__(self, index: int | slice) -> tuple[Array, Array] | Self:
        if isinstance(index, slice):
            return type(self)(list(self)[index])
        rows = slice(self.starts[:-1][index], self.starts[1:][index])
        return self.X[rows], self.y[rows]

    def __repr__(self) -> str:
        return f"<{len(self)} tasks, {len(self.y)} rows in all, {self.X.shape[1]} features>"

    def _place(self, k: int) -> str:
        t = np.searchsorted(self.starts, k, side="right") - 1
        return f"row {k - self.starts[t]} of task {t}"


def _split(pairs: list) -> tuple[Sequence[Array], Array, list[int]] | None:
    """The usual case, with no Python code for each task. None if anything is amiss."""
    with contextlib.suppress(TypeError, ValueError):
        Xs, ys = [X for X, _ in pairs], [y for _, y in pairs]
        if {*map(type, Xs), *map(type, ys)} == {np.ndarray}:
            y, lengths = np.concatenate(ys, dtype=float, casting="safe"), [*map(len, Xs)]
            sound = (Xs[0].ndim, y.ndim) == (2, 1) and Xs[0].size and all(lengths)
            return (Xs, y, lengths) if sound and lengths == [*map(len, ys)] else None
    return None


def _split_slowly(pairs: Iterable) -> tuple[Sequence[Array], Array, list[int]]:
    done: list[tuple[Array, Array]] = []
    for t, pair in enumerate(pairs):
        try:
            X, y = pair
        except (TypeError, ValueError) as error:
            raise ValueError(f"task {t} is not a pair. Pass [(X1, y1), (X2, y2), ...].") from error
        X, y = numbers(f"X of task {t}", X), numbers(f"y of task {t}", y)
        if X.size == 0:
            raise ValueError(f"task {t} is empty: its X has shape {X.shape}. Leave it out.")
        if X.ndim != 2 or y.shape not in ((len(X),), (len(X), 1)):
            shapes = f"X of shape {X.shape} and y of shape {y.shape}"
            raise ValueError(f"task {t} has {shapes}. Pass pairs of shape (n, d) and (n,).")
        if done and X.shape[1] != (d := done[0][0].shape[1]):
            raise ValueError(f"task {t} has {X.shape[1]} columns, but task 0 has {d}. Match them.")
        done.append((X, y.ravel()))
    Xs, ys = zip(*done, strict=True)
    return Xs, np.concatenate(ys), [*map(len, ys)]


def prepare(pairs: Pairs, loss: str, radius: float, rows: bool = True) -> tuple[Tasks, int, float]:
    """Pack the tasks and check Asm. 1 on them. Return them, the loss's number and the radius."""
    code, radius = choice("loss", loss, LOSSES), positive("radius", radius)
    tasks = pairs._check_shapes() if isinstance(pairs, Tasks) else Tasks.__new__(Tasks)._pack(pairs)
    if rows:  # or else the caller checks their values as it goes
        tasks._check_rows(radius)
    if code in (HINGE, LOGISTIC) and not (signs := np.abs(tasks.y) == 1).all():
        cause = f"{tasks._place(int(signs.argmin()))} has label {tasks.y[~signs][0]:g}"
        raise ValueError(f"{cause}. The {loss} loss takes only -1 and +1.")
    return tasks, code, radius
