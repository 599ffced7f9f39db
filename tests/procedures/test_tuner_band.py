"""One model of the tuners for a band, and benches on which that is wrong."""

from dataclasses import replace

import pytest

import simalyzer
from bench.records.log import Log
from bench.records.marks import TunersMark
from procedures.calibration.tuners import bands
from sim_backend.profiles import IDEAL
from simalyzer.faulty_bench import FaultyBench
from tests.support import cli_json

BAND = "2.4GHz:2.7GHz:4"


def misses(bench, frequencies):
    plan = {"dut": "fet", "source": "0.3@100", "load": "0.55@-40", "power_only": True}
    points = simalyzer.measure(bench, frequencies=frequencies, **plan).points
    truths = [bench.simulation.truth(point) for point in points]
    assert not any(point.flags for point in points)
    return max(
        max(
            abs(truth.load_reflection - point.state.load_target),
            abs(truth.source_reflection - point.state.source_target),
            abs(truth.load_reflection - point.load_reflection),
        )
        for point, truth in zip(points, truths, strict=True)
    )


def states(cal):
    marks = Log.load(cal.path).marked(TunersMark)
    return sorted(sum(mark.frequency == f for mark in marks) for f in cal.frequencies)


def test_loads_are_set_at_and_between_the_frequencies(bench):
    cal = simalyzer.calibrate(bench, "2.4GHz:2.7GHz:7")
    *_, node, anchor = counts = states(cal)
    assert counts[:3] == [0, 0, 0]
    assert node <= 16 < anchor
    assert misses(bench, "2.4GHz,2.55GHz,2.617GHz") < 1.5e-3


def test_curves_that_change_with_frequency_are_learnt_at_each():
    with FaultyBench(replace(IDEAL, stub_dispersion=0.005), 1) as bench:
        cal = simalyzer.calibrate(bench, "2GHz,3GHz")
        assert min(states(cal)) > 50
        assert misses(bench, "2GHz,3GHz") < 2e-3


def test_a_cable_too_long_to_interpolate_stops_the_job_before_the_device():
    with FaultyBench(replace(IDEAL, longer_cable_s=9e-9, source_reflection=0.1), 1) as bench:
        simalyzer.calibrate(bench, BAND)
        with pytest.raises(simalyzer.CheckFailed, match="from the interpolated one"):
            misses(bench, "2.55GHz")
        assert misses(bench, "2.5GHz") < 1.5e-3


def test_a_wide_gap_is_refused(bench, calibrations):
    cal = calibrations("ideal", "2GHz,2.2GHz", tuners=True)
    with pytest.raises(simalyzer.InputError, match="gaps of 125 MHz at most"):
        simalyzer.measure(bench, cal=cal, dut="fet", frequencies="2.1GHz", load="0.3@0")


@pytest.mark.parametrize(
    "frequencies",
    [[2e9], [1e8, 18e9], [1e9 + 3e7 * n for n in range(101)], [2e8 * n for n in range(1, 91)]],
)
def test_every_frequency_is_learnt_once(frequencies):
    found = [[b.anchor, *b.others, *sum(b.blocks, ())] for b in bands(frequencies)]
    assert sorted(f for band in found for f in band) == frequencies
    assert all(max(band) <= 6 * min(band) for band in found)


def test_a_dry_run_estimates_a_calibration(calibrations):
    cal = calibrations("real", "2GHz", tuners=True)
    shown = cli_json("calibrate", "--bench", "sim:real", "--freq", "2GHz", "--dry-run")
    assert shown["bench_time_s"] == pytest.approx(cal.bench_time, rel=0.15)


def test_a_stub_that_sticks_at_home_after_the_first_frequency_is_rejected(bench):
    def stick(status):
        if " to " in status.step and status.step.endswith("state 1"):
            bench.simulation.backend.circuit.stuck.add((2, 1))

    with pytest.raises(simalyzer.CheckFailed, match="tuners, port 2"):
        simalyzer.calibrate(bench, BAND, progress=stick)


def test_a_calibration_resumes_within_the_band(bench):
    def stop(status):
        if " to " in status.step and status.step.endswith("state 5"):
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        simalyzer.calibrate(bench, BAND, progress=stop, out="cal")
    assert max(states(simalyzer.resume("cal", bench))) < 80  # the curves were not found again
    assert misses(bench, "2.65GHz") < 1.5e-3
