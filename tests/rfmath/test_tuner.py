"""The tuner model against the simulated port, and against a ladder of unlike stubs."""

import numpy as np
import pytest

from rfmath.tuner_chain import between, fit_chain
from rfmath.tuner_fit import fit_tuner, joint_states, single_stub_states
from rfmath.waves import Side
from sim_backend.physics.ports import Port, PortSetting
from sim_backend.profiles import PROFILES


def simulated(seed, frequency, stubs=3):
    port = Port(PROFILES["worst"], 10.0, np.random.default_rng(seed))

    def truth(volts):
        settings = [PortSetting((*row, *[0.0] * (3 - stubs))) for row in volts]
        views = [port.view(np.array([frequency]), setting) for setting in settings]
        return np.array([v.load[0] for v in views]), np.array([v.source[0] for v in views])

    return truth


def ladder(farads, henry=0.3e-9, frequency=2.5e9):
    """Three stubs with loss and inductance, by voltage division from a matched generator."""

    def truth(volts):
        omega = 2j * np.pi * frequency
        load, source = np.zeros(len(volts), complex), np.ones(len(volts), complex)
        for column in np.transpose(volts):
            y = 50 / (0.5 + omega * henry + 1 / (omega * farads(column / 10)))
            after = 2 / (1 + y + (1 - load) / (1 + load)) - 1
            source = source * (1 + after) / (1 + load) * np.exp(-0.9j)
            load = after * np.exp(-1.8j)
        return load, source

    return truth


def learn(truth, noise=0.0, seed=0, stubs=3, later=None):
    rng = np.random.default_rng(seed)

    def read(hardware, volts):
        load, source = hardware(volts)
        e = noise * (rng.normal(size=(4, len(volts), 2)) @ [1, 1j]) / np.sqrt(2)
        return load * (1 + e[0]) + e[1], source * (1 + e[2]) + e[3] / 10

    single = single_stub_states(stubs, 10.0)
    first = read(truth, single)
    joint = joint_states(single, first[1], 10.0)
    loads, sources = np.hstack([first, read(later or truth, joint)])
    assert len(loads) <= 60
    return fit_tuner(np.vstack([single, joint]), loads, sources, 10.0)


def errors(model, truth, count=30):
    """The rms errors of load and source over the targets that the model calls reachable."""
    targets = 0.78 * np.sqrt(np.linspace(0, 1, count)) * np.exp(2.4j * np.arange(count))
    volts = np.array([model.solve(target) for target in targets])
    (load, source), (true_load, true_source) = model.predict(volts), truth(volts)
    hit = abs(load - targets) < 3e-4
    assert hit.sum() > count / 3
    misses = np.array([true_load - targets, source / true_source - 1])[:, hit]
    return np.sqrt(np.mean(abs(misses) ** 2, axis=1))


@pytest.mark.parametrize("frequency", [1.5e9, 2.5e9, 4e9])
@pytest.mark.parametrize(("noise", "limit"), [(0.0, 1e-4), (1e-3, 1.5e-3)])
def test_reachable_targets_are_hit(frequency, noise, limit):
    truth = simulated(1, frequency)
    model, misfit = learn(truth, noise)
    assert errors(model, truth).max() < limit
    assert misfit == pytest.approx(1.15 * noise, rel=0.25, abs=1e-4)


@pytest.mark.parametrize(
    "farads",
    [
        lambda x: 0.05e-12 * 200**x,
        lambda x: 0.1e-12 + 5e-12 * x,
        lambda x: 0.1e-12 + 8e-12 * x**2,
        lambda x: 0.2e-12 / (1.03 - x),
        lambda x: 6e-12 / (1 + 12 * x) ** 1.3,
    ],
)
def test_other_curves_with_loss_and_inductance(farads):
    truth = ladder(farads)
    assert errors(learn(truth, 1e-3)[0], truth).max() < 2e-3


@pytest.mark.parametrize("stubs", [1, 2, 3])
@pytest.mark.parametrize("frequency", [0.1e9, 2e9, 7.5e9, 18e9])
def test_no_state_is_nearer_than_the_solution(stubs, frequency):
    model, misfit = learn(simulated(2, frequency, stubs), 1e-3, stubs=stubs)
    assert misfit < 2e-3
    cloud = model.predict(np.random.default_rng(0).uniform(0, 10, (5000, stubs)))[0]
    for target in (0, 0.5j, -0.7, 0.99, cloud[0]):
        volts = model.solve(target)
        assert np.all((volts >= 0) & (volts <= 10))
        assert abs(model.predict(volts)[0] - target) < abs(cloud - target).min() + 5e-4


def test_least_loss_and_staying_near():
    model, _ = learn(simulated(3, 2e9))

    def gain_db(volts):
        load, source = model.predict(volts)
        return 10 * np.log10(abs(source) ** 2 / (1 - abs(load) ** 2))

    kept = 0
    for volts in np.random.default_rng(0).uniform(0, 9, (30, 3)):
        target = complex(model.predict(volts)[0])
        best, near = model.solve(target), model.solve(target, volts)
        assert gain_db(best) > gain_db(volts) - 2e-3
        assert gain_db(near) > gain_db(best) - 0.31
        if gain_db(volts) > gain_db(best) - 0.29:
            kept += 1
            assert near == pytest.approx(volts, abs=2e-3)
    assert kept > 10


@pytest.mark.parametrize("stub", range(3))
def test_a_stub_that_sticks_shows_in_the_misfit(stub):
    truth = simulated(4, 2e9)

    def stuck(volts):
        volts = volts.copy()
        volts[-10:, stub] = volts[-11, stub]
        return truth(volts)

    assert learn(truth, 1e-3, later=stuck)[1] > 0.02


def test_too_few_states_are_refused():
    volts = single_stub_states(3, 10.0)[:8]
    with pytest.raises(ValueError, match="too few"):
        fit_tuner(volts, *simulated(0, 2e9)(volts), 10.0)


@pytest.mark.parametrize("seed", range(3))
def test_stubs_near_half_a_wavelength_apart(seed):
    truth = simulated(seed, 8e9)
    model, _ = learn(truth, 1e-3, seed)
    volts = np.array([model.solve(target) for target in 0.6 * np.exp(1j * np.arange(8))])
    assert abs(model.predict(volts)[0] - truth(volts)[0]).max() < 0.02


def chained(seed, frequency, curves, order=(0, 1, 2)):
    """From home and twelve states, with the stubs wired to the channels in this order."""
    port = simulated(seed, frequency)
    alone = np.kron(np.eye(3), [[5.0], [8.0]])
    volts = np.vstack([np.zeros(3), alone, np.random.default_rng(0).uniform(2, 8, (6, 3))])
    return fit_chain(curves, order, volts, *port(volts[:, order]))


@pytest.mark.parametrize("frequency", [1.2e9, 2.5e9, 5e9])
def test_curves_from_one_frequency_serve_another(frequency):
    curves, _ = learn(simulated(5, 2.5e9))
    fit = chained(5, frequency, curves)
    assert errors(fit.model, simulated(5, frequency)).max() < 5e-4


def test_only_the_stubs_true_order_fits():
    port, order = simulated(5, 2.5e9), (2, 0, 1)
    curves, _ = learn(lambda volts: port(volts[:, order]))
    fit = chained(5, 2.5e9, curves, order)
    volts = np.random.default_rng(1).uniform(0, 9, (20, 3))
    assert abs(fit.model.predict(volts)[0] - port(volts[:, order])[0]).max() < 1e-3
    volts = np.vstack([single_stub_states(3, 10.0), volts])
    assert fit_chain(curves, (0, 1, 2), volts, *port(volts[:, order])).misfit > 0.02


def test_a_chain_between_frequencies_needs_only_the_home_there():
    curves, _ = learn(simulated(6, 2.5e9))
    known = np.array([3.0e9, 3.1e9, 3.2e9, 3.3e9])
    chain = between(3.14e9, known, [chained(6, f, curves).chain for f in known])
    truth = simulated(6, 3.14e9)
    home = Side(*(complex(z[0]) for z in truth(np.zeros((1, 3)))))
    assert errors(chain.model(home), truth).max() < 1e-3
