"""One contract for every part: its shape, its manners, and its regret bound."""

import copy
import pickle
from functools import partial

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

import pfmtl
from pfmtl import bounds
from pfmtl.method import parts
from pfmtl.method.undo import copy_of
from pfmtl.trial.adversaries import Adversary
from tests.support import transcription

D = 3
DISTANCES = np.append(0, np.geomspace(1e-3, 1e9, 200))


def only_at_0(wealth):
    return lambda distance, rounds: np.where(distance == 0, wealth, np.inf)


def unseen_rows(distance, rounds):
    """The bound of `Coordinates` when it is shown no rows, and so takes every entry to be 1."""
    root = np.sqrt(rounds + 1)
    return 2 + 2 * np.sqrt(D) * distance * root * np.log1p(3 * distance * root**3 * D / 2)


# What makes the part, the shape of its point, and its bound as a function of (distance, rounds).
# A bettor with no proved bound can still promise `only_at_0`: it never loses more than its wealth.
CONTRACTS = {
    "KT": (partial(pfmtl.KT, 2.0), (), partial(bounds.coin_betting, wealth=2)),
    "ONS": (partial(pfmtl.ONS, 2.0), (), only_at_0(2)),
    "Ball": (partial(pfmtl.Ball, D), (D,), lambda p, K: np.where(p <= 1, np.sqrt(8 * K), np.inf)),
    "Pair": (partial(pfmtl.Pair, D, "kt", 2), (D,), partial(bounds.single_task, wealth=2)),
    "Pair, ONS": (partial(pfmtl.Pair, D, "ons", 2), (D,), only_at_0(2)),
    "VectorKT": (partial(pfmtl.VectorKT, D, 2), (D,), partial(bounds.coin_betting, wealth=2)),
    "Coordinates": (partial(pfmtl.Coordinates, D, 2), (D,), unseen_rows),
    "Still": (lambda: parts.Still(np.zeros(D)), (D,), lambda p, K: p * K),
}
every_part = pytest.mark.parametrize("name", CONTRACTS)
units = st.sampled_from([-1.0, 0.0, 1.0]) | st.floats(-1, 1)
games = arrays(float, st.tuples(st.integers(1, 40), st.just(D)), elements=units)


def play(part, gradients):
    points = []
    for gradient in gradients:
        points.append(part.point)  # not copied: an update must leave an old point alone
        part.update(gradient)
    return np.array(points)


def fitted(rows, shape):
    rows = rows / np.maximum(1, np.linalg.norm(rows, axis=1, keepdims=True))
    rows.flags.writeable = False
    return rows if shape else rows[:, 0]


def assert_keeps(bound, gradients, points):
    g, rounds = gradients.reshape(len(gradients), -1), np.arange(1, len(gradients) + 1)[:, None]
    lost = (g * points.reshape(g.shape)).sum(1).cumsum()[:, None]
    pull, distances = np.linalg.norm(g.cumsum(0), axis=1)[:, None], np.append(DISTANCES, 1)
    assert np.all(lost + pull * distances <= (1 + 1e-9) * bound(distances, rounds) + 1e-12)


def test_every_part_has_a_contract():
    classes = {n for n, c in vars(parts).items() if isinstance(c, type) and hasattr(c, "update")}
    assert classes - {"Part"} == {name.split(",")[0] for name in CONTRACTS}, "add it to CONTRACTS"


@every_part
@given(games)
def test_the_contract(name, rows):
    make, shape, bound = CONTRACTS[name]
    part, gradients = make(), fitted(rows, shape)
    points = play(part, gradients)
    assert points.shape == (len(rows), *shape) and not points[0].any()
    assert_keeps(bound, gradients, points)
    twins = [copy_of(part), copy.deepcopy(part), pickle.loads(pickle.dumps(part))]
    later = play(part, gradients)
    for twin in twins:
        np.testing.assert_array_equal(play(twin, gradients), later)
    np.testing.assert_array_equal(play(make(), gradients), points)  # no state is shared


@every_part
@pytest.mark.parametrize("level", [0, 0.5, 30])
def test_the_bound_holds_against_an_opponent_who_watches(name, level):
    make, shape, bound = CONTRACTS[name]
    part, gradients, points = make(), [], []
    for k in range(400):
        away = np.asarray(part.point - level + 1e-9) if k < 340 else -np.ones(shape)
        gradients.append(away / np.linalg.norm(away))
        points.append(part.point)
        part.update(gradients[-1])
    assert_keeps(bound, np.array(gradients), np.array(points))


@pytest.mark.parametrize("name", ["kt", "ons"])
def test_a_bettor_is_its_box_and_its_compiled_twin(name):
    coins = np.random.default_rng(0).uniform(-1, 0.7, 200)
    bets = play(parts.BETTORS[name](0.7), coins)
    np.testing.assert_allclose(bets, transcription.alg1(coins, 0.7, 1, name), rtol=1e-9)
    np.testing.assert_allclose(bets, pfmtl.coin_betting(coins, name, 0.7).bets, rtol=1e-12)


def test_the_ball_is_its_box_and_its_compiled_twin():
    gradients = fitted(np.random.default_rng(0).normal(0.3, 0.5, (200, D)), (D,))
    points = play(pfmtl.Ball(D), gradients)
    np.testing.assert_allclose(points, transcription.alg2(gradients, 1, 1, np.zeros(D)), atol=1e-12)
    np.testing.assert_allclose(points, pfmtl.projected_subgradient(gradients), atol=1e-12)


@given(games, arrays(float, 40, elements=units), arrays(float, D, elements=st.floats(-9, 0)))
def test_coordinates_keeps_its_bound_in_any_units(rows, slopes, powers):
    rows = fitted(rows.round(6), (D,))
    part, plain, lost = pfmtl.Coordinates(D), pfmtl.Coordinates(D), 0
    scale, gradients = 10**powers, rows * slopes[: len(rows), None]
    for row, gradient in zip(rows, gradients, strict=True):
        part.see(scale * row), plain.see(row)
        np.testing.assert_allclose(scale * part.point, plain.point, rtol=1e-6, atol=1e-9)
        lost += scale * gradient @ part.point
        part.update(scale * gradient), plain.update(gradient)
    total = scale * gradients.sum(0)
    for size in DISTANCES[::10]:
        u = -size * np.sign(total)
        assert lost - total @ u <= bounds.coordinates(u, scale * rows) + 1e-9


@pytest.mark.parametrize(("algorithm", "T"), [("fixed_bias", 1), ("aggressive", 4)])
@pytest.mark.parametrize(
    ("part", "bound"),
    [
        (pfmtl.VectorKT, bounds.coin_betting),
        (pfmtl.Coordinates, lambda p, K: bounds.coordinates([p], np.ones((K, 1)))),
    ],
)
def test_the_adversary_respects_the_new_bounds_and_breaks_a_tenth(part, bound, algorithm, T):
    def worst(claim):
        return Adversary(algorithm, 30, T, learner=part, bound=claim).worst(steps=200)

    assert worst(bound) <= 1 < worst(lambda p, K: bound(p, K) / 10)


@every_part
def test_float32_gradients_are_learned_as_float64(name):
    make, shape, _ = CONTRACTS[name]
    gradients = fitted(np.full((300, D), -0.9), shape).astype(np.float32)
    exact = play(make(), gradients.astype(float))
    np.testing.assert_allclose(play(make(), gradients), exact, rtol=1e-12)
