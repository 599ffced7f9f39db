import numpy as np
import pytest

import simalyzer
from bench.logbook import Logbook
from benchmarks.coverage import judged


@pytest.fixture
def typical():
    with simalyzer.open_bench("sim:typical", seed=1) as bench:
        yield bench


def test_the_regions_hold_the_truth_without_being_wide(typical, calibrations):
    """A sample of ``benchmarks.coverage``, with the tuners' model and swept detection too."""
    cal, held = calibrations("typical", tuners=True), []
    for plan in ({}, {"load": "0.6@60", "drive": 5}, {"detection": "swept", "drive": 0}):
        run = simalyzer.measure(typical, cal=cal, dut="fet", **plan)
        held += judged(typical.simulation, run.points[0]).values()
        assert 0.005 < run.points[0].uncertainty.worst < 0.03
        assert run.rows()[0]["s21_u95"] == run.points[0].uncertainty.s[1, 0]
    assert np.mean(held) >= 0.85


def test_an_old_calibration_widens_them(typical, calibrations):
    options = {"cal": calibrations("typical"), "dut": "fet"}
    typical.station.clock.sleep(20 * 3600)
    assert simalyzer.measure(typical, **options).points[0].uncertainty.largest_source == "drift"


def test_averaging_follows_the_accuracy_asked_for(typical, calibrations):
    options, samples = {"cal": calibrations("typical"), "dut": "fet"}, []
    for accuracy in (0.05, 0.013):
        run = simalyzer.measure(typical, accuracy=accuracy, **options)
        assert run.points[0].uncertainty.worst <= accuracy
        samples.append(sum(len(r.phases) for r in Logbook.load(run.path).readings.values()))
    assert samples[1] > 1.5 * samples[0]
    with pytest.raises(simalyzer.InputError, match=r"repeatability forbids 0\.002"):
        simalyzer.measure(typical, accuracy=0.002, **options)
