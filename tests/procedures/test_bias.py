"""Bias by its quiescent current, and DC curves."""

import json
import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import simalyzer
from bench.quiescent import find_gate
from sim_backend.devices.base import Bias
from sim_backend.devices.transistor import matched
from sim_backend.physics.scene import solve
from simalyzer.faulty_bench import FaultyBench
from tests.procedures.measurement.test_bounds import with_limits
from tests.support import cli_json


@given(
    st.floats(0.0259, 0.5), st.floats(-3.5, -1.5), st.floats(0.01, 0.7), st.sampled_from([0, 1e-3])
)
def test_no_curve_is_overshot(slope, threshold, idq, resolution):
    """From a bipolar's steepness to a FET's, and with a supply's last digit of 1 mA."""
    seen = []

    def current_at(volts):
        seen.append(1.5 / (1 + math.exp(min((threshold - volts) / slope, 500))))
        return round(seen[-1], 3) if resolution else seen[-1]

    _, amps = find_gate(current_at, idq, (-8.0, 0.0), max(resolution, 1e-3 * idq))
    assert amps == pytest.approx(idq, rel=0.02, abs=resolution)
    assert max(seen) <= 1.02 * idq + resolution
    assert len(seen) < 200


@pytest.mark.parametrize(("dut", "idq"), [("fet", 0.02), ("bipolar", 0.012)])
@pytest.mark.parametrize("profile", ["ideal", "real"])
def test_idq_is_met_despite_the_supplys_offset(calibrations, profile, dut, idq):
    with FaultyBench(profile, 1) as bench:
        plan = {"dut": dut, "idq": f"{idq} A", "drive": -30, "power_only": True}
        run = simalyzer.measure(bench, cal=calibrations(profile), **plan)
        scenes = [scene for _, scene in bench.simulation.backend.circuit._history]
        most = max(solve(scene).response.drain_current for scene in scenes)
        assert bench.truth(run.points[0]).drain_current == pytest.approx(idq, abs=3e-4)
    assert most < idq + 3e-4
    (found,) = run.quiescent
    assert run.rows()[0]["gate_V"] == found.gate
    assert not found.has_drifted
    assert not run.points[0].warnings


def test_a_drifting_bias_is_reported(bench, cal):
    circuit, steps = bench.simulation.backend.circuit, []
    set_bias = circuit.set_bias

    def trap(status):
        steps.append(status.step.startswith("Device"))
        if sum(steps) == 2:
            set_bias(gate=circuit.bias.gate - 0.05)
            circuit.feeds._set_bias = lambda **volts: None if "gate" in volts else set_bias(**volts)

    run = simalyzer.measure(bench, cal=cal, dut="fet", idq="20 mA", drive=[-20, -19], progress=trap)
    assert run.quiescent[0].end < 0.019
    assert all("the bias drifted" in point.warnings[0] for point in run.points)


@pytest.mark.parametrize(
    ("keys", "error", "words"),
    [
        ({"idq": "65 mA"}, simalyzer.InputError, "too much at 3 V"),
        ({"idq": "-5 mA"}, simalyzer.InputError, "P-channel"),
        ({"drain": -3}, simalyzer.InputError, "P-channel"),
        ({"idq": "5 mA", "gate": -1}, simalyzer.InputError, "one of them"),
        ({"idq": "60 mA"}, simalyzer.CheckFailed, r"limits\.gate_max.*short of the idq"),
        ({"idq": "0.01 mA"}, simalyzer.CheckFailed, r"limits\.gate_min.*more than idq"),
    ],
)
def test_a_current_that_cannot_be_had(bench, cal, keys, error, words):
    with pytest.raises(error, match=words):
        simalyzer.measure(bench, cal=cal, dut="fet", **keys)
    assert not bench.simulation.is_live


@pytest.mark.parametrize(
    ("profile", "dut", "gates"), [("power", "gan", [-4, -2.6, -1.6]), ("ideal", "fet", [-2, -0.6])]
)
def test_curves_are_the_devices_and_end_within_its_limits(profile, dut, gates):
    with FaultyBench(profile, 1) as bench:
        found = simalyzer.iv(bench, dut, gate=gates, report=False)
        device = bench.simulation.backend.circuit.device
        assert not bench.overstress
        assert not bench.simulation.is_live
    rows, limit = found.rows(), found.record.device.limits.dissipation
    for row in rows:
        true = device.respond((), matched, Bias(row["gate_V"], row["drain_V"])).drain_current
        assert row["drain_A"] == pytest.approx(true, abs=row["drain_u95_A"] + 1e-5)
    assert 0.6 * limit < max(row["dissipation_W"] for row in rows) <= limit
    assert found.curves[0].ended_by is None
    assert found.curves[-1].ended_by.startswith("limits.")


@pytest.mark.reports
def test_the_command_iv(tmp_path):
    flags = "iv --bench sim --gate -1V,-0.7V --drain 0V:4V:5 --out curves --dut"
    answer = cli_json(*flags.split(), with_limits(tmp_path / "dut.toml"))
    assert answer["ok"]
    assert np.diff([row["drain_A"] for row in answer["points"][:5]]).min() > 0
    assert json.loads((tmp_path / "curves" / "iv.json").read_text())["version"] == 1
    assert "dissipation, 0.2 W" in (tmp_path / "curves" / "report.html").read_text()
    assert "--drain: 5 V is above" in cli_json(*flags.split(), "fet", "--drain", "5V")["error"]


def test_an_oscillation_ends_a_curve(bench, tuned_cal, monkeypatch):
    circuit = bench.simulation.backend.circuit
    monkeypatch.setattr(circuit, "move_stub", lambda *_: None)
    for port in (1, 2):
        for stub, volts in enumerate(tuned_cal.at(2e9).port(port).stubs_for(0.52 - 0.3j)[0]):
            type(circuit).move_stub(circuit, port, stub, volts)
    (curve,) = simalyzer.iv(bench, "oscillator-fet", gate=-0.85, report=False).curves
    assert curve.ended_by == "it oscillates"
