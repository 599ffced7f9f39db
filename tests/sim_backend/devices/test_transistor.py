"""The example FET, against nodal analysis and the conservation of energy."""

import cmath
import math
import tomllib

import numpy as np
import pytest

from sim_backend.devices.base import Bias, Incident, delivered_power
from sim_backend.devices.transistor import Transistor, matched
from sim_backend.hands import Hands
from sim_backend.physics.circuit import Circuit
from sim_backend.profiles import TYPICAL
from tests.support import ROOT

MODEL = tomllib.loads((ROOT / "configs" / "fet.toml").read_text("utf-8"))["simulation"]
BIAS = Bias(-0.85, 3.0)


@pytest.fixture
def fet():
    return Transistor.described_by(MODEL)


def drive(dbm):
    return Incident(2e9, (math.sqrt(1e-3 * 10 ** (dbm / 10)) * cmath.exp(0.7j), 0j))


def loads(source, load):
    return lambda frequencies: np.tile(np.array([source, load], complex), (len(frequencies), 1))


def channel(vgs, vds):
    return 0.045 * (1 + math.tanh(1.6 * (vgs + 0.6))) * (1 + 0.05 * vds) * math.tanh(2.5 * vds)


@pytest.mark.parametrize("frequency", [0.5e9, 2e9, 12e9])
def test_small_signal_against_nodal_analysis(fet, frequency):
    current = 0.0
    for _ in range(50):  # the tee's, the drain's and the source's resistance
        vgs, vds = -0.85 - 0.8 * current, 3 - 2.31 * current
        current = channel(vgs, vds)
    gm = (channel(vgs + 1e-6, vds) - channel(vgs - 1e-6, vds)) / 2e-6
    gds = (channel(vgs, vds + 1e-6) - channel(vgs, vds - 1e-6)) / 2e-6
    jw, node = (
        2j * np.pi * frequency,
        dict(zip(["in", "out", "g", "d", "s"], np.eye(5), strict=True)),
    )

    def stamp(admittance, ends, control=None):
        flows, senses = (node[p] - node.get(n, 0) for p, n in (ends, control or ends))
        return admittance * np.outer(flows, senses)

    def opened(volts):
        return (1 + math.tanh((volts + 1) / 0.6)) / 2

    y = (
        stamp(gm, "ds", "gs")
        + stamp(gds, "ds")
        + stamp(jw * 1e-12 * (0.25 + 0.35 * opened(vgs)), "gs")
    )
    y += stamp(jw * 1e-12 * (0.035 + 0.06 * opened(vgs - vds)), "gd")
    for branch in MODEL["package"]:
        z = branch.get("R_ohm", 1e-3) + jw * 1e-9 * branch.get("L_nH", 0)
        y += stamp(1 / (z + 1e12 / branch.get("C_pF", math.inf) / jw), branch["nodes"])
    z = np.linalg.inv(y)[:2, :2]
    expected = (z - 50 * np.eye(2)) @ np.linalg.inv(z + 50 * np.eye(2))
    assert fet.small_signal(frequency, BIAS) == pytest.approx(expected, abs=1e-6)
    assert fet.respond((), matched, BIAS).drain_current == pytest.approx(current)


def test_weak_drive_gives_the_small_signal_s_at_any_load(fet):
    s = fet.large_signal(drive(-60), 0.0, loads(0.5j, -0.6), BIAS)
    assert s == pytest.approx(fet.small_signal(2e9, BIAS), abs=1e-4)


def test_power_that_enters_is_the_heat_of_the_resistors_and_the_core(fet):
    state, embedding, sources = fet.operating_point((drive(8),), loads(0.3j, 0.4), BIAS)
    response, f = fet.describe(state, embedding, sources), embedding.frequencies
    entering = 3 * response.drain_current - 0.85 * response.gate_current
    entering += np.sum(abs(response.a) ** 2 - abs(response.b) ** 2)
    vgs, vds = state.samples.reshape(2, -1)
    heat = np.mean(vds * np.vectorize(channel)(vgs, vds)) + 0.01 * response.drain_current**2
    *_, v_in, v_out = embedding.voltages(state.drawn(f), sources)
    amps = embedding.terminals(state.drawn(f), sources)[1]
    jw = 2j * np.pi * f
    feedback = (v_in - v_out) * jw * 20e-12 / (1 + jw * 20e-12 * (900 + jw * 1e-9))
    trap = state.volts[1] * jw * 20e-12 / (1 + jw * 20e-12 * 600)
    gate = amps[:, 0] - feedback - jw * 0.12e-12 * v_in
    drain = amps[:, 1] + feedback - jw * 0.12e-12 * v_out
    for ohm, current in (
        (900, feedback),
        (600, trap),
        (6, gate),
        (1.5, drain),
        (0.8, gate + drain),
    ):
        heat += ohm * np.sum(abs(current) ** 2)
    assert entering == pytest.approx(heat, rel=1e-4)
    assert delivered_power(response) > 0.01


def test_two_tones_with_a_weak_probe_agree_with_the_truth(fet):
    sides, strong = loads(0.3j, 0.4 - 0.2j), drive(6.5)
    response = fet.respond((strong, Incident(2.001e9, (0j, 1e-4j))), sides, BIAS)
    rows = [response.orders.index(order) for order in ((1, 0), (1, 1))]
    s = response.b[rows].T @ np.linalg.inv(response.a[rows].T)
    assert s == pytest.approx(fet.large_signal(strong, 1e6, sides, BIAS), abs=1e-4)
    assert abs(s[1, 0]) < 0.85 * abs(fet.small_signal(2e9, BIAS)[1, 0])


@pytest.mark.parametrize("degrees", range(0, 360, 45))
def test_strong_drive_converges_from_any_start(fet, degrees):
    sides = loads(0, cmath.rect(0.8, math.radians(degrees)))
    cold = Transistor.described_by(MODEL).respond((drive(10),), sides, BIAS)
    fet.respond((drive(0),), matched, BIAS)
    assert fet.respond((drive(10),), sides, BIAS).b == pytest.approx(cold.b, abs=1e-7)
    assert 0 < delivered_power(cold) < 3 * cold.drain_current + 0.01


def test_supply_folds_back_at_its_current_limit(fet):
    response = fet.respond((), matched, Bias(0.0, 3.0, 0.02))
    assert response.drain_current == pytest.approx(0.02, rel=1e-3)
    assert 0 < response.drain_voltage < 0.3
    assert not response.stress


@pytest.mark.parametrize(
    ("gate", "drain", "handled", "expected"),
    [
        (-0.85, 3, False, None),
        (0, 3, False, "dissipation"),
        (-3, 9, False, "drain-gate voltage"),
        (1, 0, False, "gate current"),
        (-0.85, 3, True, "handled while live"),
    ],
)
def test_overstress_is_reported(gate, drain, handled, expected):
    circuit = Circuit(TYPICAL, 1, (10.0, 20.0))
    hands = Hands(circuit, 1, 0.0)
    hands.connect("device", description={"model": MODEL})
    circuit.set_bias(gate=gate, drain=drain)
    circuit.timeline.advance(0.01)
    if handled:
        hands.connect("through")
    assert [expected in entry for entry in circuit.overstress] == ([True] if expected else [])
