"""Each way to the microstrip planes, on the simulated bench."""

import json
import sys

import numpy as np
import pytest

import simalyzer
from bench.connection import Connection
from bench.operators.commands import CommandOperator
from bench.records.calibration import FixtureRecord
from bench.settings.bench import FixtureConfig
from bench.settings.operator import OperatorConfig
from procedures.calibration.fixture import standards
from procedures.planning import job
from simalyzer.api import jobs
from tests.support import cli, cli_json, write_two_port

S = np.array([[0.3 - 0.5j, 0.06 + 0.04j], [-1.0 + 2.5j, 0.2 - 0.4j]])
NARROW = "2GHz,2.2GHz"
WIDE = "1.5GHz:4.25GHz:12"


def refit(bench, **fixture):
    config = bench.config.model_copy(update={"fixture": FixtureConfig(**fixture)})
    bench.config = bench.station.config = config


def calibrate(bench, method, band="2GHz", **options):
    return simalyzer.calibrate(bench, band, tuners=False, fixture=method, **options)


def measured(bench, cal, frequencies):
    dut = write_two_port("dut.s2p", S)
    return [p.s for p in simalyzer.measure(bench, cal=cal, dut=dut, frequencies=frequencies).points]


@pytest.mark.parametrize(
    ("method", "band", "lead", "limit"),
    [
        ("two-line", NARROW, 0.0, 2e-3),
        ("two-line-reflect", NARROW, 2.5e-3, 2e-3),
        ("lr", WIDE, 24e-3, 5e-3),
        ("express", WIDE, 24e-3, 5e-3),
    ],
)
def test_each_method_recovers_a_device_on_and_between_frequencies(bench, method, band, lead, limit):
    cal = calibrate(bench, method, band)
    assert cal.fixture.lead == pytest.approx(lead)
    for s in measured(bench, cal, [cal.frequencies[1], 2.05e9]):
        assert simalyzer.s_error(s, S).max() < limit
    if band == NARROW:
        hidden = 6.7 * bench.simulation.backend.hands.permittivity_ratio
        assert cal.fixture.permittivity == pytest.approx([hidden] * 2, rel=2e-3)
        assert cal.fixture.loss[0] == pytest.approx(2 * 2**0.5, rel=0.1)


@pytest.mark.parametrize("method", ["matched", "two-line", "two-line-reflect"])
def test_results_refer_to_the_strips_impedance(bench, method):
    refit(bench, strip_impedance="65 ohm", reflect="open", method=method)
    cal = calibrate(bench, None)
    z = 50 * (np.eye(2) + S) @ np.linalg.inv(np.eye(2) - S)
    wanted = (z - 65 * np.eye(2)) @ np.linalg.inv(z + 65 * np.eye(2))
    assert cal.fixture.method == method
    assert simalyzer.s_error(measured(bench, cal, 2e9)[0], wanted).max() < 2e-3


@pytest.mark.parametrize(
    ("meant", "made", "step"),
    [
        ("line", "through", "strip line, 5 mm"),
        ("line", "empty", "strip line, 5 mm"),
        ("short reflect", "open reflect", "reflect, port 1"),
    ],
)
def test_a_wrong_standard_is_named_and_the_rest_resumes(bench, meant, made, step):
    hands = bench.simulation.backend.hands
    hands.mistakes[meant] = made
    if made == "through":  # which has no strip
        connect = hands.connect
        hands.connect = lambda what, port, device, strip, coaxial: connect(
            what, port, device, None if what in hands.mistakes else strip, coaxial
        )
    with pytest.raises(simalyzer.CheckFailed, match=f"'{step}'"):
        calibrate(bench, "two-line-reflect", out="cal")
    hands.mistakes.clear()
    cal = simalyzer.resume("cal", bench)
    assert simalyzer.s_error(measured(bench, cal, 2e9)[0], S).max() < 2e-3


@pytest.mark.parametrize(
    ("method", "band"),
    [
        ("lr", "2GHz"),
        ("lr", "2GHz:4.45GHz:16"),
        ("express", "1GHz:9GHz:9"),
        ("two-line", "8.27GHz"),
        ("trl", "2GHz"),
    ],
)
def test_what_cannot_work_is_refused_before_any_message(bench, method, band):
    with pytest.raises(simalyzer.InputError, match=method):
        calibrate(bench, method, band)
    assert bench.simulation.messages() == 0


def test_a_singular_frequency_is_warned_of_and_never_measured():
    options = ("--bench", "sim:ideal", "--no-tuners", "--fixture", "two-line", "--out", "cal")
    answer = cli_json("calibrate", "--freq", "2GHz,8.2GHz,8.3GHz", *options)
    assert answer["fixture"]["singular_Hz"] == [8.2e9, 8.3e9]
    assert "singular" in json.dumps(answer["warnings"])
    dut = write_two_port("dut.s2p", S)
    for frequency in ("8.2GHz", "8.25GHz"):
        result = cli(
            "measure", "--bench", "sim:ideal", "--cal", "cal", "--dut", dut, "--freq", frequency
        )
        assert result.exit_code == 2
        assert "singular" in result.output


def test_the_lead_is_told_sealed_and_kept_by_upkeep(bench, tmp_path):
    cal = calibrate(bench, "two-line-reflect")
    device = jobs._prepare(bench, "measure", cal=cal, dut=write_two_port("dut.s2p", S)).device
    assert isinstance(device, job.Mounted)
    assert "2.5 mm of line on each side" in Connection("device", device=device).instruction
    checked = simalyzer.verify(bench, cal)
    assert checked.standard
    assert not checked.drifted
    renewed = simalyzer.calibrate_if_due(bench, ahead="48 h")
    assert renewed.reason
    assert renewed.calibration.fixture.method == "two-line-reflect"
    file = cal.path / "calibration.json"
    table = json.loads(file.read_text())
    table["fixture"]["lead"] = 0.0
    file.write_text(json.dumps(table))
    with pytest.raises(simalyzer.InputError, match="altered"):
        simalyzer.Calibration.load(file)


def test_commands_are_told_the_length(tmp_path):
    note = [sys.executable, "-c", "import sys; print(*sys.argv[1:], file=open('log', 'a'))"]
    commands = {"line": [*note, "{length_mm}"], "reflect": [*note, "{port}", "{length_mm}"]}
    operator = CommandOperator(OperatorConfig(kind="commands", commands=commands))
    for standard in standards(FixtureConfig(), FixtureRecord(method="lr")):
        operator.expect(standard)
        operator.connect(standard)
    assert (tmp_path / "log").read_text().splitlines() == ["48", "1 24", "2 24"]
