import numpy as np
import pytest
import skrf

import simalyzer
from rfmath import tiers
from tests.support import cli, cli_json

HERTZ = np.linspace(1e9, 12e9, 45)
LENGTHS = (0.0, 4e-3, 9e-3, 21e-3)


def network(s):
    return skrf.Network(f=HERTZ, f_unit="Hz", s=s)


def behind(loss_db=0.2, noise=0.0, lengths=LENGTHS):
    """The adapter, and the words of a command, by scikit-rf's own cascade."""
    rng, turn = np.random.default_rng(1), np.exp(-2j * np.pi * HERTZ * 90e-12)
    passed = 10 ** (-loss_db / 20) * turn
    s = np.array([[HERTZ / 1e11 * turn, passed], [passed, 0.03j * turn]]).transpose(2, 0, 1)
    words = []
    for n, length in enumerate(lengths):
        read = network(s) ** network(-np.exp(-4j * np.pi * HERTZ * length / 299_792_458))
        read.s += noise * (rng.normal(size=read.s.shape) + 1j * rng.normal(size=read.s.shape))
        read.write_touchstone(f"{n}.s1p")
        words += ["--measured", f"{n}.s1p", "--known", f"{length * 1e3:g}mm"]
    return s, words


def test_the_adapter_is_found_and_judged():
    s, words = behind()
    answer = cli_json("adapter", *words, "--out", "a.s2p")
    loss, vswr = answer["limits"]
    assert answer["exit_code"] == 1
    assert (loss["met"], loss["worst"]) == (True, pytest.approx(0.2))
    assert vswr["first_beyond_hz"] == 7e9
    found = skrf.Network("a.s2p")
    np.testing.assert_allclose(found.s, s[np.isin(HERTZ, found.f)], atol=1e-7)
    assert cli("adapter", "a.s2p", "--band", "1GHz:6GHz").exit_code == 0
    assert "exists" in cli("adapter", *words, "--out", "a.s2p").output


def test_a_verdict_within_the_uncertainty_says_so():
    _, words = behind(0.47, noise=0.001)
    assert "within the uncertainty" in cli("adapter", *words, "--band", "3GHz:6GHz").output


def test_the_radii_hold_95_percent():
    rng = np.random.default_rng(0)
    known = np.tile(np.exp(1j * np.array([0.0, 1.5, 2.9, 4.0, 5.2])), (2000, 1))
    noise = 1e-3 * (rng.normal(size=known.shape) + 1j * rng.normal(size=known.shape))
    tier = tiers.solve(known, 0.05 + 0.9j * known / (1 - 0.04 * known) + noise)
    assert 0.93 < np.mean(abs(tier.near - 0.05) < tier.near_u95) < 0.97
    assert 0.93 < np.mean(abs(tier.round_trip - 0.9j) < tier.round_trip_u95) < 0.97


@pytest.mark.parametrize(
    ("options", "change", "said"),
    [
        ({}, lambda words: words[:8], "three or more"),
        ({}, lambda words: words[:-2], "there are 4 and 3"),
        ({}, lambda words: [*words[:-1], "lost.s1p"], "no such file"),
        ({}, lambda words: [*words, "--band", "20GHz:30GHz"], "--band"),
        ({"lengths": (0, 0, 4e-3)}, list, "too alike"),
        ({"loss_db": -1}, list, "of gain"),
    ],
)
def test_bad_input(options, change, said):
    result = cli("adapter", *change(behind(**options)[1]))
    assert result.exit_code == 2
    assert said in " ".join(result.output.split())


def test_a_measured_probe_from_two_tiers(shared_data):
    folder = shared_data / "fixtures" / "offset_shorts_wr1p5"
    found = simalyzer.adapter(
        measured=sorted(folder.glob("tier2_measured*")),
        known=sorted(folder.glob("tier2_ideal*")),
        input_measured=sorted(folder.glob("tier1_measured*")),
        input_known=sorted(folder.glob("tier1_ideal*")),
    )
    probe = skrf.Network(str(folder / "probe.s2p"))
    assert len(found.frequencies) == len(probe.f)
    sign = np.sign((found.s[:, 1, 0] / probe.s[:, 1, 0]).real)
    found.s[:, [0, 1], [1, 0]] *= sign[:, None]
    assert abs(found.s - probe.s).max() < 0.0014


def test_the_launches_of_a_measured_board(shared_data):
    folder = shared_data / "fixtures" / "msl_fr4_2018"
    lines = [(folder / f"P1-MSL_Thru_{mm}-P2.s2p", f"{mm}mm") for mm in (100, 200)]
    shorts = [folder / f"P{port}-MSL_Short_50.s1p" for port in (1, 2)]
    simalyzer.deembed(lines[0][0], "two-line", lines=lines, reflect=shorts, out="bare.s2p")
    for side in ("left", "right"):  # the lines are singular at 3.3 GHz
        _, vswr = simalyzer.adapter(f"bare-{side}.s2p", band="3.4GHz:10GHz").verdicts
        assert vswr.first_beyond_hz == pytest.approx(4.2e9, abs=0.06e9)
