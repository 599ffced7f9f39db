"""The errors that a bench and its calibration bring to every point.

They come from the bench file's tolerances, and from the residuals seen.
"""

import math
from dataclasses import replace

import numpy as np

from bench.errors import InputError
from bench.records.calibration import Calibration
from bench.records.constants import attenuator_range
from bench.settings.bench import PORTS, BenchConfig
from procedures import level_plan, tying
from procedures.progress import LEARNING_TIME
from rfmath import sliding_short
from rfmath.arrays import Complexes, Reals
from rfmath.error_model import propagate
from rfmath.error_sources import PERFECT, Errors, Excitations, Look, Read, Tied
from rfmath.methods import SMALLEST_TRANSMISSION
from rfmath.tuner_fit import FITTED_SHARE
from rfmath.uncertainty import Uncertainty

LEAST = 1e-4
"""Of a reading, even with no noise: its rounding, and what the lock-in has yet to settle."""
MATCH_SHARE = 0.6
"""A good match is read with the weakest reference, and has this share of a short's noise."""
FINEST, COARSEST = 2e-4, 5e-3
"""The range of precisions that an accuracy may ask of the receiver."""
TO_THE_SENSOR = 3.0
"""The minutes from the short to the power sensor, for which a calibration trusts probe 1."""
PATIENT_CYCLES = 256
TYPICAL_S = np.array([[0.8, 0.08], [4, 0.5]], complex)


def stated(
    config: BenchConfig, calibration: Calibration, frequency: float, age: float, modelled: bool
) -> Errors:
    """All but what belongs to the point's own readings."""
    t, made = config.tolerances, calibration.bench
    jitter, setting = math.radians(t.phase_jitter), math.radians(t.phase_setting)
    skew = 0.5j * setting
    if made.receiver.solution == "three-phase":
        skew = (1 + 1j) * setting / math.sqrt(6)
    anchors = {port: level_plan.standard_level(calibration, port) for port in PORTS}
    noise = max(_standard_noise(made, port, port, level) for port, level in anchors.items())
    ports = calibration.at(frequency).ports

    scatter = math.hypot(t.short_phase(frequency), jitter, noise)
    scatter = max(scatter, _seen(calibration, "sliding short", "circle") / 2 - abs(skew))
    of_scatter, of_skew = sliding_short.directivity_weights(
        frequency, np.array(calibration.short_offsets)
    )
    of_skew = math.hypot(of_skew, max(abs(port.alpha / port.beta) for port in ports))

    is_shunt = calibration.fixture.is_shunt
    is_matched = calibration.fixture.method == "matched"
    # The transition's reflection is seen through the standard's joint, and then the device's.
    echo = 2 * math.sqrt(2) * t.connection * max(abs(port.r11) for port in ports)
    return Errors(
        connection=complex(t.connection_magnitude / 100, math.radians(t.connection_phase)),
        jitter=jitter,
        skew=skew,
        subrange=math.hypot(noise, jitter),
        short=math.hypot(of_scatter * scatter, of_skew * abs(skew)),
        standard_reading=math.hypot(noise, abs(skew)),
        shunt=is_shunt,
        from_line=not is_shunt,
        strip_standard=0.0 if is_shunt else math.hypot(noise, t.connection),
        strip_reflection=math.hypot(noise * (MATCH_SHARE if is_matched else 1), echo),
        transition=2 * math.pi * frequency * t.transition_inductance / 50 if is_shunt else 0.0,
        sensor=math.hypot(10 ** (t.power_sensor / 20) - 1, noise / 2, abs(skew) / 2),
        analyzer=10 ** (t.analyzer_level / 20) - 1,
        supply=t.supply_readback / 100,
        supply_offset=t.supply_offset,
        tuner_return=t.tuner_return,
        tuner_model=_model_error(calibration, frequency) if modelled else None,
        drift=math.radians(t.drift_per_day) * max(age, 0.0) / 86400,
        age=age,
    )


def _model_error(calibration: Calibration, frequency: float) -> float:
    """A sideband has no model of its own."""
    tuners = [port.tuner for port in calibration.at(frequency).ports]
    if not all(tuners):
        tuners = [port.tuner for port in calibration.at(calibration.nearest(frequency)).ports]
    if errors := [tuner.error for tuner in tuners if tuner and tuner.error is not None]:
        return math.sqrt(np.mean(np.square(errors)))
    return FITTED_SHARE * _seen(calibration, "tuners", "misfit")


def tied(config: BenchConfig, calibration: Calibration, frequency: float, errors: Errors) -> Tied:
    """What a job that renews the calibration has of it, with a usual tie in place of its own."""
    tolerances, found = config.tolerances, calibration.at(frequency).errors
    found = found or calibration.at(calibration.nearest(frequency)).errors
    if found:
        transitions = {kind: np.array(factor) for kind, factor in found.transitions.items()}
    else:  # of version 1, which took its standards to be ideal
        match = calibration.bench.standards.calibrator_error * (
            calibration.fixture.method == "matched"
        )
        joints = math.hypot(tolerances.connection_reflection, errors.short, errors.strip_reflection)
        passed = math.hypot(tolerances.connection, errors.transition, errors.strip_standard)
        transitions = {
            kind: np.diag(np.tile(np.repeat(sizes, 2), 2)) / math.sqrt(2)
            for kind, sizes in (
                ("strip standards", (joints, passed, joints)),
                ("the calibrator's match", (match, match, match)),
            )
        }
    return Tied(
        factor=np.diag(np.full(4, tying.scatter(config) / 2, complex)),
        transitions=transitions,
        joint_reflection=tolerances.connection_reflection,
        scale=math.hypot(
            found.scale if found else 0.0,
            errors.connection.real,
            tolerances.wander(errors.age, driven=False).real,
            tolerances.level_drift * TO_THE_SENSOR * math.log(10) / 20,
        ),
        learning=tolerances.wander(LEARNING_TIME / 2),
    )


def _standard_noise(made: BenchConfig, probe: int, port: int, level: float) -> float:
    """Relative, as the calibration read a probe's whole wave at this level."""
    noise = level_plan.best_reference(made, probe, port, level)[0]
    aim, cycles = made.receiver.precision / 100 / math.sqrt(2), made.receiver.max_cycles
    return math.hypot(max(min(noise, aim), noise / math.sqrt(cycles)), LEAST)


def level_steps(calibration: Calibration, probe: int, level: float) -> tuple[Read, ...]:
    """The calibration's readings that carry a probe's wave from the through's level to this."""
    made, base = calibration.bench, level_plan.standard_level(calibration, probe)

    def read(step: level_plan.LevelStep) -> Read:
        port = step.detector
        reference = level_plan.best_reference(made, probe, port, step.level)[1]
        own = None if reference == level_plan.short_reference(calibration, port) else reference
        return Read(port - 1, _standard_noise(made, probe, port, step.level), subrange=own)

    ranges = [attenuator_range(at) for at in (level, level_plan.through_level(made, probe))]
    steps = {attenuator_range(s.level): s for s in level_plan.level_steps(made, probe, base)}
    used = [steps.get(start, level_plan.LevelStep(base, probe)) for start in ranges]
    return tuple(map(read, used)) if ranges[0] != ranges[1] else ()


def expected(
    config: BenchConfig, calibration: Calibration, frequency: float, age: float, modelled: bool
) -> Errors:
    """Of a job that has not begun."""
    errors = stated(config, calibration, frequency, age, modelled)
    return replace(errors, tied=tied(config, calibration, frequency, errors))


def _reached(errors: Errors, precision: float, s: Complexes = TYPICAL_S) -> Uncertainty:
    """Between matched loads; by default for a usual transistor."""

    def reads(noises: Reals) -> Excitations:
        first, second = ((Read(0, one), Read(1, two)) for one, two in noises.T)
        return first, second

    through = reads(np.full((2, 2), precision)) if errors.tuner_model is None else PERFECT
    device = reads(precision * np.maximum(abs(s), SMALLEST_TRANSMISSION))
    return propagate([Look(s, device=device, through=(through, through))], (0j, 0j), errors)


def without_noise(errors: Errors) -> float:
    """The rms error of S that no averaging removes."""
    return math.hypot(*_reached(errors, 0.0).budget.values())


def precision_for(accuracy: float, errors: Errors, where: str) -> float:
    """What the receiver must average to."""
    # A matched device is the easiest there is: its reflections have no error to speak of.
    best = _reached(errors, 0.0, TYPICAL_S * (1 - np.eye(2)))
    if accuracy < best.worst:
        raise InputError(
            f"{where}: repeatability forbids {accuracy:g}: no averaging gets below "
            f"{best.worst:.4f} on this bench, mostly from {best.largest_source}. Ask for less"
        )
    floor, coarse = (_reached(errors, precision).worst for precision in (0.0, COARSEST))
    room = max(accuracy**2 - floor**2, 0.0) / (coarse**2 - floor**2)
    return min(max(COARSEST * math.sqrt(room), FINEST), COARSEST)


def _seen(calibration: Calibration, step: str, what: str) -> float:
    values = [c.value for c in calibration.checks if c.step.startswith(step) and what in c.what]
    return math.sqrt(np.mean(np.square(values))) if values else 0.0
