import csv
import shutil

import numpy as np
import pytest
import skrf

import simalyzer
from bench.records.log import Log
from bench.settings.bench import BenchConfig
from bench.settings.device import examples
from benchmarks.accuracy import compression
from benchmarks.cases import stable_loads, stubs_near
from procedures.tables import TABLE_4_AMPLIFIER
from rfmath.decibels import dbm
from tests.support import write_two_port

TRANSISTORS = [
    "ATF36163_f361632c",
    "BFP450_3V040M",
    "BFU520_05V0_010mA_NF_SP",
    "Spar_BFR520_commonemitter6V10mA",
    "VMMK1218_2V20mA",
]


def mismatch(bench, source, load, frequency=2e9):
    return {
        "source": stubs_near(bench.simulation, 1, frequency, source),
        "load": stubs_near(bench.simulation, 2, frequency, load),
    }


def error(bench, point):
    return simalyzer.s_error(point.s, bench.simulation.truth(point).s)


@pytest.mark.parametrize("name", TRANSISTORS)
def test_measured_transistors_come_back_as_their_files_have_them(name, bench, cal, shared_data):
    path = shared_data / "transistors" / f"{name}.s2p"
    listed = skrf.Network(str(path))["2ghz"]
    assert listed.f[0] == 2e9
    for tuners in ({}, mismatch(bench, *stable_loads(listed.s[0], np.random.default_rng(0)))):
        (point,) = simalyzer.measure(bench, cal=cal, dut=path, **tuners).points
        assert not point.flags
        assert simalyzer.s_error(point.s, listed.s[0]).max() <= 0.001
    assert abs(point.load_reflection) == pytest.approx(0.6, abs=0.05)


@pytest.mark.parametrize(("drive", "limit"), [(-20, 0.001), (6.5, 0.003)])
@pytest.mark.parametrize("loads", [None, (0.6j, -0.6), (-0.6, 0.6j)])
def test_the_fet_under_drive(bench, cal, drive, limit, loads):
    tuners = mismatch(bench, *loads) if loads else {}
    (point,) = simalyzer.measure(bench, cal=cal, dut="fet", drive=drive, **tuners).points
    truth = bench.simulation.truth(point)
    assert not point.flags
    assert not bench.simulation.overstress
    assert error(bench, point).max() <= limit
    assert point.source_reflection == pytest.approx(truth.source_reflection, abs=1e-4)
    assert point.load_reflection == pytest.approx(truth.load_reflection, abs=1e-4)
    assert point.drive == pytest.approx(dbm(truth.available_power), abs=0.002)
    assert drive - 0.02 <= point.drive <= drive
    assert point.gain == pytest.approx(dbm(truth.output_power) - point.drive, abs=0.002)
    assert point.efficiency == pytest.approx(truth.output_power / 3 / truth.drain_current, rel=2e-3)
    if drive > 0 and not loads:
        assert compression(truth) == pytest.approx(3, abs=0.5)


@pytest.mark.parametrize(
    ("profile", "rms", "most"), [("typical", 0.01, 0.05), ("worst", 0.03, 0.1)]
)
def test_accuracy_on_imperfect_benches(profile, rms, most, calibrations):
    """A sample of what ``benchmarks.accuracy`` measures over twenty seeds."""
    errors = []
    for seed in (1, 2, 3):
        cal = calibrations(profile, seed=seed)
        with simalyzer.open_bench(f"sim:{profile}", seed=seed) as bench:
            for plan in ({}, {"drive": 6, **mismatch(bench, 0.6 * 1j**seed, -0.6 * 1j**seed)}):
                (point,) = simalyzer.measure(bench, cal=cal, dut="fet", **plan).points
                assert not point.flags
                errors.append(error(bench, point))
    assert np.sqrt(np.mean(np.square(errors))) <= rms
    assert np.max(errors) <= most
    assert np.percentile(errors, 95) <= 0.05


def test_every_row_of_table_4_is_read_as_the_table_says(bench, cal):
    run = simalyzer.measure(bench, cal=cal, dut="fet", drive="3dBm")
    book = Log.load(run.path)
    (mark,) = book.points()
    for row in TABLE_4_AMPLIFIER:
        reading = book.readings[mark.readings[row.quantity]]
        chopped = {port for port, tone in reading.probes.items() if tone.pulsed}
        assert (reading.port, chopped) == (row.reference, set(row.modulated))
        assert set(reading.probes) - chopped == set(row.continuous)
        assert reading.frequency == 2e9 + (201e3 if chopped else 0)


def test_the_three_phase_solution(bench):
    table = bench.simulation.bench_table() | {"receiver": {"solution": "three-phase"}}
    with simalyzer.Bench(BenchConfig.from_table(table, "bench")) as paper:
        run = simalyzer.measure(
            paper, cal=simalyzer.calibrate(paper, "2GHz", tuners=False), dut="fet", drive=0
        )
    book = Log.load(run.path)
    device = book.select(connected="device")
    assert {(r.solution, tuple(r.phases)) for r in device} == {("three-phase", (0, 120, 240))}
    assert error(bench, run.points[0]).max() < 0.003


def test_results_derive_from_the_record_and_the_readings_alone(bench, cal, tmp_path):
    run = simalyzer.measure(bench, cal=cal, dut="fet", out="run")
    (tmp_path / "copy").mkdir()
    for name in ("run.json", "readings.jsonl"):
        shutil.copy(run.path / name, tmp_path / "copy")
    simalyzer.Run.load("copy").write_results()
    for name in ("result.s2p", "points.csv"):
        assert (tmp_path / "copy" / name).read_bytes() == (run.path / name).read_bytes()
    network = skrf.Network(str(run.path / "result.s2p"))
    assert network.f.tolist() == [2e9]
    np.testing.assert_allclose(network.s[0], run.points[0].s)


def test_between_calibrated_frequencies(bench, calibrations):
    cal = calibrations("ideal", "1.8GHz:2.2GHz:3")
    (point,) = simalyzer.measure(bench, cal=cal, dut="fet", frequencies="2.07GHz").points
    assert point.interpolated
    assert error(bench, point).max() < 0.003


def test_a_through_left_open_gives_no_numbers(bench, cal, tmp_path):
    bench.simulation.backend.hands.mistakes["through"] = "nothing"
    with pytest.raises(simalyzer.CheckFailed, match="through"):
        simalyzer.measure(bench, cal=cal, dut="fet", out="run")
    assert not (tmp_path / "run" / "result.s2p").exists()
    assert simalyzer.Run.load("run").record.status == "failed"


def test_a_reference_whose_phase_has_moved_is_caught(bench, cal):
    bench.simulation.backend.circuit.channels["reference2"].drift = 0.05 / 20
    with pytest.raises(simalyzer.CheckFailed, match="drifted"):
        simalyzer.measure(bench, cal=cal, dut="fet")


def test_unstable_loads_are_flagged_and_kept_out_of_the_touchstone_file(bench, cal):
    dut = write_two_port("negative.s2p", [[2.5, 0.01], [1, 0]])
    run = simalyzer.measure(bench, cal=cal, dut=dut, drive=-30, **mismatch(bench, 0.6j, 0))
    assert "unstable at these loads" in run.points[0].flags
    assert not (run.path / "result.s2p").exists()
    assert "unstable" in (run.path / "points.csv").read_text()


def test_a_probe_that_moves_the_operating_point_is_flagged(bench, cal):
    run = simalyzer.measure(bench, cal=cal, dut="fet", drive=6, probe=10)
    assert "probe 2 moves the operating point" in run.points[0].flags


def test_an_overload_is_no_number(bench, cal):
    dut = write_two_port("strong.s2p", [[0, 0], [100, 0]])
    with pytest.raises(simalyzer.InstrumentError, match="overload"):
        simalyzer.measure(bench, cal=cal, dut=dut, drive=0)


def test_a_name_stays_text(bench, cal, tmp_path):
    text = examples()["fet"].read_text().replace('name = "fet"', 'name = "=1+1\\n# GHz Z"')
    (tmp_path / "odd.toml").write_text(text)
    run = simalyzer.measure(bench, cal=cal, dut="odd.toml")
    with (run.path / "points.csv").open(newline="") as file:
        assert next(csv.DictReader(file))["device"] == "'=1+1\n# GHz Z"
    np.testing.assert_allclose(skrf.Network(str(run.path / "result.s2p")).s[0], run.points[0].s)


def test_a_probe_that_the_generator_cannot_give_is_refused(bench, cal):
    with pytest.raises(simalyzer.InputError, match="probe: -200 dBm at the device needs"):
        simalyzer.measure(bench, cal=cal, dut="fet", probe=-200)
