"""Waves, transitions and the ways to S, against circuit algebra and scikit-rf."""

import numpy as np
import pytest
import skrf
from hypothesis import given
from hypothesis import strategies as st

from rfmath import fixtures, methods, through, waves
from rfmath.transitions import Transition

THROUGH = np.array([[0, 1], [1, 0]])
BAND = skrf.Frequency.from_f([2e9], unit="Hz")
generators = st.integers(0, 2**32).map(np.random.default_rng)


def phasors(rng, *sizes):
    return np.array(sizes) * rng.uniform(0.2, 1, len(sizes)) * 1j ** rng.uniform(0, 4, len(sizes))


def circuit(s, loads, sources):
    """The solution of ``a = sources + loads b`` and ``b = S a``."""
    a = np.linalg.solve(np.eye(2) - np.diag(loads) @ s, sources)
    return a, s @ a


def network(s):
    return skrf.Network(frequency=BAND, s=np.atleast_2d(s)[None], z0=50)


class Bench:
    def __init__(self, rng):
        self.alpha, self.beta = phasors(rng, 0.01, 0.01), phasors(rng, 0.5, 0.5)
        self.loads, self.sources = phasors(rng, 0.85, 0.85), phasors(rng, 1, 1)
        self.bridges = tuple(map(waves.Bridge, self.alpha, self.beta))
        self.s = phasors(rng, 0.9, 0.1, 8, 0.9).reshape(2, 2)

    def driven(self, s, on):
        return circuit(s, self.loads, self.sources * on)

    def readings(self, s):
        return [self.alpha * a + self.beta * b for a, b in (self.driven(s, on) for on in np.eye(2))]


benches = generators.map(Bench)


@given(benches)
def test_one_reading_gives_both_waves(bench):
    a, b = bench.driven(bench.s, 1)
    reading = bench.alpha[0] * a[0] + bench.beta[0] * b[0]
    found = bench.bridges[0].waves(reading, bench.loads[0], bench.sources[0])
    assert found == pytest.approx((a[0], b[0]))


@given(benches)
def test_through_gives_both_sides(bench):
    sides = through.solve_through(bench.bridges, bench.readings(THROUGH))
    assert [side.load for side in sides] == pytest.approx(bench.loads)
    assert [side.source for side in sides] == pytest.approx(bench.sources)


@given(benches)
def test_relative_excitation(bench):
    a, b = bench.driven(THROUGH, 1)
    found = waves.relative_excitation(b[1] / a[1], bench.loads[1], bench.loads[0])
    assert found == pytest.approx(bench.sources[0] / bench.sources[1])


@given(benches)
def test_both_ways_to_s(bench):
    a, b = np.stack([bench.driven(bench.s, on) for on in np.eye(2)], axis=-1)
    assert methods.s_from_waves(a, b) == pytest.approx(bench.s)
    (s1, s2), (into, out_of) = bench.sources, bench.driven(bench.s, 1)
    loaded = methods.Loaded(*np.diag(b / a), b[1, 0] / s1, b[0, 1] / s2, *bench.loads)
    assert methods.adequate(loaded, out_of[1] / into[1], s1 / s2) == pytest.approx(bench.s)


@given(benches)
def test_powers(bench):
    side = waves.Side(bench.loads[0], bench.sources[0])
    a, b = circuit(np.diag(bench.loads.conj()), bench.loads, bench.sources)  # a conjugate match
    available = abs(a[0]) ** 2 - abs(b[0]) ** 2
    assert waves.available_power(side) == pytest.approx(available)
    a, b = bench.driven(bench.s, [1, 0])
    delivered = abs(b[1]) ** 2 - abs(a[1]) ** 2
    assert methods.output_power(bench.s, *bench.loads, available) == pytest.approx(delivered)


def test_error_is_relative_for_transmissions_only():
    true = np.array([[0.5, 0.001], [4, 0.1]], complex)
    expected = np.array([[0.01, 0.5], [0.0025, 0.01]])
    assert methods.s_error(true + 0.01j, true) == pytest.approx(expected)


@given(st.floats(0, 300e-15), st.floats(20, 100))
def test_shunt_transition_onto_any_strip(farad, strip_ohm):
    shunt = skrf.media.DefinedGammaZ0(BAND, z0=50).shunt_capacitor(farad + 1e-15)
    shunt.renormalize([50, strip_ohm])
    found = fixtures.matched(BAND.f, shunt.s[:, 0, 0], shunt.s[:, 0, 0], strip_ohm)
    assert found.left == pytest.approx(shunt.s, abs=1e-5)


@given(benches, generators)
def test_transitions_de_embed_a_cascade(bench, rng):
    boxes = [Transition(*phasors(rng, 0.3, 0.9, 0.3)) for _ in range(2)]
    left, right = (network([[t.r11, t.r21], [t.r21, t.r22]]) for t in boxes)
    readings = bench.readings((left ** network(bench.s) ** right.flipped()).s[0])
    a, b = np.zeros((2, 2, 2), complex)
    for i, (box, half) in enumerate(zip(boxes, (left, right), strict=True)):
        side = box.side(waves.Side(bench.loads[i], bench.sources[i]))
        assert side.load == pytest.approx((half.flipped() ** network(bench.loads[i])).s[0, 0, 0])
        for j in (0, 1):
            source = side.source * (i == j)
            a[i, j], b[i, j] = box.bridge(bench.bridges[i]).waves(readings[j][i], side.load, source)
    assert methods.s_from_waves(a, b) == pytest.approx(bench.s)
