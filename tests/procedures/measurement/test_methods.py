import json

import numpy as np
import pytest

import simalyzer
from bench.records.log import Log
from bench.settings.bench import BenchConfig
from benchmarks.cases import stubs_near, true_output
from procedures import tables
from rfmath.decibels import dbm
from tests.support import cli, write_two_port

S = np.array([[0.6j, 0.05], [-3 + 1j, 0.3 - 0.2j]])


@pytest.mark.parametrize("loads", [(0, 0), (0.6, 0.6j), (-0.5j, -0.7)])
def test_all_four_methods_on_a_linear_device(bench, cal, loads):
    source, load = (stubs_near(bench.simulation, n, 2e9, loads[n - 1]) for n in (1, 2))
    dut = write_two_port("dut.s2p", S)
    run = simalyzer.measure(bench, cal=cal, dut=dut, method="all", source=source, load=load)
    found = {point.state.method: point for point in run.points}
    assert not run.flagged
    for method in ("adequate", "mismatched"):
        assert simalyzer.s_error(found[method].s, S).max() <= 0.001
        assert not found[method].warnings

    # What the algebra predicts for the two that ignore the loads.
    truth, book = bench.simulation.truth(found["classical"]), Log.load(run.path)
    reflections = np.diag([truth.source_reflection, truth.load_reflection])
    a = np.linalg.inv(np.eye(2) - reflections @ S)
    b = S @ a
    classical = np.where(np.eye(2), b / a, b)
    assert simalyzer.s_error(found["classical"].s, classical).max() <= 0.001
    marks = {mark.state.method: mark for mark in book.points()}
    sources = [
        bench.simulation.backend.circuit.scene_at(
            book.readings[marks["two-signal"].readings[name]].time
            - bench.simulation.backend.epoch
            + 0.03
        )
        .incident()[0]
        .waves
        for name in ("Gamma_11", "Gamma_12")
    ]
    gamma = np.array([(b @ s) / (a @ s) for s in sources])
    for i in (0, 1):
        fit = np.linalg.solve([[1, s[1 - i] / s[i]] for s in sources], gamma[:, i])
        assert found["two-signal"].s[i, [i, 1 - i]] == pytest.approx(fit, rel=2e-3, abs=1e-3)
    if any(loads):
        for method in ("classical", "two-signal"):
            assert simalyzer.s_error(found[method].s, S).max() > 0.1
            assert "matched" in found[method].warnings[0]

    for method, mark in marks.items():
        wanted = {row.quantity for row in tables.for_amplifier(method, "modulated")}
        assert set(mark.readings) == wanted
    assert sorted(run.networks) == sorted(path.name for path in run.path.glob("*.s2p"))


def test_a_small_signal_method_warns_under_drive(bench, cal):
    def warnings(drive):
        run = simalyzer.measure(
            bench, cal=cal, dut="fet", method="mismatched", drive=drive, probe=-5
        )
        return " ".join(run.points[0].warnings)

    assert warnings(-20) == ""
    assert "into compression" in warnings(6)


@pytest.mark.parametrize("method", ["two-signal", "mismatched"])
def test_a_dangerous_probe_is_refused_before_anything_is_on(bench, cal, method):
    with pytest.raises(simalyzer.InputError, match=r"16 dBm into the output.*destroy"):
        simalyzer.measure(bench, cal=cal, dut="fet", method=method, drive=6)
    assert bench.simulation.backend.circuit.timeline.now == 0


def test_the_comparison_on_the_command_line(cal):
    bench = ("--bench", "sim:ideal", "--seed", 1, "--cal", cal.path)
    result = cli("measure", *bench, "--dut", "fet", "--method", "all", "--drive", "6dBm")
    assert result.exit_code == 0
    assert all(name in result.stdout for name in ("classical", "two-signal", "Predicted"))
    assert "warning: 2 GHz: classical is for small signals" in result.stderr


@pytest.mark.parametrize("dut", ["fet", "bipolar"])
def test_the_conjugate_terms_predict_nearby_loads(bench, cal, dut):
    load = stubs_near(bench.simulation, 2, 2e9, 0.4)
    run = simalyzer.measure(bench, cal=cal, dut=dut, drive=6.5, detection="swept", load=load)
    (point,) = run.points
    assert not point.flags
    assert simalyzer.s_error(point.s, bench.simulation.truth(point).s).max() < 0.01
    errors = {True: [], False: []}
    for load in point.load_reflection + 0.1 * 1j ** np.arange(4):
        true = dbm(true_output(bench.simulation, point, load))
        for conjugate, found in errors.items():
            predicted = simalyzer.predict_waves(point, load=load, conjugate_terms=conjugate)
            found.append(abs(predicted.output_power - true))
    assert max(errors[True]) < 0.1
    assert max(errors[False]) > 2 * max(errors[True])
    (stored,) = json.loads((run.path / "x_parameters.json").read_text())["points"]
    assert complex(*stored["xt"][1][1]) == point.x_parameters.xt[1, 1]


def test_a_bench_with_no_lock_in(bench):
    table = bench.simulation.bench_table()
    for port in (1, 2):
        del table[f"port{port}"]["lock_in"], table["instruments"][f"lock_in{port}"]
    with simalyzer.Bench(BenchConfig.from_table(table, "bench")) as plain:
        simalyzer.calibrate(plain, "2GHz", tuners=False)
        (point,) = simalyzer.measure(plain, dut=write_two_port("dut.s2p", S)).points
        with pytest.raises(simalyzer.InputError, match="needs lock-ins"):
            simalyzer.measure(plain, dut="fet", detection="modulated")
    assert simalyzer.s_error(point.s, S).max() < 0.001
    assert np.abs(point.x_parameters.xt).max() < 0.01
