"""From powers to a complex ratio, against the power of a sum of waves."""

import cmath
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfmath.decibels import db, dbm, watts
from rfmath.detector_law import DetectorLaw, Sweep, fit_law
from rfmath.phase_stepping import fit_sinusoid, linear_ratio, quadratic_ratio

THREE, FOUR, TWELVE = (np.arange(n) * 2 * np.pi / n for n in (3, 4, 12))
angles = st.floats(-math.pi, math.pi)


def powers(wave, reference, phases):
    return np.abs(wave + reference * np.exp(1j * phases)) ** 2


@given(st.floats(0, 30), angles, st.floats(0.01, 10), st.floats(0, 1), st.integers(3, 9))
def test_linear_ratio_at_uneven_phases_ignores_a_pedestal(size, angle, reference, pedestal, count):
    ratio, phases = cmath.rect(size, angle), np.linspace(0.3, 2.2, count) ** 2
    fit = fit_sinusoid(phases, powers(ratio * reference, reference, phases) + pedestal)
    assert linear_ratio(fit, reference**2) == pytest.approx(ratio, abs=1e-8)
    assert fit.residual < 1e-8


@given(st.floats(0.01, 0.99), angles)
def test_quadratic_gives_the_root_inside_the_unit_circle(size, angle):
    ratio = cmath.rect(size, angle)
    for wave in (ratio, 1 / ratio.conjugate()):
        fit = fit_sinusoid(THREE, powers(0.1 * wave, 0.1, THREE))
        assert quadratic_ratio(fit) == pytest.approx(ratio, abs=1e-9)


def test_residual_estimates_the_noise():
    noise = np.random.default_rng(0).normal(0, 0.01, (2000, 4))
    residuals = [fit_sinusoid(FOUR, powers(0.5j, 1, FOUR) + row).residual for row in noise]
    assert np.sqrt(np.mean(np.square(residuals))) == pytest.approx(0.01, rel=0.05)


def test_two_distinct_phases_are_refused():
    with pytest.raises(ValueError, match="three distinct"):
        fit_sinusoid(np.radians([0.0, 90, 360]), np.ones(3))


def sweeps(respond, phases):
    amplitudes = 0.49 * 10 ** (np.array([0, 0, -2, -4, -7, -10, -15]) / 20)
    return [
        Sweep(respond(powers(x * cmath.rect(0.9, 1), x, phases)), *respond(np.r_[0.9 * x, x] ** 2))
        for x in amplitudes
    ]


@given(st.floats(0.01, 0.25), st.sampled_from([np.log1p, np.tanh, lambda x: x / (1 + x)]))
def test_law_undoes_a_response_that_is_no_polynomial(bend, shape):
    def respond(power):
        return shape(bend * power) / bend

    law, misfit = fit_law(TWELVE, sweeps(respond, TWELVE), 2e-4, 1e-6, 0.0)
    true = np.linspace(0.01, 0.85, 30)
    assert law.power(respond(true)) == pytest.approx(true, rel=5e-4)
    assert misfit < 1


def test_phase_errors_do_not_pass_for_distortion():
    actual = TWELVE + np.random.default_rng(1).normal(0, 0.005, 12)
    law, misfit = fit_law(TWELVE, sweeps(lambda p: p, actual), 2e-4, 1e-6, 0.005)
    true = np.linspace(0.01, 0.85, 30)
    assert law.power(true) == pytest.approx(true, rel=2e-4)
    assert misfit < 1


def test_misfit_exposes_a_bad_reading():
    taken = sweeps(lambda p: p, TWELVE)
    taken[3].together[2] *= 1.05
    assert fit_law(TWELVE, taken, 2e-4, 1e-6, 0.002)[1] > 6


def test_units_and_the_empty_law():
    assert (watts(30), dbm(1e-6), db(100)) == pytest.approx((1, -30, 20))
    assert db(0) == db(-1) == -math.inf
    assert DetectorLaw().power(np.array([0.3])) == pytest.approx([0.3])
