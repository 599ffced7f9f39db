import cmath
import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import tomli_w

import simalyzer
from bench.records import verification
from bench.records.calibration import Calibration
from simalyzer.api import upkeep
from tests.support import ROOT, cli, cli_json, write_two_port

PAD = [[0.2 + 0.1j, 0.5j], [0.5j, -0.3]]


@pytest.fixture
def real():
    with simalyzer.open_bench("sim:real", seed=1) as opened:
        yield opened


@pytest.fixture
def real_cal(calibrations):
    return calibrations("real", tuners=True)


def test_wander_is_not_drift_but_a_turn_beyond_it_or_a_loss_is(real, real_cal):
    hands, circuit = real.simulation.backend.hands, real.simulation.backend.circuit

    def found(what, port=1, change=1):
        hands.connect(what, port)
        setting = circuit.settings[0]
        circuit.settings[0] = replace(setting, connection=setting.connection * change)
        return upkeep.verify(real, real_cal)

    turned = found("through", change=cmath.rect(1, 0.07))
    assert (turned.standard, turned.drifted) == ("the through", True)
    real.station.clock.sleep(23 * 3600)
    old = found("through")
    assert (old.standard, old.drifted) == ("the through", False)
    assert max(c.drift for c in old.changes if c.probe != c.detector) > 0.025
    assert found("through", change=0.95).drifted
    assert found("calibrator").standard is None
    hands.connect("short", 2)
    hands.slide(real_cal.short_offsets[-1])
    short = upkeep.verify(real, real_cal)
    assert (short.standard, short.drifted) == ("the short on port 2", False)


def test_a_calibrator_is_known_with_its_own_mismatch(tmp_path):
    with simalyzer.Simulation("ideal", 1) as simulation:
        mismatch = 0.04j
        Path("load.s1p").write_text(
            f"# Hz S RI R 50\n1e9 0 {mismatch.imag}\n3e9 0 {mismatch.imag}\n"
        )
        standards = simulation.backend.hands._standards
        standards._calibrator, standards._calibrator_delay = mismatch, 0.0
        table = simulation.bench_table() | {
            "standards": {"calibrator_file": str(tmp_path / "load.s1p")}
        }
        Path("bench.toml").write_text(tomli_w.dumps(table))
        with simalyzer.open_bench("bench.toml") as bench:
            found = upkeep.verify(bench, simalyzer.calibrate(bench, "2GHz", tuners=False))
    assert (found.standard, found.drifted) == ("the calibrator on port 2", False)


def test_the_load_test_passes_a_sound_bench_and_names_a_stuck_stub(real, real_cal):
    sound = upkeep.verify(real, real_cal, loads=8)
    assert sound.passed
    assert max(abs(gain.delta) for gain in sound.loads.gains) < 0.08
    assert max(gain.limit for gain in sound.loads.gains) < 0.35
    assert max(abs(gain.load) for gain in sound.loads.gains) > 0.75
    assert min(gain.theory for gain in sound.loads.gains) < -3

    stuck = real.simulation.backend.circuit.stuck
    for port in (1, 2):
        stuck.add((port, 1))
        found = upkeep.verify(real, real_cal, loads=4)
        assert (found.drifted, found.passed) == (False, False)
        assert found.loads.cause.startswith(f"Tuner {port} ")
        stuck.clear()
    assert upkeep.verify(real, real_cal, loads=1).passed
    assert "at the worst load" in verification.drift_found(real_cal)
    assert upkeep.verify(real, real_cal, loads=4).passed
    assert verification.drift_found(real_cal) is None


def test_a_failed_load_test_ends_with_1(real, real_cal):
    real.simulation.backend.circuit.stuck.add((2, 1))
    given = ("--bench", real.simulation.write_bench_file("bench.toml"), "--cal", real_cal.path)
    answer = cli_json("verify", *given, "--loads", 3)
    assert (answer["exit_code"], "a stub may be stuck" in answer["error"]) == (1, True)
    loads = answer["verification"]["loads"]
    assert (len(loads["points"]), abs(loads["delta_gt_dB"]) > loads["limit_dB"]) == (3, True)


def test_a_two_port_is_compared_with_its_file(real, real_cal):
    given = ("--bench", real.simulation.write_bench_file("bench.toml"), "--cal", real_cal.path)
    answer = cli_json("verify", *given, "--against", write_two_port("pad.s2p", PAD))
    found = answer["verification"]["two_port"]
    assert answer["exit_code"] == 0
    assert [point["parameter"] for point in found["points"]] == ["S11", "S21", "S12", "S22"]
    assert all(p["error"] < 0.015 and p["radius"] < p["limit"] < 0.04 for p in found["points"])
    assert np.abs(simalyzer.Run.load(found["run"]).points[0].s - PAD).max() < 0.01


def test_another_part_fails_but_is_not_drift(bench, cal):
    bench.simulation.backend.hands.mistakes["device"] = "line"
    given = ("--bench", bench.simulation.write_bench_file("bench.toml"), "--cal", cal.path)
    nearly = write_two_port("line.s2p", [[0, 0.97], [0.97, 0]])
    result = cli("verify", *given, "--through", "--against", nearly)
    assert (result.exit_code, "does not agree with" in result.stderr) == (1, True)
    (kept,) = verification.history(cal)
    assert (kept.version, kept.standard, kept.drifted) == (2, "the through", False)
    assert kept.two_port.worst.error == pytest.approx(0.03 / 0.97, abs=0.002)
    assert verification.drift_found(cal) is None
    assert upkeep.verify(bench, cal, against=nearly, allowance=0.04).passed


def test_bad_requests_are_refused_before_anything_is_on(bench, cal):
    Path("one.s1p").write_text("# Hz S RI R 50\n1e9 0 0\n3e9 0 0\n")
    Path("words.s2p").write_text("not a network\n")
    Path("coarse.s2p").write_text("# Hz S RI R 50\n1e9 0 0 1 0 1 0 0 0\n3e9 0 0 -1 0 -1 0 0 0\n")
    for options, message in (
        ({"loads": 5}, "no model of the tuners"),
        ({"loads": 0}, "from 1 to 200"),
        ({"allowance": 0.1}, "belongs to --against"),
        ({"against": "one.s1p", "allowance": float("nan")}, "--allowance"),
        ({"against": "absent.s2p"}, "absent.s2p"),
        ({"against": "words.s2p"}, "words.s2p"),
        ({"against": "fet"}, "not a Touchstone file"),
        ({"against": "one.s1p"}, "two-port file"),
        ({"against": "coarse.s2p"}, "too few rows"),
        ({"against": write_two_port("high.s2p", PAD, (5e9, 6e9))}, "covers 5 GHz to 6 GHz"),
        ({"against": write_two_port("gain.s2p", [[0, 0], [2, 0]])}, "6.0 dB of gain"),
    ):
        with pytest.raises(simalyzer.InputError, match=message):
            upkeep.verify(bench, cal, through=True, **options)
    assert (bench.simulation.messages(), verification.history(cal)) == (0, [])


def test_version_1_records_still_serve(bench):
    cal = Calibration.load(ROOT / "tests" / "stored" / "version-1" / "calibration")
    found = upkeep.verify(bench, cal, through=True)
    assert (found.passed, found.worst.drift < 0.002) == (True, True)
    file = found.path / verification.FILE
    table = json.loads(file.read_text())
    del table["loads"], table["two_port"]
    table["changes"][0]["drift"] = 0.5
    file.write_text(json.dumps(table | {"version": 1}))
    assert "a drift of 50.00%" in verification.drift_found(cal)
