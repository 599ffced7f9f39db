"""The whole job on instruments as one finds them: on any link, used before, and taking less."""

import re
import warnings
from dataclasses import replace

import pytest

import simalyzer
import simalyzer.plugins
from bench.formats.notices import InputNotice
from bench.settings.bench import BenchConfig
from benchmarks import first_contact
from drivers.errors import Restarted
from drivers.scpi import Driver
from sim_backend.profiles import IDEAL
from simalyzer.faulty_bench import FaultyBench
from tests.support import cli, cli_json

both_sets = pytest.mark.parametrize("models", ["first", "second"])


def edited(edit, profile="ideal", **manners):
    simulation = simalyzer.Simulation(profile, 1, **manners)
    edit(table := simulation.bench_table())
    return simalyzer.Bench(BenchConfig.from_table(table, "bench.toml"), simulation)


def twin(bench, name):
    return bench.simulation.backend.instruments[name]


@both_sets
@pytest.mark.parametrize(
    "manners",
    [
        {"link": "vxi11", "inherited": 1},
        {"link": "hislip", "inherited": 2},
        {"joins": False, "inherited": 3},
    ],
    ids=lambda manners: "-".join(map(str, manners.values())),
)
def test_the_whole_job(models, manners):
    assert first_contact.broken("typical", models, **manners) == []


@both_sets
def test_what_was_left_would_spoil_a_job_that_ignored_it(models, monkeypatch):
    monkeypatch.setattr(Driver, "undo", lambda *_: None)
    assert first_contact.broken("typical", models, inherited=1)


@both_sets
@pytest.mark.parametrize("inherited", range(20))
def test_nothing_that_was_left_outlasts_the_start_of_a_job(models, inherited):
    with FaultyBench("ideal", 1, models, inherited=inherited) as bench, warnings.catch_warnings():
        warnings.simplefilter("ignore", InputNotice)
        twins, station = bench.simulation.backend.instruments, bench.station

        def left():
            panels = [(name, panel) for name, twin in twins.items() for panel in twin.panels]
            return {
                (name, setting)
                for name, panel in panels
                for channel, spoilt in panel._spoilt.items()
                if channel not in (1, 3)  # a supply's idle channels
                for setting in spoilt
            }

        assert len(left()) > 20
        with station.in_use():
            tones = dict.fromkeys((1, 2), simalyzer.plugins.Tone(2e9, -20, pulsed=True))
            station.emit(tones, tones)
            for named in (station.supplies.gate, station.supplies.drain):
                named.supply.protect(3, 0.5e-3)
        assert left() == set()


def test_a_wrong_header_is_named_with_the_instruments_own_error(bench, cal):
    """The 2400 drops the rest of such a message, and with it the error query."""
    with FaultyBench("ideal", 1, timeout=0.3) as bench:
        twin(bench, "gate_supply").forget("SENS:FUNC:CONC")
        problem = r"gate_supply: error -113 \(Undefined header\) after 'SENS:FUNC:CONC 1'"
        with pytest.raises(simalyzer.InstrumentError, match=problem):
            simalyzer.measure(bench, cal=cal, dut="fet")
        assert not bench.simulation.is_live


def test_a_unit_without_an_option_is_used_and_the_user_is_told():
    with FaultyBench("ideal", 1, timeout=0.3) as bench:
        twin(bench, "synthesizer").forget("PULM:STAT", "PULM:SOUR", "PULM:POL")
        with warnings.catch_warnings(record=True) as told, bench.station.in_use():
            warnings.simplefilter("always")
            bench.station.emit({1: simalyzer.plugins.Tone(2e9, -20)})
            assert bench.simulation.is_live
        assert re.search("PULM:STAT 0.*make it by hand", str(told[-1].message))


def test_a_stub_driver_with_no_event_status_still_shows_its_restart():
    with FaultyBench("ideal", 1, timeout=0.3, joins=False) as bench, bench.station.in_use():
        station = bench.station
        station.move_tuners((1, 0, 0), (0, 0, 2))
        station.check_instruments()
        twin(bench, "stub_driver").restart()
        with pytest.raises(Restarted, match="stub_driver"):
            station.check_instruments()


@pytest.mark.parametrize("name", ["gate_supply", "lock_in1", "meter1", "drain_supply"])
@pytest.mark.parametrize("kind", ["late", "frame"])
@pytest.mark.parametrize("link", ["vxi11", "hislip"])
def test_a_link_recovers_from_what_only_it_can_suffer(link, kind, name):
    """Behind a GPIB gateway a late reply outlives the connection."""
    with FaultyBench("ideal", 1, timeout=0.2, link=link) as bench, bench.station.in_use():
        fault = bench.inject(kind, 1, name)
        bench.station.check_instruments()
        assert fault.struck
        assert bench.station.drivers[name].send("*OPC?") == ["1"]


def test_two_generators_on_their_own_10_mhz_are_refused():
    def unsaid(table):
        for entry in table["instruments"].values():
            entry.pop("timebase", None)

    with edited(unsaid, models="second") as bench:
        twin(bench, "probe1").receive("ROSC:SOUR:AUTO 0")
        twin(bench, "probe2").receive("ROSC:SOUR INT")
        with pytest.raises(simalyzer.InstrumentError, match=r"probe2: .*own 10 MHz.*probe1"):
            simalyzer.calibrate(bench, "2GHz")


def test_a_10_mhz_that_is_not_there_is_named():
    def external(table):
        table["instruments"]["synthesizer"]["timebase"] = "external"

    with edited(external) as bench, pytest.raises(simalyzer.InstrumentError, match="not locked"):
        simalyzer.calibrate(bench, "2GHz")


def test_terminals(cal):
    with edited(lambda table: table["instruments"]["gate_supply"].pop("terminals")) as bench:
        twin(bench, "gate_supply").receive("ROUT:TERM REAR")
        with pytest.warns(InputNotice, match="rear terminals"), bench.station.in_use():
            bench.station.supplies.gate.supply.protect(1, 1e-3)
        twin(bench, "meter2").terminals = "REAR"
        with pytest.raises(simalyzer.InstrumentError, match=r"meter2: .*Front/Rear"):
            simalyzer.measure(bench, cal=cal, dut="fet")


def test_an_sr830_behind_a_visa_socket_answers_on_its_serial_port(cal):
    def as_visa(table):
        entry = table["instruments"]["lock_in1"]
        entry["address"] = "TCPIP::{}::{}::SOCKET".format(*entry["address"][9:].split(":"))

    with edited(as_visa) as bench:
        assert not simalyzer.measure(bench, cal=cal, dut="fet").flagged


@both_sets
def test_the_power_sensor_is_zeroed(models):
    profile = replace(IDEAL, sensor_zero_w=1e-6)
    with FaultyBench(profile, 1, models) as bench, bench.station.in_use():
        meter = bench.station.power_meter
        assert abs(meter.meter.read(2e9)) > 5e-7
        meter.zero(2e9)
        assert abs(meter.meter.read(2e9)) < 1e-12


@both_sets
def test_a_supplys_error_is_within_the_default_uncertainty(models):
    errors = []
    for seed in range(3):
        with FaultyBench(replace(IDEAL, supply_error=1.0), seed, models) as bench:
            cal = simalyzer.calibrate(bench, "2GHz", tuners=False)
            (point,) = simalyzer.measure(bench, cal=cal, dut="fet", detection="swept").points
            errors.append(abs(point.drain_current - bench.truth(point).drain_current))
            assert errors[-1] < point.drain_current_u95 < 0.007
    assert max(errors) > 0.001


@pytest.mark.parametrize(
    ("edit", "frequency", "words"),
    [
        (lambda t: t["port2"]["tuner"].update(max_volts="12 V"), 2e9, "max_volts.*gives 10 V"),
        (lambda t: t["port1"].update(reference_loss="45 dB"), 2e9, "subranges.*29 dBm"),
        (lambda t: t["fixture"].update(frequency_max="50 GHz"), 45e9, "beyond synthesizer"),
    ],
)
def test_what_a_model_cannot_give_is_refused_before_any_message(edit, frequency, words):
    with edited(edit) as bench:
        with pytest.raises(simalyzer.InputError, match=words):
            simalyzer.calibrate(bench, frequency)
        assert not bench.simulation.messages()


def test_a_trace_has_every_message_and_is_never_overwritten(tmp_path):
    assert cli_json("safe", "--bench", "sim:ideal", "--trace", "trace.txt")["ok"]
    text = (tmp_path / "trace.txt").read_text()
    rows = [line.split("\t") for line in text.splitlines() if not line.startswith("#")]
    assert all(re.fullmatch(r"\d{4}-.*T.*\.\d{6}\+00:00", row[0]) for row in rows)
    assert ["gate_supply", ">", "*IDN?"] in [row[1:] for row in rows]
    assert any(row[1:3] == ["drain_supply", "<"] and "E36313A" in row[3] for row in rows)
    result = cli("safe", "--bench", "sim:ideal", "--trace", "trace.txt")
    assert result.exit_code == 2
    assert (tmp_path / "trace.txt").read_text() == text


def test_a_trace_that_cannot_be_written_stops_nothing(cal):
    bench = simalyzer.open_bench("sim:ideal", seed=1, trace="trace.txt")
    bench._trace._file.close()
    with pytest.warns(InputNotice, match="cut short"), bench:
        assert simalyzer.measure(bench, cal=cal, dut="fet").points


@pytest.mark.parametrize(
    "command", ["calibrate", "verify", "measure", "loadpull", "tune", "doctor", "resume", "safe"]
)
def test_every_bench_command_can_trace(command):
    assert "--trace" in cli(command, "--help").output


def test_a_supply_that_shows_old_readings_is_waited_for():
    """A DP832 renews its readings every 0.4 s, and the drive comes up faster than that."""
    with FaultyBench("ideal", 1, "second") as bench:
        cal = simalyzer.calibrate(bench, "2GHz", tuners=False)
        run = simalyzer.measure(bench, cal=cal, dut="fet", drive=[2, 4, 6, 8], load=[2, 0, 4])
        for point in run.points:
            assert point.drain_current == pytest.approx(bench.truth(point).drain_current, abs=6e-4)
