import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st

from rfmath import power_waves

seeds = st.integers(0, 10**6)


def noise(rng, *shape):
    return rng.normal(size=shape) + 1j * rng.normal(size=shape)


@given(seeds, st.integers(1, 4))
def test_renormalising_agrees_with_scikit_rf(seed, ports):
    rng = np.random.default_rng(seed)
    s = noise(rng, 3, ports, ports)
    old, new = rng.uniform(5, 200, (2, 3, ports)) + 1j * rng.uniform(-99, 99, (2, 3, ports))
    expected = skrf.network.renormalize_s(s, old, new, "power", "power")
    np.testing.assert_allclose(power_waves.renormalise(s, old, new), expected, atol=1e-8)


def test_a_wire_passes_the_power_that_circuit_algebra_gives():
    source, load = 25 + 10j, 80 - 30j
    s = power_waves.renormalise(np.array([[[0, 1], [1, 0j]]]), 50, [source, load])[0]
    assert s[0, 0] == pytest.approx((load - source.conjugate()) / (load + source))
    assert abs(s[1, 0]) ** 2 == pytest.approx(4 * 25 * 80 / abs(source + load) ** 2)


@given(seeds, st.sampled_from([0, 1, 1, 1]))
def test_the_set_matches_both_ports_and_comes_back(seed, feedback):
    s = noise(np.random.default_rng(seed), 20, 2, 2) * [[1, feedback], [1, 1]]
    s *= 0.99 / np.linalg.norm(s, 2, axis=(1, 2))[:, None, None] * np.array([[1, 0.1], [10, 1]])
    found = power_waves.to_non_standard(s)
    s11, s12, s21, s22 = s.reshape(-1, 4).T
    a, b = found.source, found.load
    assert max(abs(a).max(), abs(b).max()) < 1
    np.testing.assert_allclose(s11 + s12 * s21 * b / (1 - s22 * b), a.conj(), atol=1e-10)
    np.testing.assert_allclose(s22 + s12 * s21 * a / (1 - s11 * a), b.conj(), atol=1e-10)
    np.testing.assert_allclose(power_waves.from_non_standard(found), s, atol=1e-10)


@pytest.mark.parametrize(
    "s", [[[0.9, 0.2], [4, 0.6]], [[0, 1], [1, 0]], [[0, 1], [3, 0]], [[2, 0], [1, 2]]]
)
def test_a_two_port_with_no_match_is_refused(s):
    with pytest.raises(power_waves.NoSuchTwoPort, match="no simultaneous match"):
        power_waves.to_non_standard(np.array([s], complex))


@pytest.mark.parametrize("values", [(1, 0, 0, 1), (0.1, 0.1, 1, 3)])
def test_a_set_of_no_two_port_is_refused(values):
    with pytest.raises(power_waves.NoSuchTwoPort):
        power_waves.from_non_standard(power_waves.NonStandard(*np.array(values, complex)[:, None]))
