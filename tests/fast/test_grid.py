import numpy as np
import pytest

import pfmtl
from pfmtl import datasets
from pfmtl.fast.betting import BETTORS
from pfmtl.fast.losses import LOSSES


@pytest.mark.parametrize("loss", LOSSES)
@pytest.mark.parametrize("bettor", BETTORS)
def test_matches_the_plain_learner(ragged, bettor, loss):
    wealths, metas, options = (
        np.linspace(0.1, 9, 23),
        np.linspace(0.2, 7, 13),
        {"loss": loss, "radius": 2.5},
    )
    plain = [
        [pfmtl.aggressive(ragged, bettor, e, E, **options).losses.mean() for E in metas]
        for e in wealths
    ]
    grids = [
        pfmtl.wealth_grid(ragged, wealths, metas, bettor, workers=k, **options) for k in (1, 3)
    ]
    np.testing.assert_allclose(grids[0], plain, rtol=1e-10)
    np.testing.assert_array_equal(*grids)


@pytest.mark.parametrize("bettor", BETTORS)
def test_the_running_length_does_not_drift(bettor):
    rng = np.random.default_rng(0)
    tasks = datasets.sample(rng, datasets.task_vectors(rng, 8000))
    plain = pfmtl.aggressive(tasks, bettor, 30, 2).losses.mean()
    assert pfmtl.wealth_grid(tasks, [30], [2], bettor).item() == pytest.approx(plain, rel=1e-10)


@pytest.mark.parametrize(
    ("metas", "message"), [([], "one or more"), (1, "one or more"), ([1, -1], r"meta_wealths\[1\]")]
)
def test_a_bad_axis(ragged, metas, message):
    with pytest.raises(ValueError, match=message):
        pfmtl.wealth_grid(ragged, [1], metas, radius=2.5)


def test_overflow_names_the_wealths():
    task = np.full((2000, 1), 1e-160), np.full(2000, 1e150)
    with pytest.raises(OverflowError, match="wealth=2.0 and meta_wealth=3.0"):
        pfmtl.wealth_grid([task], [2], [3], radius=1e-160)


@pytest.mark.parametrize("d", [1, 4, 5, 6, 11])
def test_any_width_and_long_one_sided_tasks(d):
    tasks = datasets.sample(0, np.full((3, d), 1e4), 700)
    plain = pfmtl.aggressive(tasks, "kt", 3, 2).losses.mean()
    assert pfmtl.wealth_grid(tasks, [3], [2]).item() == pytest.approx(plain, rel=1e-10)
