"""Generator levels that suit the detectors, from the bench file's nominal losses."""

from dataclasses import dataclass

from bench.errors import InputError
from bench.records.calibration import Calibration
from bench.records.constants import ATTENUATOR_STEP, Levels, attenuator_range
from bench.records.readings import Scale
from bench.settings.bench import PORTS, BenchConfig
from rfmath.decibels import watts
from rfmath.waves import Side

WORKING_DB = 14.0
"""A wave is read best about this far below a diode's full scale."""
HEADROOM_DB = 5.0
BACK_OFF_DB = 3.0
SENSOR_DBM = 16.0
"""The most that a driver amplifier may put into the power sensor, on the port itself."""


@dataclass(frozen=True)
class LevelStep:
    """Where one of a probe's attenuator ranges is read: on its own short, or across the through."""

    level: float
    detector: int


def at_diode(config: BenchConfig, probe: int, detector: int, level: float) -> float:
    """In dB above the diode's full scale, when all of the probe's wave comes to its bridge."""
    wires = config.port(detector)
    return level - config.port(probe).probe_loss - wires.bridge_loss - wires.detector_max


def level_giving(config: BenchConfig, probe: int, detector: int, below_full_scale: float) -> float:
    low, high = config.probe_range(probe)
    level = -below_full_scale - at_diode(config, probe, detector, 0.0)
    return round(min(max(level, low), high), 2)


def anchor_level(config: BenchConfig, probe: int) -> float:
    """A level that both detectors read well. Calibrations of version 1 refer to it."""
    return min(level_giving(config, probe, detector, WORKING_DB) for detector in PORTS)


def through_level(config: BenchConfig, probe: int) -> float:
    """The level for all standards, to which sources and loads refer.

    It leaves room, since two tuners that face each other build up more than either sends.
    """
    level, wires = anchor_level(config, probe) - BACK_OFF_DB, config.port(probe)
    if wires.driver:
        level = min(level, SENSOR_DBM + wires.probe_loss)
    return round(max(level, config.probe_range(probe)[0]), 2)


def standard_level(calibration: Calibration, probe: int) -> float:
    """The level at which a calibration read its standards."""
    return (anchor_level if calibration.version == 1 else through_level)(calibration.bench, probe)


def readable_level(config: BenchConfig, probe: int) -> float:
    """The highest that the far diode can read across the through."""
    return level_giving(config, probe, 3 - probe, HEADROOM_DB)


def level_span(config: BenchConfig, port: int, levels: Levels) -> tuple[float, float]:
    """The generator levels that are both allowed and calibrated."""
    low, high = config.probe_range(port)
    return max(low, min(levels.probes)), min(high, max(levels.probes) + 9.99)


def generator_level(
    config: BenchConfig, port: int, levels: Levels, side: Side, available: float, where: str
) -> float:
    level = levels.level_for(available, side)
    low, high = level_span(config, port, levels)
    if not (low <= level <= high and attenuator_range(level) in levels.probes):
        raise InputError(
            f"{where}: {available:g} dBm at the device needs {level:.1f} dBm from probe {port}, "
            f"which gives {low:g} to {high:g} dBm. Ask for {available + low - level:.1f} to "
            f"{available + high - level:.1f} dBm"
        )
    return level


def level_steps(config: BenchConfig, probe: int, base: float) -> list[LevelStep]:
    """Every range but that of ``base`` that either detector can read."""
    (least, most), steps = config.probe_range(probe), []
    anchor = attenuator_range(base)
    for start in range(attenuator_range(least), int(most) + 1, ATTENUATOR_STEP):
        low, high = max(start + 0.5, least), min(start + ATTENUATOR_STEP - 0.5, most)
        candidates = []
        for detector in (probe, 3 - probe):
            level = min(max(level_giving(config, probe, detector, WORKING_DB), low), high)
            seen = at_diode(config, probe, detector, level)
            if seen <= -HEADROOM_DB and attenuator_range(level) == start != anchor:
                candidates.append((round(abs(seen + WORKING_DB)), LevelStep(level, detector)))
        if candidates:
            steps.append(min(candidates, key=lambda candidate: candidate[0])[1])
    return steps


def best_reference(made: BenchConfig, probe: int, port: int, level: float) -> tuple[float, float]:
    """The noise of one cycle, and the reference level that gives it."""
    scale, loss = Scale(made, port, modulated=False), made.port(port).reference_loss
    wave = 10 ** (at_diode(made, probe, port, level) / 10)
    return min(
        (scale.ratio_noise(wave, watts(reference - loss) / scale.watts), reference)
        for reference in made.reference_levels(port)
    )


def short_reference(calibration: Calibration, port: int) -> float:
    """The reference level that the port's shorts were read with."""
    return best_reference(calibration.bench, port, port, standard_level(calibration, port))[1]
