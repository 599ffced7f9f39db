import numpy as np
import pytest

import simalyzer
from bench.logbook import Recorder
from bench.operator import Connection
from bench.readings import SUSPECT, evaluate
from bench.receiver import Averaging, Receiver
from drivers.roles import Tone


@pytest.fixture
def rig(calibrations, tmp_path):
    """A typical bench with the short on port 1."""
    laws = calibrations("typical").detector_laws
    with simalyzer.open_bench("sim:typical", seed=1) as bench, bench.station.in_use():
        recorder = Recorder(tmp_path)
        receiver = Receiver(bench.station, recorder, laws)
        bench.station.connect(Connection("short", 1))
        receiver.zero()

        def read(level, precision=1e-3):
            reading = receiver.read(1, 2e9, {1: Tone(2e9, level)}, {}, Averaging(precision))
            return reading, evaluate(reading, laws[1], bench.config)

        yield bench, read
        recorder.close()


def test_the_subrange_follows_the_wave(rig):
    _, read = rig
    levels = [read(level)[0].reference_level for level in (-30, 0, 8)]
    assert levels == sorted(levels)
    assert len(set(levels)) == 3


def test_a_weak_wave_is_averaged_longer(rig):
    _, read = rig
    assert len(read(0)[0].phases) == 4
    assert len(read(-30)[0].phases) > 16


def test_the_stated_noise_is_the_noise_seen(rig):
    _, read = rig
    ratios = [read(-30, precision=0.1)[1] for _ in range(60)]
    assert np.std([r.value for r in ratios]) == pytest.approx(ratios[0].noise, rel=0.25)


@pytest.mark.parametrize("part", ["wave", "reference", "both"])
def test_any_one_bad_sample_shows_in_the_residual(rig, calibrations, part):
    bench, read = rig
    reading, ratio = read(0)
    assert ratio.residual < 3
    reading.volts[part][0] *= 1.1
    law = calibrations("typical").detector_laws[1]
    assert evaluate(reading, law, bench.config).residual > SUSPECT


def test_a_bad_reading_is_taken_again(rig, monkeypatch):
    bench, read = rig
    detector, glitches = bench.station.detectors[1], iter([1, 1, 1.3, *[1] * 200])
    honest = detector.read
    monkeypatch.setattr(detector, "read", lambda: honest() * next(glitches))
    assert read(0)[1].residual < 3


def test_a_missing_reference_is_a_fault(rig, monkeypatch):
    bench, read = rig
    monkeypatch.setattr(bench.station.references[1], "emit", lambda tone: None)
    with pytest.raises(simalyzer.InstrumentError, match=r"meter1: it sees .* of reference 1"):
        read(0)


def test_a_wave_beyond_the_diode_is_an_overload(rig):
    _, read = rig
    with pytest.raises(simalyzer.InstrumentError, match="overload"):
        read(19)
