import numpy as np
import pytest

from rfmath import error_model, phase_stepping
from rfmath.error_sources import PERFECT, Errors, Look, Read

S = np.array([[0.7j, 0.1], [-4, 0.5]])
MATCHED = (0j, 0j)


def propagate(s, loads, directivities, errors, device=PERFECT):
    return error_model.propagate([Look(s, loads, device)], directivities, errors)


def variances(found):
    return np.diag(found.covariance)[:8].reshape(4, 2).sum(axis=1)


def test_no_error_no_uncertainty():
    assert not propagate(S, (0.5, 0.3j), (0.05, 0.05j), Errors()).covariance.any()


def test_connections_count_as_the_algebra_says():
    """S11 meets the device's joint twice, and the through's and both shorts' once. S21 meets
    both of the device's and the through's; the shorts' cancel."""
    found = propagate(S, MATCHED, MATCHED, Errors(connection=1e-3 + 2e-3j))
    expected = 5e-6 * np.array([7, 3, 3, 7]) * np.abs(S.T.ravel()) ** 2
    assert variances(found) == pytest.approx(expected, rel=1e-3)
    assert found.largest_source == "connecting the device"


def test_one_source_keeps_its_results_correlated():
    found = propagate(S, MATCHED, MATCHED, Errors(transition=1e-3))
    assert np.linalg.matrix_rank(found.covariance[:8, :8], tol=1e-12) == 1
    assert found.s == pytest.approx(2.4477 * 2e-3 * np.abs(S), rel=1e-3)
    assert found.holds("s21", 4j * 4e-3)
    assert not found.holds("s21", 4j * 6e-3)


def test_noise_goes_to_its_own_parameter():
    found = propagate(S, MATCHED, MATCHED, Errors(), ((Read(0), Read(1, 0.01)), PERFECT[1]))
    assert variances(found) == pytest.approx([0, 1e-4, 0, 0], abs=1e-9)
    assert found.output_power == pytest.approx(1.96 * 8.686 * 0.01 / 2**0.5 / 4, rel=1e-3)


def test_the_sensor_moves_powers_but_not_the_gain():
    found = propagate(S, (0.4, 0.3j), MATCHED, Errors(sensor=0.01))
    assert (found.output_power, found.drive) == pytest.approx((0.17, 0.17), abs=0.001)
    assert found.gain < 1e-5


def test_a_shunt_turns_a_bridge_leak_into_a_loss_of_transmission():
    """The calibrator takes the leak out of a matched device's reflection, and puts it in S21."""
    line = np.array([[0, 1], [1, 0]], complex)
    plain, shunt = (
        variances(propagate(line, MATCHED, MATCHED, Errors(short=1e-3, shunt=shunt)))
        for shunt in (False, True)
    )
    assert (plain[1], shunt[1]) == pytest.approx((0, 2e-6), abs=1e-9)


def test_phase_settings_skew_a_reading_as_the_fit_of_their_samples_does():
    """S21 is one reading over another, here 1 at 0° and −4 at 50° from the same reference."""
    rng, phases, angles = np.random.default_rng(0), np.radians([0, 90, 180, 270]), (0.0, 0.87)
    errors = []
    for off in rng.normal(0, 0.004, (3000, 4)):
        through, device = (
            phase_stepping.fit_sinusoid(phases, 2 * np.cos(angle - phases - off)).swing
            for angle in angles
        )
        errors.append(device / through * np.exp(-1j * angles[1]) - 1)
    exact = Read(0, angle=0.0), Read(1, angle=0.0)
    look = Look(
        np.array([[0, 0], [1, 0]], complex),
        device=((exact[0], Read(1, angle=angles[1])), exact),
        through=((exact, exact),) * 2,
    )
    found = error_model.propagate([look], MATCHED, Errors(skew=0.002j))
    seen = np.cov(np.real(errors), np.imag(errors))
    assert found.covariance[2:4, 2:4] == pytest.approx(seen, abs=0.08 * seen.max())


def test_two_looks_average_their_noise_and_share_the_rest():
    noisy = Look(S, device=((Read(0), Read(1, 0.01)), PERFECT[1]))
    one, two = (
        error_model.propagate([noisy] * count, MATCHED, Errors(connection=1e-3)).budget
        for count in (1, 2)
    )
    assert two["detector noise"] == pytest.approx(one["detector noise"] / 2**0.5)
    assert two["connecting the device"] == pytest.approx(one["connecting the device"])


def test_an_oscillators_power_rests_on_the_analyzer():
    found = propagate(S, (0.4, 0.3j), MATCHED, Errors(analyzer=0.01, oscillating=True))
    assert found.output_power == pytest.approx(0.17, abs=0.001)


def test_every_source_at_once_has_a_column():
    reads = [Read(n % 2, 1e-3, 1e-3, None, float(n // 2)) for n in range(12)]
    pairs = [((reads[n], reads[n + 1]), (reads[n + 2], reads[n + 3])) for n in (0, 4, 8)]
    sizes = {name: 1e-3 for name, value in vars(Errors()).items() if isinstance(value, float)}
    errors = Errors(1e-3 + 1e-3j, skew=1e-3 + 1e-3j, level_steps=pairs[0], **sizes)
    look = Look(S, (0.1, 0.1), pairs[0], (pairs[1], pairs[2]))
    for count in (1, 2):
        assert np.isfinite(error_model.propagate([look] * count, MATCHED, errors).covariance).all()


def test_a_conjugate_match_feels_the_tuner_but_not_a_shift_of_the_plane():
    """A lossless line turns S11 and the source opposite ways, so they stay conjugate."""
    s = np.array([[0.6, 0], [4, 0]], complex)
    found = propagate(s, (0.6, 0j), MATCHED, Errors(transition=1e-3))
    assert found.input_mismatch == pytest.approx(0, abs=1e-5)
    found = propagate(s, (0.6, 0j), MATCHED, Errors(tuner_return=1e-3))
    assert found.input_mismatch > 2.4477 * 1e-3 / 2**0.5


def test_a_line_brings_the_shorts_joints_back_into_the_transmission():
    found = propagate(S, MATCHED, MATCHED, Errors(connection=1e-3, from_line=True))
    assert variances(found)[1] == pytest.approx((3 + 2) * 1e-6 * 16, rel=1e-3)
