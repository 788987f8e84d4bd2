"""Search gradients of ±1 in one dimension, for a lower bound on the worst regret / bound."""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pfmtl._checks import LARGEST, Array, ArrayLike, choice
from pfmtl.fast import learners
from pfmtl.fast.parts import coin_betting, projected_subgradient
from pfmtl.fast.tasks import Tasks
from pfmtl.method import bounds
from pfmtl.method.models import Bettor, Maker
from pfmtl.trial.ceilings import plan
from pfmtl.trial.regret import LEARNERS, pair_terms, worst_distances

__all__ = ["Adversary", "rows"]
_DISTANCES = np.append(0.0, 10 ** (np.arange(-600, 1201) / 100))


def rows(signs: ArrayLike, reach: float = 1e6) -> Tasks:
    """Real rows whose gradients under the absolute loss are `signs`, of shape (T, n)."""
    labels = -reach * np.atleast_2d(signs)  # between -reach and reach the loss is linear
    return Tasks(zip(np.ones((*labels.shape, 1)), labels, strict=True))


def anneal(score: Callable[[Array], float], signs: Array, steps: int, seed: int = 0) -> Array:
    """Flip one or two signs at a time, accept a worse score ever more rarely, and keep the best."""
    rng, value = np.random.default_rng(seed), score(signs)
    best, record = signs, value
    for temperature in np.geomspace(0.3, 0.003, steps) / signs.size:
        trial, (k, far) = signs.copy(), rng.integers(signs.size, size=2)
        trial.flat[[k, (k, (k + 1) % signs.size, far)[rng.integers(3)]]] *= -1
        if (new := score(trial)) > value - temperature * rng.exponential():
            signs, value = trial, new
        if value > record + 1e-9:  # a tie must not be settled by the last bit
            best, record = signs, value
    return best


def _allowance(bound: Callable, distances: ArrayLike, rounds: ArrayLike) -> Array:
    """A reader's bound, which need not take arrays."""
    if not ((values := np.vectorize(bound, otypes=[float])(distances, rounds)) >= 0).all():
        raise ValueError(f"the bound is {values.min()} at some distance. It must be 0 or more.")
    return values


def _ratio(regret: Array, bound: Array) -> Array:
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.where((regret == 0) | np.isinf(bound), 0.0, regret / bound)


def _worst_ratio(loss: float, pulls: Array, allowed: Array) -> float:
    """Place each part's competitor on the grid. Dinkelbach's method needs no convex bound."""
    gains, parts = pulls[:, None] * _DISTANCES, np.arange(len(pulls))
    if ((allowed == 0) * gains).max(1).sum() > -loss and (allowed == 0).any(1).all():
        return np.inf
    best, ratio = -np.inf, 1e-300
    while True:
        places = (gains - ratio * allowed).argmax(1)
        found = float(_ratio(loss + gains[parts, places].sum(), allowed[parts, places].sum()))
        if found <= max(best, 0):
            return max(best, found)
        best = ratio = found


@dataclass(frozen=True)
class Adversary:
    """An opponent of one algorithm, for T tasks of n rounds, with unit wealths and radius."""

    algorithm: str  #: "coin_betting", "projected_subgradient", "fixed_bias", "aggressive", "lazy".
    n: int  #: The rounds of each task.
    T: int = 1  #: The number of tasks. The first two algorithms have one.
    bettor: Bettor = "kt"  #: As for the algorithm.
    learner: Maker | None = None  #: A learner of your own, for the last three algorithms.
    bound: Callable[[float, int], float] | None = None  #: Your claim, from (distance, rounds).

    def __post_init__(self) -> None:
        choice("algorithm", self.algorithm, ("coin_betting", "projected_subgradient", *LEARNERS))
        if min(self.n, self.T) < 1 or (self.T > 1 and self.algorithm not in LEARNERS):
            raise ValueError(f"{self.algorithm} cannot play T={self.T} tasks of n={self.n} rounds.")
        if self.algorithm not in LEARNERS and (self.learner or self.bound or callable(self.bettor)):
            raise ValueError(f"{self.algorithm} takes nothing of your own. Use 'fixed_bias'.")

    def _plays(self, signs: Array, reach: float = LARGEST) -> Array:
        if self.algorithm == "coin_betting":
            return coin_betting(signs.ravel(), str(self.bettor)).bets
        if self.algorithm == "projected_subgradient":
            return projected_subgradient(signs.ravel())
        learn = getattr(learners, self.algorithm)
        return learn(rows(signs, reach), bettor=self.bettor, learner=self.learner).predictions

    def ratio(self, signs: ArrayLike, distance: float | None = None) -> Array:
        """Regret over bound for signs of shape (T, n), or a stack, at the worst competitors."""
        stack = np.asarray(signs, dtype=float).reshape(-1, self.T, self.n)
        plays = np.array([self._plays(one) for one in stack]).reshape(stack.shape)
        real = (np.abs(plays) < LARGEST).all((1, 2))  # past the labels, the signs are not these
        rounding = 1e-12 * np.abs(plays)  # a fortune won and lost must not pass for regret
        loss, sums = np.where(real, (stack * plays - rounding).sum((1, 2)), -np.inf), stack.sum(2)
        if self.algorithm == "projected_subgradient":
            return ((loss + np.abs(sums[:, 0])) / bounds.subgradient(self.n)).squeeze()
        direction = self.algorithm in LEARNERS
        kind = self.algorithm if direction else "fixed_bias"
        sums, rounds, limits = pair_terms(kind, sums[..., None], np.full(sums.shape, self.n))
        pulls = np.abs(sums[..., 0])
        if distance is None and self.bound:
            table = {k: _allowance(self.bound, _DISTANCES, k) for k in set(rounds[0])}
            allowed = limits[0, :, None] * np.array([table[k] for k in rounds[0]])
            return np.squeeze([_worst_ratio(loss[k], pulls[k], allowed) for k in range(len(loss))])
        if distance is None:
            _, regret, bound = worst_distances(loss, pulls, rounds, 1.0, limits, direction)
            return (regret / bound).squeeze()
        distances = np.full(pulls.shape[1], distance)
        distances[: 0 if kind == "fixed_bias" else self.T] = 0
        formula = bounds.single_task if direction else bounds.coin_betting
        terms = distances, rounds[0]
        allowed = _allowance(self.bound, *terms) if self.bound else formula(*terms)
        return _ratio(loss + pulls @ distances, limits[0] @ allowed).squeeze()

    def exhaust(self) -> float:
        """The largest ratio over all sequences of ±1 and all competitors. There are 2^(nT)."""
        if self.n * self.T > 20:
            raise ValueError(f"2^{self.n * self.T} sequences are too many. Use `search`.")
        tails = itertools.product([-1, 1], repeat=self.n * self.T - 1)
        return float(self.ratio([(1, *tail) for tail in tails]).max())  # a first -1 mirrors it

    def chase(self, level: float) -> Array:
        """The adaptive adversary: +1 whenever the algorithm plays above `level`, else -1."""
        if self.algorithm in LEARNERS:  # under the absolute loss, a constant label does just that
            plays = self._plays(np.ones((self.T, self.n)), reach=-level)
            return np.where(plays > level, 1.0, -1.0).reshape(self.T, self.n)
        signs = np.ones((1, self.n))
        for k in range(self.n):
            signs[0, k] = 1 if self._plays(signs[:, : k + 1])[k] > level else -1
        return signs

    def _openings(self) -> list[Array]:
        """Lull, then rush: chase a level, and end each task, or the whole game, with -1s."""
        if self.algorithm == "projected_subgradient":
            return [plan(self.n, line=True)[None, :, 0]]
        openings = []
        for level in (0.0, -0.1, 0.1, 1.0, 10.0):
            lull = self.chase(level)
            for shape in sorted({(self.T, self.n), (1, self.T * self.n)}):
                for rush in np.unique(np.geomspace(1, shape[1] + 1, 24).round().astype(int)) - 1:
                    signs = lull.reshape(shape).copy()
                    signs[:, shape[1] - rush :] = -1
                    openings.append(signs.reshape(lull.shape))
        return openings

    def search(self, distance: float | None = None, steps: int = 1000, seed: int = 0) -> Array:
        """The worst gradients found, shape (T, n): the best adaptive opening, then annealing."""
        openings, near = self._openings(), distance or 0.0  # the origin is quick to score
        start = openings[self.ratio(openings, near).round(9).argmax()]
        found = [anneal(lambda signs: float(self.ratio(signs, near)), start, steps, seed)]
        found += openings if distance is None else []
        return found[np.round(self.ratio(found, distance), 6).argmax()]

    def worst(self, distance: float | None = None, steps: int = 1000, seed: int = 0) -> float:
        """The ratio that :meth:`search` reaches."""
        return float(self.ratio(self.search(distance, steps, seed), distance))
