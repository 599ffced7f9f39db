from pathlib import Path

import pytest
from typer.testing import CliRunner

import simalyzer
from bench.errors import InputError
from simalyzer.cli.app import app

REFLECTION = 0.3 - 0.4j


def one_port():
    Path("end.s1p").write_text("# GHz S RI R 50\n1 0.3 -0.4\n7 0.3 -0.4\n")
    return "end.s1p"


@pytest.mark.parametrize("port", [None, 2])
def test_a_termination_is_measured_at_either_port_of_a_real_bench(calibrations, port):
    with simalyzer.open_bench("sim:real", seed=1) as bench:
        run = simalyzer.measure(bench, dut=one_port(), port=port, cal=calibrations("real"))
    (point,), at = run.points, (port or 1) - 1
    assert not point.flags + point.warnings
    written = simalyzer.read_touchstone(run.path / "result.s1p")
    assert written.s.item() == run.network.s.item() == point.s[at, at]
    assert abs(written.s.item() - REFLECTION) < point.uncertainty.s[at, at] < 0.02


def test_the_terminal_shows_its_impedance(cal):
    line = f"measure --bench sim:ideal --seed 1 --dut {one_port()} --port 2 --cal"
    assert "57.7-61.5j" in CliRunner().invoke(app, [*line.split(), str(cal.path)]).stdout


@pytest.mark.parametrize(
    ("row", "words"), [("0 0 .5 0 .5 0 0 0", "no one-port"), ("1 0 0 0 0 0 .2 0", "on that port")]
)
def test_a_wrong_connection_is_said(bench, cal, row, words):
    Path("part.s2p").write_text(f"# GHz S RI R 50\n1 {row}\n7 {row}\n")
    run = simalyzer.measure(bench, dut="part.s2p", port=1, cal=cal)
    assert words in run.points[0].warnings[-1]


@pytest.mark.parametrize("given", [{"port": 3}, {"power_only": True}, {"compression": 1}])
def test_what_needs_two_ports_is_refused(bench, cal, given):
    with pytest.raises(InputError, match=next(iter(given))):
        simalyzer.measure(bench, dut=one_port(), cal=cal, **given)
