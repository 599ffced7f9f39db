"""Files that analyzers and simulators save, beside plain Touchstone."""

from pathlib import Path

import numpy as np
import pytest

from bench.errors import InputError
from bench.formats import csv_tables, mdif, touchstone, units
from bench.settings.device import load_device
from bench.settings.plan import Plan
from simalyzer import read_touchstone

pytestmark = pytest.mark.filterwarnings("ignore:.*reference impedance")

S = np.array([[0.1j, -0.01], [10, -0.1j]])
ROW = "2 0.1 90 10 0 0.01 180 0.1 -90"
CITI = "CITIFILE A.01.00\nNAME DATA\nVAR FREQ MAG 1\n{}VAR_LIST_BEGIN\n2E9\nVAR_LIST_END\n{}"
FILES = {
    "keysight.csv": "!CSV A.01.01\n\nBEGIN CH1_DATA\nFreq(Hz),S11(DB),S11(DEG),S12(DB),S12(DEG),"
    "S21(DB),S21(DEG),S22(DB),S22(DEG)\n2000000000,-20,90,-40,180,20,0,-20,-90\nEND\n",
    "rohde.csv": "freq[Hz];re:Trc1_S11;im:Trc1_S11;re:Trc2_S21;im:Trc2_S21;re:Trc3_S12;"
    "im:Trc3_S12;re:Trc4_S22;im:Trc4_S22;\n2000000000;0;0,1;10;0;-0,01;0;0;-0,1;\n",
    "ads.mdf": "VAR Vg(1) = -1\nBEGIN ACDATA\n# AC (GHz S MA R 50 FC 1 0)\n"
    "% F n11x n11y n12x n12y\n% n21x n21y n22x n22y\n2 0.1 90 0.01 180\n10 0 0.1 -90\nEND\n",
    "own.mdf": mdif.text([({"state": 1.0}, touchstone.network([2e9], S[None], 50, "own"))]),
    "pna.cti": CITI.format(
        "".join(f"DATA S[{name}] RI\n" for name in ("1,1", "1,2", "2,1", "2,2")),
        "".join(f"BEGIN\n{value.real},{value.imag}\nEND\n" for value in S.ravel()),
    ),
}


def file(name, text, encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    return Path(name)


@pytest.mark.parametrize("name", FILES)
def test_each_format_is_read_wherever_touchstone_is(name):
    network = read_touchstone(file(name, FILES[name]))
    assert network.f.tolist() == [2e9]
    np.testing.assert_allclose(network.s[0], S, atol=1e-12)
    np.testing.assert_allclose(np.array(load_device(name).stand_in["s"]) @ [1, 1j], network.s)


@pytest.mark.parametrize("name", FILES)
def test_a_file_cut_anywhere_is_read_or_refused_in_words(name):
    refused = 0
    for end in range(0, len(FILES[name]), 3):
        try:
            assert np.isfinite(read_touchstone(file(name, FILES[name][:end])).s).all()
        except InputError as error:
            refused += name in str(error)
    assert refused > len(FILES[name]) / 6


def test_a_block_is_chosen_by_its_number():
    blocks = [({"state": n}, touchstone.network([2e9], n * S[None], 50, "own")) for n in (1, 2)]
    file("two.mdf", mdif.text(blocks))
    with pytest.warns(UserWarning, match="two.mdf#2"):
        np.testing.assert_allclose(read_touchstone("two.mdf").s[0], S)
    np.testing.assert_allclose(read_touchstone("two.mdf#2").s[0], 2 * S)
    with pytest.raises(InputError, match="2 blocks"):
        read_touchstone("two.mdf#3")


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("time.s2p", f"# s S MA R 50\n{ROW}\n", "time"),
        ("time.s2p", f"# ms S MA R 50\n{ROW}\n", "line 1"),
        ("half.csv", "Freq(Hz),S11(DB),S11(DEG),S21(DB),S21(DEG)\n2e9,0,0,0,0\n", "lacks S12"),
        ("scalar.csv", "Freq(Hz),S11(DB)\n2e9,0\n", "complex"),
    ],
)
def test_what_is_no_network_is_refused(name, text, words):
    with pytest.raises(InputError, match=words):
        read_touchstone(file(name, text))


@pytest.mark.parametrize(
    ("name", "text", "encoding", "words"),
    [
        ("a.s2p", f"# GHz S MA R 50\n! f S11 a S12 a S21 a S22 a\n{ROW}\n", "utf-8", "S12 before"),
        ("a.s2p", f"! 増幅器の試料\n# GHz S MA R 50\n{ROW}\n", "cp932", "UTF-8"),
        ("a.s2p", f"! 放大器样品\n# GHz S MA R 50\n{ROW}\n", "gbk", "UTF-8"),
        ("a.s2p", f"! 증폭기 시료\n# GHz S MA R 50\n{ROW}\n", "cp949", "UTF-8"),
        ("a.s1p", "# GHz S MA R 50\n2 0.1 90 7 7\n3 0.1 90 7 7\n", "utf-8", "passed over"),
    ],
)
def test_what_is_assumed_is_said(name, text, encoding, words):
    with pytest.warns(UserWarning, match=words):
        network = read_touchstone(file(name, text, encoding))
    np.testing.assert_allclose(network.s[0], S[: network.nports, : network.nports], atol=1e-12)


@pytest.mark.parametrize(
    "text",
    [
        "Freq(Hz),phase (deg)\n400000000,90\n",
        "frequency (MHz),phase (deg)\n400,90\nEND\n",
        f"frequency (MHz),phase (radians)\n400,{np.pi / 2!r}\n",
        "frequency (Hz);phase (deg)\n400 000 000;90\n",
    ],
)
def test_tables_as_instruments_write_them(text):
    table = csv_tables.read_csv(
        file("t.csv", text), {"frequency": units.FREQUENCY, "phase": units.ANGLE}
    )
    assert table["frequency"].tolist() == [4e8]
    assert table["phase"][0] == pytest.approx(units.ANGLE.parse("90 deg"))


def test_a_choice_may_have_capitals():
    plan = Plan.from_table({"dut": "Part.s2p", "mode": "Amplifier", "method": "ALL"}, "plan")
    assert (plan.dut, plan.mode, plan.method) == ("Part.s2p", "amplifier", "all")


def test_a_file_that_fails_for_its_encoding_says_so():
    with pytest.raises(InputError, match="not UTF-8"):
        load_device(file("part.toml", 'name = "表示"\n', "cp932"))
