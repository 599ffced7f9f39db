"""What users stored with a release opens in every later one. Never edit ``stored/version-*``."""

from pathlib import Path

import numpy as np
import pytest
import skrf

import simalyzer
from bench.settings.bench import BenchConfig
from bench.settings.device import load_device
from bench.settings.plan import load_plan

VERSIONS = sorted((Path(__file__).parent / "stored").glob("version-*"))


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_a_stored_run_gives_the_result_that_it_gave(folder):
    run = simalyzer.Run.load(folder / "run")
    then = skrf.Network(str(folder / "run" / "result.s2p"))
    np.testing.assert_allclose(run.network.s, then.s, atol=1e-9)
    stored = simalyzer.Calibration.load(folder / "calibration")
    assert stored.model_dump() == run.record.calibration.model_dump()


@pytest.mark.parametrize("folder", VERSIONS, ids=lambda folder: folder.name)
def test_stored_configs_open(folder):
    assert BenchConfig.from_toml(folder / "bench.toml").port2.pad == 20
    assert load_device(folder / "fet.toml").config.bias.gate == -0.85
    assert load_plan(folder / "amplifier-spec.toml", {}).plan.goal.output_min == 17
    assert len(load_plan(folder / "power-sweep.toml", {}).plan.drive) == 11


def test_the_keys_of_version_2_open():
    plan = load_plan(VERSIONS[1] / "active-pull.toml", {}).plan
    assert (plan.idq, plan.gain_reference, plan.reads_s) == ((0.1,), "peak", False)
    device = load_device(plan.dut).config
    assert (device.bias.idq, device.supply_limits(28).drain_amps) == (0.1, 1.2)


def test_stored_curves_open():
    (curve,) = simalyzer.Curves.load(VERSIONS[1] / "iv").curves
    assert [sample.drain for sample in curve.samples] == [1, 3]


def test_a_version_1_run_keeps_its_uncertainties():
    """The figures are those that the release which stored it gives."""
    (row,) = simalyzer.Run.load(VERSIONS[0] / "run").rows()
    then = {
        "output_dBm": 15.655337814534,
        "s11_u95": 0.000362375935,
        "s21_u95": 0.001507297976,
        "load_u95": 0.000215877198,
        "gain_u95_dB": 0.003295714495,
        "check": 0.000468728722,
    }
    assert {key: row[key] for key in then} == pytest.approx(then, rel=1e-6)
    assert not row["flags"] + row["warnings"]


def test_a_stored_band_still_sets_loads_between_its_frequencies(bench):
    cal = simalyzer.Calibration.load(VERSIONS[1] / "band-calibration")
    plan = {"dut": "fet", "frequencies": "2.04GHz", "load": 0.4j, "power_only": True}
    (point,) = simalyzer.measure(bench, cal=cal, allow_expired=True, **plan).points
    assert bench.simulation.truth(point).load_reflection == pytest.approx(0.4j, abs=0.005)
