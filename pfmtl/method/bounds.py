"""The right-hand side of every numbered statement. Formulas only.

Throughout, `vectors` has one competitor w_t in each row, `bias` is theta, and `lengths` is the
number of rows of each task, or one number for all. Every loss has L = 1, so the paper's RL is
`radius`. The statements are for the KT bettor.
"""

import numpy as np

from pfmtl._checks import Array, ArrayLike, positive

__all__ = [
    "across_tasks", "aggressive", "aggressive_price", "average_transfer_risk", "coin_betting",
    "coordinates", "lazy", "lazy_price", "multi_task_risk", "online_to_batch", "phi", "single_task",
    "state_transfer_risk", "subgradient", "transfer_risk",
]  # fmt: skip


def phi(a: ArrayLike) -> Array:
    """The paper's Phi(a) = sqrt(log(1 + 24 a^2)), for any size of a."""
    with np.errstate(divide="ignore"):
        return np.sqrt(np.logaddexp(0, np.log(24) + 2 * np.log(np.abs(a))))


def coin_betting(
    competitor: ArrayLike, rounds: ArrayLike, wealth: float = 1.0, limit: float = 1.0
) -> Array:
    """Prop. 1: the regret of KT against a constant bet, and of `VectorKT` at that distance."""
    wealth, size = positive("wealth", wealth), np.abs(competitor)
    growth = phi(size * np.asarray(rounds) / wealth) * size * np.sqrt(rounds)
    return positive("limit", limit) * (wealth + growth)


def subgradient(rounds: ArrayLike, radius: float = 1.0, limit: float = 1.0) -> Array:
    """Prop. 2: the regret of Alg. 2 on a ball of this radius, against any point of the ball."""
    diameter = 2 * positive("radius", radius)
    return positive("limit", limit) * np.sqrt(2) * diameter * np.sqrt(rounds)


def single_task(
    distance: ArrayLike, rounds: ArrayLike, wealth: float = 1.0, radius: float = 1.0
) -> Array:
    """Prop. 3: the regret of Alg. 3 against a vector at this distance from the bias."""
    direction = np.abs(distance) * subgradient(rounds, limit=positive("radius", radius))
    return coin_betting(distance, rounds, wealth, limit=radius) + direction


def across_tasks(
    vectors: ArrayLike, bias: ArrayLike, lengths: ArrayLike,
    wealth: float = 1.0, radius: float = 1.0,
) -> float:  # fmt: skip
    """Cor. 4, which is also term A of Thm. 5 and 8: Prop. 3 summed over the tasks."""
    distances = np.linalg.norm(np.subtract(vectors, bias), axis=1)
    return float(single_task(distances, lengths, wealth, radius).sum())


def aggressive_price(
    bias: ArrayLike, rows: ArrayLike, meta_wealth: float = 1.0, radius: float = 1.0
) -> Array:
    """Term B of Thm. 5, the price of learning the bias from this many rows in all."""
    return single_task(np.linalg.norm(bias), rows, positive("meta_wealth", meta_wealth), radius)


def lazy_price(
    bias: ArrayLike, length: int, count: ArrayLike, meta_wealth: float = 1.0, radius: float = 1.0
) -> Array:
    """Term B of Thm. 8, the price of learning the bias from `count` tasks of this length."""
    return length * aggressive_price(bias, count, meta_wealth, radius)


def aggressive(
    vectors: ArrayLike, bias: ArrayLike, lengths: ArrayLike,
    wealth: float = 1.0, meta_wealth: float = 1.0, radius: float = 1.0,
) -> float:  # fmt: skip
    """Thm. 5: the regret of Alg. 4 across the tasks, A + B."""
    rows = np.broadcast_to(lengths, np.shape(vectors)[0]).sum()
    price = aggressive_price(bias, rows, meta_wealth, radius)
    return across_tasks(vectors, bias, lengths, wealth, radius) + float(price)


def lazy(
    vectors: ArrayLike, bias: ArrayLike, lengths: ArrayLike,
    wealth: float = 1.0, meta_wealth: float = 1.0, radius: float = 1.0,
) -> float:  # fmt: skip
    """Thm. 8: the regret of Alg. 5. If the lengths differ, it holds for ``scale="longest"``."""
    price = lazy_price(bias, np.max(lengths), np.shape(vectors)[0], meta_wealth, radius)
    return across_tasks(vectors, bias, lengths, wealth, radius) + float(price)


def multi_task_risk(
    vectors: ArrayLike, bias: ArrayLike, length: int,
    wealth: float = 1.0, meta_wealth: float = 1.0, radius: float = 1.0,
) -> float:  # fmt: skip
    """Thm. 6: the expected excess risk of Alg. 4's averaged iterates, (A + B) / (nT)."""
    total = aggressive(vectors, bias, length, wealth, meta_wealth, radius)
    return total / (length * np.shape(vectors)[0])


def transfer_risk(
    vectors: ArrayLike, bias: ArrayLike, length: int, count: int,
    wealth: float = 1.0, meta_wealth: float = 1.0, radius: float = 1.0,
) -> float:  # fmt: skip
    """Thm. 9: the expected excess risk on a new task, after `count` training tasks.

    Term A is an expectation over the environment. Here `vectors` is a large sample from it.
    """
    within = across_tasks(vectors, bias, length, wealth, radius) / np.shape(vectors)[0]
    return (within + float(lazy_price(bias, length, count, meta_wealth, radius)) / count) / length


def online_to_batch(losses: ArrayLike, competitor_losses: ArrayLike) -> float:
    """Prop. 7 and 10: the regret per row, whose expectation bounds the expected excess risk."""
    return float(np.mean(np.subtract(losses, competitor_losses)))


def state_transfer_risk(
    vectors: ArrayLike, bias: ArrayLike, length: int, count: int,
    wealth: float = 1.0, meta_wealth: float = 1.0, radius: float = 1.0,
) -> float:  # fmt: skip
    """Ours, for ``transfer="state"``: :func:`transfer_risk` with the term B of Thm. 5."""
    within = across_tasks(vectors, bias, length, wealth, radius) / np.shape(vectors)[0]
    price = float(aggressive_price(bias, length * count, meta_wealth, radius))
    return (within + price / count) / length


def average_transfer_risk(
    regret: float, moves: ArrayLike, length: int, wealth: float = 1.0, radius: float = 1.0
) -> float:
    """Ours, for ``transfer="average"``: from Alg. 5's regret, and its averages less its biases."""
    return (regret + across_tasks(moves, 0, length, wealth, radius)) / (length * np.shape(moves)[0])


def coordinates(competitor: ArrayLike, rows: ArrayLike, wealth: float = 1.0) -> float:
    """Ours: the linear regret of `Coordinates` on these rows, which have length at most 1."""
    sizes, u = np.abs(np.asarray(rows, float)), np.abs(competitor)
    first = sizes[(sizes > 0).argmax(0), range(sizes.shape[1])].clip(1e-100)
    root = np.sqrt((sizes**2).sum(0) + sizes.max(0) ** 2)
    logs = np.log1p(3 * u * root**3 * len(root) / (positive("wealth", wealth) * first**2))
    return wealth + float(np.sum(2 * u * root * logs))
