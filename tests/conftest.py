import numpy as np
import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=60)
settings.load_profile("seeded")


@pytest.fixture
def ragged():
    """Six tasks of unequal length, with rows of length up to 2.5 and labels of ±1."""
    rng, tasks = np.random.default_rng(0), []
    for n in (30, 1, 7, 40, 2, 25):
        X = rng.normal(size=(n, 3))
        X *= rng.uniform(0, 2.5, (n, 1)) / np.linalg.norm(X, axis=1, keepdims=True)
        tasks.append((X, np.sign(X @ [3, -1, 2] + rng.normal(size=n))))
    return tasks


@pytest.fixture
def real_files():
    from pfmtl import datasets

    if not datasets.available():
        pytest.skip("the Lenk and Schools files are absent: run `make data`")
