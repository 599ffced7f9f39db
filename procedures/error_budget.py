"""What goes into a point's uncertainty: the bench file's tolerances, and the residuals seen."""

import math
from dataclasses import replace

import numpy as np

from bench.calibration import Calibration
from bench.config import PORTS, BenchConfig
from bench.errors import InputError
from bench.readings import Reading
from procedures.interpret import Evidence
from procedures.tables import SWEPT_PHASES, THROUGH
from rfmath.arrays import Complexes
from rfmath.sliding_short import LIGHT
from rfmath.uncertainty import NO_NOISE, Errors, Square, Uncertainty, propagate

LEAST = 1e-4
"""Of a reading, even with no noise: its rounding, and what the lock-in has yet to settle."""
FITTED_SHARE = 0.55
"""A tuner model's error over its misfit, from its numbers of unknowns and of states."""
FINEST, COARSEST = 2e-4, 5e-3
"""The range of precisions that an accuracy may ask of the receiver."""
PATIENT_CYCLES = 256
TYPICAL_S = np.array([[0.8, 0.08], [4, 0.5]], complex)


def stated(
    config: BenchConfig, calibration: Calibration, frequency: float, age: float, modelled: bool
) -> Errors:
    """All but the noise of the point's own readings."""
    t, made = config.tolerances, calibration.bench
    noise = made.receiver.precision / 100 / math.sqrt(2) if t.detector_noise else 0.0
    # A standard's wave is strong, so one cycle may already beat the precision aimed for.
    reading = math.hypot(min(noise, 1.5 * t.detector_noise / 100), t.phase / 2, LEAST)
    position = 4 * math.pi * frequency / LIGHT * t.short_position
    circle = math.hypot(reading, position)
    # The residual seen has few degrees of freedom, so it counts no more than what was stated.
    circle = math.hypot(
        circle, _seen(calibration, "sliding short", "circle") or circle
    ) / math.sqrt(2)
    is_shunt = calibration.fixture.method in ("matched", "two-line")
    is_matched = calibration.fixture.method == "matched"
    # The transition's reflection is seen through the standard's joint, and then the device's.
    echo = max(abs(port.r11) for port in calibration.at(frequency).ports)
    return Errors(
        strip_reflection=math.hypot(noise, 2 * math.sqrt(2) * t.connection * echo),
        connection=complex(t.connection_magnitude / 100, math.radians(t.connection_phase)),
        short=circle / math.sqrt(len(calibration.short_offsets)),
        calibration_reading=reading,
        reading=reading,
        level_step=math.hypot(reading, noise, t.phase / 2),
        strip_standard=math.hypot(noise / 2, 0.0 if is_matched else t.connection),
        transition=2 * math.pi * frequency * t.transition_inductance / 50 if is_shunt else 0.0,
        sensor=math.hypot(10 ** (t.power_sensor / 20) - 1, reading),
        tuner_return=t.tuner_return,
        tuner_model=FITTED_SHARE * _seen(calibration, "tuners", "misfit") if modelled else None,
        drift=math.radians(t.drift_per_day) * max(age, 0.0) / 86400,
    )


def of_point(
    evidence: Evidence, s: Complexes, time: float, moved: bool, suffix: str = ""
) -> Uncertainty:
    interpreter, readings = evidence.interpreter, evidence.readings
    calibration, frequency = interpreter.calibration, readings[f"Gamma_1{suffix}"].frequency
    modelled = interpreter.through(readings, frequency) is None
    age = time - calibration.started.timestamp()
    errors = stated(interpreter.config, calibration, frequency, age, modelled)

    def noise(quantity: str, probe: int) -> float:
        return _noise(evidence, readings[quantity], evidence.source_wave(quantity, probe))

    forward = noise(f"Gamma_1{suffix}", 1), noise(f"T_21{suffix}", 1)
    if f"Gamma_2{suffix}" in readings:
        reverse = noise(f"T_12{suffix}", 2), noise(f"Gamma_2{suffix}", 2)
        offset = readings[f"Gamma_2{suffix}"].frequency
    else:
        reverse, offset = (_swept_noise(evidence, 1), _swept_noise(evidence, 2)), frequency
    errors = replace(
        errors,
        tuner_return=errors.tuner_return if modelled else errors.tuner_return * moved,
        device_noise=(forward, reverse),
        through_noise=(_through_noise(evidence, frequency), _through_noise(evidence, offset)),
    )
    bridges = [port.strip_bridge for port in interpreter.constants(frequency).ports]
    loads = [side.load for side in evidence.sides(frequency)]
    return propagate(s, loads, [bridge.alpha / bridge.beta for bridge in bridges], errors)


def precision_for(accuracy: float, errors: Errors, where: str) -> float:
    """What the receiver must average to, for a usual transistor between matched loads."""

    def reached(precision: float, s: Complexes) -> Uncertainty:
        forward, reverse = (tuple(precision * np.maximum(abs(s[:, n]), 0.02)) for n in (0, 1))
        each: Square = ((precision, precision), (precision, precision))
        through = (each, each) if errors.tuner_model is None else (NO_NOISE, NO_NOISE)
        noisy = replace(errors, device_noise=(forward, reverse), through_noise=through)
        return propagate(s, (0j, 0j), (0j, 0j), noisy)

    # A matched device is the easiest there is: its reflections have no error to speak of.
    best = reached(0.0, TYPICAL_S * (1 - np.eye(2)))
    if accuracy < best.worst:
        raise InputError(
            f"{where}: repeatability forbids {accuracy:g}: no averaging gets below "
            f"{best.worst:.4f} on this bench, mostly from {best.largest_source}. Ask for less"
        )
    floor, coarse = (reached(precision, TYPICAL_S).worst for precision in (0.0, COARSEST))
    room = max(accuracy**2 - floor**2, 0.0) / (coarse**2 - floor**2)
    return min(max(COARSEST * math.sqrt(room), FINEST), COARSEST)


def _seen(calibration: Calibration, step: str, what: str) -> float:
    values = [c.value for c in calibration.checks if c.step.startswith(step) and what in c.what]
    return math.sqrt(np.mean(np.square(values))) if values else 0.0


def _noise(evidence: Evidence, reading: Reading, source: complex) -> float:
    """As a wave at the plane, per unit source wave. A residual above 1 counts as more noise."""
    interpreter = evidence.interpreter
    ratio, port = (
        interpreter.ratio(reading),
        interpreter.constants(reading.frequency).port(reading.port),
    )
    return abs(port.levels.detected(reading, ratio.noise) / port.beta / source) * max(
        1.0, ratio.residual / 2
    )


def _swept_noise(evidence: Evidence, port: int) -> float:
    """Probe 2's wave is a small difference, so the drive's jitter counts too."""
    quantity = f"w_{port} at 0"
    source, reading = evidence.source_wave(quantity, 2), evidence.readings[quantity]
    jitter = math.radians(evidence.interpreter.config.tolerances.phase_jitter)
    shaking = jitter * abs(evidence.waves(quantity)[1] / source)
    return math.hypot(_noise(evidence, reading, source), shaking) / math.sqrt(len(SWEPT_PHASES))


def _through_noise(evidence: Evidence, frequency: float) -> Square:
    noise = {
        (probe, reading.port): _noise(evidence, reading, evidence.source_wave(quantity, probe))
        for quantity, reading in evidence.readings.items()
        if reading.tags["connected"] == THROUGH and reading.frequency == frequency
        for probe in reading.probes
        if len(reading.probes) == 1
    }
    first, second = ((noise.get((n, 1), 0.0), noise.get((n, 2), 0.0)) for n in PORTS)
    return first, second
