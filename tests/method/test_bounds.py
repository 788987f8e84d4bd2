"""Each bound as a property, against the worst competitors, and each formula against the paper."""

import math

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import pfmtl
from pfmtl import bounds, datasets, risk
from pfmtl.fast.losses import CLASSIFICATION
from pfmtl.method.losses import LOSSES
from pfmtl.study.studies import interval
from pfmtl.trial.comparators import worst_distances
from pfmtl.trial.regret import worst_case

scales = st.floats(0.01, 100)
units = st.sampled_from([-1.0, 1.0]) | st.floats(-1, 1)
SLACK = 1 + 1e-9


def in_ball(rows):
    return rows / np.maximum(1, np.linalg.norm(rows, axis=-1, keepdims=True))


@st.composite
def problems(draw):
    d, loss, radius = draw(st.integers(1, 3)), draw(st.sampled_from(list(LOSSES))), draw(scales)
    labels = st.sampled_from([-1.0, 1.0]) if loss in CLASSIFICATION else st.floats(-99, 99)
    tasks = [
        (
            radius * in_ball(draw(arrays(float, (n, d), elements=units))),
            draw(arrays(float, n, elements=labels)),
        )
        for n in draw(st.lists(st.integers(1, 25), min_size=1, max_size=6))
    ]
    return tasks, loss, radius


@given(arrays(float, st.integers(1, 40), elements=units), scales, scales)
def test_prop_1(coins, wealth, limit):
    g, rounds = limit * coins, np.arange(1, len(coins) + 1)
    lost, total = np.cumsum(g * pfmtl.coin_betting(g, "kt", wealth, limit).bets), np.abs(g.cumsum())
    p = worst_distances(lost, total[:, None], rounds[:, None], wealth, limit, False)[0][:, 0]
    assert np.all(lost + p * total <= SLACK * bounds.coin_betting(p, rounds, wealth, limit))


@given(
    arrays(float, st.tuples(st.integers(2, 60), st.integers(1, 3)), elements=units), scales, scales
)
def test_prop_2(rows, radius, limit):
    start, g = radius * in_ball(rows[0]), limit * in_ball(rows[1:])
    lost = np.cumsum((g * pfmtl.projected_subgradient(g, radius, limit, start)).sum(1))
    regret = lost + radius * np.linalg.norm(g.cumsum(0), axis=1)
    assert np.all(regret <= SLACK * bounds.subgradient(np.arange(1, len(g) + 1), radius, limit))


@pytest.mark.filterwarnings("ignore:radius.*is far above")
@pytest.mark.parametrize("learner", ["fixed_bias", "aggressive", "lazy"])
@given(problems(), scales, scales, st.floats(-9, 9))
def test_prop_3_cor_4_thm_5_thm_8(learner, problem, wealth, meta_wealth, shift):
    """The first horizon of the fixed-bias learner is Prop. 3."""
    (tasks, loss, radius), formula = problem, getattr(bounds, learner, bounds.across_tasks)
    shared = {"wealth": wealth, "radius": radius}
    shared |= {} if learner == "fixed_bias" else {"meta_wealth": meta_wealth}
    own = {
        "fixed_bias": {"bias": np.full(tasks[0][0].shape[1], shift)},
        "lazy": {"scale": "longest"},
    }
    run = getattr(pfmtl, learner)(tasks, loss=loss, trace=True, **shared, **own.get(learner, {}))
    worst = worst_case(run, learner, **shared)
    assert np.all(worst.regret <= SLACK * worst.bound)

    bound = formula(worst.vectors, worst.bias, run.lengths, **shared)
    rivals = [
        LOSSES[loss](x @ w, label)[0]
        for (X, y), w in zip(tasks, worst.vectors, strict=True)
        for x, label in zip(X, y, strict=True)
    ]
    assert run.losses.sum() - sum(rivals) <= SLACK * bound


@settings(max_examples=8)
@given(st.integers(0, 999), st.integers(1, 3), st.integers(5, 30), st.floats(0, 1))
def test_thm_6_prop_7_thm_9_prop_10(seed, d, n, spread):
    rng, T, rows = np.random.default_rng(seed), 200, []
    cloud, theta = datasets.task_vectors(rng, 5000, d, spread=spread), np.full(d, 4.0)
    for _ in range(30):
        w, new = rng.choice(cloud, T), rng.choice(cloud, 10)
        tasks = datasets.sample(rng, w, n)
        best = np.abs((tasks.X * w.repeat(n, 0)).sum(1) - tasks.y)
        run, lazy = pfmtl.aggressive(tasks), pfmtl.lazy(tasks)
        past = risk.excess_risk(run.averages, w)
        fresh = [
            pfmtl.meta_learn(tasks, datasets.sample(rng, new, n), rng).averages for _ in range(5)
        ]
        future = risk.excess_risk(fresh, new)
        assert max(past, future) < 0.9 * risk.excess_risk(0, cloud)  # it beats predicting 0
        rows.append([
            bounds.multi_task_risk(w, theta, n) - past,
            bounds.transfer_risk(cloud, theta, n, T) - future,
            bounds.online_to_batch(run.losses, best) - past,
            bounds.online_to_batch(lazy.losses, best) - future,
        ])  # fmt: skip
    thm_6, thm_9, prop_7, prop_10 = map(interval, np.transpose(rows))
    assert thm_6.low > 0 and thm_9.low > 0
    for nearly_tight in (prop_7, prop_10):  # not contradicted, by four standard errors
        assert nearly_tight.mean > -2 * (nearly_tight.high - nearly_tight.mean)


def test_thm_6_and_thm_9_where_predicting_0_would_break_them():
    rng = np.random.default_rng(0)
    n, T, theta = 100, 3000, np.full(2, 4.0)
    old, new = (datasets.task_vectors(rng, T, 2, spread=0.05) for _ in range(2))
    tasks = datasets.sample(rng, old, n)
    past = risk.excess_risk(pfmtl.aggressive(tasks).averages, old)
    assert past < bounds.multi_task_risk(old, theta, n) < risk.excess_risk(0, old)
    fresh = datasets.sample(rng, new[:20], n)
    future = risk.excess_risk(
        [pfmtl.meta_learn(tasks, fresh, rng).averages for _ in range(20)], new[:20]
    )
    assert future < bounds.transfer_risk(new, theta, n, T) < risk.excess_risk(0, new)


def test_the_formulas_are_the_papers():
    def Phi(a):
        return math.sqrt(math.log(1 + 24 * a * a))

    vectors, theta, n, T, e, E, R = [[3, 5], [3, 7], [-2, -8]], [3, 4], 7, 3, 0.5, 3, 2
    distances, root8 = [1, 3, 13], 2 * math.sqrt(2)
    var, hat = sum(distances) / T, sum(Phi(p * n / e) * p for p in distances) / T

    def A(T):
        return R * (e * T + (root8 * var + hat) * math.sqrt(n) * T)

    def lazy_B(T):
        return R * (E * n + (root8 + Phi(5 * T / E)) * 5 * n * math.sqrt(T))

    B = R * (E + (root8 + Phi(5 * n * T / E)) * 5 * math.sqrt(n * T))
    for ours, papers in [
        (bounds.coin_betting(-3, n, e, R), R * (e + Phi(3 * n / e) * 3 * math.sqrt(n))),
        (bounds.subgradient(n, 3, R), R * math.sqrt(2) * 6 * math.sqrt(n)),
        (bounds.single_task(3, n, e, R), R * (e + (root8 + Phi(3 * n / e)) * 3 * math.sqrt(n))),
        (bounds.across_tasks(vectors, theta, n, e, R), A(T)),
        (bounds.aggressive(vectors, theta, n, e, E, R), A(T) + B),
        (bounds.lazy(vectors, theta, n, e, E, R), A(T) + lazy_B(T)),
        (bounds.multi_task_risk(vectors, theta, n, e, E, R), (A(T) + B) / (n * T)),
        (bounds.transfer_risk(vectors, theta, n, 50, e, E, R), (A(50) + lazy_B(50)) / (n * 50)),
        (bounds.online_to_batch([3, 5], [1, 1]), 3),
    ]:
        assert ours == pytest.approx(papers, rel=1e-12)


def test_our_transfer_bounds_by_hand():
    def psi(p, n, e):
        return 3 * (e + (8**0.5 + np.log(1 + 24 * (p * n / e) ** 2) ** 0.5) * p * n**0.5)

    state = bounds.state_transfer_risk([[3, 5], [3, 6]], [3, 4], 10, 7, 2, 4, 3)
    assert state == pytest.approx((psi(1, 10, 2) + psi(2, 10, 2)) / 20 + psi(5, 70, 4) / 70)
    average = bounds.average_transfer_risk(6, [[0, 1], [2, 0]], 10, 2, 3)
    assert average == pytest.approx((6 + psi(1, 10, 2) + psi(2, 10, 2)) / 20)
