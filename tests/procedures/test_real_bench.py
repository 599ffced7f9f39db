"""On a bench that keeps none of the method's assumptions."""

import json
import shutil
from dataclasses import replace

import numpy as np
import pytest

import simalyzer
from bench.records.log import Log
from bench.settings.bench import BenchConfig
from benchmarks import flaws
from benchmarks.coverage import judged
from procedures.measurement.sequencer import Sequencer
from sim_backend.physics.circuit import Circuit
from sim_backend.profiles import TYPICAL, with_flaw
from simalyzer.faulty_bench import FaultyBench
from tests.support import ROOT, cli_json, write_two_port

S = np.array([[0.7j, 0.05], [3 - 2j, -0.4]])


@pytest.fixture
def real():
    with simalyzer.open_bench("sim:real", seed=1) as bench:
        yield bench


@pytest.fixture
def linear():
    return write_two_port("linear.s2p", S)


def error(bench, point):
    return simalyzer.s_error(point.s, bench.simulation.truth(point).s).max()


def edited(profile, edit, seed=1):
    simulation = simalyzer.Simulation(profile, seed)
    edit(table := simulation.bench_table())
    return simalyzer.Bench(BenchConfig.from_table(table, "bench.toml"), simulation)


def test_a_compressed_fet_at_a_load_that_was_asked_for(real, calibrations):
    plan = {"dut": "fet", "drive": -4, "compression": 2, "load": "0.5@60"}
    (point,) = simalyzer.measure(real, cal=calibrations("real", tuners=True), **plan).points
    truth = real.simulation.truth(point)
    assert not point.flags
    assert error(real, point) < 0.03
    assert np.mean(list(judged(real.simulation, point).values())) > 0.6
    assert abs(truth.load_reflection - point.state.load_target) < 0.012
    assert not real.simulation.overstress


@pytest.mark.parametrize(
    ("name", "is_stated", "verdict"),
    [
        ("all of real", False, "right"),
        ("through of a half wave", False, "right"),
        ("launch of 60 ps, two-line", False, "right"),
        ("short zero, 5 times", True, "right"),
        ("generator off, 5 times", True, "right"),
        ("generator range, 5 times", True, "right"),
        ("ranges switch at -5 and 5 dBm; 0.5° per dB", True, "right"),
        ("level moves 0.03 dB with the phase", True, "right"),
        ("crosstalk of -70 dB", True, "right"),
        ("phase lost on retuning", True, "named"),
    ],
)
def test_a_flaw_is_corrected_or_named(name, is_stated, verdict):
    """A sample of ``benchmarks.flaws``. A result must not be right by a wide region alone."""
    found = flaws.one_case(name, is_stated, seed=3)
    assert found.verdict == verdict, found
    assert found.error < (0.03 if is_stated else 0.06)


def test_a_coaxial_device_needs_no_strip_standard(real, linear):
    cal = simalyzer.calibrate(real, "3GHz", tuners=False, fixture="none")
    assert cal.standards.short_zero == pytest.approx(-0.5e-3, abs=0.1e-3)
    run = simalyzer.measure(real, dut=linear, drive=-10)
    assert simalyzer.s_error(run.points[0].s, S).max() < 0.02
    assert "coaxial planes" in (run.path / "result.s2p").read_text()


def test_an_unstated_through_is_refused_where_the_planes_rest_on_it():
    profile = replace(with_flaw("through"), states_standards=False)
    with (
        FaultyBench(profile) as bench,
        pytest.raises(simalyzer.CheckFailed, match=r"\(mm\) is 2[34].*through_length"),
    ):
        simalyzer.calibrate(bench, "2GHz", tuners=False, fixture="none")


def test_a_launch_that_can_be_neither_stated_nor_measured_is_owned_up_to(linear, monkeypatch):
    with FaultyBench(replace(TYPICAL, states_standards=False)) as bench:

        def expect(connection):
            if connection.what == "empty":
                raise simalyzer.InputError("there is no terminal to ask at")

        monkeypatch.setattr(bench.station.operator, "expect", expect)
        assert simalyzer.calibrate(bench, "2GHz", tuners=False).fixture.launch == "assumed"
        run = simalyzer.measure(bench, dut=linear)
    assert "assumed to have no length" in run.rows()[0]["warnings"]
    assert "assumed to have no length" in (run.path / "result.s2p").read_text()
    assert run.points[0].uncertainty.largest_source == "the calibrator's match"


def test_measured_files_stand_for_the_through_and_the_calibrator(linear, tmp_path):
    profile = replace(TYPICAL, through_m=0.05, calibrator_reflection=0.08)
    band = np.linspace(1e9, 3e9, 41)
    rows = [
        f"{f} 0 0 1 {-360 * f * 0.05 / 299792458} 1 {-360 * f * 0.05 / 299792458} 0 0" for f in band
    ]
    (tmp_path / "through.s2p").write_text("\n".join(["# Hz S MA R 50", *rows]))

    def with_files(table):
        files = {"through_file": "through.s2p", "calibrator_file": "load.s1p"}
        table["standards"] = files | {"calibrator_return_loss": "60 dB"}

    with edited(profile, with_files) as bench:
        with pytest.raises(simalyzer.InputError, match=r"standards\.calibrator_file: .*load\.s1p"):
            simalyzer.calibrate(bench, "2GHz", tuners=False)
        assert not bench.simulation.messages()
        bench.simulation.backend.hands.connect("calibrator", 1)
        device = bench.simulation.backend.circuit.device
        loads = [device.small_signal(f, None)[0, 0] for f in band]
        rows = [f"{f} {z.real} {z.imag}" for f, z in zip(band, loads, strict=True)]
        (tmp_path / "load.s1p").write_text("\n".join(["# Hz S RI R 50", *rows]))
        with pytest.raises(simalyzer.InputError, match="covers 1 GHz to 3 GHz only"):
            simalyzer.calibrate(bench, "4GHz", tuners=False)
        simalyzer.calibrate(bench, "2GHz", tuners=False)
        assert error(bench, simalyzer.measure(bench, dut=linear).points[0]) < 0.015


def spoil_weak_levels(monkeypatch, factor):
    """A flaw that nobody foresaw: probe 2 is off only while it is both pulsed and weak."""
    generated = Circuit.emit

    def emit(circuit, name, emission, *rest, **options):
        if name == "probe2" and emission and emission.pulse and abs(emission.wave) ** 2 < 2e-4:
            emission = emission._replace(wave=emission.wave * factor)
        generated(circuit, name, emission, *rest, **options)

    monkeypatch.setattr(Circuit, "emit", emit)


def test_the_through_as_a_device_widens_the_uncertainty_or_stops_the_job(
    calibrations, linear, monkeypatch
):
    with simalyzer.open_bench("sim:typical", seed=1) as bench:
        options = {"cal": calibrations("typical"), "dut": linear}
        spoil_weak_levels(monkeypatch, 1.03)
        (point,) = simalyzer.measure(bench, **options).points
        assert error(bench, point) > 0.02
        assert judged(bench.simulation, point)["s12"]
        assert point.uncertainty.largest_source == "the through's miss"
        assert "missed its known S by 0.03" in point.warnings[0]
        spoil_weak_levels(monkeypatch, 1.1)
        with pytest.raises(simalyzer.CheckFailed, match="measured as a device"):
            simalyzer.measure(bench, **options)


def test_the_check_can_fail_at_a_matched_load(bench, cal, monkeypatch):
    """Diode 2's pad changes by 0.6 dB as the device goes in."""
    hands, port = bench.simulation.backend.hands, bench.simulation.backend.circuit.ports[1]
    connect, bridge = hands.connect, port._bridge

    def knock(what, *rest):
        if what == "device":
            monkeypatch.setattr(port, "_bridge", lambda f: (bridge(f)[0] * 0.93, bridge(f)[1]))
        connect(what, *rest)

    monkeypatch.setattr(hands, "connect", knock)
    (point,) = simalyzer.measure(bench, cal=cal, dut="fet", drive=-5).points
    assert point.flags == ("the power sensor and bridge 2 disagree",)
    assert point.check == pytest.approx(0.07, abs=0.02)


def test_phases_are_followed_through_a_long_job(linear, monkeypatch):
    """Each point is made to last an hour, over which a channel wanders by 1°."""
    close = Sequencer.close_point

    def dawdle(sequencer, *arguments):
        mark = close(sequencer, *arguments)
        sequencer.station.clock.sleep(3600)
        return mark

    def wandering(table):
        table["tolerances"] |= {"phase_wander": "0.15 deg"}

    monkeypatch.setattr(Sequencer, "close_point", dawdle)
    with edited(with_flaw("wander", 3), wandering) as bench:
        simalyzer.calibrate(bench, "2GHz", tuners=False)
        run = simalyzer.measure(bench, dut=linear, drive="-12dBm:-9dBm:6")
        assert max(error(bench, point) for point in run.points) < 0.02
    assert run.points[-1].uncertainty.worst < 0.03
    turns = Log.load(run.path).points()[-1].turns
    assert np.abs(np.add.outer(turns.probes, turns.detectors)).max() > 0.03


def test_a_calibration_of_version_1_still_measures(linear, tmp_path):
    shutil.copytree(ROOT / "tests/stored/version-1/calibration", tmp_path / "old")
    stored = json.loads((tmp_path / "old/calibration.json").read_text())
    profile, seed = stored["bench"]["simulator"]["started_as"]
    flags = ("--bench", f"sim:{profile}", "--seed", seed, "--cal", "old", "--allow-expired")
    answer = cli_json("measure", *flags, "--dut", linear, "--out", "run")
    assert answer["ok"], answer
    (point,) = simalyzer.Run.load("run").points
    assert simalyzer.s_error(point.s, S).max() < 0.02
    assert "Calibrate again" in point.warnings[0]


def test_probe_2_makes_up_for_a_lossy_tuner(linear):
    """At 5 GHz these stubs resonate: they reflect 0.89, and pass little of the probe."""
    with simalyzer.open_bench("sim:real", seed=18) as bench:
        simalyzer.calibrate(bench, "5GHz", tuners=False)
        (point,) = simalyzer.measure(bench, dut=linear, drive=-10, load=[4, 0, 10]).points
        assert abs(point.load_reflection) > 0.85
        assert error(bench, point) < 0.03
        assert point.uncertainty.worst < 0.02


@pytest.mark.parametrize("seed", [0, 4])
def test_a_probes_leak_into_its_own_detector_is_in_the_uncertainty(seed):
    assert flaws.one_case("crosstalk of -70 dB", True, seed).verdict == "right"
