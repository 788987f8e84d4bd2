"""Alg. 4 as anyone would write it for Numba: packed arrays, and no checks."""

import math

import numba
import numpy as np


@numba.njit(error_model="numpy")
def plain_loop(X, y, starts, ons):
    d, predictions = X.shape[1], np.empty(len(y))
    losses, averages = np.empty(len(y)), np.zeros((len(starts) - 1, d))
    v = np.zeros((2, d))  # the task's direction, and the bias's
    wealth, fraction, curvature = np.ones(2), np.zeros(2), np.ones(2)
    for t in range(len(starts) - 1):
        v[0], wealth[0], fraction[0], curvature[0] = 0.0, 1.0, 0.0, 1.0
        for k in range(starts[t], starts[t + 1]):
            p, P, prediction = wealth[0] * fraction[0], wealth[1] * fraction[1], 0.0
            for j in range(d):
                w = p * v[0, j] + P * v[1, j]
                prediction += X[k, j] * w
                averages[t, j] += w
            predictions[k], losses[k] = prediction, abs(prediction - y[k])
            slope = 1.0 if prediction > y[k] else -1.0
            for u in range(2):
                clock = k + 1 if u else k + 1 - starts[t]
                step, coin, square = math.sqrt(2 / clock), 0.0, 0.0
                for j in range(d):
                    coin += slope * X[k, j] * v[u, j]
                    v[u, j] -= step * slope * X[k, j]
                    square += v[u, j] * v[u, j]
                if square > 1:
                    shrink = 1 / math.sqrt(square)
                    for j in range(d):
                        v[u, j] *= shrink
                wealth[u] -= coin * fraction[u] * wealth[u]
                if ons:
                    z = coin / (1 - coin * fraction[u])
                    curvature[u] += z * z
                    moved = fraction[u] - 2 / (2 - math.log(3)) * z / curvature[u]
                    fraction[u] = min(0.5, max(-0.5, moved))
                else:
                    fraction[u] = ((clock - 1) * fraction[u] - coin) / clock
        averages[t] /= starts[t + 1] - starts[t]
    return predictions, losses, averages
