"""The paper's worked examples of matching, and circuits whose matrices are known."""

import numpy as np
import pytest
from numpy.polynomial import Polynomial

import simalyzer
from rfmath.ladder import scattering
from rfmath.matching import generalised_scattering
from tests.support import cli_json

ONE_RADIAN = 1 / (2 * np.pi)
CAPACITOR = [[0.3378 - 0.4730j, 0.6622 + 0.4730j], [0.6622 + 0.4730j, 0.3378 - 0.4730j]]
BUTTERWORTH = {"load": 200, "source": 100, "cutoff": "1591.5494 Hz"}


def assert_same(found, expected, atol):
    """The sign of S21 is free."""
    found, expected = np.array(found), np.array(expected)
    signs = np.sign((found[..., 1, 0] / expected[..., 1, 0]).real)[..., None, None]
    np.testing.assert_allclose(found * (np.eye(2) + signs * (1 - np.eye(2))), expected, atol=atol)


def test_a_series_capacitor_has_form_b():
    wanted, load = (Polynomial([1]), Polynomial([1, 2])), (Polynomial([0]), Polynomial([1]))
    assert_same(generalised_scattering(wanted, load, np.array([0.7]))[0], CAPACITOR, 1e-4)
    found = simalyzer.generalised_scattering(
        load=1, source=1, gain=([0, 4], [1, 4]), cutoff=ONE_RADIAN, freq=0.7 * ONE_RADIAN
    )
    assert (found.form, found.realisable) == ("B", True)
    assert_same(found.s[0], CAPACITOR, 1e-4)
    with pytest.raises(simalyzer.InputError, match="no impedance"):
        _ = found.z


def test_the_papers_matrix_and_its_own_ladder():
    gain = ([8 / 9], [1, 0, 0, 0, 0, 1])
    found = simalyzer.generalised_scattering(
        gain=gain, freq="1591.5494 Hz", zeros="right", **BUTTERWORTH
    )
    passed = -0.60244 + 0.36822j
    assert_same(found.s[0], [[-0.66547 - 0.24212j, passed], [passed, 0.08801 - 0.70266j]], 2e-5)
    h, g = found.reflection
    assert h(1j) / g(1j) == pytest.approx(-0.62644 - 0.40390j, abs=2e-5)
    np.testing.assert_allclose(found.z, found.network.z)

    ladder = simalyzer.butterworth(order=5, non_minimum_phase=True, **BUTTERWORTH)
    values = [0.34283e-6, 9.9104e-3, 1.52548e-6, 18.4742e-3, 1.56656e-6]
    assert [part.value for part in ladder.elements] == pytest.approx(values, rel=2e-5)
    assert_same(found.s, scattering(ladder.elements, found.hertz, 100, 100), 1e-6)
    words = ["--source=100", "--load=200", "--order=5", "--cutoff=1kHz", "--non-minimum-phase"]
    assert cli_json("match", "butterworth", *words)["minimum_phase"] is False


@pytest.mark.parametrize("seed", range(12))
def test_any_ladder_into_a_complex_load_is_recovered_from_its_gain(seed):
    """The chain matrix is multiplied out here, with series or shunt parts of either kind."""
    rng, s, one = np.random.default_rng(seed), Polynomial([0, 1]), Polynomial([1])
    n, d = Polynomial([rng.uniform(0.5, 2)]), Polynomial([1, rng.uniform(0.2, 1)])
    a, b, c, e, common = one, 0 * one, 0 * one, one, one
    for place in range(rng.integers(1, 4)):
        top, bottom = (s, one) if rng.random() < 0.5 else (one, s)
        top = top * rng.uniform(0.5, 2)
        if place % 2:
            a, b, c, e = a * bottom + b * top, b * bottom, c * bottom + e * top, e * bottom
        else:
            a, b, c, e = a * bottom, a * top + b * bottom, c * bottom, c * top + e * bottom
        common *= bottom
    h, g = (a - c) * n + (b - e) * d, (a + c) * n + (b + e) * d
    at = 1j * np.array([0.3, 0.9, 2.0])
    total = (a + b + c + e)(at)
    rows = [[(a + b - c - e)(at), 2 * common(at)], [2 * common(at), (-a + b - c + e)(at)]]
    true = (np.array(rows) / total).transpose(2, 0, 1)
    assert_same(generalised_scattering((h, g), (n - d, n + d), at.imag), true, 1e-9)

    whole, reflected = (Polynomial((p * p(-s)).coef[::2])(-s) for p in (g, h))
    gain = (Polynomial(np.round((whole - reflected).coef, 12)), whole)
    found = simalyzer.generalised_scattering(
        load=(n, d), source=1, gain=gain, cutoff=ONE_RADIAN, freq=list(at.imag * ONE_RADIAN)
    )
    load, m = (n - d)(at) / (n + d)(at), found.s
    passed = abs(m[:, 1, 0] / (1 - m[:, 1, 1] * load)) ** 2 * (1 - abs(load) ** 2)
    np.testing.assert_allclose(passed, 1 - abs(h(at) / g(at)) ** 2, atol=1e-6)
    np.testing.assert_allclose(m @ m.conj().transpose(0, 2, 1), [np.eye(2)] * 3, atol=1e-6)


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({"gain": 1.2}, "above 1"),
        ({"load": ([-50], [1, 1e-9])}, "positive-real"),
        ({"load": ([0, 1e-9], [1])}, "no resistance"),
        ({"load": [1, 2, 3]}, "numerator and a denominator"),
        ({"zeros": "up"}, "zeros"),
    ],
)
def test_bad_input(change, said):
    given = {"load": 50, "gain": ([0.9], [1, 1]), "cutoff": "1GHz", "freq": "1GHz"}
    with pytest.raises(simalyzer.InputError, match=said):
        simalyzer.generalised_scattering(**given | change)


def test_a_gain_beyond_bode_fano_is_not_realisable():
    given = {"gain": ([1], [1, 0, 0, 1]), "cutoff": "1GHz", "freq": "1GHz"}
    with pytest.warns(UserWarning, match="no passive network"):
        assert not simalyzer.generalised_scattering(load=([50], [1, 1e-9]), **given).realisable
    assert simalyzer.generalised_scattering(load=([50], [1, 1e-10]), **given).realisable
