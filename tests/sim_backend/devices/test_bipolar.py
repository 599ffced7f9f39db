"""The example bipolar does what its device file says. test_ngspice.py checks its equations."""

import cmath
import math

import numpy as np
import pytest

import simalyzer
from bench.settings.device import load_device
from benchmarks.cases import stubs_near
from rfmath.decibels import dbm
from sim_backend.devices.base import Bias, Incident, delivered_power
from sim_backend.devices.models import parse_model
from sim_backend.devices.transistor import Transistor

CONFIG = load_device("bipolar").config
BIAS = Bias(CONFIG.bias.gate, CONFIG.bias.drain)
COMPRESSED = 7.0


@pytest.fixture
def bipolar():
    return Transistor.described_by(CONFIG.simulation)


def respond(device, drive, load=0j):
    tone = Incident(2e9, (math.sqrt(1e-3 * 10 ** (drive / 10)), 0j))
    return device.respond((tone,), lambda f: np.tile([0j, load], (len(f), 1)), BIAS)


def ring(magnitude, step=30):
    return [cmath.rect(magnitude, math.radians(angle)) for angle in range(0, 360, step)]


@pytest.mark.parametrize("table", [{}, {"model": "hbt"}, {"model": ["fet"]}])
def test_an_unknown_model_is_refused_with_the_choices(table):
    with pytest.raises(ValueError, match=r"^model: .*'fet' or 'bipolar'"):
        parse_model(table)


def test_gain_and_compression(bipolar):
    gain = dbm(delivered_power(respond(bipolar, -30))) + 30
    output = dbm(delivered_power(respond(bipolar, COMPRESSED)))
    assert 11 < gain < 15
    assert 15 < output < 19
    assert gain - (output - COMPRESSED) == pytest.approx(3, abs=0.3)


def test_the_best_load_is_well_away_from_a_match(bipolar):
    loads = [load for magnitude in (0.2, 0.3, 0.4, 0.5, 0.6) for load in ring(magnitude)]
    power = {load: dbm(delivered_power(respond(bipolar, COMPRESSED, load))) for load in loads}
    best = max(power, key=power.get)
    assert abs(best - cmath.rect(0.4, math.radians(100))) < 0.15
    assert power[best] > dbm(delivered_power(respond(bipolar, COMPRESSED))) + 0.7


def test_stable_at_any_passive_load_all_along_the_bias_ramp(bipolar):
    ramp = [Bias(gate, 0.0) for gate in (0, 0.5, 0.8, BIAS.gate)]
    ramp += [Bias(BIAS.gate, drain) for drain in (0.1, 0.2, 0.3, 0.5, 1, 2, 3, BIAS.drain)]
    for bias in ramp:
        for frequency in np.geomspace(20e6, 20e9, 19):
            s = bipolar.small_signal(frequency, bias)
            reach = abs(s[1, 1] - np.linalg.det(s) * s[0, 0].conj()) + abs(s[0, 1] * s[1, 0])
            assert (1 - abs(s[0, 0]) ** 2) / reach > 1, (bias, frequency)


def test_the_limits_leave_room_for_full_drive(bipolar):
    supplies = CONFIG.supply_limits(BIAS.drain)
    assert supplies.drain_amps * BIAS.drain < 1e-3 * bipolar.model.max_dissipation_mW
    assert supplies.gate_amps < 1e-3 * bipolar.model.max_gate_current_mA
    for load in (0j, *ring(0.35), *ring(0.7)):
        response = respond(bipolar, CONFIG.limits.drive, load)
        assert response.drain_current < supplies.drain_amps
        assert abs(response.gate_current) < supplies.gate_amps
        assert not response.stress


@pytest.mark.parametrize("load", ring(0.8, 45))
def test_full_drive_converges_from_any_start(bipolar, load):
    cold = respond(Transistor.described_by(CONFIG.simulation), CONFIG.limits.drive, load)
    respond(bipolar, CONFIG.limits.drive, -load)
    assert respond(bipolar, CONFIG.limits.drive, load).b == pytest.approx(cold.b, abs=1e-7)
    assert 0 < delivered_power(cold) < BIAS.drain * cold.drain_current


@pytest.mark.parametrize(("drive", "load"), [(-20, 0), (COMPRESSED, 0), (COMPRESSED, 0.6j)])
def test_the_bench_measures_it(bench, cal, drive, load):
    tuners = {"load": stubs_near(bench.simulation, 2, 2e9, load)} if load else {}
    (point,) = simalyzer.measure(bench, cal=cal, dut="bipolar", drive=drive, **tuners).points
    error = simalyzer.s_error(point.s, bench.simulation.truth(point).s).max()
    print(f"error {error:.1e}")
    assert error <= 0.003
    assert not point.flags
    assert not bench.simulation.overstress
