import numpy as np
import pytest

from pfmtl import bounds, coin_betting
from tests.support import transcription


@pytest.mark.parametrize("bettor", ["kt", "ons", "printed"])
def test_matches_the_box(bettor):
    g = np.random.default_rng(0).uniform(-3, 2, 200)
    game = coin_betting(g, bettor, wealth=0.7, limit=3)
    np.testing.assert_allclose(game.bets, transcription.alg1(g, 0.7, 3, bettor), rtol=1e-9)
    np.testing.assert_allclose(game.wealths, 0.7 - np.cumsum(g * game.bets) / 3)
    np.testing.assert_allclose(game.bets[1:], game.fractions[1:] * game.wealths[:-1])


def test_the_printed_rule_breaks_prop_1_from_round_12():
    g, rounds = np.array([-1, 1] + [-1] * 98), np.arange(1, 101)
    regret = np.cumsum(g * (coin_betting(g, "printed").bets - 1))
    assert rounds[regret > bounds.coin_betting(1, rounds)].tolist() == list(range(12, 101))


def test_a_first_coin_of_0_makes_the_printed_rule_kt():
    g = np.random.default_rng(1).uniform(-1, 1, 50)
    np.testing.assert_allclose(coin_betting([0, *g], "printed").bets[1:], coin_betting(g).bets)


@pytest.mark.parametrize(("bettor", "last"), [("kt", 1030), ("printed", 1025), ("ons", 1752)])
@pytest.mark.parametrize("sign", [-1, 1])
def test_overflow_names_the_round(bettor, last, sign):
    with pytest.raises(OverflowError, match=f"round {last},"):
        coin_betting(np.full(10**6, sign), bettor)
    assert np.isfinite(coin_betting(np.full(last - 1, sign), bettor)).all()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"gradients": [0, 1.5]}, "round 2 has size 1.5"),
        ({"gradients": [0, 0, np.nan]}, "round 3 has size nan"),
        ({"gradients": [[1]]}, "one number for each round"),
        ({"gradients": ["a"]}, "real numbers"),
        ({"bettor": "KT"}, "'kt', 'ons',.* 'printed'"),
        ({"wealth": 0}, "wealth is 0.*above 0"),
        ({"limit": np.inf}, "limit is inf"),
    ],
)
def test_bad_input(arguments, message):
    with pytest.raises(ValueError, match=message):
        coin_betting(**{"gradients": [1]} | arguments)


def test_no_rounds():
    assert coin_betting([]).bets.shape == (0,)
