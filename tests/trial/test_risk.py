import numpy as np
import pytest

from pfmtl import datasets
from pfmtl.trial.risk import excess_risk, true_risk


@pytest.mark.parametrize("d", [1, 2, 3, 10, 50])
@pytest.mark.parametrize("distance", [0, 1, 30])
def test_agrees_with_sampling(d, distance):
    rng = np.random.default_rng(d)
    w = datasets.task_vectors(rng, 1, d)
    guess, tasks = w[0] + distance * rng.normal(size=d), datasets.sample(rng, w, 100_000)
    losses = np.abs(tasks.X @ guess - tasks.y)
    assert true_risk(guess, w[0]) == pytest.approx(losses.mean(), abs=4 * losses.std() / 316)


def test_the_true_vector_is_best():
    w = datasets.task_vectors(0, 5)
    assert excess_risk(w, w) == 0 < excess_risk(w + 0.01, w)
