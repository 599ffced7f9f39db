"""Faults at chosen and at random messages: recovered, flagged, or stopped in the safe state."""

import pytest

import simalyzer
from bench.records.log import Recorder
from bench.simulator_client import ControlPort
from benchmarks import faults
from drivers.errors import Restarted
from simalyzer.faulty_bench import FaultyBench


@pytest.fixture
def bench():
    with FaultyBench("ideal", 1, timeout=0.3) as opened:
        yield opened
    assert not opened.overstress
    assert not opened.simulation.is_live


def once_driven(monkeypatch, action):
    """As the first reading of the driven device ends."""
    end, actions = Recorder.end, [action]

    def interfering(self, reading):
        end(self, reading)
        if reading.tags.get("quantity") == "Gamma_1" and actions:
            actions.pop()()

    monkeypatch.setattr(Recorder, "end", interfering)


def test_a_short_campaign(calibrations):
    cal = calibrations("typical", tuners=True)
    results = list(
        faults.campaign(cal, len(faults.KINDS), seed=1, profile="typical", links=["hislip"])
    )
    assert [line for *_, broken in results for line in broken] == []
    outcomes = {trial.kind: outcome for trial, outcome, _ in results}
    assert {outcomes[kind] for kind in ("late", "missing", "cut", "dropped")} == {"right"}


@pytest.mark.parametrize("name", ["gate_supply", "stub_driver", "lock_in2", "synthesizer"])
def test_a_restart_is_noticed_and_gives_no_point(bench, cal, monkeypatch, name):
    once_driven(monkeypatch, lambda: bench.inject("restart", instrument=name))
    with pytest.raises(Restarted, match=f"^{name}: it has restarted"):
        simalyzer.measure(bench, cal=cal, dut="fet", out="run")
    assert not simalyzer.Run.load("run").points


@pytest.mark.parametrize(("true", "garbled"), [("1;+3", "0;+3"), ("1;+3", "1;+8")])
def test_a_wrong_digit_cannot_upset_the_shutdown(bench, cal, monkeypatch, true, garbled):
    backend, seen, lies = bench.simulation.backend, [], [garbled]
    supply, circuit = backend.instruments["drain_supply"], backend.circuit
    receive = supply.receive

    def lying(message):
        reply = receive(message)
        if message.startswith(":OUTP?") and reply.startswith(true) and lies:
            return reply.replace(true, lies.pop(), 1)
        return reply

    monkeypatch.setattr(supply, "receive", lying)
    circuit.timeline.watchers.append(lambda *_: seen.append(circuit.bias))
    simalyzer.measure(bench, cal=cal, dut="fet")
    assert not lies
    assert all(bias.drain == 0 or (bias.drain <= 3 and bias.gate == -0.85) for bias in seen)


@pytest.mark.parametrize("port", [1, 2])
def test_a_tuner_that_is_stuck_from_the_start_stops_the_job_at_the_through(bench, tuned_cal, port):
    bench.simulation.backend.circuit.stuck |= {(port, stub) for stub in range(3)}
    with pytest.raises(simalyzer.CheckFailed, match="A stub may be stuck"):
        simalyzer.measure(bench, cal=tuned_cal, dut="fet", source="0.3@100", load="0.4@40")


def test_a_dead_instrument_is_given_up_and_named(bench, cal):
    for at in range(5, 20):
        bench.inject("missing", at, "stub_driver")
    with pytest.raises(simalyzer.InstrumentError, match=r"^stub_driver: no reply"):
        simalyzer.measure(bench, cal=cal, dut="fet")


def test_the_control_port_injects_and_refuses(bench, cal):
    control = ControlPort(bench.config.simulator.control)
    for bad in ({"kind": "fire"}, {"kind": "cut", "at": 0}, {"kind": "cut", "instrument": "x"}):
        with pytest.raises(simalyzer.InputError):
            control.request(do="inject", **bad)
    control.request(do="inject", kind="error", at=10, instrument="meter1")
    control.close()
    with pytest.raises(simalyzer.InstrumentError, match=r"^meter1: error -310"):
        simalyzer.measure(bench, cal=cal, dut="fet")
