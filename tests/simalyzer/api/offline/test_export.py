import json
import re
from pathlib import Path

import numpy as np
import pytest
import skrf
import typer
from typer.testing import CliRunner

from bench.errors import InputError
from simalyzer.api.offline.export import export, read_touchstone
from simalyzer.cli.export import register
from tests.support import cli_json

AMPLIFIER = """! Gamma-opt of усилитель
# GHz S MA R 50
2 .95 -26 3.57 157 .04 76 .66 -14 ! marker
22 .60 -144 1.30 40 .14 40 .56 -85
4 .7 .64 69 .38
18 2.7 .46 -33 .40
"""


@pytest.fixture
def source():
    Path("a.s2p").write_bytes(AMPLIFIER.encode())
    return "a.s2p"


@pytest.mark.parametrize(("name", "rn"), [("b.s2p", 19 / 75), ("b.ts", 19)])
def test_comments_and_noise_survive_a_change_of_reference(source, name, rn):
    text = export(source, name, z0="75 ohm").read_text("utf-8")
    assert "усилитель" in text
    assert "at 2: marker" in text
    row = next(line for line in text.splitlines() if line.startswith("4000000000 "))
    gamma = 0.64 * np.exp(1j * np.radians(69))
    best = 50 * (1 + gamma) / (1 - gamma)
    gamma = (best - 75) / (best + 75)
    expected = [4e9, 0.7, abs(gamma), np.angle(gamma, deg=True), rn]
    assert list(map(float, row.split())) == pytest.approx(expected)
    before = read_touchstone(source)
    for after in (skrf.Network(name), read_touchstone(name)):
        assert (after.z0 == 75).all()
        np.testing.assert_allclose(after.z, before.z)
        np.testing.assert_allclose(after.noise, before.noise)


@pytest.mark.parametrize("ports", [1, 2, 3, 4])
def test_any_number_of_ports_comes_back_exactly(ports):
    s = np.random.default_rng(ports).normal(size=(3, ports, 2 * ports)).view(complex)
    skrf.Network(f=[0, 1e9, 2e9], f_unit="Hz", s=s).write_touchstone("a")
    export(f"a.s{ports}p", f"b.s{ports}p")
    np.testing.assert_array_equal(skrf.Network(f"b.s{ports}p").s, s)


def test_noise_at_the_only_frequency_is_written_so_that_others_find_it():
    Path("a.s2p").write_text("#\n2 .9 0 3 9 .1 0 .5 0\n2 .7 .6 69 .38\n")
    with pytest.warns(UserWarning, match="version 2"):
        export("a.s2p", "b.s2p")
    assert skrf.Network("b.s2p").rn == pytest.approx([19])


@pytest.mark.parametrize(
    ("out", "z0", "cause"),
    [("a.s2p", 50, "exists"), ("b.s1p", 50, "s2p"), ("b.s2p", 0, "z0"), ("b.s2p", "-5+2j", "z0")],
)
def test_a_refusal_writes_nothing(source, out, z0, cause):
    with pytest.raises(InputError, match=cause):
        export(source, out, z0=z0)
    assert [path.read_bytes() for path in Path().iterdir()] == [AMPLIFIER.encode()]


def test_the_command_shows_notices():
    Path("a.s1p").write_text("2e9 -20 90\n")
    app = typer.Typer()
    register(app)
    answer = json.loads(CliRunner().invoke(app, ["a.s1p", "--out", "b.s1p", "--json"]).stdout)
    assert "no option line" in answer["warnings"][0]
    assert skrf.Network(answer["path"]).s[0, 0, 0] == pytest.approx(0.1j)


@pytest.mark.filterwarnings("ignore:.*(noise data|renormalised)")
@pytest.mark.parametrize("name", ["b.s2p", "b.ts"])
@pytest.mark.parametrize(
    ("z0", "ohms"),
    [("25+10j", [25 + 10j] * 2), ("50, 80 - j30 ohm", [50, 80 - 30j]), ([5 + 2j, 9], [5 + 2j, 9])],
)
def test_power_waves_are_read_rightly_or_refused(source, name, z0, ohms):
    Path(source).write_text("! S-parameter uses the pseudo definition\n" + AMPLIFIER, "utf-8")
    after, before = skrf.Network(str(export(source, name, z0=z0))), read_touchstone(source)
    assert (after.z0 == ohms).all()
    assert after.s_def == "power"
    np.testing.assert_allclose(after.z, before.z)
    with pytest.raises(InputError, match="no reference resistance"):
        read_touchstone(name)
    Path(name).write_text(re.sub(r"RI R .*", "RI R 50", Path(name).read_text("utf-8")), "utf-8")
    np.testing.assert_allclose(read_touchstone(name).s, before.s)


def test_each_port_may_have_its_own_resistance(source):
    before = read_touchstone(source)
    export(source, "b.s2p", z0="25,75")
    for after in (skrf.Network("b.s2p"), read_touchstone("b.s2p")):
        assert (after.z0 == [25, 75]).all()
        np.testing.assert_allclose(after.z, before.z)
        np.testing.assert_allclose(after.noise, before.noise)


def test_the_non_standard_set_goes_there_and_back(source):
    with pytest.raises(InputError, match="at 2 GHz there is no simultaneous match"):
        export(source, "set.csv", non_standard=True)
    Path("c.s2p").write_text("# GHz S MA R 50\n22 .60 -144 1.30 40 .14 40 .56 -85\n")
    assert cli_json("export", "c.s2p", "--out", "set.csv", "--non-standard", "--z0", 75)["ok"]
    again = read_touchstone(export("set.csv", "d.s2p"))
    np.testing.assert_allclose(again.s, read_touchstone("c.s2p").s)


@pytest.mark.parametrize("z0", ["10j", "25+j", "25+10j,", "1,2,3", "", "5+nanj", True, "1+1e999j"])
def test_a_bad_reference_is_refused(source, z0):
    with pytest.raises(InputError, match="z0"):
        export(source, "b.s2p", z0=z0)
