"""The compiled twins of the bettors, and Alg. 1 for a whole game.

Compiled code takes a bettor's rule by its number, which is its place in `BETTORS`. To add a twin,
append its name and its number, write its step, and give `settle` a branch. If it needs more state,
add a field to `Account`, and to each place in this file that makes one. No other file changes.
The tests hold each twin to its original in `method.parts`.
"""

import math
from typing import NamedTuple

import numpy as np

from pfmtl.fast.compile import compiled
from pfmtl.method.arrays import Array, ArrayLike, floats
from pfmtl.method.checks import ROUNDING, choice, positive

__all__ = ["Game", "coin_betting"]

BETTORS = ("kt", "ons")
KT, ONS = range(len(BETTORS))
ONS_RATE = 2 / (2 - math.log(3))


class Account(NamedTuple):
    """A bettor's state."""

    wealth: float
    fraction: float  # of the wealth that it stakes, with a sign
    curvature: float  # starts at 1. ONS adds its squared slopes, and KT leaves it alone


@compiled
def new_account(wealth: float) -> Account:
    """A bettor before its first round: it stakes nothing."""
    return Account(wealth, 0.0, 1.0)


@compiled
def load(table: Array, i: int) -> Account:
    """Account i of many. Their table has a row for each field, and a column for each account."""
    return Account(table[0, i], table[1, i], table[2, i])


@compiled
def store(table: Array, i: int, account: Account) -> None:
    for field, value in enumerate(account):
        table[field, i] = value


@compiled
def stake(account: Account) -> float:
    """The bet."""
    return account.wealth * account.fraction


@compiled
def kt_step(wealth: float, fraction: float, coin: float, k: int) -> tuple[float, float]:
    """Settle the bet on a coin in [-1, 1], and bet next against the mean of k coins."""
    wealth -= coin * fraction * wealth  # Alg. 1, step 2
    fraction = ((k - 1) * fraction - coin) / k  # Alg. 1, step 3
    return wealth, fraction


@compiled
def ons_step(wealth: float, fraction: float, curvature: float, coin: float) -> tuple:
    """Settle the bet, and move the fraction by a Newton step on the log of the wealth."""
    wealth -= coin * fraction * wealth
    slope = coin / (1 - coin * fraction)
    curvature += slope * slope
    fraction -= ONS_RATE * slope / curvature
    return wealth, min(0.5, max(-0.5, fraction)), curvature


@compiled
def settle(bettor: int, account: Account, coin: float, k: int) -> Account:
    """Play round k by this bettor's rule.

    Round 1 is special. Its coin is always 0, since a pair's direction starts at the origin, and the
    pair of `method.parts` does not show it to the bettor. So it must leave the account as it is,
    and the bettor's first real coin comes with k = 2.
    """
    wealth, fraction, curvature = account
    if bettor == KT:
        wealth, fraction = kt_step(wealth, fraction, coin, k)
    elif bettor == ONS:
        wealth, fraction, curvature = ons_step(wealth, fraction, curvature, coin)
    else:
        raise ValueError("this bettor is named in `BETTORS`, but `settle` has no branch for it.")
    return Account(wealth, fraction, curvature)


class Game(NamedTuple):
    """A betting game, with one entry for each round.

    Attributes:
        bets: The bet, made before the round's coin was seen.
        fractions: The signed share of the wealth that the bet was.
        wealths: The wealth once the round was settled.
    """

    bets: Array
    fractions: Array
    wealths: Array


@compiled
def _play(coins: Array, bettor: int, wealth: float, first_round: int, game: Game) -> None:
    account = new_account(wealth)
    for k, coin in enumerate(coins):
        game.bets[k] = stake(account)
        game.fractions[k] = account.fraction
        account = settle(bettor, account, coin, first_round + k)
        game.wealths[k] = account.wealth


def coin_betting(
    gradients: ArrayLike, bettor: str = "kt", wealth: float = 1.0, limit: float = 1.0
) -> Game:
    """Alg. 1: bet against each gradient g in turn. A bet p loses g * p / limit.

    Args:
        gradients: One number for each round.
        bettor: "kt" (Krichevsky-Trofimov), "ons" (online Newton step), or "printed": Alg. 1 as the
            paper prints it, which can go bankrupt.
        wealth: The initial wealth, the paper's epsilon.
        limit: A bound on the size of a gradient, the paper's C.

    Returns:
        The bets, fractions and wealths.

    Raises:
        OverflowError: If the wealth outgrows float64, as it does after some 1,030 equal coins.

    Example:
        >>> coin_betting([-1, -1, 1]).wealths
        array([1. , 1.5, 0.5])
    """
    if choice("bettor", bettor, [*BETTORS, "printed"]) == "printed":
        rule = KT
        first_round = 1  # the paper leaves out KT's imagined coin of 0
    else:
        rule = BETTORS.index(bettor)
        first_round = 2
    coins = floats("gradients", gradients)
    if coins.ndim != 1:
        raise ValueError(f"gradients has shape {coins.shape}. Pass one number for each round.")
    check_limit(np.abs(coins), limit)
    game = Game(*np.empty((3, len(coins))))
    _play(np.clip(coins / limit, -1, 1), rule, positive("wealth", wealth), first_round, game)
    finite = np.isfinite(game.wealths)
    if not finite.all():
        raise OverflowError(
            f"the wealth outgrew float64 in round {finite.argmin() + 1}, "
            "because the coins are so one-sided. Play fewer rounds."
        )
    return game


def check_limit(norms: Array, limit: float) -> None:
    """Refuse the first gradient whose norm is above the limit."""
    usable = norms <= positive("limit", limit) * ROUNDING
    if not usable.all():
        k = usable.argmin()
        raise ValueError(
            f"the gradient of round {k + 1} has size {norms[k]:.7g}. "
            f"It must be finite and within limit={limit}."
        )
