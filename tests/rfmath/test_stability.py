import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st

from rfmath import stability


def spread(rng, most, shape):
    return most * rng.uniform(0.05, 1, shape) * np.exp(2j * np.pi * rng.random(shape))


def transistor(seed):
    return spread(np.random.default_rng(seed), np.array([[1.2, 0.15], [6, 1.2]]), (2, 2))


def network(s):
    s = np.asarray(s)
    return skrf.Network(f=np.arange(1, len(s) + 1), f_unit="Hz", s=s)


def seen(s, port, reflections):
    """By scikit-rf: the reflection at the other port, with each of these on ``port``."""
    device = network([s if port == 2 else s[::-1, ::-1]] * len(reflections))
    return (device ** network(reflections.reshape(-1, 1, 1))).s.ravel()


devices = st.integers(0, 2**32).map(transistor)
ports = st.sampled_from([1, 2])


@given(devices)
def test_k_is_scikit_rfs(s):
    assert stability.rollett(s) == pytest.approx(network([s]).stability[0])


@given(devices, ports)
def test_circles_are_scikit_rfs(s, port):
    circle = stability.circle(s, port)
    rim = network([s]).stability_circle(port - 1, npoints=9).ravel()
    assert np.abs(rim - circle.centre) == pytest.approx(circle.radius)


@given(devices, ports)
def test_the_stable_side_is_where_the_other_port_absorbs(s, port):
    circle = stability.circle(s, port)
    inside, outside = np.abs(seen(s, port, circle.centre + circle.radius * np.array([0.9, 1.1])))
    assert (inside < 1, outside < 1) == (circle.stable_inside, not circle.stable_inside)


@given(devices)
def test_mu_is_the_distance_to_the_load_circle_and_agrees_with_k(s):
    two_port = network([s])
    nearest = np.abs(two_port.stability_circle(1, npoints=20001)).min()
    assert abs(stability.mu(s)) == pytest.approx(nearest, abs=5e-3)
    assert (stability.mu(s) > 0) == (abs(s[0, 0]) < 1)
    unconditional = two_port.stability[0] > 1 and abs(np.linalg.det(s)) < 1
    assert (stability.mu(s) > 1) == (unconditional and abs(s[0, 0]) < 1)


@given(devices)
def test_is_stable_agrees_with_terminated_networks(s):
    sources, loads = spread(np.random.default_rng(1), 1, (2, 30))
    expected = (np.abs(seen(s, 1, sources)) < 1) & (np.abs(seen(s, 2, loads)) < 1)
    assert np.array_equal(stability.is_stable(s, sources, loads), expected)


def test_a_unilateral_device_is_stable():
    s = np.array([[0.5, 0], [4, 0.25]], complex)
    assert stability.rollett(s) == np.inf
    assert stability.mu(s) == pytest.approx(4)
