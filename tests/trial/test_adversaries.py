import itertools
import math
from dataclasses import replace

import numpy as np
import pytest

import pfmtl
from pfmtl import bounds
from pfmtl.trial.adversaries import Adversary, rows
from pfmtl.trial.annealing import anneal
from pfmtl.trial.regret import worst_case
from tests.support import transcription
from tests.support.own import Descent


@pytest.mark.parametrize(
    ("learner", "T", "target"),
    [("fixed_bias", 1, 0.6), ("fixed_bias", 3, 0.6), ("aggressive", 8, 0.5), ("lazy", 8, 0.5)],
)
def test_the_ratio_is_reached_by_real_losses(learner, T, target):
    adversary = Adversary(learner, 40, T)
    signs, learn = adversary.search(steps=200), getattr(pfmtl, learner)
    worst = worst_case(learn(rows(signs, 1e150), trace=True), learner)
    tasks = rows(signs, 1e3 * max(1, np.abs(worst.vectors).max()))
    regret = np.sum(learn(tasks).losses - np.abs(worst.vectors.repeat(40) - tasks.y))
    bound = getattr(bounds, learner, bounds.across_tasks)(worst.vectors, worst.bias, 40)
    assert regret / bound == pytest.approx(adversary.ratio(signs), rel=1e-6)
    assert target <= regret / bound <= 1


@pytest.mark.parametrize("learner", ["aggressive", "lazy"])
def test_a_distance_is_one_shared_competitor(learner):
    signs = np.random.default_rng(0).choice([-1, 1], (5, 9))
    tasks, w = rows(signs), -7 * np.sign(signs.sum())
    regret = np.sum(getattr(pfmtl, learner)(tasks).losses - np.abs(w - tasks.y))
    bound = getattr(bounds, learner)([[w]] * 5, [w], 9)
    assert Adversary(learner, 9, 5).ratio(signs, 7) == pytest.approx(regret / bound)


def test_exhaustion_agrees_with_a_plain_loop():
    games = [np.array(g)[:, None] for g in itertools.product([-1.0, 1.0], repeat=8)]
    most = max(np.sum(g * transcription.alg2(g, 1, 1, np.zeros(1))) + abs(g.sum()) for g in games)
    assert Adversary("projected_subgradient", 8).exhaust() == pytest.approx(most / 8)


@pytest.mark.parametrize("algorithm", ["coin_betting", "projected_subgradient", "fixed_bias"])
def test_the_search_finds_the_optimum_of_a_short_game(algorithm):
    adversary = Adversary(algorithm, 10)
    assert adversary.worst() == pytest.approx(adversary.exhaust())


def test_the_search_breaks_a_false_bound():
    assert Adversary("coin_betting", 50, bettor="printed").worst() > 1


def test_a_fortune_won_and_lost_is_not_regret():
    stack = [[-1] * h + [1] * (200 - h) for h in range(201)]
    assert Adversary("coin_betting", 200).ratio(stack).max() < 1


def test_annealing_finds_a_hidden_pattern():
    hidden = np.random.default_rng(0).choice([-1.0, 1.0], 30)
    found = anneal(lambda signs: np.mean(signs * hidden), np.ones(30), 2000)
    np.testing.assert_array_equal(found, hidden)


def test_refusals():
    with pytest.raises(ValueError, match="too many"):
        Adversary("lazy", 5, 5).exhaust()
    with pytest.raises(ValueError, match="T=2"):
        Adversary("coin_betting", 5, 2)


def descents_bound(distance, rounds):
    return math.pow(distance, 2) / 0.5 + 0.125 * rounds  # written for numbers, not arrays


@pytest.mark.parametrize(("algorithm", "T"), [("fixed_bias", 1), ("aggressive", 3), ("lazy", 3)])
def test_a_readers_learner_and_bound(algorithm, T):
    true = Adversary(algorithm, 12, T, learner=Descent, bound=descents_bound)
    assert 0.6 < true.worst(steps=50) <= 1 and true.worst(2, steps=50) <= 1
    assert replace(true, bound=lambda *terms: descents_bound(*terms) / 2).worst(steps=50) > 1
    assert (
        replace(true, n=60, T=4 * T, bound=None).worst(steps=50) > 1
    )  # it does not keep the pair's


@pytest.mark.parametrize(("algorithm", "T"), [("fixed_bias", 2), ("aggressive", 3), ("lazy", 3)])
@pytest.mark.parametrize("distance", [None, 3])
def test_the_papers_bound_passed_by_hand(algorithm, T, distance):
    signs = np.random.default_rng(0).choice([-1, 1], (5, T, 9))
    own = Adversary(algorithm, 9, T, learner=pfmtl.Pair, bound=bounds.single_task)
    expected = Adversary(algorithm, 9, T).ratio(signs, distance)
    np.testing.assert_allclose(own.ratio(signs, distance), expected, rtol=1e-3)


def test_bounds_that_are_0_or_infinite():
    ball = Adversary(
        "fixed_bias", 8, learner=pfmtl.Ball, bound=lambda p, K: 8 if p <= 1 else np.inf
    )
    assert ball.exhaust() == pytest.approx(Adversary("projected_subgradient", 8).exhaust())
    assert replace(ball, bound=lambda p, K: p * K).worst(steps=20) == np.inf
    with pytest.raises(ValueError, match="the bound is nan"):
        replace(ball, bound=lambda p, K: np.nan).worst()
    with pytest.raises(ValueError, match="nothing of your own"):
        replace(ball, algorithm="coin_betting")
