"""The sliding short, against scikit-rf and plain linear algebra."""

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st

from rfmath.sliding_short import choose_offsets, fit_one_port, noise_gain, short_reflection

BAND = skrf.Frequency.from_f([2e9], unit="Hz")
seeds = st.integers(0, 2**32)


def network(s):
    return skrf.Network(frequency=BAND, s=np.atleast_2d(s)[None], z0=50)


@given(st.floats(0.001, 0.3), st.floats(0, 2))
def test_offset_short_is_a_shorted_air_line(offset, loss):
    air = skrf.media.DefinedGammaZ0(BAND, gamma=loss + 2j * np.pi * 2e9 / 299_792_458)
    expected = (air.line(offset, "m") ** air.short()).s[0, 0, 0]
    assert short_reflection(2e9, np.array(offset), loss) == pytest.approx(expected, abs=1e-7)


@given(seeds, st.integers(3, 8), st.sampled_from([0, 1e-3]))
def test_fit_agrees_with_scikit_rf(seed, count, noise):
    rng = np.random.default_rng(seed)
    box = network(np.array([[0.01, 0.2], [0.3, 0.4]]) * np.exp(2j * np.pi * rng.random((2, 2))))
    known = short_reflection(2e9, np.arange(count) * 0.07 / count)
    ideals = [network(gamma) for gamma in known]
    readings = np.array([(box**ideal).s[0, 0, 0] for ideal in ideals])
    readings *= 1 + noise * rng.normal(size=count)
    theirs = skrf.calibration.OnePort(measured=[network(w) for w in readings], ideals=ideals)
    ours, misfit = fit_one_port(known, readings)
    unknown = box ** network(0.3 - 0.5j)
    assert ours.reflection(unknown.s) == pytest.approx(theirs.apply_cal(unknown).s, abs=1e-9)
    assert ours.reading(ours.reflection(unknown.s)) == pytest.approx(unknown.s)
    assert ours.load == pytest.approx(theirs.coefs["source match"][0], abs=1e-9)
    assert misfit <= 10 * noise + 1e-12


def test_misfit_exposes_a_wrong_position():
    offsets = np.arange(6) * 0.0125
    readings = short_reflection(2e9, offsets + 0.001 * (np.arange(6) == 2))
    assert fit_one_port(short_reflection(2e9, offsets), readings)[1] > 0.02


@given(seeds, st.integers(4, 9))
def test_noise_gain_against_a_matrix_inverse(seed, count):
    offsets = np.random.default_rng(seed).uniform(0, 0.3, count)
    design = np.vander(short_reflection(3e9, offsets), 3)
    expected = np.sqrt(np.trace(np.linalg.inv(design.conj().T @ design)).real * count / 3)
    assert noise_gain(np.array([3e9]), offsets) == pytest.approx([expected], rel=1e-5)


@pytest.mark.parametrize("offsets", [[0, 0, 0], [0, 0.01, 0.01], [0, 0.0749481145, 0.01]])
def test_repeated_phases_have_a_huge_gain(offsets):
    assert noise_gain(np.array([2e9]), np.array(offsets, float)) > 1e3


@pytest.mark.parametrize(
    ("low", "high", "points", "count"),
    [(2, 2, 1, 5), (18, 18, 1, 5), (1, 4, 31, 6), (6, 18, 121, 8), (0.3, 18, 2001, 11)],
)
def test_chosen_offsets_serve_the_whole_band(low, high, points, count):
    band = np.linspace(low, high, points) * 1e9
    offsets = choose_offsets(band, 0.3, count)
    assert (len(offsets), offsets[0]) == (count, 0)
    assert offsets[-1] <= 0.3
    assert offsets * 1e4 == pytest.approx(np.round(offsets * 1e4))
    assert noise_gain(band, offsets).max() <= 2


def test_the_widest_band_is_limited_by_the_travel_at_its_low_end():
    band = np.linspace(0.1e9, 18e9, 180)
    gain = noise_gain(band, choose_offsets(band, 0.3, 11))
    assert gain.argmax() == 0
    assert gain.max() <= 10


@pytest.mark.parametrize("band", [[0.1e9], [0.1e9, 0.2e9], np.linspace(0.1e9, 18e9, 180)])
@pytest.mark.parametrize("count", [4, 6, 12])
def test_no_position_is_repeated_when_the_travel_is_short(band, count):
    assert np.diff(choose_offsets(np.array(band), 0.3, count)).min() >= 0.002
