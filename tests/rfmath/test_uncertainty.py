import numpy as np
import pytest

from rfmath.uncertainty import Errors, propagate

S = np.array([[0.7j, 0.1], [-4, 0.5]])
MATCHED = (0j, 0j)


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
    found = propagate(S, MATCHED, MATCHED, Errors(device_noise=((0, 0.01), (0, 0))))
    assert variances(found) == pytest.approx([0, 1e-4, 0, 0], abs=1e-9)
    assert found.output_power == pytest.approx(1.96 * 8.686 * 0.01 / 2**0.5 / 4, rel=1e-3)


def test_the_sensor_moves_powers_but_not_the_gain():
    found = propagate(S, (0.4, 0.3j), MATCHED, Errors(sensor=0.01))
    assert (found.output_power, found.drive) == pytest.approx((0.17, 0.17), abs=0.001)
    assert found.gain < 1e-5
