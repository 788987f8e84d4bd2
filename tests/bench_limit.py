"""The least time in which this processor could take a step of the wealth grid."""

import math

import numba
import numpy as np

SIZE, ROUNDS = 1920, 2000  # the numbers fit the first-level cache, as the grid's do


def repeat(operation):
    @numba.njit(error_model="numpy")
    def loop():
        values = np.full(SIZE, 2.0)
        for _ in range(ROUNDS):
            for b in range(len(values)):
                values[b] = operation(values[b])
        return values

    return loop


OPERATIONS = {"store": lambda x: 3 - x, "division": lambda x: 3 / x}
OPERATIONS["square root"] = lambda x: math.sqrt(x + 1.5)
JOBS = {
    name: (repeat(numba.njit(inline="always")(f)), SIZE * ROUNDS) for name, f in OPERATIONS.items()
}

# The stores, divisions and square roots of one step in 10 dimensions, for each loop of grid.py.
SCORE, MOVE = (4, 1, 0), (24, 0, 0)
UPDATE = {"kt": (12, 0, 2), "ons": (14, 4, 2)}


def grid_limit(bettor, ns):
    """Nanoseconds a step, if each loop waited only for its stores or only for the divider."""
    store, division, root = (ns[name] for name in JOBS)
    counts = SCORE, UPDATE[bettor], MOVE
    return sum(max(a * store, b * division + c * root) for a, b, c in counts)
