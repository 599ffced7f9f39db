"""The generators, leaks and meters of ``real``, against direct solutions of the same circuit."""

import cmath
import math
import tomllib
from contextlib import closing
from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import brentq

from sim_backend.chance import Chance, stream
from sim_backend.devices.base import Bias, Incident
from sim_backend.devices.transistor import Transistor, matched
from sim_backend.hands import Hands
from sim_backend.physics.circuit import Circuit
from sim_backend.physics.exponential_diode import ExponentialDiode
from sim_backend.physics.sources import Channel, Emission
from sim_backend.physics.wander import Walk
from sim_backend.profiles import FLAWS, IDEAL, REAL
from sim_backend.simulator import Simulator
from tests.support import ROOT

F = 2e9
QUIET = replace(IDEAL, step_error_db=0.0, step_error_deg=0.0)
BIAS = Bias(-0.85, 3.0)


def model(name):
    return tomllib.loads((ROOT / "configs" / f"{name}.toml").read_text("utf-8"))["simulation"]


def only(*flaws, **sizes):
    real = {field: getattr(REAL, field) for flaw in flaws for field in FLAWS[flaw]}
    return replace(QUIET, **{**real, **sizes})


def channel(profile, seed=1):
    return Channel(profile, seed, "probe1", Chance(seed))


def db_and_degrees(ratio):
    return 20 * np.log10(np.abs(ratio)), np.angle(ratio, deg=True)


def error(source, level, frequency=F):
    return source.wave(level, 0.0, frequency) / math.sqrt(1e-3 * 10 ** (level / 10))


def rms(values):
    return np.sqrt(np.mean(np.abs(values) ** 2, axis=-1))


def with_device(profile, name="fet", **request):
    circuit = Circuit(profile, 1, (10.0, 20.0))
    connect = {"do": "connect", "what": "device", "device": {"model": model(name)}}
    Hands(circuit, 1, 0.0).handle({**connect, **request})
    circuit.set_bias(gate=-0.85, drain=3.0)
    return circuit


def at(tones, frequency):
    return sum(w for f, w in zip(tones.frequencies, tones.waves, strict=True) if f == frequency)


def tell(simulator, name, message):
    reply = simulator.instruments[name].receive(message)
    simulator.instruments[name].finish()
    return reply


@pytest.mark.parametrize(
    ("flaw", "sizes", "span"), [("fine steps", (0.02, 0.2), 1), ("range steps", (0.1, 2), 10)]
)
def test_steps_have_hidden_edges_and_errors_smooth_in_frequency(flaw, sizes, span):
    sources = [channel(only(flaw), seed) for seed in range(300)]
    errors = np.array([[error(s, 0.0, f) for s in sources] for f in (F, F + 1e6, F + 3e9)])
    assert rms(db_and_degrees(errors[0])) == pytest.approx(sizes, rel=0.12)
    assert (
        rms(errors[1] - errors[0]) < 0.002 * rms(errors[0] - 1) < 0.002 * rms(errors[2] - errors[0])
    )
    source, edge = sources[0], sources[0].edge_dbm
    assert 0.1 <= edge % 1 <= 0.9
    below, first, last, above = (
        error(source, edge + x) for x in (-0.01, 0.01, span - 0.01, span + 0.01)
    )
    assert first == pytest.approx(last, abs=1e-12)
    assert min(abs(below - first), abs(above - last)) > 1e-5


def test_range_edges_can_be_fixed_and_the_phase_can_turn_with_the_level():
    source = channel(replace(IDEAL, range_edge_dbm=5.0))
    errors = np.array([error(source, level) for level in np.arange(-9.5, 10)])
    assert np.flatnonzero(abs(np.diff(errors)) > 1e-9).tolist() == [4, 14]
    turning = channel(only(level_turn_deg_per_db=0.5))
    assert db_and_degrees(error(turning, 7) / error(turning, -3)) == pytest.approx((0, 5))


def test_phase_ripple_and_pulse_shift():
    source = channel(only("phase ripple", "pulse shift"))
    waves = np.array([source.wave(30.0, phase) for phase in np.arange(8) * math.tau / 8])
    spectrum = abs(np.fft.rfft(db_and_degrees(waves)[0])) / 4
    assert spectrum == pytest.approx([0, 0.01, 0, 0, 0], abs=1e-9)
    shift = source.wave(0.0, 0.0, F, pulsed=True) / source.wave(0.0, 0.0, F)
    assert np.abs(db_and_degrees(shift)) == pytest.approx([0.1, 1])


def test_a_generators_reflection_follows_its_output_and_range_but_not_its_pulse():
    with closing(Simulator(only("generator off", "generator range"), 1)) as simulator:
        circuit = simulator.circuit

        def reflection(message):
            tell(simulator, "synthesizer", message)
            echoes = circuit.settings[1].generator
            return sum(r * cmath.rect(1, -math.tau * F * delay) for r, delay in echoes)

        on = reflection("SOUR2:POW -20;:OUTP2 1")
        assert reflection("SOUR2:PULM:STAT 1") == on
        assert abs(reflection("OUTP2 0") - on) == pytest.approx(0.05)
        assert abs(reflection("SOUR2:POW -10;:OUTP2 1") - on) == pytest.approx(0.02)


def test_retuning_can_lose_the_phase():
    with closing(Simulator(only(retuning_loses_phase=True), 1)) as simulator:
        waves = []
        for message in ("SOUR1:FREQ 2GHz;:OUTP1 1", "SOUR1:FREQ 3GHz;FREQ 2GHz"):
            tell(simulator, "synthesizer", message)
            waves.append(simulator.circuit.emissions["probe1"].wave)
        assert abs(cmath.phase(waves[1] / waves[0])) > 0.01


@pytest.mark.parametrize(
    ("flaw", "message", "share"),
    [
        ("off leak", "OUTP1 0", 10**-4.5),
        ("pulse leak", "SOUR1:PULM:STAT 1", 1e-4),
        ("crosstalk", "OUTP1 0;:OUTP2 1", 10**-4.5),
    ],
)
def test_a_leak_into_a_probes_line_is_a_weak_probe(flaw, message, share):
    with closing(Simulator(only(flaw), 1)) as simulator:
        circuit = simulator.circuit
        tell(simulator, "synthesizer", ";:".join(f"SOUR{n}:FREQ 2GHz" for n in (1, 2, 4)))
        tell(simulator, "synthesizer", "OUTP1 1;:SOUR4:POW -80;:OUTP4 1")
        full = circuit.halves()[0].response.a[0, 0]
        tell(simulator, "synthesizer", message)
        leaked = circuit.halves()[-1].response.a[0, 0]
        assert abs(leaked / full) == pytest.approx(share, rel=1e-3)
        assert circuit.video(1, False).volts > 0


def test_crosstalk_reaches_the_other_reference():
    circuit = Circuit(only("crosstalk"), 1, (10.0, 20.0))
    circuit.emit("reference1", Emission(F, 0.01))
    path = abs(circuit.ports[1].reference_path(F))
    assert abs(at(circuit.at_detector(2, True), F)) == pytest.approx(10**-6.5 * path, rel=0.1)


@pytest.mark.parametrize("offset", [0.0, 201e3])
def test_a_reference_leaks_back_and_is_amplified(offset):
    circuit = with_device(only("combiner"))
    circuit.emit("probe1", Emission(F, cmath.rect(0.06, 0.7)))
    circuit.timeline.advance(0.01)
    scene, before = circuit.scene_at(math.inf), at(circuit.at_detector(2, True), F + offset)
    circuit.emit("reference1", Emission(F + offset, 1e-3j))
    found = at(circuit.at_detector(2, True), F + offset) - before

    back = circuit._leaks._shares(F + offset)[4, 2]
    views, (drive,) = scene.sides.views(np.array([F + offset])), scene.incident()
    assert abs(back) == pytest.approx(0.1)
    weak = 1e-3j * back * (views[0].detector[0] @ [views[0].load[0], 1])
    tones = (drive, Incident(F + offset, (weak, 0j)))
    if not offset:
        tones = (Incident(F, (drive.waves[0] + weak, 0j)),)
    full = scene.device.respond(tones, scene.sides, scene.bias)
    row = full.orders.index((1, int(bool(offset))))
    expected = views[1].detector[0] @ [full.a[row, 1], full.b[row, 1]] - before
    assert found == pytest.approx(expected, rel=2e-3)


def test_second_harmonics_reach_sensor_and_diode():
    circuit = Circuit(only("harmonic"), 1, (10.0, 20.0))
    Hands(circuit, 1, 0.0).connect("sensor", 1)
    circuit.emit("probe1", Emission(F, 0.03, None, circuit.channels["probe1"].harmonic))
    circuit.emit("reference2", Emission(F, 0.03, None, circuit.channels["reference2"].harmonic))
    powers, tones = dict(circuit.at_power_sensor()), circuit.at_detector(2, True)
    assert powers[2 * F] / powers[F] == pytest.approx(1e-4, rel=0.1)
    assert abs(at(tones, 2 * F) / at(tones, F)) == pytest.approx(0.01)


def test_a_drives_harmonic_enters_the_balance_at_every_phase():
    fet = Transistor.described_by(model("fet"))
    pure = fet.respond((Incident(F, (0.06, 0j)),), matched, BIAS)
    for phase in (0.0, 1.0, -2.5):
        turn = cmath.rect(1, phase)
        drive = Incident(F, (0.06 * turn, 0j), (6e-4j * turn**2, 0j))
        found = fet.respond((drive,), matched, BIAS)
        direct = fet.describe(*fet.operating_point((drive,), matched, BIAS))
        assert found.b == pytest.approx(direct.b, abs=1e-8)
        assert found.a[1, 0] == pytest.approx(drive.harmonics[0])
        assert abs(found.b[0, 1] / turn / pure.b[0, 1] - 1) > 1e-4
    assert fet._steady.cache_info().misses == 2


def test_a_parked_probe_leaves_the_truth_to_the_drive():
    circuit, truths = with_device(only("generator off", "harmonic")), []
    circuit.emit("probe1", Emission(F, 0.05))
    for parked in (Emission(F + 201e3, 1e-3), Emission(F + 402e3, 2e-3), None):
        circuit.emit("probe2", parked)
        circuit.timeline.advance(0.01)
        truths.append(circuit.truth(circuit.timeline.now, F, 201e3))
    assert truths[0].s == pytest.approx(truths[1].s)
    assert abs(truths[2].load_reflection - truths[0].load_reflection) > 0.02


def test_the_probe_nearest_an_oscillation_gets_the_full_balance():
    def loads(frequencies):
        return np.full((len(frequencies), 2), cmath.rect(0.6, math.radians(-30)))

    device = Transistor.described_by(model("oscillator-fet"))
    free = device.respond((), loads, BIAS).frequencies[0]
    parked, near = Incident(free + 50e6, (1e-4j, 0j)), Incident(free - 1e6, (0j, -1e-4))
    both = device.respond((parked, near), loads, BIAS)
    assert both.frequencies[both.orders.index((1, 1))] == pytest.approx(near.frequency, abs=1e-3)
    for tone in (parked, near):
        alone = device.respond((tone,), loads, BIAS)
        row = np.argmin(abs(both.frequencies - tone.frequency))
        assert both.b[row] == pytest.approx(alone.b[alone.orders.index((1, 1))], rel=2e-3)


def test_an_oscillator_runs_free_beside_parked_probes():
    circuit, target = with_device(REAL, "oscillator-fet"), cmath.rect(0.6, math.radians(-30))
    for n in (1, 2):
        circuit.emit(f"probe{n}", Emission(F + 70e6, 1e-4, None, 0.01))
    circuit.emit("reference1", Emission(F + 70e6, 0.01, None, 0.01))
    trials = np.random.default_rng(1).uniform(0, 8, (200, 3))
    for index, port in enumerate(circuit.ports):
        settings = [replace(circuit.settings[index], stubs=tuple(stubs)) for stubs in trials]
        misses = [abs(port.view(np.array([F]), s).load[0] - target) for s in settings]
        circuit.settings[index] = settings[np.argmin(misses)]
    circuit.timeline.advance(0.01)
    truth = circuit.truth(circuit.timeline.now, F, 1e5)
    frequency, _ = max(circuit.at_power_sensor(), key=lambda tone: tone[1])
    assert truth.frequency == pytest.approx(frequency, abs=100)
    assert truth.available_power == 0
    assert circuit.video(1).volts > 0


def test_a_coaxial_device_has_no_transition_and_is_watched():
    circuit = with_device(REAL, coaxial=True)
    circuit.emit("probe1", Emission(F, 1e-4))
    circuit.timeline.advance(0.01)
    truth = circuit.truth(circuit.timeline.now, F, 201e3)
    assert not any(side.on_strip for side in circuit.settings)
    assert truth.s == pytest.approx(truth.small_signal_s, abs=2e-3)
    circuit.set_bias(gate=0.0, drain=30.0)
    circuit.timeline.advance(0.01)
    assert circuit.overstress


@pytest.mark.parametrize(("start", "minutes"), [(0, 1), (2030, 1), (4e6, 10), (100, 3000)])
def test_a_walk_grows_with_the_root_of_the_time(start, minutes):
    walks = [Walk(seed) for seed in range(300)]
    changes = [walk.at(start + 60 * minutes) - walk.at(start) for walk in walks]
    assert rms(changes) == pytest.approx(math.sqrt(minutes), rel=0.12)
    assert Walk(0).at(start) == walks[0].at(start)


def test_wander_and_room_cycle_have_their_sizes():
    gains = [channel(only("wander"), seed).wander.gain(240.0) for seed in range(200)]
    assert rms(db_and_degrees(gains)) == pytest.approx([0.002, 0.1], rel=0.15)
    circuit, waves = Circuit(only("room cycle"), 1, (10.0, 20.0)), []
    circuit.emit("reference1", Emission(F, 1.0))
    for _ in range(12):
        circuit.timeline.advance(100.0)
        waves.append(circuit.emission("reference1", True).wave)
    assert abs(np.fft.rfft(db_and_degrees(waves)))[:, 1] / 6 == pytest.approx([0.005, 0.2])


def rectified(diode, waveform):
    """The voltage at which the mean current of a diode is the current of its load."""
    mean = np.mean(np.exp(diode.swing_per_wave * waveform))
    return diode.unit_volts * brentq(lambda u: mean * math.exp(-u) - 1 - diode.loading * u, 0, 50)


def test_exponential_diode_keeps_its_responsivity_and_departure():
    diode = ExponentialDiode(REAL, stream(1))
    weak, strong = (diode.detect(((1, 0),), [math.sqrt(p)], [F]) / p for p in (1e-10, 1e-4))
    assert 450 <= weak == pytest.approx(diode.responsivity, rel=1e-5)
    assert 10 * math.log10(weak / strong) == pytest.approx(0.3, abs=1e-4)
    carrier = np.cos(np.arange(64) * math.tau / 64)
    assert strong * 1e-4 == pytest.approx(rectified(diode, 0.01 * carrier))


@pytest.mark.parametrize("beat", [1e3, 80e3, 201e3, 50e6])
def test_two_tones_against_the_video_loads_transient(beat):
    diode, waves = ExponentialDiode(REAL, stream(1)), [0.003, 0.002j]
    count = 256
    turns = np.exp(2j * np.pi * np.arange(count) / count)
    drive = np.i0(diode.swing_per_wave * abs(waves[0] + waves[1] * turns))
    slope = 2j * np.pi * beat * np.fft.fftfreq(count, 1 / count) * 2e-6 * (1 + diode.loading)
    u = np.zeros(count)
    for _ in range(50):  # C du/dt is the diode's current less the load's
        rest = drive * np.exp(-u) - 1 + u
        u = np.fft.ifft(np.fft.fft(rest) / (slope + 1 + diode.loading)).real
    found = diode.detect(((1, 0), (1, 1)), waves, [F, F + beat])
    assert found == pytest.approx(diode.unit_volts * u.mean(), rel=1e-4)


def test_a_harmonic_mixes_with_the_fundamental_only_if_asked():
    envelope = ExponentialDiode(REAL, stream(1))
    true = ExponentialDiode(replace(REAL, diode_harmonic_mixing=1.0), stream(1))
    turns, readings = np.exp(2j * np.pi * np.arange(64) / 64), []
    for second in (1e-3, -1e-3):
        tones = ((1, 0), (2, 0)), [0.01, second], [F, 2 * F]
        waveform = (0.01 * turns + second * turns**2).real
        assert true.detect(*tones) == pytest.approx(rectified(true, waveform))
        readings.append(envelope.detect(*tones))
    assert readings[0] == pytest.approx(readings[1])


def test_meter_offset():
    with closing(Simulator(only("meter offset", "meter wander"), 1)) as simulator:
        first = float(tell(simulator, "meter1", "READ?"))
        simulator.circuit.timeline.advance(3600)
        later = float(tell(simulator, "meter1", "READ?"))
        assert abs(first - simulator.circuit.diodes[0].thermal_volts) == pytest.approx(1e-5)
        assert 0 < abs(later - first) < 4 * 0.1e-6 * math.sqrt(60)


@pytest.mark.parametrize("models", ["first", "second"])
def test_the_sensor_takes_what_it_sees_as_zero(models):
    with closing(Simulator(only("sensor zero"), 1, models)) as simulator:
        circuit = simulator.circuit

        def read():
            return float(tell(simulator, "power_sensor", "INIT;:FETC?"))

        simulator.hands.connect("sensor", 1)
        assert 15e-9 <= abs(read()) <= 25e-9
        start = circuit.timeline.now
        tell(simulator, "power_sensor", "CAL:ZERO:AUTO ONCE")
        assert circuit.timeline.now - start == pytest.approx(4, abs=0.01)
        assert read() == 0
        circuit.emit("probe1", Emission(F, 1e-3))
        seen = read()
        tell(simulator, "power_sensor", "CAL:ZERO:AUTO ONCE")
        circuit.emit("probe1", None)
        assert read() == pytest.approx(-seen)
