import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest
import tomli_w

import simalyzer
from bench.connection import Connection
from bench.records.log import Log
from bench.records.store import Store
from bench.settings.device import load_device
from procedures.planning import choose_calibration
from simalyzer.api import schedule, upkeep
from tests.support import ROOT, cli, cli_json

DAY = 86400
SWITCH = """import json, socket, sys
address, step, value = sys.argv[1:]
host, port = address.split(":")
request = {"do": "connect", "what": step, "port": int(float(value))}
if step == "slide":
    request = {"do": "slide", "offset": float(value) / 1000}
with socket.create_connection((host, int(port))) as link:
    link.sendall(json.dumps(request).encode() + b"\\n")
    link.recv(999)
"""


def bench_file(simulation, path="bench.toml", **tables):
    Path(path).write_text(tomli_w.dumps(simulation.bench_table() | tables))
    return path


def true_drift(simulation, seconds):
    """The largest turn of a probe against a reference: across the through, and on any path."""
    rate = {name: c.drift for name, c in simulation.backend.circuit.channels.items()}
    turn = {
        (p, r): abs(rate[f"probe{p}"] - rate[f"reference{r}"]) * seconds
        for p in (1, 2)
        for r in (1, 2)
    }
    return max(turn[1, 2], turn[2, 1]), max(turn.values())


def test_thirty_days_recalibrate_when_due_or_drifted_and_only_then():
    reasons = []
    with simalyzer.Simulation("typical", 1) as simulation:
        tolerances = simulation.bench_table()["tolerances"] | {"drift_per_day": "0.02 deg"}
        path = bench_file(simulation, calibration={"validity": "3.5 d"}, tolerances=tolerances)
        with simalyzer.open_bench(path) as bench:
            clock = bench.station.clock
            last = upkeep.calibrate_if_due(bench, "2GHz", tuners=False).calibration
            start = clock.now()
            for day in range(1, 31):
                if day == 10:  # the bench settles to its tolerance, so age comes before drift
                    for channel in simulation.backend.circuit.channels.values():
                        channel.drift /= 20
                    last = simalyzer.calibrate(bench, "2GHz", tuners=False)
                clock.sleep(start + day * DAY - clock.now())
                age = clock.now() - last.started.timestamp()
                across, anywhere = true_drift(simulation, age)
                done = upkeep.calibrate_if_due(bench, through=True)
                reason = done.reason and done.reason.split(":")[0]
                assert (reason == "it has expired") == (age > 3.5 * DAY)
                if reason == "it has drifted":
                    assert anywhere > 0.01
                if not reason:
                    assert across < 0.0275
                    assert done.calibration.path == last.path
                reasons.append(reason)
                last = done.calibration
            page = upkeep.write_drift_report(bench)
    assert set(reasons) == {None, "it has expired", "it has drifted"}
    assert "SIMULATED" in (page.parent / "figures" / "drift.svg").read_text("utf-8")


def test_standards_are_recognised_and_nothing_else(calibrations):
    cal = calibrations("typical")
    with simalyzer.open_bench("sim:typical", seed=1) as bench:
        hands = bench.simulation.backend.hands
        for what, port, name in (
            ("through", 1, "the through"),
            ("short", 2, "the short on port 2"),
            ("calibrator", 1, "the calibrator on port 1"),
            ("sensor", 1, None),
            ("nothing", 1, None),
        ):
            hands.connect(what, port)
            found = upkeep.verify(bench, cal)
            assert (found.standard, found.drifted) == (name, False)
        hands.connect("short", 1)
        hands.slide(cal.short_offsets[-1])
        assert upkeep.verify(bench, cal).standard == "the short on port 1"
        bench.station.operator.connect(Connection("device", device=load_device("fet")))
        found = upkeep.verify(bench, cal)
        assert found.standard is None
        assert max(t.level for r in Log.load(found.path).select() for t in r.probes.values()) < -20


def test_expired_drifted_and_foreign_are_refused_unless_allowed(calibrations):
    cal = calibrations("typical")
    with simalyzer.Simulation("typical", 1) as simulation:
        given = ("--bench", bench_file(simulation), "--cal", cal.path)
        measure = ("measure", *given, "--dut", "fet")
        Store(cal.bench.name).add(cal.path)
        simulation.backend.circuit.timeline.advance(1.1 * DAY)
        refused = cli_json(*measure)
        assert refused["exit_code"] == 2
        assert "--allow-expired" in refused["error"]
        simulation.backend.circuit.timeline.advance(50 * DAY)
        assert cli_json("verify", *given, "--through")["verification"]["drifted"]
        bench_file(simulation, calibration={"validity": "99 d"})
        simulation.backend.hands.connect("calibrator", 2)
        cli("verify", *given)
        assert "it has drifted" in cli_json(*measure)["error"]
        assert cli_json("calibrations", *given[:2])["calibrations"][0]["state"] == "drifted"
        with simalyzer.open_bench(given[1]) as bench, bench.station.in_use():
            other = cal.model_copy(update={"instruments": {}})
            with pytest.raises(simalyzer.InputError, match=r"give --allow-foreign$"):
                choose_calibration.check(bench.station, other, True, False)
            assert len(choose_calibration.check(bench.station, other, True, True)) == 2


def test_commands_do_the_work_of_hands(tmp_path):
    (tmp_path / "a b").mkdir()
    (tmp_path / "a b" / "switch.py").write_text(SWITCH)
    with simalyzer.Simulation("ideal", 1) as simulation:
        run = [sys.executable, "-IS", "switch.py", simulation.bench_table()["simulator"]["control"]]
        commands = {step: [*run, step, "{port}"] for step in ("short", "sensor", "calibrator")}
        commands["through"] = [*run, "through", "1"]

        def job(timeout="60 s", **more):
            operator = {"kind": "commands", "commands": commands | more, "timeout": timeout}
            path = bench_file(simulation, "a b/bench.toml", operator=operator)
            return cli_json("calibrate", "--if-due", "--bench", path, "--freq=2GHz", "--no-tuners")

        assert "Slide the short on port 1" in job()["error"]
        assert job(slide=["./absent", "{offset}"])["exit_code"] == 2
        assert "{ofset} means nothing" in job(slide=["x", "{ofset}"])["error"]
        assert "No shell" in job(slide="motor {offset}")["error"]
        assert simulation.backend.hands.actions == 0
        failed = job(slide=[sys.executable, "-ISc", "raise SystemExit('jammed')", "{offset}"])
        assert (failed["exit_code"], "jammed" in failed["error"]) == (3, True)
        slow = [sys.executable, "-ISc", "import time; time.sleep(99)", "{offset}"]
        assert "not done after" in job("0.1 s", slide=slow)["error"]
        assert job(slide=[*run, "slide", "{offset_mm}"])["calibrated"]
        again = job()
        assert (again["exit_code"], again["calibrated"]) == (0, False)
        assert again["verification"]["standard"] == "the calibrator on port 2"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a POSIX shell and its file names")
def test_awkward_paths_survive_each_scheduler(tmp_path, monkeypatch):
    folder = tmp_path / "a 5% 'b' \"c\" & $d \\\\e"
    folder.mkdir()
    path, program = folder / "bench.toml", folder / "python"
    path.write_bytes((ROOT / "configs" / "bench.toml").read_bytes())
    program.write_text('#!/bin/sh\nprintf "%s\\n" "$SIMALYZER_HOME" "$@"\n')
    program.chmod(0o755)
    monkeypatch.setenv("SIMALYZER_HOME", str(folder))
    monkeypatch.setattr(sys, "executable", str(program))

    (line,) = schedule.schedule(path, every="8h", at="22:15", format="cron").values()
    assert line.startswith("15 6,14,22 * * * ")
    assert "%" not in line.replace("\\%", "")
    subprocess.run(["sh", "-c", line.split(" ", 5)[5].replace("\\%", "%")], check=True, env={})
    heard = (folder / "simalyzer-lab.log").read_text().splitlines()
    assert (heard[0], heard[6]) == (str(folder), str(path))

    service, timer = schedule.schedule(path, format="systemd").values()
    words = shlex.split(service.partition("ExecStart=")[2])
    assert str(path).replace("%", "%%").replace("$", "$$") in words
    assert "OnCalendar=*-*-* 6:0:00" in timer

    assert cli("schedule", "--bench", path, "--format=windows", "--out=task").exit_code == 0
    arguments = ElementTree.parse("task/simalyzer-lab.xml").find(".//{*}Arguments").text
    assert "& $d" in arguments
    for wrong in ("--out=task", "--every=7h", "--every=0s", "--at=24:00", "--freq=x"):
        assert cli("schedule", "--bench", path, "--format=windows", wrong).exit_code == 2
