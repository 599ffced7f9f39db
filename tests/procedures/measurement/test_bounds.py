"""No load is set, or passed through with the bias on, beyond its bound."""

from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np
import pytest

import simalyzer
from bench.formats.notices import InputNotice
from bench.records.store import Store
from bench.settings.device import examples, load_device
from bench.settings.plan import load_plan
from bench.settings.tuning import parse_list
from procedures.planning import choose_calibration, job
from tests.support import cli_json


def with_limits(path, *lines, name="fet"):
    text = examples()[name].read_text().replace("[limits]", "\n".join(["[limits]", *lines]))
    path.write_text(text.replace("version = 1", "version = 2"))
    return path


def loads_seen(bench, frequency):
    """Each true load while the device was biased or driven, and those that its stubs passed."""
    circuit, loads = bench.simulation.backend.circuit, []
    scenes = [scene for _, scene in circuit._history if scene.device.can_burn]
    moves = {
        (before.sides.settings[1], after.sides.settings[1].stubs)
        for before, after in pairwise(scenes)
        if after.bias.drain or any(after.probes)
    }
    for setting, end in moves:
        for stubs in np.linspace(setting.stubs, end, 1 if setting.stubs == end else 12):
            view = circuit.ports[1].view(
                np.array([frequency]), replace(setting, stubs=tuple(stubs))
            )
            loads.append(abs(view.load[0]))
    return np.array(loads)


@pytest.mark.parametrize("seed", range(3))
def test_no_load_of_a_pull_is_beyond_its_radius(calibrations, bench, seed):
    rng = np.random.default_rng(seed)
    frequency = (5.8e9, 2e9, 5.8e9)[seed]
    radius = round(rng.uniform(0.3, 0.8), 2)
    cal = calibrations(frequencies=frequency, tuners=True)
    plan = {"dut": "fet", "drive": 6, "loads": 10, "radius": radius, "power_only": True}
    assert len(simalyzer.loadpull(bench, cal=cal, **plan).points) > 5
    seen = loads_seen(bench, frequency)
    assert radius - 0.15 < seen.max() <= radius


@pytest.mark.parametrize("frequency", [2e9, 5.8e9])
def test_no_substitute_is_beyond_its_radius(calibrations, bench, frequency):
    cal = calibrations(frequencies=frequency, tuners=True)
    port = cal.at(frequency).port(2)
    for radius in np.random.default_rng(1).uniform(0.2, 0.9, 4):
        steps = simalyzer.dry_run(
            bench, "loadpull", cal=cal, dut="fet", loads=20, radius=radius
        ).steps
        loads = port.strip_loads(np.array([step.state.load for step in steps if step.state]))
        assert np.abs(loads).max() < radius


def test_the_devices_vswr_bounds_a_search_and_is_named(tuned_cal, bench, tmp_path):
    dut = with_limits(tmp_path / "dut.toml", "vswr = 1.5")
    run = simalyzer.tune(bench, cal=tuned_cal, dut=dut, drive=-5, goal={"maximise": "pae"})
    assert loads_seen(bench, 2e9).max() <= 0.2
    assert "limits.vswr, for the load" in run.optima_on_bounds[0]


@pytest.mark.parametrize("load", ["0.6@30", "9V,0V,0V", "200 ohm"])
def test_a_load_beyond_the_vswr_is_refused(tuned_cal, bench, tmp_path, load):
    dut = with_limits(tmp_path / "dut.toml", "vswr = 3")
    with pytest.raises(simalyzer.InputError, match=r"limits\.vswr allows 0\.495"):
        simalyzer.dry_run(bench, cal=tuned_cal, dut=dut, load=load)


def test_stubs_cannot_be_held_to_a_vswr_without_their_model(cal, bench, tmp_path):
    dut = with_limits(tmp_path / "dut.toml", "vswr = 3")
    assert simalyzer.dry_run(bench, cal=cal, dut=dut).steps
    with pytest.raises(simalyzer.InputError, match="needs their model"):
        simalyzer.dry_run(bench, cal=cal, dut=dut, load="2V,0V,0V")


@pytest.mark.reports
def test_an_optimum_at_the_tuners_reach_is_named_and_the_reach_is_drawn(calibrations, tmp_path):
    cal = calibrations(frequencies=5.8e9, tuners=True)
    flags = "--bench sim:ideal --seed 1 --dut fet --drive 6dBm --loads 20 --radius 0.6 --power-only"
    answer = cli_json("loadpull", *flags.split(), "--cal", cal.path, "--out", "run")
    assert any("output" in s and "the tuner's reach" in s for s in answer["optima_on_bounds"])
    page = (tmp_path / "run" / "report.html").read_text()
    assert "An optimum is on a bound" in page
    assert "beyond the tuner" in page


def test_an_optimum_in_the_open_is_not(tuned_cal, bench):
    plan = {"dut": "fet", "drive": 6.5, "loads": 15, "power_only": True}
    run = simalyzer.loadpull(bench, cal=tuned_cal, **plan)
    assert run.edges(run.pulls[0].best()) == []


@pytest.mark.parametrize("given", ["0.1,0.3,0.5", [0.1, 0.3, 0.5]])
def test_bare_small_numbers_stay_volts_with_a_warning(given):
    with pytest.warns(InputNotice, match="write 0.1;0.3;0.5"):
        (tuning,) = parse_list(given)
    assert tuning.volts == (0.1, 0.3, 0.5)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("given", ["0.1V,0.3V,0.5V", "2,0,4", "0,0,0", "0.1;0.3"])
def test_plain_settings_get_none(given):
    assert parse_list(given)


def test_a_job_takes_the_calibration_that_serves_it(bench, tuned_cal):
    Store(bench.config.name).add(tuned_cal.path)
    wide = simalyzer.calibrate(bench, "2.35GHz,2.4GHz", tuners=False, report=False)
    simalyzer.calibrate(bench, "1.9GHz", tuners=False, report=False)
    for keys, wanted in (
        ({"dut": "oscillator-fet", "mode": "oscillator"}, wide.frequencies),
        ({"dut": "fet", "load": "0.3@30"}, tuned_cal.frequencies),
    ):
        steps = simalyzer.dry_run(bench, **keys).steps
        assert {step.state.frequency for step in steps if step.state} <= set(wanted)


def test_an_oscillators_goal_chooses_the_calibration(bench):
    wide = simalyzer.calibrate(bench, "2.35GHz,2.4GHz", tuners=False, report=False)
    simalyzer.calibrate(bench, "1.9GHz,1.95GHz", tuners=False, report=False)
    request = load_plan(
        None, {"dut": "oscillator-fet", "mode": "oscillator", "goal": {"frequency": 2.38e9}}
    )
    suits = partial(job._suits, bench.config, request, load_device("oscillator-fet"), False)
    assert choose_calibration.newest(bench.config, (), None, suits).path == wide.path
