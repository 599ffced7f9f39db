"""Interpolation, against functions that are known between the nodes."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfmath.interpolation import echoes, group_delay, polynomial, rotating, unwrapping_margin

KNOWN = np.array([1.8e9, 2e9, 2.25e9, 2.4e9])
between = st.floats(2e9, 2.25e9)


def cable(frequency, delay):
    return np.exp(0.4j - frequency / 1e10 - 2j * np.pi * frequency * delay)


@given(between, st.lists(st.complex_numbers(max_magnitude=2), min_size=2, max_size=4))
def test_a_polynomial_is_recovered(frequency, coefficients):
    known = KNOWN[: len(coefficients)]
    value = polynomial(frequency, known, np.polyval(coefficients, known / 1e9))
    assert value == pytest.approx(np.polyval(coefficients, frequency / 1e9), abs=1e-9)


@given(between, st.floats(0, 50e-9), st.floats(-0.9e-9, 0.9e-9))
def test_many_turns_between_nodes_are_followed_from_a_rough_delay(frequency, delay, error):
    values = cable(KNOWN, delay)
    assert group_delay(values, cable(KNOWN + 1e6, delay), 1e6) == pytest.approx(delay, abs=1e-15)
    assert rotating(frequency, KNOWN, values, delay + error) == pytest.approx(
        cable(frequency, delay)
    )
    margin = unwrapping_margin(KNOWN, values, delay + error)
    assert margin == pytest.approx(2 * np.pi * 250e6 * abs(error), abs=1e-9)


@pytest.mark.parametrize("delay", [0.5e-9, 7e-9, 16e-9])
def test_an_echo_is_followed_between_its_samples(delay):
    known = 2e9 + 1e8 / 3 * np.arange(-6, 7)
    values, true = (np.exp(-2j * np.pi * f * delay) for f in (known, 2.015e9))
    assert abs(echoes(2.015e9, known, values, 18e-9) - true) < 0.01
