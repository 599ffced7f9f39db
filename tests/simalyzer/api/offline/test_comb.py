"""A comb's table from its pulse, and group delay at a fixed intermediate frequency."""

from pathlib import Path

import numpy as np
import pytest

import simalyzer
from bench.settings.device import examples
from tests.support import cli, cli_json

EXACT = {"0.1 dB": "0 dB", "0.5 deg": "0 deg", "0.05 dB": "0 dB", "0.3 deg": "0 deg"}
LO = "1.7 GHz : 2.7 GHz : 21"


def swept(name, changes, seed=0):
    text = examples()[name].read_text("utf-8")
    for old, new in changes.items():
        assert old in text
        text = text.replace(old, new)
    Path("rig.toml").write_text(text, "utf-8")
    return {path.stem: path for path in simalyzer.simulate_mixer("rig.toml", f"{seed}", seed=seed)}


def at_fixed_if(changes, seed=0, **options):
    got = swept("mixer-if-rig", changes, seed)
    return simalyzer.mixer(got["through"], got["direct"], got["comb"], lo=got["lo"], **options)


@pytest.mark.parametrize(
    "plan",
    [{}, {LO: "2.3 GHz : 3.3 GHz : 21"}, {LO: "4.7 GHz : 3.7 GHz : 21", '"difference"': '"sum"'}],
    ids=["input - LO", "LO - input", "input + LO"],
)
def test_three_nanoseconds_are_recovered_with_random_phases(plan):
    done = at_fixed_if(EXACT | plan)
    assert (done.fixed_if, done.notices) == (True, ())
    np.testing.assert_allclose(done.delay_s, 3e-9, atol=1e-12)


def test_the_delay_of_the_los_path_is_included():
    done = at_fixed_if(EXACT | {'lo_delay = "0 ns"': 'lo_delay = "1 ns"'})
    np.testing.assert_allclose(done.delay_s, 2e-9, atol=1e-12)


@pytest.mark.parametrize(
    ("fault", "said"),
    [
        ({'lo_repeat = "0 deg"': 'lo_repeat = "15 deg"'}, "does not repeat"),
        ({'lo_ripple = "0 dB"': 'lo_ripple = "2 dB"'}, "Level the LO"),
    ],
)
def test_a_poor_lo_is_named(fault, said):
    assert said in " ".join(at_fixed_if(fault).notices)


def test_the_papers_rectangle():
    lines = ["10 MHz", "10 GHz", "25 GHz", "50 GHz", "63 GHz"]
    table = simalyzer.comb_table(spacing="10MHz", width="20ps", height="1V", frequencies=lines)
    assert table.left_out_hz.tolist() == [50e9]
    assert table.level_dbm[1:] - table.level_dbm[0] == pytest.approx([-0.579, -3.922, -14.70], 4e-4)
    assert abs(table.phase_deg) == pytest.approx([0, 0, 0, 180])


def test_a_sampled_pulse_gives_the_delay_and_is_marked_as_calculated():
    got = swept("mixer-pulse-rig", {})
    limits = ["--level-error", "0.3", "--phase-error", "1"]
    assert cli("comb", got["pulse"], "--spacing", "10MHz", *limits, "--out", "c.csv").exit_code == 0
    done = simalyzer.mixer(got["through"], got["direct"], "c.csv")
    assert (abs(done.delay_s - 3e-9) < np.minimum(done.delay_error_s, 5e-11)).all()
    assert (abs(done.gain_db + 6.5) < done.gain_error_db).all()
    answer = cli_json("mixer", got["through"], got["direct"], "c.csv", "--out", "gain.csv")
    assert answer["comb_calculated"]
    assert "calculated" in Path("gain-plot.svg").read_text("utf-8")


@pytest.mark.parametrize(
    ("change", "said"),
    [
        ({'interval = "1 ps"': 'interval = "12 ps"'}, "Sample it faster"),
        ({'noise = "1 mV"': 'noise = "500 mV"'}, "no single pulse"),
        ({'full_scale = "2.5 V"': 'full_scale = "1.5 V"'}, "clipped"),
    ],
)
def test_a_poor_record_is_named(change, said):
    result = cli("comb", swept("mixer-pulse-rig", change)["pulse"], "--spacing", "10MHz")
    assert said in " ".join(result.output.split())
