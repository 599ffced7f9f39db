"""The files for circuit simulators, read back by readers that know only the formats."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import simalyzer
from tests.support import cli, cli_json

LOADS = ["0.2@0", "0.4@90"]


@pytest.fixture(scope="module")
def run(calibrations, tmp_path_factory):
    plan = {"dut": "fet", "drive": "0,3", "source": "0.4@50", "load": LOADS, "detection": "swept"}
    with simalyzer.open_bench("sim:ideal", seed=1) as bench:
        cal, out = calibrations(tuners=True), tmp_path_factory.mktemp("run")
        return simalyzer.measure(bench, cal=cal, out=out, report=False, **plan)


def lines(path):
    return [
        x
        for line in Path(path).read_text("ascii").splitlines()
        if (x := line.partition("!")[0].split())
    ]


def row(columns, cells):
    """Type 3 and ``complex`` take two cells."""
    cells, found = iter(cells), {}
    for name, kind in (re.fullmatch(r"(\w+)\((\w+)\)", column).groups() for column in columns):
        found[name] = next(cells) if kind == "string" else float(next(cells))
        if kind in ("3", "complex"):
            found[name] += 1j * float(next(cells))
    assert next(cells, None) is None
    return found


def read_awr(path):
    words = lines(path)
    assert (words[0], words[3]) == (["BEGIN", "HEADER"], ["END"])
    sweeps = [line[1].partition("(")[0] for line in words if line[0] == "VAR<>"]
    start, end = words.index(["BEGIN<>", "ABWAVES"]), words.index(["END<>"])
    assert words[start + 2 : end] == [["V"] * 9]
    states = [
        dict(zip(sweeps, map(int, index), strict=True)) | row(words[start + 1][1:], cells)
        for index, cells in zip(words[end + 1 :: 2], words[end + 2 :: 2], strict=True)
    ]
    return row(words[1][1:], words[2]), states


def read_blocks(path, wanted):
    variables, blocks, name, columns = {}, [], None, None
    for first, *rest in lines(path):
        if first == "VAR":
            variables[rest[0].partition("(")[0]] = float(rest[2])
        elif first == "BEGIN":
            name = rest[0]
            blocks += [(dict(variables), [])] * (name == wanted)
        elif first == "%":
            columns = rest
        elif first != "END" and name == wanted:
            blocks[-1][1].append(row(columns, [first, *rest]))
    return blocks


def watts_from(rows, source, load, available):
    """By iterating the X-parameters' own equation between the two reflections."""
    a = np.array([rows[1]["AN_1_1"], 0j])
    for _ in range(200):
        at = {
            name: np.interp(abs(a[0]), [r["AN_1_1"] for r in rows], [r[name] for r in rows])
            for name in rows[0]
        }
        turn = a[0] / abs(a[0])
        b = [
            at[f"FB_{p}_1"] * turn
            + at[f"S_{p}_1_2_1"] * a[1]
            + at[f"T_{p}_1_2_1"] * turn**2 * a[1].conjugate()
            for p in (1, 2)
        ]
        wave = np.sqrt(available * (1 - abs(source) ** 2))
        a = (a + np.array([wave + source * b[0], load * b[1]])) / 2
    return abs(b[1]) ** 2 - abs(a[1]) ** 2, at["FI_2"] + (at["XY_2_2_1"] * a[1] / turn).real


def test_awr_gives_each_power_back(run):
    assert cli("export", run.path, "--format", "awr", "--out", "pull.mdf").exit_code == 0
    header, states = read_awr("pull.mdf")
    assert (header["F1"], header["Z0"], header["NHARM"]) == (2e9, 50, 1)
    assert [(s["iPower"], s["iGammaL1"]) for s in states] == [(1, 1), (2, 1), (1, 2), (2, 2)]
    for state, point in zip(states, run.points, strict=True):
        watts = (abs(state["b2"]) ** 2 - abs(state["a2"]) ** 2) / 2
        assert 10 * np.log10(1e3 * watts) == pytest.approx(point.output_power, abs=0.01)
        assert state["a2"] / state["b2"] == pytest.approx(point.load_reflection, abs=1e-6)
        wave, source = state["a1"] - header["GammaS1"] * state["b1"], header["GammaS1"]
        drive = 10 * np.log10(500 * abs(wave) ** 2 / (1 - abs(source) ** 2))
        assert drive == pytest.approx(point.drive, abs=0.01)
        assert (state["V1"], state["V2"], state["I2"]) == (-0.85, 3, point.drain_current)


@pytest.mark.parametrize("count", [1, 2])
def test_the_x_parameters_predict_other_loads(run, count):
    run = replace(run, points=run.points[2 - count :: 3 - count])
    paths = simalyzer.export_run(run, "part.xnp", format="xnp")
    assert [path.name for path in paths] == ["part-001.xnp", "part-002.xnp"]
    for path, point in zip(paths, run.points[count - 1 :: count], strict=True):
        ((variables, rows),) = read_blocks(path, "XParamData")
        assert variables == {"fund_1": 2e9, "VDC_1": -0.85, "VDC_2": 3}
        for step in (0, *0.1 * np.exp(2j * np.pi * np.arange(6) / 6)):
            load = point.load_reflection + step
            watts, amps = watts_from(
                rows, point.source_reflection, load, 10 ** (point.drive / 10 - 3)
            )
            then = simalyzer.predict_waves(point, load=load)
            assert 10 * np.log10(1e3 * watts) == pytest.approx(then.output_power, abs=0.05)
            assert amps == pytest.approx(then.drain_current, rel=0.01)


def test_the_mdif_holds_powers_and_currents(run):
    assert cli_json("export", run.path, "--format", "MDIF", "--out", "a.mdf")["files"] == ["a.mdf"]
    blocks = read_blocks("a.mdf", "POWER")
    rows = [row for _, own in blocks for row in own]
    assert [round(v["load_im"], 1) for v, _ in blocks] == [0, 0.4]
    for name in ("output_dBm", "gain_dB", "power_added_efficiency", "gate_A", "drain_A"):
        assert [row[name] for row in rows] == run.to_pandas()[name].tolist()


def test_each_touchstone_file_names_its_state(run):
    text = (run.path / "result-004.s2p").read_text("utf-8")
    for words in ("Drive: 3 dBm", "Load: reflection 0.400@90", "Source: reflection 0.400@50"):
        assert words in text


def test_flagged_points_are_left_out_with_a_warning(run):
    spoilt = replace(run, points=(replace(run.points[0], flags=("overload",)), *run.points[1:]))
    with pytest.warns(UserWarning, match="flagged|ragged") as said:
        simalyzer.export_run(spoilt, "a.mdf", format="awr")
    assert (len(said), len(read_awr("a.mdf")[1])) == (2, 3)


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (["--out", "a.mdf"], "--format awr, xnp or mdif"),
        (["--format", "ads", "--out", "a.mdf"], "unknown"),
        (["--format", "awr", "--out", "a.s2p"], ".mdf"),
        (["--format", "xnp", "--out", "old.xnp"], "exists"),
    ],
)
def test_bad_input(run, words, said):
    Path("old-002.xnp").write_text("mine")
    result = cli("export", run.path, *words)
    assert (result.exit_code, said in " ".join(result.output.split())) == (2, True)
    assert [path.name for path in Path().iterdir()] == ["old-002.xnp"]


def test_x_parameters_need_swept_detection(bench, cal):
    run = simalyzer.measure(bench, cal=cal, dut="fet")
    with pytest.raises(simalyzer.InputError, match="--detection swept"):
        simalyzer.export_run(run, "a.xnp", format="xnp")
