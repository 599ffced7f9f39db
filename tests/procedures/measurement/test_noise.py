"""Noise figure and phase noise, against the simulator's truth."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import skrf

import simalyzer
from bench.settings.device import examples
from benchmarks import noise as benchmark
from benchmarks.cases import stubs_near
from sim_backend.profiles import IDEAL, REAL, NoiseFlaws
from simalyzer.faulty_bench import FaultyBench
from tests.support import cli, write_two_port

pytestmark = pytest.mark.filterwarnings("ignore:power_sensor")
PLAN = {"dut": "fet", "drive": -15, "noise": True}


def with_path(models="first", **flaws):
    profile = replace(IDEAL, noise=NoiseFlaws(has_path=True, **flaws))
    return FaultyBench(profile, 1, models)


def measured(bench, **plan):
    simalyzer.calibrate(bench, "2GHz", tuners=False)
    return simalyzer.measure(bench, **PLAN | plan).points[0]


@pytest.mark.parametrize(
    ("models", "flaws"),
    [
        ("first", {}),
        ("second", {}),
        ("first", {"generator_excess_K": 100}),
        ("first", {"generator_floor_w_hz": 1e-18}),
        ("first", {"bandwidth_share": 0.15, "isolator_reflection": 0.15}),
    ],
)
def test_what_the_method_cancels(models, flaws):
    with with_path(models, **flaws) as bench:
        point = measured(bench, source=[5, 0, 4], load=[0, 6, 0])
        assert point.noise_figure == pytest.approx(bench.simulation.noise_figure(point), abs=0.02)
        assert not bench.overstress
        assert not bench.simulation.backend.circuit.on_noise_path


def test_a_pad():
    with with_path() as bench:
        point = measured(bench, dut=write_two_port("pad.s2p", [[0, 0.7], [0.7, 0]]))
    assert abs(point.noise_figure - 10 * np.log10(1 + 296.15 / 290 * (1 / 0.49 - 1))) < 0.05


def test_a_transmitter_nearby_is_flagged():
    with with_path() as bench:
        bench.simulation.backend.circuit.interferer = (2.001e9, 1e-14)
        point = measured(bench)
    assert point.noise_figure is None
    assert "picks up a signal" in point.flags[0]


def test_a_switch_that_does_not_move_stops_the_job_before_the_device_is_in(monkeypatch):
    with with_path() as bench:
        monkeypatch.setattr(bench.simulation.backend.circuit, "switch_noise_path", lambda _: None)
        with pytest.raises(simalyzer.CheckFailed, match="Check its switch"):
            measured(bench)


@pytest.mark.parametrize(
    ("name", "words", "said"),
    [
        ("ideal", [], "[monitor.noise]"),
        ("power", [], "driver amplifier"),
        ("real", ["--power-only"], "needs S"),
        ("real", ["--noise-offsets", "10kHz"], "oscillator's"),
    ],
)
def test_refusals(name, words, said):
    result = cli("measure", "--bench", f"sim:{name}", "--dut", "fet", "--noise", *words)
    assert result.exit_code == 2
    assert said in " ".join(result.output.split())


@pytest.mark.reports
def test_a_source_pull_on_the_real_bench(calibrations, shared_data):
    """Its generator's reflection when off depends on the level that it had last."""
    device = shared_data / "transistors" / "BFU520_05V0_010mA_NF_SP.s2p"
    cal = calibrations("real", seed=0, tuners=True)
    with simalyzer.open_bench("sim:real", seed=0) as bench:
        plan = PLAN | {"dut": device, "drive": -20, "pull": "source", "power_only": True}
        run = simalyzer.loadpull(bench, cal=cal, loads=7, **plan)
        for point in run.points:
            true = bench.simulation.noise_figure(point, point.noise.source)
            assert abs(point.noise_figure - true) < min(point.noise.u95, 0.12)
    (written,) = (skrf.Network(str(path)) for path in run.path.glob("noise*.s2p"))
    assert written.nfmin_db[0] == pytest.approx(1.0811, abs=0.1)
    assert abs(written.g_opt[0] - 0.18377 * np.exp(-1j * np.radians(175.16))) < 0.05
    assert "Noise" in (run.path / "report.html").read_text("utf-8")
    assert simalyzer.Run.load(run.path).rows() == run.rows()


def test_the_low_noise_specification_is_truly_met(calibrations):
    cal = calibrations("real", seed=0, tuners=True)
    with simalyzer.open_bench("sim:real", seed=0) as bench:
        run = simalyzer.tune(bench, examples()["lna-spec"], cal=cal)
        true = bench.simulation.noise_figure(run.points[0])
    assert all(bound.met for bound in run.bounds)
    assert true < run.record.plan.goal.noise_figure_max < run.trials[0].noise_figure


@pytest.mark.parametrize("is_noisy", [True, False])
def test_phase_noise_or_its_bound(is_noisy):
    with FaultyBench(replace(IDEAL, noise=REAL.noise), 1) as bench:
        simalyzer.calibrate(bench, "1.9GHz:2.1GHz:3", tuners=False)
        text = examples()["oscillator-fet"].read_text("utf-8") + benchmark.NOISIER * is_noisy
        Path("dut.toml").write_text(text, "utf-8")
        stubs = [stubs_near(bench.simulation, port, 2e9, 0.6 * np.exp(-0.52j)) for port in (1, 2)]
        (point,) = simalyzer.measure(
            bench, dut="dut.toml", mode="oscillator", source=stubs[0], load=stubs[1], noise=True
        ).points
        assert len(point.phase_noise) == 5
        for one in point.phase_noise:
            above = one.level - bench.simulation.phase_noise(point, one.offset)
            assert one.is_bound != is_noisy
            assert abs(above) < 1 if is_noisy else above > 0
