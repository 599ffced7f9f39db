import json
import socket
import tomllib
from dataclasses import replace

import pytest
import tomli_w
import typer
from typer.testing import CliRunner

import simalyzer
from bench.settings.bench import BenchConfig
from bench.settings.tolerances import Tolerances
from drivers.link import Link
from procedures.doctor.bias import PORTS_CHECK
from procedures.doctor.examine import doctor
from simalyzer.api.bench import Bench
from simalyzer.api.simulation import Simulation
from simalyzer.cli import doctor as doctor_command
from simalyzer.faulty_bench import FaultyBench


@pytest.fixture
def sim(monkeypatch):
    """For the checks of wiring, noise and phase. The slower measurements are left out."""
    monkeypatch.setattr("procedures.doctor.examine.COHERENT_STEPS", ())
    with Simulation("typical", 3) as simulation:
        yield simulation


def examine(sim, table=None, frequency=None):
    bench = Bench(BenchConfig.from_table(table or sim.bench_table(), "test"))
    circuit, biases = sim.backend.circuit, set()
    circuit.timeline.watchers.append(lambda *_: biases.add((circuit.bias.gate, circuit.bias.drain)))
    with bench:
        diagnosis = doctor(bench.station, frequency)
    assert max(abs(volts) for pair in biases for volts in pair) <= 0.3
    assert not circuit.is_live
    assert not any(circuit.emissions.values())
    assert all(finding.mend for finding in diagnosis.failed)
    return diagnosis


def failed(sim, table=None):
    diagnosis = examine(sim, table)
    assert diagnosis.exit_code == 1
    return {finding.check for finding in diagnosis.failed}


def command(*arguments):
    app = typer.Typer()
    app.command()(doctor_command.doctor)
    return CliRunner().invoke(app, list(arguments), catch_exceptions=False)


def test_a_sound_bench_passes_every_check_with_two_connections():
    with Simulation("ideal", 1) as sim:
        diagnosis = examine(sim, frequency=0.1e9)
        assert sim.backend.hands.actions == 2
    assert [f for f in diagnosis.findings if f.result != "passed"] == []
    assert len(diagnosis.findings) == 79
    assert diagnosis.exit_code == 0


REFERENCES = {"reference 1 lights diode 1 only", "reference 2 lights diode 2 only"}
POLARITY = "the supplies reach each other, with the same polarity"
PROBES = {"probe 1 reaches bridge 2", "probe 2 reaches bridge 1"}
CHOPS = {
    port: {
        f"lock-in {port} sees the chop of {s}" for s in (f"reference {port}", f"probe {3 - port}")
    }
    for port in (1, 2)
}


@pytest.mark.parametrize(
    ("wire", "expected"),
    [
        ("reference", REFERENCES),
        ("probe", PROBES),
        ("detector", REFERENCES | PROBES),
        ("lock_in", CHOPS[1] | CHOPS[2]),
    ],
)
def test_wires_swapped_between_the_ports(sim, wire, expected):
    table = sim.bench_table()
    table["port1"][wire], table["port2"][wire] = table["port2"][wire], table["port1"][wire]
    assert failed(sim, table) == expected


def test_two_stubs_swapped_and_one_not_connected(sim):
    table = sim.bench_table()
    table["port1"]["tuner"]["channels"] = [1, 4, 3]
    table["port2"]["tuner"]["channels"] = [2, 5, 9]
    assert failed(sim, table) == {
        f"stub {stub} moves tuner {port} only" for port, stub in ((1, 2), (2, 1), (2, 3))
    }


def test_a_pad_that_is_not_as_stated(sim):
    table = sim.bench_table()
    table["port2"]["pad"] = "10 dB"
    assert failed(sim, table) == {"probe 1 reaches bridge 2"}


def test_a_diode_of_the_other_sign(sim):
    table = sim.bench_table()
    table["port1"]["responsivity"] = "-500 V/W"
    found = {f.check: f.seen for f in examine(sim, table).failed}
    assert set(found) == {"reference 1 lights diode 1 only", "probe 2 reaches bridge 1"}
    assert all("wrong sign" in seen for seen in found.values())


def test_no_through(sim):
    sim.backend.hands.mistakes["through"] = "nothing"
    assert failed(sim) == PROBES | {POLARITY}


@pytest.mark.parametrize(
    ("mistake", "check", "mend"),
    [
        ({"reversed": {"gate"}}, POLARITY, "leads are reversed"),
        ({"reversed": {"drain"}}, POLARITY, "leads are reversed"),
        ({"open": {"gate"}}, POLARITY, "no DC path"),
        ({"open": {"drain"}}, POLARITY, "no DC path"),
        ({"swapped": True}, PORTS_CHECK, "Swap the two bias cables"),
    ],
)
def test_a_mistake_in_the_bias_wiring(mistake, check, mend):
    with Simulation("ideal", 3) as sim:
        vars(sim.backend.circuit.feeds).update(mistake)
        (found,) = examine(sim).failed
    assert found.check == check
    assert mend in found.mend


def test_a_wrong_header_is_named_with_the_instruments_own_error(sim):
    table = sim.bench_table()
    table["instruments"]["meter2"]["timeout"] = "0.3 s"
    sim.backend.instruments["meter2"].forget("SAMP:COUN")
    found = examine(sim, table).failed[0]
    assert (found.check, found.instrument) == ("detector 2 takes every command", "meter2")
    assert "-113 (Undefined header) after 'SAMP:COUN 3'" in found.seen


@pytest.mark.parametrize("models", ["first", "second"])
def test_no_job_sends_a_header_that_doctor_has_not(models, monkeypatch):
    sent, ask = set(), Link.ask

    def noted(link, message, lines=1, after=None):
        units = f"{after or ''};{message}".split(";")
        sent.update((link.name, unit.lstrip(":").split(" ")[0]) for unit in units)
        return ask(link, message, lines, after)

    monkeypatch.setattr(Link, "ask", noted)
    with FaultyBench("ideal", 1, models) as bench:
        assert not doctor(bench.station, 2e9).failed
        by_doctor = set(sent)
        cal = simalyzer.calibrate(bench, "2GHz", report=False)
        plan = {"dut": "fet", "drive": 0, "load": "0.3@40", "detection": "modulated"}
        simalyzer.measure(bench, cal=cal, report=False, **plan)
        simalyzer.measure(bench, cal=cal, report=False, **plan | {"detection": "swept"})
    assert sent - by_doctor == set()


def test_an_inverted_chop_and_a_sensor_left_off(sim, monkeypatch):
    upright = sim.backend.circuit.chopped_volts
    monkeypatch.setattr(sim.backend.circuit, "chopped_volts", lambda n: (1, -1)[n - 1] * upright(n))
    monkeypatch.setattr(sim.backend.circuit, "at_power_sensor", list)
    assert failed(sim) == CHOPS[2] | {f"probe {n} reaches the power meter" for n in (1, 2)}


@pytest.mark.parametrize(
    ("noise", "when"),
    [({"noise_floor_w": 4e-10}, "in the dark"), ({"noise_share": 8e-4}, "when lit")],
)
def test_noisy_detectors(sim, noise, when):
    table, circuit = sim.bench_table(), sim.backend.circuit
    circuit.profile = replace(circuit.profile, **noise)
    found = failed(sim, table)
    assert found >= {f"detector {port} is quiet {when}" for port in (1, 2)}
    assert all("is quiet" in check for check in found)


def test_each_way_of_losing_phase_is_told_apart(sim):
    sim.backend.instruments["synthesizer"].loses_phase = {
        ("probe1", "frequency"),
        ("reference1", "level"),
        ("probe2", "output"),
        ("reference2", "output"),
    }
    assert failed(sim) == {
        "phase of probe 1 survives a change of frequency",
        "phase of reference 1 survives a change of level",
        "phase of probe 2 survives switching off",
        "phase of reference 2 survives switching off",
        # The driver switches a probe off to retune it.
        "phase of probe 2 survives a change of frequency",
    }


def test_a_generator_off_the_common_reference(sim, monkeypatch):
    monkeypatch.setattr("sim_backend.physics.circuit.DRIFT_STEP", 0.01)
    sim.backend.circuit.channels["probe1"].drift = 0.5
    assert failed(sim) == {"phase of probe 1 against reference 2 holds still"}


def test_every_absent_or_wrong_instrument_is_listed(sim, tmp_path):
    table = sim.bench_table()
    entries = table["instruments"]
    meter, sensor = entries["meter2"], entries["power_sensor"]
    meter["address"], sensor["address"] = sensor["address"], meter["address"]
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        entries["stub_driver"]["address"] = f"socket://127.0.0.1:{deaf.getsockname()[1]}"
        (tmp_path / "bench.toml").write_text(tomli_w.dumps(table))
        result = command("--bench", "bench.toml", "--json")
    answer = json.loads(result.stdout)
    assert result.exit_code == answer["exit_code"] == 3
    at_fault = [check["instrument"] for check in answer["checks"] if check["result"] == "failed"]
    assert answer["tolerances"] == {}
    assert at_fault == ["meter2", "stub_driver", "power_sensor"]
    assert sim.backend.hands.actions == 0


def test_the_command_prints_a_table():
    result = command("--bench", "sim:worst", "--seed", "2", "--freq", "18GHz")
    assert result.exit_code == 0
    assert "phase of reference 2 survives switching off" in result.stdout
    assert "give --connections 10" in result.stdout
    assert "Advice" not in result.stdout
    *_, pasted, verdict = result.stdout.strip().split("\n\n")
    assert verdict == "All 79 checks passed at 18 GHz."
    measured = Tolerances.model_validate(tomllib.loads(pasted)["tolerances"])
    assert measured.detector_floor == pytest.approx(-65, abs=1.5)
    assert not any(key.startswith("connection") for key in measured.model_fields_set)


@pytest.mark.parametrize(
    ("flag", "value"),
    [("--freq", "40GHz"), ("--freq", "fast"), ("--connections", "9"), ("--connections", "0")],
)
def test_a_bad_flag_is_refused(flag, value):
    result = command("--bench", "sim", flag, value, "--json")
    assert result.exit_code == 2
    assert json.loads(result.stdout)["error"].startswith(f"{flag}: ")
