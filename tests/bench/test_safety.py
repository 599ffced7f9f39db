"""Gate, drain, then RF; down in reverse; on every way out."""

import itertools
import re
import signal

import pytest

import simalyzer
from bench.operators.hands import SimulatedHands
from bench.records.log import Log, Recorder
from bench.settings.device import examples
from drivers.keithley_2400 import Keithley2400
from sim_backend.instruments.scpi import ScpiError


def record_states(bench):
    """The sequence of what was on: gate, drain, RF."""
    circuit, states = bench.simulation.backend.circuit, []

    def watch(start, end):
        rf = bool(circuit.emissions["probe1"] or circuit.emissions["probe2"])
        state = (circuit.bias.gate != 0, circuit.bias.drain != 0, rf)
        if circuit.device.can_burn and states[-1:] != [state]:
            states.append(state)

    circuit.timeline.watchers.append(watch)
    return states


def assert_safe(bench, states):
    assert not bench.simulation.backend.circuit.is_live
    assert not bench.simulation.overstress
    assert [sum(state) for state in states[:4]] == [0, 1, 2, 3]
    assert [sum(state) for state in states[-3:]] == [2, 1, 0]
    assert all(gate >= drain >= rf for gate, drain, rf in states)


def during_device_reading(monkeypatch, action):
    sample = Recorder.sample

    def interfering(self, reading, *arguments):
        sample(self, reading, *arguments)
        if reading.tags == {"quantity": "Gamma_2", "connected": "device"}:
            action()

    monkeypatch.setattr(Recorder, "sample", interfering)


def test_a_whole_run(bench, cal):
    states = record_states(bench)
    simalyzer.measure(bench, cal=cal, dut="fet", drive=6)
    assert_safe(bench, states)


def test_the_drain_is_ramped(bench, cal):
    circuit, volts = bench.simulation.backend.circuit, []
    circuit.timeline.watchers.append(lambda *_: volts.append(circuit.bias.drain))
    simalyzer.measure(bench, cal=cal, dut="fet")
    assert max(volts) == 3
    assert max(abs(b - a) for a, b in itertools.pairwise(volts)) <= 0.5


def test_an_exception(bench, cal, monkeypatch):
    states = record_states(bench)
    during_device_reading(monkeypatch, lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        simalyzer.measure(bench, cal=cal, dut="fet", out="run")
    assert_safe(bench, states)
    run = simalyzer.Run.load("run")
    assert run.record.status == "failed"
    assert Log.load(run.path).select(quantity="T_21")


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_and_more_of_them_during_the_shutdown(bench, cal, monkeypatch, number):
    states, before = record_states(bench), signal.getsignal(number)
    clock = bench.station.clock
    sleep = clock.sleep

    def impatient():
        monkeypatch.setattr(clock, "sleep", lambda s: (signal.raise_signal(number), sleep(s)))
        signal.raise_signal(number)

    during_device_reading(monkeypatch, impatient)
    with pytest.raises(KeyboardInterrupt):
        simalyzer.measure(bench, cal=cal, dut="fet", out="run")
    assert_safe(bench, states)
    assert simalyzer.Run.load("run").record.status == "interrupted"
    assert signal.getsignal(number) == before


def test_nothing_is_on_when_the_operator_is_asked(bench, monkeypatch):
    circuit, asked = bench.simulation.backend.circuit, []
    for name in ("connect", "slide"):
        original = getattr(SimulatedHands, name)

        def spy(self, *arguments, act=original):
            asked.append(circuit.is_live or any(circuit.emissions.values()))
            act(self, *arguments)

        monkeypatch.setattr(SimulatedHands, name, spy)
    simalyzer.measure(bench, cal=simalyzer.calibrate(bench, "2GHz", tuners=False), dut="fet")
    assert len(asked) > 10
    assert not any(asked)


def test_a_bench_found_live_is_made_safe_first(bench, cal):
    instruments = bench.simulation.backend.instruments
    simalyzer.measure(bench, cal=cal, dut="fet")
    instruments["gate_supply"].receive(":SOUR:VOLT -0.9;:OUTP 1")
    bench.station.clock.sleep(1)
    instruments["drain_supply"].receive("VOLT 3,(@2);:OUTP 1,(@2)")
    instruments["synthesizer"].receive("SOUR1:POW -10;:OUTP1 1")
    simalyzer.measure(bench, cal=cal, dut="fet")
    assert not bench.simulation.overstress


def test_the_gate_stays_on_if_the_drain_cannot_be_switched_off(bench, cal, monkeypatch):
    def refuse(request):
        raise ScpiError(-300, "Device-specific error")

    supply = bench.simulation.backend.instruments["drain_supply"]
    addressed = supply._addressed

    def stuck(request):  # a setting has its value before the channel; a query has not
        return refuse(request) if len(request.arguments) > 1 else addressed(request)

    during_device_reading(monkeypatch, lambda: monkeypatch.setattr(supply, "_addressed", stuck))
    with pytest.raises(simalyzer.InstrumentError, match=r"drain_supply.*MAY BE LIVE"):
        simalyzer.measure(bench, cal=cal, dut="fet")
    circuit = bench.simulation.backend.circuit
    assert (circuit.bias.gate, circuit.bias.drain) == (-0.85, 3)
    assert not any(circuit.emissions.values())


def test_a_bias_that_draws_too_much_stops_at_the_supply_s_limit(bench, cal):
    with pytest.raises(simalyzer.InstrumentError, match="drain_supply: in current limit"):
        simalyzer.measure(bench, cal=cal, dut="fet", gate=-0.6, drain=4)
    assert not bench.simulation.overstress
    assert not bench.simulation.backend.circuit.is_live


def break_driver(monkeypatch, bench, name, error):
    """From the middle of a point on, every message to this instrument raises."""

    def fail(*_):
        raise error

    def from_now_on():
        monkeypatch.setattr(bench.station.drivers[name].link, "ask", fail)

    during_device_reading(monkeypatch, from_now_on)


@pytest.mark.parametrize("error", [RuntimeError("dropped"), SystemExit(1)], ids=repr)
def test_no_exception_of_a_generator_keeps_the_bias_on(bench, cal, monkeypatch, error):
    break_driver(monkeypatch, bench, "synthesizer", error)
    with pytest.raises(simalyzer.InstrumentError, match=r"synthesizer.*failed with.*MAY BE LIVE"):
        simalyzer.measure(bench, cal=cal, dut="fet")
    bias = bench.simulation.backend.circuit.bias
    assert (bias.gate, bias.drain) == (0, 0)


def test_an_exception_of_the_drains_driver_keeps_the_gate_on_and_says_so(bench, cal, monkeypatch):
    break_driver(monkeypatch, bench, "drain_supply", KeyError("bug"))
    with pytest.raises(simalyzer.InstrumentError, match=r"drain_supply.*gate bias was left on"):
        simalyzer.measure(bench, cal=cal, dut="fet")
    circuit = bench.simulation.backend.circuit
    assert circuit.bias.gate == -0.85
    assert not any(circuit.emissions.values())


def test_a_drain_that_was_left_on_goes_off_though_the_gate_supply_is_unknown(bench, monkeypatch):
    instruments = bench.simulation.backend.instruments
    instruments["drain_supply"].receive("VOLT 3,(@2);:OUTP 1,(@2)")
    bench.station.clock.sleep(1)
    assert bench.simulation.backend.circuit.bias.drain == 3
    monkeypatch.setattr(Keithley2400, "identity_pattern", "another model")
    with pytest.raises(simalyzer.InstrumentError, match="gate_supply"):
        simalyzer.make_safe(bench)
    bench.station.clock.sleep(1)
    assert bench.simulation.backend.circuit.bias.drain == 0


def test_a_shorted_gate_is_seen_whatever_range_the_last_user_left(bench, cal, monkeypatch):
    """On a fixed range the 2400 clamps at 105 µA, far below the device's limit."""
    gate = bench.simulation.backend.instruments["gate_supply"]
    gate.receive(':SENS:CURR:RANG 100E-6;:SENS:FUNC:CONC 0;:SENS:FUNC "CURR"')
    assert not gate.stored["autorange"]
    monkeypatch.setattr(gate, "_current", lambda: gate._glide.value / 0.5)
    states = record_states(bench)
    with pytest.raises(simalyzer.InstrumentError, match="gate_supply: in current limit"):
        simalyzer.measure(bench, cal=cal, dut="fet")
    assert not any(drain for _, drain, _ in states)


def test_a_bias_beyond_the_supply_is_refused_but_a_limit_beyond_it_is_not(bench, cal, tmp_path):
    text = examples()["fet"].read_text()
    wide = re.sub(r"drain_max = .*", 'drain_max = "40 V"', text)
    assert wide != text
    (tmp_path / "wide.toml").write_text(wide)
    with pytest.raises(simalyzer.InputError, match=r"drain: channel 2 .* at most 25\.75 V"):
        simalyzer.dry_run(bench, cal=cal, dut="wide.toml", drain=28)
    assert not bench.simulation.messages()
    assert not simalyzer.measure(bench, cal=cal, dut="wide.toml").flagged
