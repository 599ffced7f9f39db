import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfmath.averaging import LONGEST_DWELL, Dwelling, stepped

LOCK_IN = Dwelling(cost=0.4, correlation=0.14)
PHASES = (0, 90, 180, 270)


@pytest.mark.parametrize("dwells", [[1, 1, 1], [1, 20, 14], [7]])
def test_the_variance_is_that_of_the_samples_covariance(dwells):
    blocks = np.repeat(np.arange(len(dwells)), dwells)
    same, lag = blocks[:, None] == blocks, np.abs(np.subtract.outer(*[np.arange(len(blocks))] * 2))
    covariance = same * (2.0**2 * LOCK_IN.correlation**lag + 0.5**2)
    assert LOCK_IN.variance(2.0, 0.5, dwells) == pytest.approx(covariance.mean(), rel=0.01)


@given(
    st.floats(0, 30), st.floats(0, 5), st.integers(1, 40), st.sampled_from([Dwelling(), LOCK_IN])
)
def test_passes_end_as_soon_as_the_error_or_the_time_says(noise, jitter, most, dwelling):
    passes = dwelling.passes(noise, jitter, 1.0, most)
    time = 1 + sum(1 + (dwell - 1) * dwelling.cost for dwell in passes)
    assert time <= most + 1e-6
    assert all(1 <= dwell <= LONGEST_DWELL for dwell in passes)
    assert dwelling.variance(noise, jitter, [1, *passes]) <= 1 or time > most - 1
    if passes:
        fewer = [dwell for dwell in (1, *passes[:-1], passes[-1] - 1) if dwell]
        assert dwelling.variance(noise, jitter, fewer) > 1


def test_only_new_settings_average_jitter():
    assert LOCK_IN.passes(0.0, 2.0, 1.0, 16) == [1, 1, 1]
    assert len(LOCK_IN.passes(3.0, 0.0, 1.0, 16)) == 1


def test_repeats_end_likewise():
    assert [Dwelling().repeats(noise, 1.0, 16) for noise in (0.5, 3.0, 99.0)] == [1, 9, 16]
    assert LOCK_IN.repeats(99.0, 1.0, 3) == 6


def test_a_steady_drift_cancels_between_two_passes():
    phases = np.radians(stepped(PHASES, [10, 10]))
    assert abs(np.arange(80) @ np.exp(1j * phases)) < 1e-9
