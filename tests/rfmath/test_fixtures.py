import numpy as np
import pytest
import skrf

from bench.formats import touchstone
from benchmarks.deembedding import Microstrip
from rfmath import branches, fixtures
from rfmath.sliding_short import LIGHT, fit_one_port


@pytest.mark.parametrize("seed", range(10))
def test_a_root_follows_the_delay_through_noise_and_wild_points(seed):
    rng = np.random.default_rng(seed)
    f = np.linspace(rng.choice([0, 6e9]), 10e9, 801)
    true = np.exp(-2j * np.pi * f * rng.uniform(0.2e-9, 3e-9))
    square = true**2 + 0.15 * (rng.normal(size=801) + 1j * rng.normal(size=801))
    wild = np.isin(np.arange(801), [0, 100, 333])
    square[wild] *= -1
    assert (branches.root(f, square) / true).real[~wild].min() > 0


@pytest.mark.parametrize(
    ("stop", "points", "message"),
    [(0.5e9, 200, "too short"), (10e9, 30, "too coarse"), (10e9, 3, "too coarse")],
)
def test_a_sweep_with_no_mid_line_is_refused(stop, points, message):
    f = np.linspace(1e8, stop, points)
    x = np.exp(-2j * np.pi * f * 0.1 * 1.8 / LIGHT)
    with pytest.raises(ValueError, match=message):
        fixtures.express(f, fixtures.two_port(0 * x, x, x, 0 * x), 0.1)


def test_measured_microstrip_agrees_with_trl(shared_data):
    data = Microstrip(shared_data / "fixtures/msl_fr4_2018", "Short", stride=20)
    errors = {method: error for method, error, _ in data.errors(slice(None))}
    assert (np.percentile(errors["lr"], [50, 95]) <= [0.016, 0.05]).all()
    assert (np.percentile(errors["two-line"], [50, 95]) <= [0.003, 0.01]).all()
    for grid in (slice(None), slice(None, None, 5), slice(300, None)):
        assert max(error.max() for _, error, _ in data.errors(grid)) < 0.1


def test_measured_offset_shorts_agree_with_scikit_rf(shared_data):
    folder = shared_data / "fixtures/offset_shorts_wr1p5"
    measured, ideals = (
        [touchstone.read(folder / f"tier2_{kind}_ds{n}.s1p") for n in range(1, 6)]
        for kind in ("measured", "ideal")
    )
    theirs = skrf.calibration.OnePort(measured=measured, ideals=ideals).apply_cal(measured[2])
    readings, known = (np.array([n.s[:, 0, 0] for n in group]).T for group in (measured, ideals))
    ours = [fit_one_port(g, w)[0].reflection(w[2]) for g, w in zip(known, readings, strict=True)]
    np.testing.assert_allclose(ours, theirs.s[:, 0, 0], atol=1e-9)
