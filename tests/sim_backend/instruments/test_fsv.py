"""The simulated spectrum analyzer, alone and behind its driver."""

from contextlib import closing
from types import SimpleNamespace

import numpy as np
import pytest

from drivers.errors import Overload
from drivers.link import Link
from drivers.rs_fsv import RsFsv
from drivers.transports import Endpoint
from sim_backend.simulator import Simulator

TONE = 2_000_012_345.6


@pytest.fixture
def sim():
    with closing(Simulator("ideal", 1)) as simulator:
        simulator.instruments["analyzer"].receive("INIT:CONT 0")
        yield simulator


def feed(sim, dbm):
    wave = np.array([10 ** (dbm / 20 - 1.5)])
    sim.circuit.halves = lambda: [SimpleNamespace(frequencies=[TONE], at_monitor=wave)]


def trace(sim, settings):
    reply = sim.instruments["analyzer"].receive(f"{settings};:INIT;*WAI;:TRAC? TRACE1")
    return np.array(reply.split(","), float)


def test_filter_is_gaussian(sim):
    feed(sim, 0)
    levels = trace(sim, f"FREQ:STAR {TONE - 3450};STOP {TONE + 3450};:BAND 1kHz")
    assert len(levels) == 691
    assert levels[[345, 395, 445]] == pytest.approx([0, -2.95, -11.92], abs=0.01)


@pytest.mark.parametrize(("bandwidth", "pad", "dbm"), [(1e3, 0, -120), (1e5, 30, -70)])
def test_noise_follows_bandwidth_and_attenuation(sim, bandwidth, pad, dbm):
    levels = trace(sim, f"FREQ:STAR 1GHz;STOP 1.0001GHz;:BAND {bandwidth};:INP:ATT {pad}")
    assert 10 * np.log10(np.mean(10 ** (levels / 10))) == pytest.approx(dbm, abs=0.8)


def test_an_unfinished_sweep_is_stale(sim):
    say = sim.instruments["analyzer"].receive
    trace(sim, f"FREQ:STAR {TONE - 500};STOP {TONE + 500};:BAND 10")
    feed(sim, -20)
    start = sim.circuit.timeline.now
    assert float(say("INIT;:CALC:MARK:MAX;Y?")) < -100
    assert float(say("*WAI;:CALC:MARK:MAX;Y?")) == pytest.approx(-20, abs=0.01)
    assert 0.1 < sim.circuit.timeline.now - start < 1


def test_driver_keeps_its_promise_up_to_10_dbm(sim):
    address = sim.bench_table()["instruments"]["analyzer"]["address"]
    with closing(Link("analyzer", Endpoint(address))) as link:
        driver = RsFsv(link)
        driver.connect()
        assert driver.peak(1e9, 3e9, 1e6).level < -50
        feed(sim, 10)
        for span, resolution in [(4e9, 1), (4e9, 1e7), (1e6, 700), (1e3, 1), (4, 1)]:
            peak = driver.peak(TONE - 0.31 * span, TONE + 0.69 * span, resolution)
            assert abs(peak.frequency - TONE) <= max(resolution, span / 500)
            assert peak.level == pytest.approx(10, abs=0.05)
        feed(sim, 10.1)
        with pytest.raises(Overload):
            driver.peak(5e9, 6e9, 1e6)
