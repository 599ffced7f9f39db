"""The example oscillator, against ngspice, Adler's equation and the condition of oscillation."""

import cmath
import math
import re
import tomllib

import numpy as np
import pytest

from sim_backend.devices.base import Bias, Incident, delivered_power
from sim_backend.devices.transistor import Transistor, two_port
from sim_backend.hands import Hands
from sim_backend.physics.circuit import Circuit
from sim_backend.physics.ports import PortSetting
from sim_backend.physics.scene import Sides
from sim_backend.profiles import PROFILES
from tests.sim_backend import spice
from tests.support import ROOT

TEXT = (ROOT / "configs" / "oscillator-fet.toml").read_text("utf-8")
MODEL = tomllib.loads(TEXT)["simulation"]
BIAS = Bias(-0.85, 3.0, 0.07)


def polar(magnitude, degrees):
    return cmath.rect(float(magnitude), math.radians(float(degrees)))


def loads(source, load):
    return lambda frequencies: np.tile(np.array([source, load], complex), (len(frequencies), 1))


ADVISED = [polar(*pair) for pair in re.findall(r"([\d.]+)@(-?\d+)", TEXT)]
LOADS = loads(*ADVISED)


@pytest.fixture(scope="module")
def device():
    return Transistor.described_by(MODEL)


def tone(response, order=(1, 0)):
    row = response.orders.index(order)
    return response.frequencies[row], response.a[row], response.b[row]


@pytest.fixture(scope="module")
def f0(device):
    return tone(device.respond((), LOADS, BIAS))[0]


@spice.needs_ngspice
@pytest.mark.parametrize(("source", "load"), [ADVISED, (polar(0.6, -10), polar(0.6, -50))])
def test_against_ngspice(device, source, load):
    sides = [spice.Termination.reflecting(side, 2e9) for side in (source, load)]
    ours = device.respond((), spice.loads(sides), BIAS)
    theirs = spice.transient(MODEL, BIAS, 2e9, 0, sides, periods=500, steps=120)
    late = theirs.time > theirs.time[-1] - 10e-9
    time, volts = theirs.time[late], theirs.volts[late, 1] - BIAS.drain
    at = np.flatnonzero((volts[:-1] < 0) & (volts[1:] >= 0))
    rising = time[at] - volts[at] * np.diff(time)[at] / np.diff(volts)[at]
    frequency = 1 / np.diff(rising).mean()
    a, b = theirs.waves(frequency)
    share = tone(ours)[0] / frequency - 1
    decibels = 10 * np.log10(delivered_power(ours) / (abs(b[1]) ** 2 - abs(a[1]) ** 2))
    print(f"the frequency differs by {100 * share:.4f} % and the power by {decibels:.3f} dB")
    assert abs(share) < 1e-3
    assert abs(decibels) < 0.2


@pytest.mark.parametrize("profile", PROFILES)
def test_stable_with_the_tuners_at_home(device, profile):
    for seed in range(10):
        ports = Circuit(PROFILES[profile], seed, (10.0, 20.0)).ports
        assert not device.respond((), Sides(ports, (PortSetting(on_strip=True),) * 2), BIAS).orders


def test_loads_pull_it(device):
    found = [device.respond((), loads(*[polar(0.6, a)] * 2), BIAS) for a in range(-60, 51, 10)]
    frequencies = [tone(response)[0] for response in found]
    assert 1.9e9 < min(frequencies) < max(frequencies) / 1.03 < 2.1e9 / 1.03
    assert all(0.01 < delivered_power(r) < 0.025 and not r.stress for r in found)


@pytest.mark.parametrize("degrees", [-40, 0, 40])
def test_it_starts_where_the_small_signal_loop_gain_passes_one(device, degrees):
    """At the threshold the oscillation is faint, so the small-signal S meets the condition."""
    low, high = 0.2, 0.6
    for _ in range(10):
        middle = (low + high) / 2
        sings = device.respond((), loads(*[polar(middle, degrees)] * 2), BIAS).orders
        low, high = (low, middle) if sings else (middle, high)
    response = device.respond((), loads(*[polar(high, degrees)] * 2), BIAS)
    s = device.small_signal(tone(response)[0], BIAS)
    assert np.abs(np.linalg.eigvals(s * polar(high, degrees)) - 1).min() < 0.005


def test_sidebands_meet_the_condition_of_oscillation_as_the_offset_squared(device):
    def missed(offset):
        (s11, s12), (s21, s22) = device.oscillating(offset, LOADS, BIAS)
        return abs((s22 + s12 * s21 * ADVISED[0] / (1 - s11 * ADVISED[0])) * ADVISED[1] - 1)

    assert missed(1e5) < 1e-3
    assert missed(2e5) / missed(1e5) == pytest.approx(4, rel=0.05)


def test_weak_probes_agree_with_the_truth(device, f0):
    def s(frequency):
        probes = (Incident(frequency, waves) for waves in ((1e-5j, 0j), (0j, -1e-5 + 0j)))
        return two_port(*(tone(device.respond((p,), LOADS, BIAS), (1, 1))[1:] for p in probes))

    mean = (s(f0 + 2e6) + s(f0 - 2e6)) / 2
    assert mean == pytest.approx(device.oscillating(2e6, LOADS, BIAS), abs=1e-4)


@pytest.mark.parametrize("side", [1, -1])
def test_pulling_and_locking_follow_adler(device, f0, side):
    def probed(offset):
        return device.respond((Incident(f0 + side * offset, (0j, 1e-4 + 0j)),), LOADS, BIAS)

    # The beat is √(offset² - range²), which gives the range from the pull.
    beat = 2e5 - side * (tone(probed(2e5))[0] - f0)
    reach = math.sqrt(2e5**2 - beat**2)
    assert tone(probed(1.3 * reach), (1, 1))[0] == pytest.approx(f0 + side * 1.3 * reach, abs=1)
    power = delivered_power(device.respond((), LOADS, BIAS))
    for offset in (0, 0.5 * reach, 0.9 * reach):
        response = probed(offset)
        assert (1, 1) not in response.orders
        assert tone(response)[0] == f0 + side * offset
        assert delivered_power(response) == pytest.approx(power, rel=0.02)


@pytest.mark.parametrize("offset", [0, 1e5, 5e6, 1e9, -1.5e9])
@pytest.mark.parametrize("wave", [1e-3j, 0.05j])
def test_each_tone_obeys_its_source_and_load(device, f0, offset, wave):
    tones = (Incident(f0 + offset, (wave, 0j)), Incident(f0 + offset + 3e6, (0j, -1e-4 + 0j)))
    response = device.respond(tones, LOADS, BIAS)
    expected = sum(np.outer(abs(response.frequencies - t.frequency) < 1, t.waves) for t in tones)
    assert np.count_nonzero(expected) == 2
    assert response.a - ADVISED * response.b == pytest.approx(expected, abs=1e-9)


def test_a_probes_phase_needs_no_new_solution(device, f0):
    calls = []

    def counted(frequencies):
        calls.append(frequencies)
        return LOADS(frequencies)

    device.respond((Incident(f0 + 2e6, (1e-4 + 0j, 0j)),), counted, BIAS)
    calls.clear()
    device.respond((Incident(f0 + 2e6, (polar(1e-4, 77), 0j)),), counted, BIAS)
    assert not calls


def test_bias_ramps_raise_nothing_and_end_in_the_same_oscillation(f0):
    device = Transistor.described_by(MODEL)
    ramp = [Bias(-0.85, volts, 0.07) for volts in np.linspace(0, 3, 16)]
    ramp += [Bias(volts, 3, 0.07) for volts in np.linspace(-2.5, -0.85, 16)]
    responses = [device.respond((), LOADS, bias) for bias in ramp]
    assert not responses[0].orders
    assert not responses[16].orders
    assert tone(responses[-1])[0] == pytest.approx(f0, abs=1)


def test_truth_of_a_bench_that_oscillates():
    circuit = Circuit(PROFILES["typical"], 1, (10.0, 20.0))
    Hands(circuit, 1, 0.0).connect("device", description={"model": MODEL})
    circuit.set_bias(gate=-0.85, drain=3)
    circuit.timeline.advance(0.01)
    with pytest.raises(ValueError, match="not driven"):
        circuit.truth(circuit.timeline.now, 2e9, 1e6)
    trials = [tuple(stubs) for stubs in np.random.default_rng(1).uniform(0, 8, (200, 3))]
    for index, port in enumerate(circuit.ports):
        settings = [PortSetting(stubs, on_strip=True) for stubs in trials]
        misses = [abs(port.view(np.array([2e9]), s).load[0] - ADVISED[index]) for s in settings]
        circuit.settings[index] = settings[np.argmin(misses)]
    circuit.timeline.advance(0.01)
    truth = circuit.truth(circuit.timeline.now, 2e9, 1e5)
    [(frequency, _)] = [t for t in circuit.at_power_sensor() if t[0] < 3e9]
    assert truth.frequency == frequency
    assert truth.available_power == 0
    assert truth.output_power > 0.005
    loop = truth.s * [truth.source_reflection, truth.load_reflection]
    assert abs(np.linalg.det(np.eye(2) - loop)) < 1e-3


def test_truth_respects_the_supplys_limit(device):
    limited = Bias(-0.6, 3.0, 0.02)
    folded = Bias(-0.6, device.respond((), LOADS, limited).drain_voltage)
    expected = device.small_signal(1e9, folded)
    assert device.small_signal(1e9, limited) == pytest.approx(expected, abs=5e-3)
    weak = Incident(1e9, (1e-6 + 0j, 0j))
    assert device.large_signal(weak, 0.0, LOADS, limited) == pytest.approx(expected, abs=5e-3)


def test_resonances_of_the_tuners_alone_are_no_instability(device):
    """Near 20 GHz they are sharper than the sweep, but the transistor has no gain left there."""
    ports, rng = Circuit(PROFILES["ideal"], 1, (10.0, 20.0)).ports, np.random.default_rng(0)
    for stubs in rng.uniform(0, 8, (60, 2, 3)):
        sides = Sides(ports, tuple(PortSetting(tuple(s), on_strip=True) for s in stubs))
        growing = device._sweep.growing(device._at_rest(BIAS)[1], sides)
        assert bool(growing) == bool(device.respond((), sides, BIAS).orders)
