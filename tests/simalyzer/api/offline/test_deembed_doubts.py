"""What analyzers really save, and what the standards say of it."""

import numpy as np
import pytest

from bench.errors import InputError
from bench.formats import touchstone
from rfmath.fixtures import two_port
from simalyzer import deembed
from tests.simalyzer.api.offline.kit import GRID, Kit


def miss(done, kit):
    return np.abs(done.s - kit.device)[~done.singular]


def says(done, words):
    return any(words in notice for notice in done.notices)


@pytest.mark.parametrize("method", ["two-line", "trl"])
def test_raw_data_go_by_the_reflects_name_and_ask_for_its_kind(tmp_path, method):
    kit = Kit(tmp_path, seed=1, f=GRID[::4])
    terms = kit.make_raw(tracking=-1)
    given = kit.standards(method) | {"switch_terms": terms}
    assert says(deembed(kit.dut(), method, **given), "which is a guess")
    given["reflect"] = given["reflect"].rename(tmp_path / "Short.s2p")
    done = deembed(kit.dut(), method, **given)
    assert done.reflect_kind == "short"
    assert says(done, "--reflect-kind")
    assert miss(done, kit).max() < 1e-6
    assert not deembed(kit.dut(), method, reflect_kind="Short", **given).notices


def test_a_reflect_that_belies_its_name_is_said(tmp_path):
    kit = Kit(tmp_path, seed=1)
    given = kit.standards("two-line")
    given["reflect"] = given["reflect"].rename(tmp_path / "open.s2p")
    assert says(deembed(kit.dut(), "two-line", **given), "measures as the short")


def test_missing_and_swapped_switch_terms_are_named(tmp_path):
    kit = Kit(tmp_path)
    terms = kit.make_raw()
    given = kit.standards("two-line") | {"reflect_kind": "open"}
    assert says(deembed(kit.dut(), "two-line", **given), "give --switch-terms")
    assert says(deembed(kit.dut(), "two-line", switch_terms=terms[::-1], **given), "swapped")
    right = deembed(kit.dut(), "two-line", switch_terms=terms, **given)
    assert not right.notices
    assert max(line.nearly_all for line in right.lines) < 1e-7


def test_raw_ratios_labelled_one_ohm_are_not_converted(tmp_path):
    kit = Kit(tmp_path)
    given = {"switch_terms": kit.make_raw(), "reflect_kind": "open"} | kit.standards("two-line")
    dut = kit.dut()
    for path in tmp_path.glob("*.s?p"):
        path.write_text(path.read_text().replace("R 50.0", "R 1"))
    assert touchstone.read(dut).z0[0, 0] == 1
    assert miss(deembed(dut, "two-line", **given), kit).max() < 1e-7


@pytest.mark.parametrize("method", ["two-line", "trl"])
def test_a_thru_may_have_no_length(tmp_path, method):
    kit = Kit(tmp_path, f=GRID[::4])
    kit.middle = 0
    given = {"lines": [kit.line(0), kit.line(0.007)], "reflect": kit.ends("end.s2p", kit.end)}
    assert miss(deembed(kit.dut(), method, **given), kit).max() < 1e-6


@pytest.mark.parametrize("seed", range(3))
def test_many_noisy_lines_are_as_good_as_trl_and_within_their_uncertainty(tmp_path, seed):
    kit = Kit(tmp_path, seed, GRID[8::2])
    kit.make_noisy(0.003, seed)
    lines = [kit.line(length) for length in (0.2, 0.2025, 0.21, 0.215, 0.25)]
    given = {"lines": lines, "reflect": kit.ends("end.s2p", kit.end)}
    dut = kit.dut()
    own, trl = (deembed(dut, method, **given) for method in ("two-line", "trl"))
    assert np.median(miss(own, kit)) < 1.15 * np.median(miss(trl, kit))
    shares = miss(own, kit) / own.s_u95[~own.singular]
    assert np.mean(shares < 1) > 0.88
    assert np.median(shares) > 0.25  # a true 95 % radius gives 0.48


@pytest.mark.parametrize("ohm", [45.0, 55.0])
def test_the_strips_impedance_is_measured_and_referred_to(tmp_path, ohm):
    kit = Kit(tmp_path, shunts=True, ohm=ohm)
    given = kit.standards("two-line")
    assert says(deembed(kit.dut(), "two-line", **given), f"the strip measures {ohm:.1f}")
    done = deembed(kit.dut(), "two-line", strip_impedance="measured", **given)
    truth = touchstone.network(list(GRID), kit.device, ohm, "truth")
    truth.renormalize(50)
    assert np.abs(done.s - truth.s)[~done.singular].max() < 4e-4  # 0.02 ohm
    with pytest.raises(InputError, match="--strip-band"):
        deembed(kit.dut(), "two-line", strip_band="20GHz:30GHz", **given)


@pytest.mark.parametrize("port", [1, 2])
def test_a_one_port_takes_its_own_half(tmp_path, port):
    kit, ends = Kit(tmp_path), np.array([[0.3 + 0.4j], [-0.5j]]) + 0 * GRID
    seen = kit.embedded(two_port(ends[0], 0 * GRID, 0 * GRID, ends[1]), kit.middle)
    dut = kit.save("load.s1p", seen[:, port - 1, port - 1].reshape(-1, 1, 1))
    deembed(dut, "two-line", port=port, out="bare.s1p", **kit.standards("two-line"))
    assert np.abs(touchstone.read(tmp_path.cwd() / "bare.s1p").s - ends[port - 1, 0]).max() < 1e-7


@pytest.fixture
def board(shared_data):
    folder = shared_data / "fixtures" / "msl_fr4_2018"
    lines = [(folder / f"P1-MSL_Thru_{n}-P2.s2p", f"{n}mm") for n in (100, 200)]
    return folder, lines, [folder / f"P{n}-MSL_Short_50.s1p" for n in (1, 2)]


def test_the_measured_boards_strip_and_loads(board):
    folder, lines, shorts = board
    for port in (1, 2):
        load = folder / f"P{port}-MSL_Load_50.s1p"
        done = deembed(load, "two-line", lines=lines, reflect=shorts, port=port)
        assert done.impedance.ohm == pytest.approx(48.2, abs=0.5)
        assert done.s[done.frequencies == 0.2e9].real.item() == pytest.approx(0.018, abs=0.001)


def test_one_line_shifts_the_planes_without_its_launches(board):
    folder, lines, shorts = board
    dut, given = folder / "P1-MSL_Stepped_140-P2.s2p", {"reflect": shorts, "shift": "5mm"}
    two = deembed(dut, "two-line", lines=lines, **given)
    at = np.argmin(np.abs(two.frequencies - 4.5e9))
    for known, limit in (({"permittivity": 3.42}, 3), ({"launch_delay": "39.6ps"}, 3), ({}, 6)):
        one = deembed(dut, "lr", lines=lines[:1], **given, **known)
        assert abs(np.angle(one.s[at, 1, 0] / two.s[at, 1, 0], deg=True)) < limit
        assert says(one, "--launch-delay") == (not known)
