import pickle
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from bench.errors import InputError
from bench.formats import files, notices, touchstone

OPTIONS = "# GHz S RI R 50\n"
ROWS = "1.5 0.1 0.2 3 4 0.05 0.06 0.7 -0.1\n2.5 0.2 0.1 2 1 0.03 0.02 0.5 -0.2\n"
S = [[0.1 + 0.2j, 0.05 + 0.06j], [3 + 4j, 0.7 - 0.1j]]
V2 = "[Version] 2.0\n" + OPTIONS + "[Number of Ports] 2\n"
ORDER = "[Two-Port Data Order] 21_12\n"


def load(text, name="a.s2p", encoding="utf-8"):
    Path(name).write_bytes(text.encode(encoding))
    said = []
    with notices.shown(said.append):
        return touchstone.load(Path(name)), " ".join(said)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-be", "cp1251", "cp866"])
@pytest.mark.parametrize(
    "text",
    [
        OPTIONS + ROWS,
        " #r 50 ri ghz\r\n" + ROWS.replace("\n", "\r\n"),
        (OPTIONS.replace("50", "50.0") + ROWS).replace(".", ","),
        OPTIONS + ROWS.replace(" 4 ", " 4\n"),
        V2 + ORDER + "[Network Data]\n" + ROWS + "[End]\n",
    ],
)
def test_every_spelling_gives_the_same_network(text, encoding):
    contents, said = load("! Полевой транзистор\n" + text, "A.S2P", encoding)
    assert contents.network.f.tolist() == [1.5e9, 2.5e9]
    np.testing.assert_allclose(contents.network.s[0], S)
    assert contents.comments == ["Полевой транзистор"]
    assert "is a guess" in said if encoding.startswith("cp") else not said


def test_a_row_out_of_order_is_kept():
    contents, said = load(OPTIONS + ROWS + "2 0 0 9 0 0 0 0 0\n")
    assert contents.network.s[:, 1, 0].tolist() == [3 + 4j, 9, 2 + 1j]
    assert contents.noise is None
    assert "line 4 is out of order" in said


@pytest.mark.parametrize("version", [1, 2])
@pytest.mark.parametrize("kind", "ZYHG")
def test_other_parameters_give_the_circuits_s(kind, version):
    z = np.array([[80 + 10j, 5 - 2j], [300 + 40j, 45 - 30j]])
    ohms = np.array([75, 75 if version == 1 else 25])
    root = np.diag(ohms**-0.5)
    expected = root @ (z - np.diag(ohms)) @ np.linalg.inv(z + np.diag(ohms)) @ np.linalg.inv(root)
    z = z / 75 if version == 1 else z
    h = np.array([[np.linalg.det(z), z[0, 1]], [-z[1, 0], 1]]) / z[1, 1]
    matrix = {"Z": z, "Y": np.linalg.inv(z), "H": h, "G": np.linalg.inv(h)}[kind]
    head = f"# GHz {kind} RI R 75\n"
    if version == 2:
        head = f"[Version] 2.0\n{head}{ORDER}[Reference] 75\n25\n[Network Data]\n"
    network = load(head + "1 " + " ".join(f"{v.real} {v.imag}" for v in matrix.T.flat))[0].network
    np.testing.assert_allclose(network.s[0], expected, atol=1e-12)
    assert network.z0[0].tolist() == ohms.tolist()


def test_version_2_orders_and_triangles():
    swapped = load(V2 + "[Two-Port Data Order] 12_21\n" + ROWS, "a.ts")[0]
    np.testing.assert_allclose(swapped.network.s[0].T, S)
    half = load(V2 + ORDER + "[Matrix Format] Lower\n1 .1 0 .2 0 .3 0\n", "a.ts")[0]
    np.testing.assert_allclose(half.network.s[0], [[0.1, 0.2], [0.2, 0.3]])


def test_a_field_solvers_port_impedance_is_used():
    contents, said = load(OPTIONS + "1 0 0\n! Gamma ! 0 20\n! Port Impedance100 0\n", "a.s1p")
    assert contents.network.s[0, 0, 0] == pytest.approx(1 / 3)
    assert "renormalised" in said


@pytest.mark.parametrize(
    ("row", "hertz", "s"), [("2 0.5 90", 2e9, 0.5j), ("2e9 -20 90", 2e9, 0.1j)]
)
def test_without_an_option_line_the_reading_is_told(row, hertz, s):
    contents, said = load(row, "a.s1p")
    assert (contents.network.f[0], contents.network.s[0, 0, 0]) == pytest.approx((hertz, s))
    assert "no option line" in said


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "no rows"),
        (ROWS, "line 1: .*MA, DB or RI"),
        ("900 .5 90 1 0 1 0 .5 90", "line 1: .*unit"),
        ("# GHz MHz\n" + ROWS, "line 1: .*both"),
        ("# GHz S RI R -50\n" + ROWS, "line 1: .*resistance"),
        ("# GHz MA\n1 -3 0 -3 0 -3 0 -3 0", "line 2: .*negative"),
        (OPTIONS + ROWS + "# MHz\n", "line 4: .*differs"),
        (OPTIONS + ROWS + "3 0 0 1 0", "line 4: .*5 values"),
        (OPTIONS + "1 0 0\n2 0 0\n3 0 0\n", "line 2: .*3 values"),
        (OPTIONS + ROWS + "2.5 0 0 0 0 0 0 0 0", "line 4: line 3 has this frequency"),
        (OPTIONS + ROWS.replace("0.03", "nan"), "line 3: value 6"),
        (OPTIONS + ROWS.replace("0.03", "1_0"), "line 3: value 6"),
        (OPTIONS + ROWS.replace("0.03", "1,000"), "line 3: the commas"),
        (OPTIONS + ROWS + "1 1 5 0 1\n", "line 4: .*noise"),
        ("# GHz Z RI\n1 -1 0 0 0 0 0 1 0", "line 2: .*finite"),
        (V2 + ROWS, "S21 cannot be told"),
        (V2 + ORDER + "[Number of Frequencies] 3\n" + ROWS, "line 5: .*2 rows"),
        (V2 + "[Mixed-Mode Order] D1,2 C1,2\n" + ROWS, "line 4: .*single-ended"),
    ],
)
def test_a_fault_is_named_with_its_line(text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)


@given(st.integers(0, 150), st.integers(0, 9), st.text("0123456789 .,-e#![]\nRdb", max_size=6))
def test_damage_never_crashes(tmp_path_factory, at, cut, added):
    text = OPTIONS + ROWS + "1.5 0.7 0.64 69 0.38\n2 0.8 0.6 79 0.3\n"
    path = tmp_path_factory.getbasetemp() / "damaged.s2p"
    try:
        network = load(text[:at] + added + text[at + cut :], path)[0].network
    except InputError as error:
        message = str(error)
    else:
        assert np.isfinite(network.s).all()
        return
    assert message.startswith(str(path))


class Trap:
    def __reduce__(self):
        return Path.touch, (Path("loaded"),)


@pytest.mark.parametrize("protocol", [0, 4])
def test_a_pickle_is_never_loaded(protocol):
    Path("a.s2p").write_bytes(pickle.dumps(Trap(), protocol))
    with pytest.raises(InputError):
        touchstone.read(Path("a.s2p"))
    assert not Path("loaded").exists()


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_LINES", "MAX_TABLE_BYTES"])
def test_size_limits(monkeypatch, limit):
    monkeypatch.setattr(files, limit, 1)
    with pytest.raises(InputError, match=r"(more|larger) than"):
        load(OPTIONS + ROWS)


def test_every_shared_file_agrees_with_a_plain_parse(shared_data):
    paths = [path for path in shared_data.rglob("*.*") if path.suffix != ".md"]
    assert len(paths) > 40
    for path in paths:
        lines = [line.split("!")[0].lower().split() for line in files.read_lines(path)]
        stated = next((line for line in lines if line[:1] == ["#"]), ["hz", "db"])
        data = [line for line in lines if line and line[0][0] not in "#[" and len(line) != 5]
        ports = 2 if path.suffix == ".ts" else int(path.suffix[2])
        table = np.array([float(v) for line in data for v in line]).reshape(-1, 1 + 2 * ports**2)
        table = table[table[:, 0].argsort()]
        a, b = table[:, 1::2], table[:, 2::2]
        size = 10 ** (a / 20) if "db" in stated else a
        plain = a + 1j * b if "ri" in stated else size * np.exp(1j * np.radians(b))
        plain = plain.reshape(-1, ports, ports)
        scale = next((10**e for u, e in (("hz", 0), ("khz", 3), ("mhz", 6)) if u in stated), 1e9)
        with warnings.catch_warnings(action="ignore", category=notices.InputNotice):
            network = touchstone.read(path)
        read = network.h if "h" in stated else network.s
        read = read.transpose(0, 2, 1) if ports == 2 else read
        np.testing.assert_allclose(network.f, table[:, 0] * scale, err_msg=path.name)
        np.testing.assert_allclose(read, plain, atol=1e-12, err_msg=path.name)
        assert network.noisy == any(len(line) == 5 and line[0][0].isdigit() for line in lines)


def test_noise_resistance_is_normalised_only_in_version_1(shared_data):
    for name in ("ex_17.ts", "ex_18.s2p"):
        noise = touchstone.load(shared_data / "touchstone" / name).noise
        assert noise.hertz.tolist() == [4e9, 18e9]
        assert noise.ohm == pytest.approx([19, 20])
