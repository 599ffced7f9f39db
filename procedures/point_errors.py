"""A point's uncertainty: the bench's errors, and those of the point's own readings."""

import cmath
import math
from dataclasses import replace

from bench.config import PORTS
from procedures import error_budget, solutions
from procedures.error_budget import LEAST
from procedures.interpret import Evidence
from procedures.tables import SWEPT_PHASES, THROUGH
from rfmath.arrays import Complexes
from rfmath.error_model import propagate
from rfmath.error_sources import Excitation, Excitations, Look, Read
from rfmath.uncertainty import Uncertainty


def of_point(evidence: Evidence, s: Complexes, time: float, moved: bool) -> Uncertainty:
    """``moved`` says whether the tuners went elsewhere between the through and the device."""
    interpreter, readings = evidence.interpreter, evidence.readings
    oscillating = evidence.state.drive is None
    if oscillating:
        looks = [_look(evidence, solutions.from_waves(evidence, n), n) for n in solutions.SIDEBANDS]
    else:
        looks = [_look(evidence, s)]
    suffix = solutions.SIDEBANDS[0] if oscillating else ""
    first = readings[f"Gamma_1{suffix}"]
    second = readings.get(f"Gamma_2{suffix}") or readings["w_2 at 0"]
    calibration, frequency = interpreter.calibration, first.frequency
    modelled = interpreter.through(readings, frequency) is None
    age = time - calibration.started.timestamp()
    errors = error_budget.stated(interpreter.config, calibration, frequency, age, modelled)
    one, two = (
        error_budget.level_steps(calibration.bench, probe, reading.probes[probe].level)
        for probe, reading in zip(PORTS, (first, second), strict=True)
    )
    errors = replace(
        errors,
        tuner_return=errors.tuner_return if modelled else errors.tuner_return * moved,
        level_steps=(one, two),
        oscillating=oscillating,
    )
    bridges = [port.strip_bridge for port in interpreter.constants(frequency).ports]
    return propagate(looks, [bridge.alpha / bridge.beta for bridge in bridges], errors)


def _look(evidence: Evidence, s: Complexes, suffix: str = "") -> Look:
    first = evidence.readings[f"Gamma_1{suffix}"]
    forward = _read(evidence, f"Gamma_1{suffix}", 1), _read(evidence, f"T_21{suffix}", 1)
    if second := evidence.readings.get(f"Gamma_2{suffix}"):
        reverse = _read(evidence, f"T_12{suffix}", 2), _read(evidence, f"Gamma_2{suffix}", 2)
        if second.modulated and not first.modulated:
            reverse = _with_image(evidence, reverse, s)
    else:
        reverse, second = (_swept(evidence, 1), _swept(evidence, 2)), first
    loads = [side.load for side in evidence.sides(first.frequency)]
    through = _through(evidence, first.frequency), _through(evidence, second.frequency)
    return Look(s, loads, (forward, reverse), through)


def _read(evidence: Evidence, quantity: str, probe: int) -> Read:
    """A residual above 2 counts as more noise."""
    interpreter, reading = evidence.interpreter, evidence.readings[quantity]
    ratio, port = interpreter.ratio(reading), reading.port
    constants = interpreter.constants(reading.frequency).port(port)
    unit = abs(
        constants.levels.detected(reading, 1)
        / constants.beta
        / evidence.source_wave(quantity, probe)
    )
    noise = math.hypot(ratio.noise * max(1.0, ratio.residual / 2), LEAST * abs(ratio.value))
    # The law takes all the power for one tone, but other tones compress a diode twice as much.
    law = 2 * _curvature(evidence, port) * ratio.others * abs(ratio.value)
    subrange = error_budget.subrange(interpreter.calibration.bench, port, reading.reference_level)
    return Read(port - 1, unit * noise, unit * law, cmath.phase(ratio.value), subrange)


def _with_image(evidence: Evidence, reverse: Excitation, s: Complexes) -> Excitation:
    """A driven device returns an image of probe 2 on the far side of the drive.

    A diode that the drive compresses mixes it onto the reference. Its size is what the row with
    both probes on holds beyond the sum of each alone.
    """
    both, from_1, from_2 = solutions.superposed(evidence)
    image = abs(both - from_1 - from_2)
    found = []
    for read, driven, share in zip(reverse, ("Gamma_1", "T_21"), (abs(s[0, 1]), 1), strict=True):
        drive = evidence.interpreter.ratio(evidence.readings[driven]).power
        law = 2 * _curvature(evidence, read.port + 1) * drive * image * share
        found.append(replace(read, law=math.hypot(read.law, law)))
    return found[0], found[1]


def _curvature(evidence: Evidence, port: int) -> float:
    """The diode's relative departure from the square law, per full scale of power."""
    return abs(next(iter(evidence.interpreter.calibration.laws[port - 1]), 0.0))


def _swept(evidence: Evidence, port: int) -> Read:
    """Probe 2's wave is a small difference, so the drive's jitter counts too."""
    quantity = f"w_{port} at 0"
    read, jitter = _read(evidence, quantity, 2), evidence.interpreter.config.tolerances.phase_jitter
    drive = abs(evidence.waves(quantity)[1] / evidence.source_wave(quantity, 2))
    noise = math.hypot(read.noise, math.radians(jitter) * drive) / math.sqrt(len(SWEPT_PHASES))
    return Read(read.port, noise, subrange=read.subrange)


def _through(evidence: Evidence, frequency: float) -> Excitations:
    reads = {
        (probe, reading.port): _read(evidence, quantity, probe)
        for quantity, reading in evidence.readings.items()
        if reading.tags["connected"] == THROUGH and reading.frequency == frequency
        for probe in reading.probes
        if len(reading.probes) == 1
    }
    first, second = ((reads.get((n, 1), Read(0)), reads.get((n, 2), Read(1))) for n in PORTS)
    return first, second
