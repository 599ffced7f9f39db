"""Settling, overload and virtual time of the simulated instruments, and their server."""

import math
import socket
from contextlib import closing
from functools import partial

import pytest

from sim_backend.links.server import HOST, LineSession, Server
from sim_backend.simulator import Simulator


class Bench:
    def __init__(self, simulator):
        self.simulator = simulator
        self.timeline = simulator.circuit.timeline
        self.wait = self.timeline.advance

    def say(self, name, message):
        return self.simulator.instruments[name].receive(message)

    def number(self, name, message):
        return float(self.say(name, message))

    def duration(self, name, message):
        start = self.timeline.now
        self.say(name, message)
        return self.timeline.now - start


@pytest.fixture
def sim():
    with closing(Simulator("ideal", 1)) as simulator:
        yield Bench(simulator)


REFERENCE = "SOUR3:FREQ 2GHz;POW -10;:OUTP3 1"


def test_synthesizer_is_unsettled_until_its_changes_are_done(sim):
    sim.say("meter1", "VOLT:NPLC 0.2")
    dark = sim.number("meter1", "READ?")
    sim.say("synthesizer", REFERENCE)  # 3 ms; the meter integrates from 1 ms to 5 ms
    early, settled = (sim.number("meter1", "READ?") - dark for _ in range(2))
    assert abs(settled) > 1e-4
    assert early / settled == pytest.approx(0.5)


@pytest.mark.parametrize("poles", [1, 2, 3, 4])
def test_lock_in_follows_the_step_response_of_its_filter(sim, poles):
    sim.say("lock_in1", f"OUTX 0;OFLT 8;OFSL {poles - 1}")  # 100 ms
    sim.say("synthesizer", f"SOUR3:PULM:SOUR EXT;STAT 1;:{REFERENCE};*OPC?")
    sim.wait(0.2 - len("OUTP? 1\n") * 10 / 19200)
    early = sim.number("lock_in1", "OUTP? 1")
    sim.wait(5)
    share = 1 - math.exp(-2) * sum(2**k / math.factorial(k) for k in range(poles))
    assert early / sim.number("lock_in1", "OUTP? 1") == pytest.approx(share, rel=1e-4)


def test_bias_takes_50_ms(sim):
    sim.say("gate_supply", 'SENS:FUNC:CONC 0;:SENS:FUNC "VOLT";:FORM:ELEM VOLT;:OUTP 1')
    assert -1.9 < sim.number("gate_supply", "SOUR:VOLT -2;:READ?") < 0
    sim.wait(0.05)
    assert sim.number("gate_supply", "READ?") == -2
    sim.say("drain_supply", "VOLT 8,(@2);OUTP 1,(@2)")
    sim.wait(0.049)
    assert 0 < sim.simulator.circuit.bias.drain < 7.9
    sim.wait(0.001)
    assert sim.simulator.circuit.bias.drain == 8


def test_tuner_reads_back_at_once_but_takes_300_ms(sim):
    assert sim.number("stub_driver", "sour5:volt 6;volt?") == pytest.approx(6, abs=2e-5)
    sim.wait(0.29)
    assert 0 < sim.simulator.circuit.settings[1].stubs[1] < 5.9
    sim.wait(0.01)
    assert [side.stubs for side in sim.simulator.circuit.settings] == [
        (0, 0, 0),
        pytest.approx((0, 6, 0), abs=2e-5),
    ]


def test_multimeter_overloads_beyond_its_range(sim):
    sim.say("synthesizer", "SOUR3:POW 15;:OUTP3 1;*OPC?")
    assert 0.12 < abs(sim.number("meter1", "VOLT:RANG 10;:READ?")) < 12
    assert abs(sim.number("meter1", "VOLT:RANG 0.1;:READ?")) == 9.9e37


def test_lock_in_clips_and_latches_its_overload(sim):
    sim.say("synthesizer", f"SOUR3:PULM:SOUR EXT;STAT 1;:{REFERENCE}")
    sim.wait(5)
    assert abs(sim.number("lock_in1", "OUTX 0;SENS 8;OUTP? 1")) == pytest.approx(1.09e-6)
    assert sim.say("lock_in1", "SENS 26;LIAS?;LIAS?") == "4\r0\r"


def test_lock_in_without_a_clock_is_unlocked(sim):
    assert sim.number("lock_in2", "OUTX 0;FMOD 0;LIAS?") == 0
    sim.say("lock_in1", "FMOD 0")
    assert sim.number("lock_in2", "LIAS?") == 8


def test_power_sensor_overloads(sim):
    sim.simulator.hands.connect("sensor", 1)
    sim.say("synthesizer", "SOUR1:POW 0;:OUTP1 1;*OPC?")
    assert 5e-4 < sim.number("power_sensor", "INIT;FETC?") < 1e-3
    assert sim.say("power_sensor", "SYST:ERR?").startswith("0,")
    sim.say("synthesizer", "SOUR1:POW 25;*OPC?")
    assert sim.say("power_sensor", "INIT;FETC?;:STAT:QUES:POW:COND?").endswith(";2\n")


def test_drain_supply_trips_above_its_protection(sim):
    sim.say("drain_supply", "INST:NSEL 2;:VOLT:PROT 5;:VOLT 6;:OUTP 1")
    assert sim.say("drain_supply", "OUTP?;:VOLT:PROT:TRIP?") == "0;1\n"


@pytest.mark.parametrize(
    ("name", "message", "seconds"),
    [
        ("meter1", "*IDN?", 1e-3),
        ("synthesizer", "POW 1;FREQ 1e9;*OPC?", 3e-3),
        ("meter1", "VOLT:NPLC 1;:READ?", 0.041),
        ("meter1", "VOLT:NPLC 1;ZERO:AUTO 0;:READ?", 0.021),
        ("power_sensor", "INIT;*OPC?", 0.081),
        ("gate_supply", "OUTP?", (6 + 2) * 10 / 9600),
        ("lock_in1", "OUTX 0;SENS?", (13 + 3) * 10 / 19200),
        ("stub_driver", "*OPC?", (6 + 2) * 10 / 921600),
    ],
)
def test_virtual_time(sim, name, message, seconds):
    assert sim.duration(name, message) == pytest.approx(seconds)


def test_instruments_work_in_parallel(sim):
    for message in ("VOLT:NPLC 10;ZERO:AUTO 0;:INIT", "FETC?"):
        for meter in ("meter1", "meter2"):
            sim.say(meter, message)
    assert sim.timeline.now == pytest.approx(0.202)


def test_server_joins_split_lines_and_outlives_a_failing_responder(capsys):
    with closing(
        Server({"inverse": partial(LineSession, lambda line: f"{1 / int(line)}\n")})
    ) as server:
        address = (HOST, server.ports["inverse"])
        with socket.create_connection(address, 5) as good, good.makefile() as replies:
            good.sendall(b"2\r\n1")
            assert replies.readline() == "0.5\n"
            with socket.create_connection(address, 5) as bad:
                bad.sendall(b"0\n")
                assert bad.recv(1) == b""
            good.sendall(b"0\n")
            assert replies.readline() == "0.1\n"
    assert "ZeroDivisionError" in capsys.readouterr().err
