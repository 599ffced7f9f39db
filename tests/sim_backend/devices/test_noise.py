"""The devices' noise, against ngspice, scikit-rf and the locking equation."""

import numpy as np
import pytest
import skrf

from sim_backend.devices import linear
from sim_backend.devices.base import BOLTZMANN, Bias, Incident
from sim_backend.devices.transistor import Transistor
from tests.sim_backend import spice
from tests.sim_backend.devices.test_ngspice import example

SOURCES = [0, 0.5, -0.5, 0.5j, 0.3 - 0.6j]


def figure(device, frequency, bias, source, kelvin=300.15):
    s, waves = device.small_signal(frequency, bias), device.noise(frequency, bias, kelvin)
    gain = s[1, 0] / (1 - s[0, 0] * source)
    added = (np.array([gain * source, 1]) @ waves @ np.conj([gain * source, 1])).real
    return 10 * np.log10(1 + added / (BOLTZMANN * 290 * abs(gain) ** 2 * (1 - abs(source) ** 2)))


@spice.needs_ngspice
@pytest.mark.parametrize("frequency", [0.5e9, 2e9, 6e9])
@pytest.mark.parametrize("name", ["bipolar", "fet"])
def test_a_transistor_against_ngspice(name, frequency):
    table, bias = example(name)
    table["flicker_noise"] = 0
    for source in SOURCES:
        theirs = spice.noise_figure(
            table, bias, frequency, spice.Termination.reflecting(source, frequency)
        )
        ours = figure(Transistor.described_by(table), frequency, bias, source)
        print(f"{name}: {ours:.3f} dB, which differs by {ours - theirs:.4f} dB")
        assert ours == pytest.approx(theirs, abs=0.01)


def test_a_files_noise_block_against_scikit_rf(shared_data):
    network = skrf.Network(str(shared_data / "transistors" / "BFU520_05V0_010mA_NF_SP.s2p"))
    at = network.f == 2e9
    optimum = network.g_opt[at][0]
    row = [2e9, network.nfmin_db[at][0], optimum.real, optimum.imag, network.rn[at][0]]
    device = linear.tabulated(network.f, network.s, np.array([row]))
    found = [figure(device, 2e9, Bias(), source) for source in SOURCES[:4]]
    assert found == pytest.approx([1.1427, 2.0968, 1.3210, 1.7588], abs=2e-4)


def test_a_pads_noise_figure_is_its_loss():
    pad = linear.Linear(lambda _: np.array([[0, 0.5], [0.5, 0]], complex))
    assert figure(pad, 2e9, Bias(), 0, kelvin=290) == pytest.approx(20 * np.log10(2))


def test_phase_noise_follows_from_the_locking_range():
    """Noise N from the load gives ``ℒ = β² N/(2 P)``, where a probe of power P modulates by β."""
    table, bias = example("oscillator-fet")
    device = Transistor.described_by(table)
    loads = spice.loads([spice.Termination.reflecting(0.6 * np.exp(-0.52j), 2e9)] * 2)
    cold, warm = (device.phase_noise(1e5, loads, bias, 300, (0, kelvin)) for kelvin in (0, 1e4))
    free = device.respond((), loads, bias)
    row = free.orders.index((1, 0))
    frequency, probe = free.frequencies[row], 1e-7
    beaten = device.respond((Incident(frequency + 1e5, (0j, probe)),), loads, bias)
    level = {
        round((f - frequency) / 1e5): abs(b)
        for f, b in zip(beaten.frequencies, beaten.b[:, 1], strict=True)
        if abs(f - frequency) < 2e5
    }
    index, load = (level[1] + level[-1]) / level[0], loads(np.array([frequency]))[0, 1]
    density = BOLTZMANN * 1e4 * (1 - abs(load) ** 2)
    assert 10 * np.log10((warm - cold) / (index**2 * density / (2 * probe**2))) == pytest.approx(
        0, abs=0.1
    )


def test_flicker_falls_by_30_db_a_decade_and_white_noise_by_20():
    table, bias = example("oscillator-fet")
    loads = spice.loads([spice.Termination.reflecting(0.6 * np.exp(-0.52j), 2e9)] * 2)
    for flicker, slope in ((0, 20), (1e-8, 30)):
        device = Transistor.described_by(table | {"flicker_noise": flicker})
        near, far = (device.phase_noise(at, loads, bias, 300, (0, 0)) for at in (1e3, 1e4))
        assert 10 * np.log10(near / far) == pytest.approx(slope, abs=0.2)
