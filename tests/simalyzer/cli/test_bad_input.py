"""Bad input ends with exit code 2 and one message, and nothing is ever switched on."""

import json
import re
from pathlib import Path

import pytest

import simalyzer
from bench.settings.device import examples
from drivers.link import Link
from tests.support import cli


@pytest.fixture
def switched_on(cal, monkeypatch):
    """Every message to an instrument that switches an output on."""
    seen, ask = [], Link.ask

    def watched(link, message, *arguments, **options):
        if re.search(r"OUTP\w* +(1|ON)", message, re.IGNORECASE):
            seen.append(message)
        return ask(link, message, *arguments, **options)

    monkeypatch.setattr(Link, "ask", watched)
    return seen


@pytest.fixture
def refused(cal, switched_on):
    def run(*arguments, said, bench=("sim:ideal", "--seed", 1), cal=cal.path):
        result = cli("measure", "--bench", *bench, "--cal", cal, *arguments)
        assert result.exit_code == 2, result.output
        assert len(result.stderr.strip().splitlines()) == 1
        assert re.search(said, result.stderr), result.stderr
        assert not switched_on
        assert not Path("runs").exists()

    return run


def test_the_watch_sees_a_good_run(cal, switched_on):
    result = cli("measure", "--bench", "sim:ideal", "--seed", 1, "--cal", cal.path, "--dut", "fet")
    assert result.exit_code == 0
    assert switched_on


@pytest.mark.parametrize(
    ("flag", "value", "said"),
    [
        ("--freq", "3GHz", "outside the calibration.*calibrate again"),
        ("--freq", "13GHz", "limits.frequency_max in .*fet.toml. Lower"),
        ("--freq", "0.2GHz", "limits.frequency_min in .*fet.toml. Raise"),
        ("--freq", "1:4GHz:31", "has no unit"),
        ("--drive", "11dBm", "limits.drive in .*fet.toml. Lower"),
        ("--drive", "-90dBm", "Ask for"),
        ("--probe", "11dBm", "limits.drive in .*fet.toml. Lower"),
        ("--gate", "-3V", "limits.gate_min in .*fet.toml. Raise"),
        ("--gate", "0V", "limits.gate_max in .*fet.toml. Lower"),
        ("--drain", "5V", "limits.drain_max in .*fet.toml. Lower"),
        ("--load", "2V,0V,11V", "3 voltages from 0 to"),
        ("--load", "2,0,4V", "give each value its unit"),
        ("--source", "2V", "3 voltages from 0 to"),
    ],
)
def test_values(refused, flag, value, said):
    refused("--dut", "fet", flag, value, said=f"{flag}: .*{said}")


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("drain_max", "drian_max", "limits.drian_max: .*'drain_max'"),
        ("version = 1", "version = 99", "version: .*Upgrade"),
        ('drain = "3 V"', 'drain = "5 V"', "bias.drain: .*Lower"),
        ("knee_per_V", "kne_per_V", r"simulation\.\S*knee?_per_V"),
        ("breakdown_V = 11", "breakdown_V = -1", r"simulation\.\S*breakdown_V"),
        ('model = "fet"', 'model = "valve"', r"simulation\..*fet"),
    ],
)
def test_device_files(refused, old, new, said):
    text = examples()["fet"].read_text(encoding="utf-8")
    Path("d.toml").write_text(text.replace(old, new), encoding="utf-8")
    refused("--dut", "d.toml", said=f"d.toml: {said}")


@pytest.mark.parametrize(
    ("line", "said"),
    [("driv = 0", "driv: .*'drive'"), ("version = 3", "version: .*Upgrade")],
)
def test_plans(refused, line, said):
    Path("p.toml").write_text(f'dut = "fet"\n{line}\n')
    refused("--plan", "p.toml", said=f"p.toml: {said}")


@pytest.mark.parametrize(
    ("line", "said"), [('nmae = "a"', "nmae: .*'name'"), ("version = 99", "version: .*Upgrade")]
)
def test_bench_files(refused, line, said):
    Path("b.toml").write_text(line)
    refused("--dut", "fet", bench=["b.toml"], said=f"b.toml: {said}")


def test_missing_files(refused):
    said = "gone.*: there is no such file. Check"
    refused("--dut", "gone.toml", said=said)
    refused("--dut", "gone.s2p", said=said)
    refused("--plan", "gone.toml", said=said)
    refused("--dut", "fet", cal="gone", said=said)
    refused("--dut", "fet", bench=["gone.toml"], said=said)


def test_a_used_folder_is_left_alone(refused):
    Path("used").mkdir()
    Path("used/run.json").write_text("mine")
    refused("--dut", "fet", "--out", "used", said="used: it exists already. Name a new")
    assert Path("used/run.json").read_text() == "mine"


def test_a_calibration_of_another_bench(refused):
    refused("--dut", "fet", bench=["sim:ideal", "--seed", 2], said="Calibrate this bench again")


@pytest.mark.parametrize(
    ("damage", "said"),
    [
        (lambda c: c.update(version=99, more=1), "version: .*Upgrade"),
        (lambda c: c["bench"].update(version=99), "bench.version: .*Upgrade"),
        (lambda c: c.update(status="failed"), "status: .*Calibrate again"),
        (lambda c: c.update(carriers=[]), "checksum: .*Restore"),
        (lambda c: c.update(lawz=[]), "lawz: .*Restore"),
        (lambda c: c.pop("started"), "started: missing .*Restore"),
        (
            lambda c: c["carriers"][0]["ports"][0].update(beta=[float("nan"), 0]),
            "checksum: .*altered",
        ),
    ],
)
def test_damaged_calibrations(refused, cal, damage, said):
    table = json.loads((cal.path / "calibration.json").read_text(encoding="utf-8"))
    damage(table)
    Path("calibration.json").write_text(json.dumps(table))
    refused("--dut", "fet", cal=".", said=f"calibration.json: {said}")


def test_a_calibration_cut_short(refused, cal):
    Path("calibration.json").write_bytes((cal.path / "calibration.json").read_bytes()[:900])
    refused("--dut", "fet", cal=".", said="calibration.json: damaged.*Restore")


@pytest.mark.parametrize(
    "use", [simalyzer.Calibration.load, simalyzer.Run.load, simalyzer.resume, simalyzer.reprocess]
)
def test_a_name_too_long_to_exist_is_bad_input_in_python_too(use):
    with pytest.raises(simalyzer.InputError):
        use("x" * 5000)
