import errno
import itertools
import subprocess
import sys
import threading

import numpy as np
import pytest

import simalyzer
from bench.records.log import Log, Recorder
from benchmarks.kills import campaign
from tests.support import cli, cli_json

SWEEP = {"dut": "fet", "drive": "-10,-5,0,5", "out": "run"}


def fail_once(monkeypatch, when, error):
    """Raise in place of writing the first line for which ``when`` is true."""
    write = Recorder._write

    def failing(self, **fields):
        if when(fields):
            monkeypatch.setattr(Recorder, "_write", write)
            self._file.write('{"kind": "sam')
            raise self._failure(error) if isinstance(error, OSError) else error
        return write(self, **fields)

    monkeypatch.setattr(Recorder, "_write", failing)


def nth(kind, number):
    count = itertools.count(1)
    return lambda fields: fields["kind"] == kind and next(count) == number


@pytest.mark.parametrize("error", [KeyboardInterrupt(), OSError(errno.ENOSPC, "No space left")])
def test_a_sweep_goes_on_from_its_last_whole_point(bench, cal, monkeypatch, error):
    fail_once(monkeypatch, nth("point", 3), error)
    with pytest.raises((KeyboardInterrupt, simalyzer.SimalyzerError)) as caught:
        simalyzer.measure(bench, cal=cal, **SWEEP)
    assert "simalyzer resume run" in caught.value.__notes__[0]
    assert not bench.simulation.backend.circuit.is_live
    before = simalyzer.Run.load("run")
    assert cli("reprocess", "run").exit_code == 1
    run = simalyzer.resume("run", bench)
    assert run.record.status == "complete"
    assert [point.state.drive for point in run.points] == [-10, -5, 0, 5]
    assert [p.time for p in run.points[:2]] == [p.time for p in before.points]
    for point in run.points:
        assert simalyzer.s_error(point.s, bench.simulation.truth(point).s).max() < 0.003


def test_a_pull_resumes_among_its_adaptive_loads(bench, tuned_cal, monkeypatch):
    fail_once(monkeypatch, nth("point", 10), KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        simalyzer.loadpull(bench, cal=tuned_cal, dut="fet", loads=10, out="run")
    answer = cli_json("resume", "run")  # on the simulated bench that its record names
    assert answer["ok"]
    assert len({point["load_stubs"] for point in answer["points"]}) == len(answer["points"]) == 10


def test_a_bench_that_has_changed_is_not_resumed_on(bench, cal, monkeypatch):
    fail_once(monkeypatch, nth("point", 2), KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        simalyzer.measure(bench, cal=cal, **SWEEP)
    assert cli("resume", "run", "--bench", "sim:ideal", "--seed", 2).exit_code == 2
    bench.simulation.backend.circuit.channels["reference2"].drift = 0.05 / 50
    with pytest.raises(simalyzer.CheckFailed, match="drifted"):
        simalyzer.resume("run", bench)
    assert len(simalyzer.Run.load("run").points) == 1


@pytest.mark.parametrize(("parts", "connections"), [(1, 5), (3, 4), (5, 3)])
def test_a_calibration_goes_on_from_its_last_step(
    bench, tuned_cal, monkeypatch, parts, connections
):
    fail_once(monkeypatch, nth("part", parts + 1), KeyboardInterrupt())
    with pytest.raises(KeyboardInterrupt):
        simalyzer.calibrate(bench, "2GHz", out="cal")
    hands = bench.simulation.backend.hands
    made, connect = [], hands.connect
    hands.connect = lambda *arguments: (made.append(arguments), connect(*arguments))
    found = simalyzer.resume("cal", bench)
    assert len(made) == connections
    for port, whole in zip(found.carriers[0].ports, tuned_cal.carriers[0].ports, strict=True):
        assert (port.beta, port.r11) == pytest.approx((whole.beta, whole.r11), rel=1e-4)
        assert port.modelled((5, 6, 7)).load == pytest.approx(
            whole.modelled((5, 6, 7)).load, abs=1e-3
        )


def test_a_rejected_step_can_be_done_again(bench):
    hands = bench.simulation.backend.hands
    hands.mistakes["through"] = "nothing"
    with pytest.raises(simalyzer.CheckFailed):
        simalyzer.calibrate(bench, "2GHz", tuners=False, out="cal")
    hands.mistakes.clear()
    simalyzer.resume("cal", bench)
    (point,) = simalyzer.measure(bench, dut="fet").points
    assert simalyzer.s_error(point.s, bench.simulation.truth(point).s).max() < 0.001


def test_killed_and_resumed(tmp_path):
    """A sample of ``benchmarks.kills``."""
    outcome = campaign(tmp_path, kills=4, drives=8, seed=0)
    assert (outcome.kills, outcome.run.record.status, outcome.overstress) == (4, "complete", [])
    assert outcome.found_live
    assert len({point.state for point in outcome.run.points}) == len(outcome.run.points) == 8
    assert outcome.worst_error < 0.05


def test_reprocessing_with_another_calibration_leaves_the_run_alone(calibrations, tmp_path):
    first, other = calibrations("typical"), calibrations("typical", "2GHz,3GHz")
    with simalyzer.open_bench("sim:typical", seed=1) as bench:
        run = simalyzer.measure(bench, cal=first, dut="fet", out="run")
    files = {path.name: path.read_bytes() for path in run.path.iterdir()}
    (tmp_path / "run" / "result.s2p").unlink()
    assert cli("reprocess", "run").exit_code == 0
    again = simalyzer.reprocess("run", cal=other)
    assert {path.name: path.read_bytes() for path in run.path.iterdir()} == files
    assert 0 < np.abs(again.points[0].s - run.points[0].s).max() < 0.05
    assert Log.load(again.path) == Log.load(run.path)
    for wrong in (calibrations("ideal"), calibrations("typical", "3GHz")):
        assert cli("reprocess", "run", "--cal", wrong.path).exit_code == 2


HOLD = """
import sys, simalyzer
with simalyzer.open_bench("bench.toml") as bench, bench.station.in_use():
    print(flush=True)
    sys.stdin.read()
"""


def test_one_user_at_a_time_and_a_dead_one_leaves_no_lock():
    with simalyzer.Simulation("ideal") as simulation:
        simulation.write_bench_file("bench.toml")
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen([sys.executable, "-c", HOLD], **pipes) as holder:
            holder.stdout.readline()
            busy = cli_json("safe", "--bench", "bench.toml")
            assert busy["exit_code"] == 4
            assert f"process {holder.pid}" in busy["error"]
            with simulation.backend.server.lock:
                simulation.backend.instruments["gate_supply"].receive(":SOUR:VOLT -1;:OUTP 1")
            threading.Timer(0.3, holder.kill).start()
            assert cli_json("safe", "--bench", "bench.toml", "--wait", "1min")["was_live"]
        assert not simulation.backend.circuit.is_live


@pytest.mark.parametrize("kept", [0, 0.7])
def test_a_complete_run_whose_readings_were_cut_is_refused(bench, cal, kept):
    run = simalyzer.measure(bench, cal=cal, **SWEEP)
    table, log = (run.path / "points.csv").read_bytes(), run.path / "readings.jsonl"
    lines = log.read_text().splitlines(keepends=True)
    log.write_text("".join(lines[: int(kept * len(lines))]))
    assert "cut short" in cli_json("reprocess", "run")["error"]
    assert (run.path / "points.csv").read_bytes() == table
