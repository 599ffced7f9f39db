import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from rfmath import methods
from rfmath.conjugate import XParameters, fit_phase_sweep

seeds = st.integers(0, 2**32 - 1)


def disc(rng, radius, *shape):
    return radius * rng.uniform(0.2, 1, shape) * np.exp(2j * np.pi * rng.random(shape))


def rows(s, loads, sources):
    def waves(source):
        a = np.linalg.solve(np.eye(2) - np.diag(loads) @ s, source)
        return a, s @ a

    (a1, b1), (a2, b2) = waves([1, 0]), waves([0, 1])
    loaded = methods.Loaded(b1[0] / a1[0], b2[1] / a2[1], b1[1], b2[0], *loads)
    gamma = np.array([b / a for a, b in (waves([1, second]) for second in sources)]).T
    return loaded, gamma, np.array(sources)


@given(seeds)
def test_mismatched_is_exact_at_any_load_and_the_others_when_matched(seed):
    rng = np.random.default_rng(seed)
    s, sources = disc(rng, 0.7, 2, 2), disc(rng, 3, 1)[0] * np.array([1, 1j])
    np.testing.assert_allclose(
        methods.mismatched(*rows(s, disc(rng, 0.6, 2), sources)), s, atol=1e-8
    )
    loaded, gamma, excitation = rows(s, np.zeros(2), sources)
    np.testing.assert_allclose(methods.classical(loaded), s, atol=1e-12)
    np.testing.assert_allclose(methods.two_signal(gamma, excitation), s, atol=1e-10)


def amplifier(a):
    """Compresses, and like any circuit does not care when time began."""
    inner = 3 * a[0] + 0.4j * a[1]
    out = inner / (1 + (0.3 + 0.1j) * abs(inner) ** 2)
    return np.array([0.5j * a[0] + 0.03 * out + 0.05 * a[1], out + 0.3 * a[1]])


@given(seeds)
def test_x_parameters_predict_a_nonlinear_two_port_to_second_order(seed):
    rng = np.random.default_rng(seed)
    a = np.array([disc(rng, 0.4, 1)[0], disc(rng, 0.2, 1)[0]])
    changes = 1e-7 * np.array([[0, 0, a[0]], [1, 1j, 0.3]])
    answers = np.array([amplifier(a + change) - amplifier(a) for change in changes.T]).T
    model = XParameters.from_responses(a, amplifier(a), changes, answers)
    source, load = disc(rng, 0.5, 1)[0], a[1] / amplifier(a)[1] + disc(rng, 1e-3, 1)[0]
    available = abs(a[0] - source * amplifier(a)[0]) ** 2 / (1 - abs(source) ** 2)
    into, out_of = model.predict(source, load, available)
    assert into[1] == pytest.approx(load * out_of[1])
    assert abs(into[0] - source * out_of[0]) ** 2 == pytest.approx(
        available * (1 - abs(source) ** 2)
    )
    np.testing.assert_allclose(out_of, amplifier(into), atol=3e-6)


@given(seeds)
def test_without_conjugate_terms_the_prediction_is_the_transducer_gain(seed):
    rng = np.random.default_rng(seed)
    s, (source, load) = disc(rng, 0.7, 2, 2), disc(rng, 0.6, 2)
    a, b = XParameters.from_s(disc(rng, 1, 2), s).predict(source, load, 2.0)
    assert abs(b[1]) ** 2 - abs(a[1]) ** 2 == pytest.approx(
        methods.output_power(s, source, load, 2)
    )


def test_a_phase_sweep_separates_the_two_terms_from_the_second_order():
    phases = np.radians(np.arange(0, 360, 60))
    turn = np.exp(1j * phases)[:, None]
    p, q, misfit = fit_phase_sweep(phases, 5 + 0.2j * turn - 0.1 / turn + 0.01 * turn**2)
    assert (p[0], q[0]) == pytest.approx((0.2j, -0.1))
    assert misfit[0] > 0.01
