"""Alg. 3 to 5, one row at a time.

A task's weights are the bias's point plus the point of a part of its own. The three learners
differ only in when the bias sees a gradient.
"""

from collections.abc import Callable, Hashable
from copy import deepcopy
from functools import partial

import numpy as np

from pfmtl import _checks as check
from pfmtl._checks import Array, ArrayLike, Guarded
from pfmtl.method.losses import LOSSES, Loss
from pfmtl.method.parts import Bettor, Pair, Part, Still

Maker = Callable[[int], Part]  # called with the dimension


class Model(Guarded):
    """What the learners have in common. A call that fails leaves the model as it was."""

    def __init__(
        self, dimension: int, new_part: Maker, shared: Maker, loss: str | Loss, radius: float
    ) -> None:
        self.dimension = check.whole("dimension", dimension)
        self.radius = check.positive("radius", radius)
        self._loss = check.named("loss", loss, LOSSES)
        self._new_part, self._parts = new_part, {}
        self._shared = check.part(shared(dimension), dimension)
        check.part(new_part(dimension), dimension)

    @property
    def bias(self) -> Array:
        """The shared starting point."""
        return np.array(self._shared.point, float)

    def weights(self, task: Hashable = None) -> Array:
        """The vector that predicts for this task. A new task starts at the bias."""
        return self.bias + self._part(check.task(task)).point

    def predict(self, x: ArrayLike, task: Hashable = None) -> float:
        """Predict the label of one row. This changes nothing."""
        with self._naming(task):
            x = check.row(x, self.dimension, self.radius)
            shared, own = self._peek(x, task)
            return float(check.finite(x @ np.add(shared.point, own.point)))

    def learn(self, x: ArrayLike, y: float, task: Hashable = None) -> None:
        """Learn from one row. A task is any hashable value, and tasks may take turns."""
        with self._naming(task), self._undoing(task):
            self._step(check.row(x, self.dimension, self.radius), check.label(y), task)
            check.finite(self.weights(task))

    def finish(self, task: Hashable = None) -> None:
        """Forget a task. If it has had no rows, there is nothing to do."""
        self._parts.pop(check.task(task), None)

    def _part(self, task: Hashable) -> Part:
        return self._parts[task] if task in self._parts else self._new_part(self.dimension)

    def _show(self, x: Array, *parts: Part) -> tuple[Part, ...]:
        for part in parts[isinstance(self, Lazy) :]:  # a lazy bias must hold still
            if hasattr(part, "see"):
                part.see(x / self.radius)
        return parts

    def _peek(self, x: Array, task: Hashable) -> tuple[Part, ...]:
        parts = self._shared, self._part(task)
        return self._show(x, *(deepcopy(p) if hasattr(p, "see") else p for p in parts))

    def _step(self, x: Array, y: float, task: Hashable) -> tuple[Array, float, Array]:
        own = self._parts[task] = self._part(task)
        self._show(x, self._shared, own)  # a pair does not look
        weights = np.add(self._shared.point, own.point)  # 1
        value, slope = check.loss(self._loss, x @ weights, y)  # 2a
        gradient = slope / self.radius * x  # 2b, divided by RL
        own.update(gradient.copy())  # 3, 4
        self._share(gradient.copy(), task)
        return weights, value, gradient

    def _share(self, gradient: Array, task: Hashable) -> None:
        """What the bias makes of a gradient."""


class FixedBias(Model):
    """Alg. 3: every task starts from one given bias, which never moves.

    Args:
        dimension: The length of a row.
        bias: The starting point theta. None is the origin, which gives independent learning.
        bettor: "kt", "ons", or a class of your own, to be called with the wealth.
        wealth: Each task's initial wealth, the paper's e.
        loss: "absolute", "huber" (threshold 1), for labels of ±1 "hinge" or "logistic", or a
            convex function of (prediction, label) that returns (value, slope).
        radius: A bound on the length of the rows, the paper's R.
        learner: Takes the pair's place. It is called with the dimension, and returns an object
            with `point` and `update`, which `copy.deepcopy` must be able to copy.
    """

    def __init__(
        self, dimension: int, bias: ArrayLike | None = None, bettor: Bettor = "kt",
        wealth: float = 1.0, *, loss: str | Loss = "absolute", radius: float = 1.0,
        learner: Maker | None = None,
    ) -> None:  # fmt: skip
        new_part, _ = _makers(bettor, wealth, 1.0, learner, None)
        still = Still(check.vector("bias", bias, check.whole("dimension", dimension)))
        super().__init__(dimension, new_part, lambda _: still, loss, radius)


class Aggressive(Model):
    """Alg. 4: the bias learns too, from every row.

    The bias has its own `meta_wealth`, the paper's E, and its own `meta_learner`, which defaults
    to `learner`. The other arguments are those of `FixedBias`.
    """

    def __init__(
        self, dimension: int, bettor: Bettor = "kt", wealth: float = 1.0, meta_wealth: float = 1.0,
        *, loss: str | Loss = "absolute", radius: float = 1.0,
        learner: Maker | None = None, meta_learner: Maker | None = None,
    ) -> None:  # fmt: skip
        makers = _makers(bettor, wealth, meta_wealth, learner, meta_learner)
        super().__init__(dimension, *makers, loss, radius)

    def _share(self, gradient: Array, task: Hashable) -> None:
        self._shared.update(gradient)


class Lazy(Model):
    """Alg. 5: the bias learns from a task's mean gradient, when the task is finished.

    The arguments are those of `Aggressive`, and `length`: a common number of rows to divide by, in
    place of each task's own. Thm. 8 needs that, and tasks that finish in turn: if they overlap,
    finishing one moves the bias under the others.
    """

    def __init__(
        self, dimension: int, bettor: Bettor = "kt", wealth: float = 1.0, meta_wealth: float = 1.0,
        *, loss: str | Loss = "absolute", radius: float = 1.0, length: int | None = None,
        learner: Maker | None = None, meta_learner: Maker | None = None,
    ) -> None:  # fmt: skip
        makers = _makers(bettor, wealth, meta_wealth, learner, meta_learner)
        super().__init__(dimension, *makers, loss, radius)
        self.length = None if length is None else check.whole("length", length)
        self._sums: dict[Hashable, tuple[Array | float, int]] = {}

    def _share(self, gradient: Array, task: Hashable) -> None:
        total, rows = self._sums.get(task, (0.0, 0))
        if rows == self.length:
            raise ValueError(f"it has more rows than length={rows}. Finish it.")
        self._sums[task] = total + gradient, rows + 1

    def finish(self, task: Hashable = None) -> None:
        """Show the bias the task's mean gradient, and forget the task."""
        with self._naming(task), self._undoing(task):
            if task in self._sums:
                total, rows = self._sums.pop(task)
                self._shared.update(total / (self.length or rows))
                check.finite(self.bias)
            super().finish(task)


def _makers(
    bettor: Bettor, wealth: float, meta_wealth: float, own: Maker | None, shared: Maker | None
) -> tuple[Maker, Maker]:
    """What makes a task's part, and what makes the bias's. The default is a pair."""
    check.learners(bettor, wealth, meta_wealth, own, shared)
    pair = partial(Pair, bettor=bettor)
    return own or partial(pair, wealth=wealth), shared or own or partial(pair, wealth=meta_wealth)
