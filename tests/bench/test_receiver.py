import numpy as np
import pytest

import simalyzer
from bench.connection import Connection
from bench.receiver import DARK_SAMPLES, Averaging, Receiver, Wanted
from bench.records.log import Recorder
from bench.records.readings import SUSPECT, evaluate
from bench.sampler import ZERO_LIFE
from drivers.roles import Tone


@pytest.fixture
def rig(calibrations, tmp_path):
    """A typical bench with the short on port 1."""
    laws = calibrations("typical").detector_laws
    with simalyzer.open_bench("sim:typical", seed=1) as bench, bench.station.in_use():
        recorder = Recorder(tmp_path)
        receiver = Receiver(
            bench.station, recorder, lambda r: evaluate(r, laws[r.port], bench.config)
        )
        bench.station.connect(Connection("short", 1))
        receiver.zero()

        def read(level, precision=1e-3, pulsed=False, **most):
            probes = {1: Tone(2e9, level, pulsed=pulsed)}
            reading = receiver.read(1, 2e9, probes, {}, Averaging(precision, **most))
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


def test_a_lock_in_that_dwells_is_as_quiet_as_stated_in_no_more_time(rig):
    bench, read = rig
    began = bench.station.clock.now()
    readings, ratios = zip(*(read(-30, 1e-5, True, max_cycles=6) for _ in range(80)), strict=True)
    assert len(readings[0].phases) > 1.5 * 4 * 6
    assert (bench.station.clock.now() - began) / 80 < (1 + 5 * 6) * 0.06
    assert np.std([r.value for r in ratios]) == pytest.approx(ratios[0].noise, rel=0.15)
    assert max(r.residual for r in ratios) < SUSPECT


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
    honest = detector.fetch
    monkeypatch.setattr(detector, "fetch", lambda: honest() * next(glitches))
    reading, ratio = read(0)
    assert ratio.residual < 3
    assert reading.id == 2 * DARK_SAMPLES + 2


def test_a_missing_reference_is_a_fault(rig, monkeypatch):
    bench, read = rig
    emit = bench.station.emit
    monkeypatch.setattr(bench.station, "emit", lambda probes, references=None: emit(probes))
    with pytest.raises(simalyzer.InstrumentError, match=r"meter1: it sees .* of reference 1"):
        read(0)


def test_a_wave_beyond_the_diode_is_an_overload(rig):
    _, read = rig
    with pytest.raises(simalyzer.InstrumentError, match="overload"):
        read(19)


@pytest.mark.parametrize("pulsed", [False, True])
def test_both_ports_at_once_give_what_each_gives_alone(calibrations, tmp_path, pulsed):
    laws, averaging = calibrations("typical").detector_laws, Averaging(1e-3, max_cycles=4)
    with simalyzer.open_bench("sim:typical", seed=1) as bench, bench.station.in_use():
        recorder, now = Recorder(tmp_path), bench.station.clock.now
        receiver = Receiver(
            bench.station, recorder, lambda r: evaluate(r, laws[r.port], bench.config)
        )
        bench.station.connect(Connection("through"))
        receiver.zero()
        probes, start = {1: Tone(2e9, 10, pulsed=pulsed)}, now()
        alone = [receiver.read(port, 2e9, probes, {}, averaging) for port in (1, 2)]
        middle = now()
        joint = receiver.read_ports(2e9, probes, [Wanted(port, {}, averaging) for port in (1, 2)])
        assert now() - middle < 0.9 * (middle - start)
        recorder.close()
    for pair in zip(alone, joint, strict=True):
        one, other = (evaluate(r, laws[r.port], bench.config) for r in pair)
        assert abs(one.value - other.value) < 5 * one.noise
        assert other.residual < SUSPECT


def test_a_meter_measures_its_offset_again_after_a_while(rig, monkeypatch):
    bench, read = rig
    detector, zeroed = bench.station.detectors[1], []
    honest = detector.read
    monkeypatch.setattr(detector, "read", lambda: zeroed.append(True) or honest())
    read(0), read(0)
    assert len(zeroed) == 1
    bench.station.clock.sleep(ZERO_LIFE)
    read(0)
    assert len(zeroed) == 2


def test_a_meter_with_a_filter_settles_before_every_sample(rig, monkeypatch):
    bench, read = rig
    monkeypatch.setattr(bench.station.detectors[1], "settling_time", 0.2, raising=False)
    began = bench.station.clock.now()
    reading, _ = read(-30)
    assert len(reading.phases) > 16
    assert bench.station.clock.now() - began > 0.2 * sum(map(len, reading.volts.values()))
