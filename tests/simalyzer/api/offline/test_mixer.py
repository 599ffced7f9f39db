import csv
import json

import numpy as np
import pytest
import typer
from typer.testing import CliRunner

from bench.settings.device import examples
from simalyzer.api.offline.mixer import mixer
from simalyzer.api.offline.mixer_rig import simulate_mixer
from simalyzer.cli import mixer as mixer_command

app = typer.Typer()
app.command()(mixer_command.mixer)
app.command()(mixer_command.sim_mixer)

DIFFERENCE = {'= "sum"': '= "difference"'}
PLANS = {
    "up": ({}, "up", False),
    "down": (DIFFERENCE | {"400 MHz : 600 MHz": "2.4 GHz : 2.6 GHz"}, "down", False),
    "up-inverted": (DIFFERENCE, "up", True),
    "down-inverted": (DIFFERENCE | {"400 MHz : 600 MHz": "1.4 GHz : 1.6 GHz"}, "down", True),
}


def run(*arguments):
    return CliRunner().invoke(app, [str(a) for a in arguments], catch_exceptions=False)


def rig(folder, changes):
    text = examples()["mixer-rig"].read_text(encoding="utf-8")
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    (folder / "rig.toml").write_text(text, encoding="utf-8")
    return folder / "rig.toml"


def sweeps(folder, changes=None, seed=0, name="sweeps"):
    return simulate_mixer(rig(folder, changes or {}), folder / name, seed=seed)


def edit(path, change):
    path.write_text("\n".join(change(path.read_text().splitlines())) + "\n")


def apart(a, b):
    return np.abs(np.angle(np.exp(1j * np.radians(a - b)), deg=True))


@pytest.mark.parametrize("plan", PLANS)
def test_the_converter_is_recovered_within_its_stated_error(tmp_path, plan):
    changes, direction, inverted = PLANS[plan]
    gain = []
    for seed in range(10):
        done = mixer(*sweeps(tmp_path, changes, seed, str(seed)))
        assert (done.direction, done.inverted, done.notices) == (direction, inverted, ())
        travelled = done.output_hz + (-1 if inverted else 1) * done.input_hz
        truth = (-30 if plan == "down" else 30) - 360 * 6e-9 * travelled
        assert (apart(done.phase_deg, truth) <= done.phase_error_deg).all()
        assert (np.abs(done.delay_s - 12e-9) <= done.delay_error_s).all()
        gain.extend((done.gain_db + 6.5) / done.gain_error_db)
    assert done.phase_error_deg == pytest.approx(1.6)
    assert done.delay_error_s[:2] == pytest.approx([3.2 / 360e7, 3.2 / 720e7], abs=1e-15)
    # The stated error is three standard deviations.
    assert np.mean(np.abs(gain) <= 1) >= 0.99
    assert np.sqrt(np.mean(np.square(gain))) == pytest.approx(1 / 3, rel=0.12)


@pytest.mark.parametrize("plan", PLANS)
def test_unknown_comb_phases_shift_the_result_by_those_phases(tmp_path, plan):
    changes, _, inverted = PLANS[plan]
    paths = sweeps(tmp_path, changes)
    true = mixer(*paths)
    relative = mixer(*sweeps(tmp_path, changes | {"= true": "= false"}, name="unknown"))
    lag = {row[0]: -row[3] for row in np.loadtxt(paths[2], delimiter=",", skiprows=2)}
    n, m = (np.array([lag[f] for f in hz]) for hz in (true.output_hz, true.input_hz))
    shift = n + m if inverted else n - m
    assert np.ptp(shift) > 20
    assert apart(-true.phase_deg, -relative.phase_deg + shift).max() < 1e-9
    slope = np.gradient(shift, true.output_hz) / 360
    assert true.delay_s - relative.delay_s == pytest.approx(slope, abs=1e-15)
    assert (relative.gain_db == true.gain_db).all()
    assert (relative.relative_to_comb, true.relative_to_comb) == (True, False)


def test_every_output_says_relative_to_the_comb_and_none_is_overwritten(tmp_path):
    made = run("sim-mixer", rig(tmp_path, {"= true": "= false"}), "--out", tmp_path / "s", "--json")
    paths, out = json.loads(made.stdout)["files"], tmp_path / "gain.csv"
    texts = [run("mixer", *paths, "--out", out).stdout, run("mixer", *paths, "--json").stdout]
    texts += [out.read_text(), (tmp_path / "gain-plot.svg").read_text(encoding="utf-8")]
    assert all("relative to the comb" in text and "simulated" in text.lower() for text in texts)
    row = next(csv.DictReader(texts[2].splitlines()))
    assert float(row["gain_db"]) == pytest.approx(json.loads(texts[1])["lines"][0]["gain_db"])
    assert run("mixer", *paths, "--out", out).exit_code == 2
    assert out.read_text() == texts[2]


def test_lags_by_hand_on_one_line_with_no_errors_given(tmp_path):
    tables = {
        "t": "input frequency,output frequency,ratio (dB),lag (deg)\n1 GHz,3 GHz,10,70",
        "d": "frequency (MHz),ratio (dB),lag (deg)\n1000,14,20",
        "c": "frequency (GHz),level (dBm),lag (deg)\n3,-43,9\n2,0,0\n1,-40,4",
    }
    for name, text in tables.items():
        (tmp_path / name).write_text(text)
    paths = [tmp_path / name for name in tables]
    assert "--sideband" in run("mixer", *paths).stderr
    (line,) = json.loads(run("mixer", *paths, "--sideband", "upright", "--json").stdout)["lines"]
    assert (line["gain_db"], line["phase_deg"]) == (-7, -(70 - 20 + 9 - 4))
    assert line["gain_error_db"] is line["phase_error_deg"] is line["delay_s"] is None
    done = mixer(*paths, sideband="upright", level_error="0.1 dB", phase_error="1 deg")
    assert (done.gain_error_db[0], done.phase_error_deg[0]) == pytest.approx((0.2, 4))


@pytest.mark.parametrize("ns", [45, 55, 80])
def test_a_fast_phase_is_flagged_and_an_estimate_settles_it(tmp_path, ns):
    paths = sweeps(tmp_path, {"12 ns": f"{ns} ns"})
    assert "ambiguous" in run("mixer", *paths).stderr
    done = mixer(*paths, delay="60 ns")
    assert not done.ambiguous
    assert (np.abs(done.delay_s - ns * 1e-9) <= done.delay_error_s).all()


@pytest.mark.parametrize(
    ("table", "change", "words"),
    [
        (0, lambda rows: [*rows, rows[2]], "400 MHz is repeated"),
        (1, lambda rows: rows[:3] + rows[4:], "410 MHz is missing"),
        (2, lambda rows: rows[:-1], "2.6 GHz is missing"),
        (2, lambda rows: [*rows, rows[-1]], "2.6 GHz is repeated"),
        (1, lambda rows: [r.replace("phase", "angle") for r in rows], "no column 'phase'"),
        (1, lambda rows: [r.replace("ratio (dB)", "ratio") for r in rows], "needs a unit"),
        (1, lambda rows: [r.replace(",0.300000", ",-0.3") for r in rows], "negative"),
        (0, lambda rows: rows[:2], "no rows"),
    ],
)
def test_a_bad_table_gets_one_message(tmp_path, table, change, words):
    paths = sweeps(tmp_path)
    edit(paths[table], change)
    result = run("mixer", *paths, "--out", tmp_path / "gain.csv")
    (message,) = result.stderr.splitlines()
    assert result.exit_code == 2
    assert words in message
    assert paths[table].name in message
    assert not (tmp_path / "gain.csv").exists()


@pytest.mark.parametrize("lo", ["2.003 GHz", "500 MHz"])
def test_a_bad_rig_names_its_field(tmp_path, lo):
    result = run("sim-mixer", rig(tmp_path, DIFFERENCE | {"2 GHz": lo}), "--out", tmp_path / "s")
    assert result.exit_code == 2
    assert "converter.lo" in result.stderr
