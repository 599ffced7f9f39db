"""Compression, the designer's figures, active loads, and a transistor of 10 W."""

import cmath
import csv
import math

import numpy as np
import pytest

import simalyzer
from bench.formats.notices import InputNotice
from bench.settings.device import examples
from benchmarks.power import true_compression
from rfmath.decibels import db
from sim_backend.physics.scene import solve
from simalyzer.faulty_bench import FaultyBench
from tests.procedures.measurement.test_bounds import loads_seen, with_limits
from tests.support import cli, write_two_port


@pytest.fixture
def bench():
    with FaultyBench("ideal", 1) as opened:
        yield opened
    assert not opened.overstress


@pytest.mark.parametrize("reference", ["small-signal", "peak"])
@pytest.mark.parametrize(("bias", "start"), [({}, 6.5), ({}, -20), ({"idq": "11 mA"}, 9)])
def test_p1db_from_any_start(bench, cal, bias, start, reference):
    plan = {"dut": "fet", "gain_reference": reference, "power_only": True, **bias}
    (point,) = simalyzer.measure(bench, cal=cal, drive=start, compression=1, **plan).points
    assert point.output_power == pytest.approx(true_compression(bench, point, 1)[0], abs=0.05)
    assert point.reference_gain - point.gain == pytest.approx(1, abs=0.02)
    expands = point.reference_gain > point.reference.small_signal + 0.1
    assert expands == (bool(bias) and reference == "peak")


def test_a_sweep_that_starts_in_compression_knows_it(bench, cal):
    run = simalyzer.measure(bench, cal=cal, dut="fet", drive="0dBm:10dBm:6")
    (sweep,), first = run.sweeps, run.points[0]
    assert first.compression > 0.5
    for power, decibels, near in ((sweep.p1db, 1, 1), (sweep.p3db, 3, 3)):
        output, pae = true_compression(bench, run.points[near], decibels)
        assert power.output == pytest.approx(output, abs=0.03)
        assert power.power_added_efficiency == pytest.approx(pae, abs=0.003)
    assert sweep.at_compression(0.2) is None
    (row,) = csv.DictReader((run.path / "sweeps.csv").read_text().splitlines())
    assert float(row["p3db_dBm"]) == sweep.p3db.output


def test_a_sweep_stops_by_the_true_compression_and_is_not_yet_saturated(bench, cal):
    plan = {"dut": "fet", "drive": [1, 3, 5, 7], "stop": {"compression": 1}, "power_only": True}
    run = simalyzer.measure(bench, cal=cal, **plan)
    assert [point.state.drive for point in run.points] == [1, 3]
    assert run.sweeps[0].saturated is None


def test_the_designers_figures_are_the_circuits(calibrations):
    with FaultyBench("real", 1) as bench:
        plan = {"dut": "fet", "drive": [-20, 8], "load": "2V,0V,6V", "power_only": True}
        run = simalyzer.measure(bench, cal=calibrations("real"), **plan)
        (weak, true), point = map(bench.truth, run.points), run.points[1]
        simulator = bench.simulation.backend
        scene = simulator.circuit.scene_at(point.time - simulator.epoch)
    assert abs(point.power_gain - db(true.output_power / true.input_power)) < point.power_gain_u95
    impedance = 50 * (1 + true.input_reflection) / (1 - true.input_reflection)
    assert abs(point.input_impedance - impedance) < point.input_impedance_u95 < 8
    loops = [t.transmission / (1 - t.source_reflection * t.input_reflection) for t in (true, weak)]
    turn = math.degrees(cmath.phase(loops[0] / loops[1]))
    assert abs(point.am_pm - turn) < point.am_pm_u95 < abs(turn)
    solution = solve(scene)
    seen = dict(zip(solution.frequencies, np.abs(solution.at_monitor) ** 2, strict=True))
    assert point.harmonics == pytest.approx(
        {n: db(seen[n * 2e9] / seen[2e9]) for n in (2, 3)}, abs=0.3
    )
    assert not list(run.path.glob("*.s2p"))
    assert run.rows()[1]["s21_re"] is run.rows()[1]["s21_u95"] is None
    with pytest.raises(ValueError, match="power only"):
        _ = run.network
    simalyzer.match_run(run.path, state=2)
    assert (run.path / "match" / "match.json").exists()


def test_a_sweeps_tables_lead_with_what_was_swept(cal):
    flags = "measure --bench sim:ideal --seed 1 --dut fet --drain 2V,3V --drive 0dBm --power-only"
    text = cli(*flags.split(), "--cal", cal.path).stdout
    assert sum(line.split()[:1] == ["Drain"] for line in text.splitlines()) == 2
    assert "S21" not in text


@pytest.mark.parametrize(("dut", "said"), [("fet", "flags"), ("linear", "warnings")])
def test_a_through_that_was_left_in(bench, cal, dut, said, monkeypatch):
    """Behind DC blocks, so that the supplies do not meet."""
    hands = bench.simulation.backend.hands
    hands.mistakes["device"] = "through"
    monkeypatch.setattr(type(bench.simulation.backend.circuit.feeds), "reading", lambda *_: None)
    dut = write_two_port("dut.s2p", [[0, 0], [3, 0]]) if dut == "linear" else dut
    (point,) = simalyzer.measure(bench, cal=cal, dut=dut).points
    assert any("Is the through still in?" in text for text in getattr(point, said))


def test_a_through_that_joins_the_supplies_is_named(bench, cal):
    bench.simulation.backend.hands.mistakes["device"] = "through"
    with pytest.raises(simalyzer.InstrumentError, match="through is still in"):
        simalyzer.measure(bench, cal=cal, dut="fet")


def test_an_empty_fixture_is_named(bench, cal):
    bench.simulation.backend.hands.mistakes["device"] = "empty"
    (point,) = simalyzer.measure(bench, cal=cal, dut="fet", power_only=True).points
    assert any("draws no current" in text for text in point.warnings)


def test_active_loads_all_round_the_chart(bench, calibrations, tmp_path):
    cal, loads = calibrations(frequencies=5.8e9, tuners=True), 0.9 * 1j ** np.arange(4)
    dut = with_limits(tmp_path / "dut.toml", 'probe = "14 dBm"')
    run = simalyzer.measure(bench, cal=cal, dut=dut, drive=-5, load=loads.tolist(), active=True)
    assert not run.flagged
    assert any(point.state.active for point in run.points)
    for point, load in zip(run.points, loads, strict=True):
        true = bench.truth(point)
        assert abs(true.load_reflection - load) < 0.005
        assert point.output_power == pytest.approx(db(true.output_power / 1e-3), abs=0.05)
    circuit = bench.simulation.backend.circuit
    driven = [s for _, s in circuit._history if all(s.probes) and s.device.can_burn]
    injected = [s for s in driven if s.probes[0].frequency == s.probes[1].frequency]
    assert 0.85 < max(abs(s.truth(5.8e9, 0.0).load_reflection) for s in injected) < 0.91


def test_an_active_load_is_held_while_the_drive_is_levelled(bench, tuned_cal):
    plan = {"dut": "fet", "load": "0.93@170", "active": True, "compression": 1}
    (point,) = simalyzer.measure(bench, cal=tuned_cal, **plan).points
    assert point.state.active
    assert not point.flags
    assert abs(bench.truth(point).load_reflection - point.state.load_target) < 0.005


def test_an_active_load_that_needs_too_much_says_how_much(bench, calibrations, tmp_path):
    dut = with_limits(tmp_path / "dut.toml", 'probe = "-12 dBm"')
    cal = calibrations(frequencies=5.8e9, tuners=True)
    run = simalyzer.measure(bench, cal=cal, dut=dut, drive=5, load="0.9@0;0.9@180", active=True)
    assert any(
        "needs about" in flag and "limits.probe allows -12.0 dBm" in flag
        for point in run.flagged
        for flag in point.flags
    )
    assert loads_seen(bench, 5.8e9).max() < 0.91


@pytest.fixture
def power_bench():
    with FaultyBench("power", 1) as opened:
        yield opened
    assert not opened.overstress


def test_ten_watts_and_a_load_that_would_be_too_hot(power_bench, calibrations):
    plan = {"dut": "gan", "compression": 3, "load": "0.38@150;0.7@-90", "power_only": True}
    run = simalyzer.measure(power_bench, cal=calibrations("power", tuners=True), **plan)
    good, hot = run.points
    output, pae = true_compression(power_bench, good, 3)
    assert output > 40
    assert good.output_power == pytest.approx(output, abs=0.1)
    assert good.power_added_efficiency == pytest.approx(pae, abs=0.015)
    assert hot.flags == ("the dissipation would pass 14 W on the way there",)


def test_a_drivers_drift_is_followed(power_bench, calibrations):
    """It gains 0.2 dB at once, when the device has been read for a while."""
    circuit = power_bench.simulation.backend.circuit
    driver, cal = circuit.drivers["probe1"], calibrations("power", tuners=True)
    seen = []

    def warm(status):
        seen.append(status.step.startswith("Device"))
        if seen[-1] and sum(seen) == 2:
            driver._gain_db += 0.2
            circuit.timeline.advance(300)

    plan = {"dut": "gan", "gate": -2.8, "drive": [20, 21, 22], "power_only": True}
    last = simalyzer.measure(power_bench, cal=cal, progress=warm, **plan).points[-1]
    assert last.drive == pytest.approx(db(power_bench.truth(last).available_power / 1e-3), abs=0.07)
    assert last.drive == pytest.approx(22, abs=0.07)


def test_without_the_key_the_supply_holds_the_dissipation(power_bench, calibrations, tmp_path):
    dut = tmp_path / "gan.toml"
    dut.write_text(examples()["gan"].read_text().replace("counts_rf = true", "counts_rf = false"))
    with pytest.raises(simalyzer.InstrumentError, match=r"in current limit at (49|50)\d mA"):
        simalyzer.measure(
            power_bench, cal=calibrations("power", tuners=True), dut=dut, gate=-2.8, drive=26
        )


def test_planning_names_the_pad(bench, cal, tmp_path):
    dut = tmp_path / "gan.toml"
    dut.write_text(examples()["gan"].read_text())
    plan = {"cal": cal, "dut": dut, "drain": 24}
    with pytest.raises(simalyzer.InputError, match=r"port2\.pad: about 3\d dBm .* pad of 3\d dB"):
        simalyzer.dry_run(bench, drive=15, **plan)
    with pytest.warns(InputNotice, match=r"port2\.pad"):
        simalyzer.dry_run(bench, drive=9, **plan)


def test_levelling_stops_before_the_gate_conducts_too_much(power_bench, calibrations, tmp_path):
    text = examples()["gan"].read_text(encoding="utf-8")
    dut = tmp_path / "gan.toml"
    dut.write_text(text.replace('"4 mA"', '"0.2 mA"').replace("mA = 4", "mA = 0.2"))
    plan = {"dut": dut, "load": "0.5@170", "compression": 6, "power_only": True}
    (point,) = simalyzer.measure(power_bench, cal=calibrations("power", tuners=True), **plan).points
    assert point.flags == ("the gate current would pass 0.2 mA on the way there",)
