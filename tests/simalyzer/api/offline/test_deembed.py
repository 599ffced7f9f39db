import json

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from bench.errors import InputError
from bench.formats import touchstone
from simalyzer.api.offline.deembed import _line, deembed
from simalyzer.cli import deembed as deembed_command
from tests.simalyzer.api.offline.kit import GRID, Kit


@pytest.mark.parametrize(("seed", "f"), [(0, GRID), (1, GRID), (2, GRID / 2 + 5e9)])
@pytest.mark.parametrize(
    ("method", "shunts", "limit"),
    [
        ("matched", True, 1e-7),
        ("two-line", True, 1e-7),
        ("two-line", False, 1e-7),
        ("trl", False, 1e-6),
        ("lr", False, 0.01),
        ("express", False, 0.01),
    ],
)
def test_every_method_recovers_a_device(tmp_path, seed, f, method, shunts, limit):
    ohm = 35.0 if seed == 1 else 50.0
    kit = Kit(tmp_path, seed, f[::4] if method == "trl" else f, shunts, method == "express", ohm)
    done = deembed(kit.dut(), method, strip_impedance=ohm, **kit.standards(method))
    assert done.singular.mean() < 0.2
    assert not done.notices
    assert abs(done.s - kit.device)[~done.singular].max() < limit
    if method in ("two-line", "trl"):
        np.testing.assert_allclose(done.permittivity[~done.singular], kit.permittivity, rtol=1e-6)


@pytest.mark.parametrize("f", [[3.1e9], [1e9, 3.1e9, 6e9]])
def test_two_lines_need_only_a_few_frequencies(tmp_path, f):
    kit = Kit(tmp_path, 1, np.array(f))
    guess = kit.permittivity * 1.1
    done = deembed(kit.dut(), "two-line", permittivity=guess, **kit.standards("two-line"))
    np.testing.assert_allclose(done.s, kit.device, atol=1e-7)
    np.testing.assert_allclose(done.fixture.gamma, kit.gamma, rtol=1e-6)


def test_raw_data_with_switch_terms_and_a_shift(tmp_path):
    kit = Kit(tmp_path)
    terms = kit.make_raw()
    standards = kit.standards("two-line")
    done = deembed(kit.dut(), "two-line", switch_terms=terms, shift="-3mm", **standards)
    lead = kit.net(kit.strip(0.003))
    assert abs(done.s - (lead ** kit.net(kit.device) ** lead).s)[~done.singular].max() < 1e-7


def test_other_grids_are_interpolated_with_a_notice(tmp_path):
    kit = Kit(tmp_path, shunts=True)
    load = kit.save("cut.s2p", kit.embedded(0 * kit.device, 0), slice(20, 141, 3))
    done = deembed(kit.dut(), "matched", calibrator=load)
    assert "40 of the 161" in done.notices[0]
    assert "interpolated" in done.notices[1]
    np.testing.assert_allclose(done.s, kit.device[20:141], atol=1e-5)


def test_the_command_marks_singular_points_and_overwrites_nothing(tmp_path):
    kit, app, out = Kit(tmp_path, shunts=True, ohm=35.0), typer.Typer(), tmp_path / "out.s2p"
    app.command()(deembed_command.deembed)
    words = [str(kit.dut()), "--method", "two-line", "--out", str(out), "--json"]
    words += ["--line", kit.line(0.2), "--line", kit.line(0.23), "--strip-impedance", "35"]
    answer = json.loads(CliRunner().invoke(app, words).stdout)
    assert answer["singular_hz"][0][0] == 0
    assert len(touchstone.read(out).f) == answer["points"] < len(GRID)
    assert "Singular" in out.read_text()
    device, left, right = (touchstone.read(type(out)(name)) for name in answer["files"][:3])
    device.renormalize(50)
    measured = touchstone.read(tmp_path / "dut.s2p").s[np.isin(GRID, device.f)]
    np.testing.assert_allclose((left**device ** right.flipped()).s, measured, atol=1e-7)
    out.unlink()
    assert CliRunner().invoke(app, words).exit_code == 2
    assert not out.exists()


def test_a_drive_letter_is_not_a_length():
    path, length = _line(r"C:\kit\a.s2p:100 mm")
    assert (str(path), length) == (r"C:\kit\a.s2p", 0.1)
    with pytest.raises(InputError, match="length is missing"):
        _line(r"C:\kit\a.s2p")
