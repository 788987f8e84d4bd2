"""A learner and a loss such as a reader would write."""

import numpy as np


class Descent:
    def __init__(self, dimension, step=0.25):
        self.point, self.step = np.zeros(dimension), step

    def update(self, gradient):
        self.point -= self.step * gradient  # in place, which the models must allow for


def pinball(prediction, label):
    slope = 0.1 if prediction > label else -0.9
    return slope * (prediction - label), slope
