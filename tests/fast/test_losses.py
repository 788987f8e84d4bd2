"""Every named loss keeps Asm. 1, and every compiled twin is its original."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.special import huber

from pfmtl.fast import losses as twins
from pfmtl.method.losses import LOSSES

FORMULAS = {
    "absolute": lambda a, y: abs(a - y),
    "hinge": lambda a, y: max(0, 1 - a * y),
    "logistic": lambda a, y: np.logaddexp(0, -a * y),
    "huber": lambda a, y: huber(1, a - y),
}
predictions = st.floats(-3, 3) | st.floats(-1e4, 1e4)
signs = st.sampled_from([-1.0, 1.0])


@pytest.mark.parametrize("name", FORMULAS)
@given(predictions, signs)
def test_the_value_is_the_textbooks(name, a, y):
    assert LOSSES[name](a, y)[0] == pytest.approx(FORMULAS[name](a, y))


@pytest.mark.parametrize("name", LOSSES)
@given(predictions, predictions, signs)
def test_the_slope_is_a_subgradient_within_1(name, a, b, y):
    value, slope = LOSSES[name](a, y)
    assert abs(slope) <= 1
    assert LOSSES[name](b, y)[0] >= value + slope * (b - a) - 1e-9


@pytest.mark.parametrize("name", twins.LOSSES)
@given(predictions, signs, predictions)
def test_a_twin_is_its_original(name, a, sign, number):
    y = sign if name in twins.CLASSIFICATION else number
    for prediction in (a, y):  # and at a tie
        twin = twins.evaluate(twins.LOSSES.index(name), prediction, y)
        assert twin == pytest.approx(LOSSES[name](prediction, y), rel=1e-12)


@pytest.mark.parametrize("name", twins.LOSSES)
def test_both_twins_want_the_same_labels(name):
    try:
        LOSSES[name](0.0, 0.5)
    except ValueError:
        assert name in twins.CLASSIFICATION, "name this loss in CLASSIFICATION, in fast/losses.py"
    else:
        assert name not in twins.CLASSIFICATION, "pass its label through _sign, in method/losses.py"
