import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfmath.averaging import LONGEST_DWELL, Dwelling, stepped
from rfmath.phase_stepping import fit_sinusoid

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
        assert max(passes) == 1 or (len(passes) % 2 == 0 and max(passes) - min(passes) <= 1)
    # One sample fewer would not do, at the most that correlation can cost.
    if jitter == 0 and passes:
        assert noise**2 * 1.33 / sum(passes) > 1


def test_only_new_settings_average_jitter():
    assert LOCK_IN.passes(0.0, 2.0, 1.0, 16) == [1, 1, 1]
    assert len(LOCK_IN.passes(3.0, 0.0, 1.0, 16)) == 2


def test_repeats_end_likewise():
    assert [Dwelling().repeats(noise, 1.0, 16) for noise in (0.5, 3.0, 99.0)] == [1, 9, 16]
    assert LOCK_IN.repeats(99.0, 1.0, 3) == 6


@pytest.mark.parametrize("dwelling", [Dwelling(), LOCK_IN])
def test_a_steady_drift_leaks_about_as_little_as_with_quick_cycles(dwelling):
    def leak(phases):
        return abs(fit_sinusoid(np.radians(phases), np.linspace(0, 1, len(phases))).swing)

    dwelt = [*PHASES, *stepped(PHASES, dwelling.passes(99.0, 0.0, 1.0, 16))]
    assert leak(dwelt) < 2 * leak(PHASES * 16)
