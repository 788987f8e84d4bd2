"""Simulated annealing over arrays of signs."""

from collections.abc import Callable

import numpy as np

from pfmtl.method.arrays import Array


def anneal(score: Callable[[Array], float], signs: Array, steps: int, seed: int = 0) -> Array:
    """Flip one or two signs at a time, accept a worse score ever more rarely, and keep the best."""
    rng = np.random.default_rng(seed)
    best = signs
    value = best_value = score(signs)
    for temperature in np.geomspace(0.3, 0.003, steps) / signs.size:
        k, anywhere = rng.integers(signs.size, size=2)
        partner = (k, (k + 1) % signs.size, anywhere)[rng.integers(3)]
        trial = signs.copy()
        trial.flat[[k, partner]] *= -1
        trial_value = score(trial)
        if trial_value > value - temperature * rng.exponential():
            signs = trial
            value = trial_value
        if value > best_value + 1e-9:  # a tie must not be settled by the last bit
            best = signs
            best_value = value
    return best
