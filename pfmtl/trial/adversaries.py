"""Search for gradients that push an algorithm's regret towards its bound.

The search is over gradients of ±1 in one dimension. What it finds is a lower bound on the worst
case, and no proof that there is nothing worse.
"""

import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pfmtl.fast import learners
from pfmtl.fast.ball import projected_subgradient
from pfmtl.fast.betting import coin_betting
from pfmtl.fast.tasks import Tasks
from pfmtl.method import bounds
from pfmtl.method.arrays import Array, ArrayLike, finite
from pfmtl.method.checks import LARGEST, choice
from pfmtl.method.parts import Bettor, Maker
from pfmtl.method.settings import Settings
from pfmtl.trial import comparators
from pfmtl.trial.annealing import anneal
from pfmtl.trial.comparators import LEARNERS
from pfmtl.trial.floors import plan

__all__ = ["Adversary", "rows"]

MOST_TO_EXHAUST = 20  # signs: about a million games
LEVELS = (0.0, -0.1, 0.1, 1.0, 10.0)  # at which an opening holds the algorithm before it rushes


def rows(signs: ArrayLike, reach: float = 1e6) -> Tasks:
    """Real rows whose gradients under the absolute loss are given.

    Args:
        signs: The gradients, each +1 or -1, shape (T, n).
        reach: The size of the labels. Between -reach and reach the loss is linear, so for
            predictions and comparators in that range the regret equals the linear regret.

    Returns:
        T tasks, in which every input is 1 and every label is -reach or reach.
    """
    labels = -reach * np.atleast_2d(finite("signs", signs))
    return Tasks(zip(np.ones((*labels.shape, 1)), labels, strict=True))


@dataclass(frozen=True)
class Adversary:
    """An opponent of one algorithm, with unit wealths and radius.

    Its comparators are the worst of all, or the worst at a given distance from the origin. If the
    bias is learned, a distance means one comparator for all tasks, with theta on it.

    Args:
        algorithm: "coin_betting", "projected_subgradient", "fixed_bias", "aggressive" or "lazy".
        n: The rounds of each task.
        T: The number of tasks. The first two algorithms have one.
        bettor: As for the algorithm.
        learner: A part of your own, for the last three algorithms.
        bound: Your claim, in place of Prop. 3: a function of (distance, rounds) that bounds one
            part's linear regret, or is infinite where it promises nothing. It is summed over the
            tasks and the bias, as in the theorems, and tried at distances up to 1e12.

    Example:
        >>> round(Adversary("projected_subgradient", n=100).worst(), 2)
        0.78
    """

    algorithm: str
    n: int
    T: int = 1
    bettor: Bettor = "kt"
    learner: Maker | None = None
    bound: Callable[[float, int], float] | None = None

    def __post_init__(self) -> None:
        choice("algorithm", self.algorithm, ("coin_betting", "projected_subgradient", *LEARNERS))
        takes_tasks = self.algorithm in LEARNERS
        if min(self.n, self.T) < 1 or (self.T > 1 and not takes_tasks):
            raise ValueError(f"{self.algorithm} cannot play T={self.T} tasks of n={self.n} rounds.")
        if not takes_tasks and (self.learner or self.bound or callable(self.bettor)):
            raise ValueError(f"{self.algorithm} takes nothing of your own. Use 'fixed_bias'.")

    def ratio(self, signs: ArrayLike, distance: float | None = None) -> Array:
        """Score a game.

        Args:
            signs: Its gradients, shape (T, n), or a stack of games.
            distance: Of the comparators. None lets them be the worst of all.

        Returns:
            The linear regret divided by the bound, for each game. Above 1, the bound is broken.
        """
        games = finite("signs", signs).reshape(-1, self.T, self.n)
        loss = self._linear_loss(games)
        sums = games.sum(axis=2, keepdims=True)
        if self.algorithm == "projected_subgradient":
            return np.squeeze((loss + np.abs(sums[:, 0, 0])) / bounds.subgradient(self.n))

        is_pair = self.algorithm in LEARNERS  # or else a bettor alone, with no direction
        learner = self.algorithm if is_pair else "fixed_bias"
        terms = comparators.pair_terms(learner, sums, np.full(self.T, self.n))
        norms = np.abs(terms.sums[..., 0])
        if distance is not None:
            distances = np.full(norms.shape[1], distance)
            if learner != "fixed_bias":  # theta is on the comparator, so the tasks add nothing
                distances[: self.T] = 0
            papers = bounds.single_task if is_pair else bounds.coin_betting
            allowed = (self._claim if self.bound else papers)(distances, terms.rounds)
            regret = loss + norms @ distances
            return comparators.share_of_bound(regret, terms.limits @ allowed).squeeze()
        if self.bound:
            claims = {k: self._claim(comparators.GRID, k) for k in set(terms.rounds)}
            allowed = terms.limits[:, None] * np.array([claims[k] for k in terms.rounds])
            scored = zip(loss, norms, strict=True)
            return np.squeeze([comparators.worst_share_on_grid(*game, allowed) for game in scored])
        worst = comparators.worst_distances(loss, norms, terms.rounds, 1.0, terms.limits, is_pair)
        return np.squeeze(worst.regret / worst.bound)

    def exhaust(self) -> float:
        """Try every game. There are 2^(nT), so nT may be 20 at most.

        Returns:
            The largest ratio, over all sequences of ±1 and all comparators.
        """
        count = self.n * self.T
        if count > MOST_TO_EXHAUST:
            raise ValueError(f"2^{count} sequences are too many. Use `search`.")
        return float(self.ratio(list(itertools.product([1, -1], repeat=count))).max())

    def chase(self, level: float) -> Array:
        """Play adaptively, to hold the algorithm near one value.

        Args:
            level: The gradient is +1 whenever the algorithm plays above this, and otherwise -1.

        Returns:
            The gradients, shape (T, n).
        """
        signs = np.ones((self.T, self.n))
        if self.algorithm in LEARNERS:  # under the absolute loss, a constant label does just that
            plays = self._plays(signs, reach=-level).reshape(signs.shape)
            return np.where(plays > level, 1.0, -1.0)
        for k in range(self.n):
            signs[0, k] = 1 if self._plays(signs[:, : k + 1])[k] > level else -1
        return signs

    def search(self, distance: float | None = None, steps: int = 1000, seed: int = 0) -> Array:
        """Take the best of some adaptive openings, and improve it by simulated annealing.

        Args:
            distance: Of the comparators. With None it anneals against the origin, which is quick.
                The result then competes with the openings, against the worst of all comparators.
            steps: Of annealing.
            seed: Fixes the annealing.

        Returns:
            The worst gradients found, shape (T, n).
        """
        openings = self._openings()
        near = distance or 0.0
        start = openings[self.ratio(openings, near).round(9).argmax()]  # rounding breaks no tie
        annealed = anneal(lambda signs: float(self.ratio(signs, near)), start, steps, seed)
        if distance is not None:
            return annealed
        found = [annealed, *openings]
        return found[self.ratio(found).round(6).argmax()]

    def worst(self, distance: float | None = None, steps: int = 1000, seed: int = 0) -> float:
        """Search, and score the result.

        Args:
            distance: As for `search`.
            steps: As for `search`.
            seed: As for `search`.

        Returns:
            The ratio that `search` reaches.
        """
        return float(self.ratio(self.search(distance, steps, seed), distance))

    def _plays(self, signs: Array, reach: float = LARGEST) -> Array:
        """What the algorithm plays in each round of one game."""
        if self.algorithm == "coin_betting":
            return coin_betting(signs.ravel(), str(self.bettor)).bets
        if self.algorithm == "projected_subgradient":
            return projected_subgradient(signs.ravel())
        settings = Settings(self.algorithm, self.bettor, learner=self.learner)
        return learners.run(rows(signs, reach), settings).predictions

    def _linear_loss(self, games: Array) -> Array:
        """The algorithm's, in each game. A game that real rows cannot give scores -inf."""
        plays = np.reshape([self._plays(game) for game in games], games.shape)
        rounding = 1e-12 * np.abs(plays)  # a fortune won and lost must not pass for regret
        loss = np.sum(games * plays - rounding, axis=(1, 2))
        within_labels = np.all(np.abs(plays) < LARGEST, axis=(1, 2))
        return np.where(within_labels, loss, -np.inf)

    def _claim(self, distances: ArrayLike, rounds: ArrayLike) -> Array:
        """The reader's bound, which need not take arrays."""
        assert self.bound
        values = np.vectorize(self.bound, otypes=[float])(distances, rounds)
        if not np.all(values >= 0):
            raise ValueError(f"the bound is {values.min()} at some distance. It must be 0 or more.")
        return values

    def _openings(self) -> list[Array]:
        """Chase a level, and then end each task, or the whole game, with a rush of -1s."""
        if self.algorithm == "projected_subgradient":
            return [plan(self.n, line=True)[None, :, 0]]
        openings = []
        for chased in map(self.chase, LEVELS):
            for length in sorted({self.n, self.T * self.n}, reverse=True):
                rushes = np.unique(np.geomspace(1, length + 1, 24).round().astype(int)) - 1
                for rush in rushes:
                    signs = chased.copy()
                    signs.reshape(-1, length)[:, length - rush :] = -1
                    openings.append(signs)
        return openings
