import itertools

import numpy as np
import pytest
from skrf.networkSet import NetworkSet

import simalyzer
from bench.records.log import Log
from bench.records.marks import TunersMark
from bench.settings.bench import BenchConfig
from benchmarks.accuracy import compression
from benchmarks.cases import true_optimum
from procedures.measurement.amplifier.drive import Drive
from rfmath import stability
from rfmath.decibels import dbm
from tests.support import cli, cli_json, write_two_port

UNSTABLE = np.array([[0.8j, 0.1], [5j, 0.6]])


def test_loads_are_hit_on_a_typical_bench(calibrations):
    cal = calibrations("typical", tuners=True)
    assert len(Log.load(cal.path).marked(TunersMark)) <= 80
    with simalyzer.open_bench("sim:typical", seed=1) as bench:
        loads = ["0.7@0", "0.7@120", "0.7@-120", "25+10j"]
        run = simalyzer.measure(bench, cal=cal, dut="fet", source="0.6@60", load=loads)
        plan = {"cal": cal, "dut": "fet", "source": "0.6@60", "load": loads}
        assert simalyzer.dry_run(bench, **plan).seconds == pytest.approx(run.bench_time, rel=0.3)
        truths = [bench.simulation.truth(point) for point in run.points]
    assert run.points[-1].state.load_target == pytest.approx((-25 + 10j) / (75 + 10j))
    pairs = list(zip(run.points, truths, strict=True))
    misses = [truth.load_reflection - point.state.load_target for point, truth in pairs]
    assert np.sqrt(np.mean(np.abs(misses) ** 2)) <= 10 ** (-45 / 20)
    assert np.sqrt(np.mean([simalyzer.s_error(p.s, t.s) ** 2 for p, t in pairs])) <= 0.015


def test_the_through_at_the_setting_is_still_an_option(bench, tuned_cal):
    for tuners, rows, limit in (("model", 0, 0.005), ("through", 9, 0.001)):
        run = simalyzer.measure(bench, cal=tuned_cal, dut="fet", load="0.6@90", tuners=tuners)
        book = Log.load(run.path)
        used = [book.readings[number] for number in book.points()[0].readings.values()]
        assert sum(reading.tags["connected"] == "through" for reading in used) == rows
        assert (
            simalyzer.s_error(run.points[0].s, bench.simulation.truth(run.points[0]).s).max()
            < limit
        )


def test_tuners_of_one_and_two_stubs(bench):
    table = bench.simulation.bench_table()
    table["port1"]["tuner"]["channels"], table["port2"]["tuner"]["channels"] = [1], [4, 5]
    with simalyzer.Bench(BenchConfig.from_table(table, "bench")) as small:
        simalyzer.calibrate(small, "2GHz")
        plan = {"dut": "fet", "source": "7V", "load": "6V,8V", "tuners": "model"}
        (point,) = simalyzer.measure(small, **plan).points
    truth = bench.simulation.truth(point)
    assert point.source_reflection == pytest.approx(truth.source_reflection, abs=1e-3)
    assert point.load_reflection == pytest.approx(truth.load_reflection, abs=1e-3)


def test_a_stuck_stub_rejects_the_calibration(bench):
    stub = bench.simulation.backend.instruments["stub_driver"].stubs[5]
    moves, move = itertools.count(), stub.to
    stub.to = lambda volts, **how: move(volts, **how) if next(moves) < 20 else None
    with pytest.raises(simalyzer.CheckFailed, match="'tuners, port 2'"):
        simalyzer.calibrate(bench, "2GHz")


def test_an_unreachable_load_is_refused_with_the_nearest(bench, tuned_cal, cal):
    with pytest.raises(simalyzer.InputError, match=r"nearest that it can is (0\.[89]\d+@1[12]\d)"):
        simalyzer.measure(bench, cal=tuned_cal, dut="fet", load="0.99@120")
    with pytest.raises(simalyzer.InputError, match="without the tuners"):
        simalyzer.measure(bench, cal=cal, dut="fet", load="0.5@120")
    assert bench.simulation.backend.circuit.timeline.now == 0


def test_a_sweep_spares_the_slow_moves_and_reads_back_as_mdif(bench, tuned_cal):
    plan = {"dut": "fet", "drive": "0,-10", "drain": "2.5V,3V", "load": "50;0.3@0"}
    run = simalyzer.measure(bench, cal=tuned_cal, **plan)
    states = [(p.state.bias.drain, p.state.load_target, p.state.drive) for p in run.points]
    assert [sum(a[n] != b[n] for a, b in itertools.pairwise(states)) for n in (0, 1)] == [1, 2]
    assert [state[2] for state in states] == [-10, 0] * 4
    swept = NetworkSet.from_mdif(str(run.path / "result.mdf"))
    for point, network in zip(run.points, swept, strict=True):
        np.testing.assert_allclose(network.s[0], point.s)
        assert network.params["drive"] == point.state.drive
    estimate = simalyzer.dry_run(bench, cal=tuned_cal, **plan)
    assert [s.state for s in estimate.steps if s.what == "measure"] == [p.state for p in run.points]


def test_levelling(bench, cal):
    (point,) = simalyzer.measure(bench, cal=cal, dut="fet", output="14dBm").points
    assert dbm(bench.simulation.truth(point).output_power) == pytest.approx(14, abs=0.04)
    (point,) = simalyzer.measure(bench, cal=cal, dut="bipolar", compression="2dB").points
    assert compression(bench.simulation.truth(point)) == pytest.approx(2, abs=0.05)
    assert point.compression == pytest.approx(2, abs=0.04)
    (point,) = simalyzer.measure(bench, cal=cal, dut="fet", output="25dBm").points
    assert "levelling stops" in point.flags[0]
    assert point.drive <= 10


def test_a_stop_condition(bench, cal):
    run = simalyzer.measure(bench, cal=cal, dut="fet", drive="-10,3,6,9", stop={"compression": 1})
    assert [point.state.drive for point in run.points] == [-10, 3]
    assert [(state.drive, "stop.compression" in why) for state, why in run.skipped] == [
        (6, True),
        (9, True),
    ]


def test_a_dry_run_checks_limits_and_writes_nothing(tuned_cal, tmp_path):
    common = ("--bench", "sim:ideal", "--seed", 1, "--cal", tuned_cal.path, "--dut", "fet")
    answer = cli_json("loadpull", *common, "--dry-run")
    assert answer["bench_time_s"] > 300
    assert cli("measure", *common, "--drive", "0dBm:20dBm:3", "--dry-run").exit_code == 2
    assert not list(tmp_path.iterdir())


def test_a_pull_of_61_loads_needs_nobody_and_finds_the_optimum(bench, tuned_cal):
    run = simalyzer.loadpull(bench, cal=tuned_cal, dut="bipolar", drive=6.5)
    assert bench.simulation.backend.hands.actions == 2
    assert not bench.simulation.overstress
    (pull,) = run.pulls
    assert len(pull.points) == 61
    optimum = dbm(true_optimum(bench.simulation, tuned_cal, pull.best()))
    assert pull.best().output_power == pytest.approx(optimum, abs=0.1)


@pytest.mark.parametrize("side", ["load", "source"])
def test_the_tuners_keep_out_of_unstable_loads_even_on_the_way(bench, tuned_cal, side):
    circuit, seen = bench.simulation.backend.circuit, set()

    def watch(*_):
        if circuit.settings[0].on_strip:
            seen.add(circuit.scene_at(np.inf).sides)

    circuit.timeline.watchers.append(watch)
    dut = write_two_port("dut.s2p", UNSTABLE)
    run = simalyzer.loadpull(bench, cal=tuned_cal, dut=dut, loads=20, pull=side)
    assert {why for _, why in run.skipped} == {"unstable at these loads"}
    assert len(run.points) >= 8
    assert not run.flagged
    loads = np.array([sides(np.array([2e9]))[0] for sides in seen])
    assert len(loads) > 2 * len(run.points)
    assert stability.is_stable(UNSTABLE, *loads.T).all()


def test_a_sweep_of_the_drive_still_reads_the_supplies_within_2_dB_of_each_level(
    bench, cal, monkeypatch
):
    """Levels that the point before has shown are not approached again; all others are."""
    approached, approach = {}, Drive._approach

    def watched(drive, level):
        seen = approached[round(level)] = []
        with monkeypatch.context() as patch:
            patch.setattr(drive._point, "emit_drive", lambda step: seen.append(round(level - step)))
            approach(drive, level)

    monkeypatch.setattr(Drive, "_approach", watched)
    simalyzer.measure(bench, cal=cal, dut="fet", drive=[-20, -8, -7, -3], power_only=True)
    assert list(approached.values()) == [[10, 5, 2], [], [2]]
