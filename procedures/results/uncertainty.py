"""A point's uncertainty: the bench's errors, and those of the point's own readings."""

import cmath
import math
from dataclasses import replace

import numpy as np

from bench.records.readings import Reading
from bench.settings.bench import PORTS
from procedures import tying
from procedures.quantities import (
    SIDEBANDS,
    Derived,
    Quantity,
    Sideband,
    labelled,
    swept,
)
from procedures.results import error_budget, s_parameters
from procedures.results.error_budget import LEAST
from procedures.results.evidence import COLUMNS, Evidence
from procedures.results.renewal import Renewed
from procedures.results.waves import load_rows
from rfmath import generators
from rfmath.arrays import Complexes
from rfmath.error_model import propagate
from rfmath.error_sources import Errors, Excitation, Excitations, Look, Read
from rfmath.uncertainty import Uncertainty

LEAK_SHARE = 0.2
LOOP_SHARE = 0.05
"""What is left of the correction for a generator's reflection against its tuner's."""


def of_point(
    evidence: Evidence, s: Complexes, time: float, moved: bool, unexplained: float = 0.0
) -> Uncertainty:
    """``moved`` says whether the tuners went elsewhere between the through and the device."""
    if oscillating := evidence.state.drive is None:
        looks = [_look(evidence, s_parameters.from_waves(evidence, n), n) for n in SIDEBANDS]
    else:
        looks = [_forward_look(evidence) if evidence.state.power_only else _look(evidence, s)]
    side = SIDEBANDS[0] if oscillating else None
    errors = replace(_errors(evidence, side, time, moved), oscillating=oscillating)
    if errors.tied:
        errors = replace(errors, tied=replace(errors.tied, unexplained=unexplained))
    ports = evidence.interpreter.constants(
        evidence.readings[labelled("Gamma_1", side)].frequency
    ).ports
    found = propagate(
        looks, [port.strip_bridge.alpha / port.strip_bridge.beta for port in ports], errors
    )
    return found.without_s() if evidence.state.power_only else found


def of_through(evidence: Evidence, s: Complexes, side: Sideband | None) -> Uncertainty:
    """Measured as a device, with no joint or transition of its own."""
    first = evidence.readings[labelled("Gamma_1", side)]
    errors = _errors(evidence, side, first.time, moved=True)
    assert errors.tied
    tied = replace(errors.tied, transitions={}, joint_reflection=0.0)
    bridges = evidence.interpreter.constants(first.frequency).bridges
    directivities = [bridge.alpha / bridge.beta for bridge in bridges]
    looks = [_look(evidence, s, side)]
    return propagate(looks, directivities, replace(errors, connection=0j, tied=tied))


def _errors(evidence: Evidence, side: Sideband | None, time: float, moved: bool) -> Errors:
    interpreter, readings = evidence.interpreter, evidence.readings
    first = readings[labelled("Gamma_1", side)]
    second = readings.get(labelled("Gamma_2", side)) or readings.get(swept(2, 0.0), first)
    calibration, frequency = interpreter.calibration, first.frequency
    rows = load_rows(readings, frequency)
    age = time - calibration.started.timestamp()
    errors = error_budget.stated(interpreter.config, calibration, frequency, age, len(rows) < 4)
    errors = replace(errors, tuner_return=errors.tuner_return * (moved or len(rows) < 4))
    if isinstance(interpreter, Renewed):
        if errors.tuner_model is not None and (miss := interpreter.interpolation_miss):
            beyond = max(miss**2 - tying.scatter(interpreter.config) ** 2, errors.tuner_model**2)
            errors = replace(errors, tuner_model=math.sqrt(beyond))
        read_at = readings[rows[1, 2]].time if rows else None
        return _renewed(evidence, interpreter, errors, (first, second), time, read_at)
    one, two = (
        error_budget.level_steps(calibration, probe, reading.probes[probe].level)
        for probe, reading in zip(PORTS, (first, second), strict=True)
    )
    return replace(errors, level_steps=(one, two))


def _renewed(
    evidence: Evidence,
    renewed: Renewed,
    errors: Errors,
    driven: tuple[Reading, Reading],
    time: float,
    read_at: float | None,
) -> Errors:
    """``read_at`` is when the through was read at this setting, if it was."""
    frequency, tolerances = driven[0].frequency, renewed.config.tolerances

    def wander(seconds: float) -> complex:
        return tolerances.wander(seconds) * renewed.restlessness

    before = wander(0.0 if read_at is None else read_at - renewed.time)
    after = wander(time - (renewed.time if read_at is None else read_at))
    if turns := evidence.turns:
        unseen = math.sqrt(max(turns.error**2 - before.imag**2, 0.0))
        since = wander(time - turns.time)
        is_followed = any(turns.gains)
        size = math.hypot(unseen, since.real) if is_followed else after.real
        after = complex(size, math.hypot(unseen, since.imag))
    levels, loads = [], []
    for port, reading in zip(PORTS, driven, strict=True):
        base = renewed.base_level(port)
        level = reading.probes[port].level if port in reading.probes else base
        side, home = evidence.tuners(frequency)[port - 1], renewed.home_at(port, frequency)
        change = renewed.change(port, level)
        # Through the tuners' model, the level's own reading is all that the source rests on.
        entries = [level] if read_at is None else [level, base] * (level != base)
        fixed = math.hypot(errors.jitter, abs(errors.skew), errors.subrange / 2)
        loop = generators.loop_change(side, home, LOOP_SHARE * abs(change.value) + change.noise)
        noises = [math.hypot(renewed.gain(port, entry).noise, fixed) for entry in entries]
        levels.append(math.hypot(*noises, abs(loop)))
        loads.append(change.noise * abs(side.source / home.source) ** 2)
    passed = [1 if evidence.coaxial else port.r21 for port in renewed.constants(frequency).ports]
    passing = evidence.readings[Derived(str(driven[0].tags["quantity"]).replace("Gamma_1", "T_21"))]
    turn = renewed.through_at(frequency).r21 / passed[0] / passed[1]
    tied = replace(
        error_budget.tied(renewed.config, renewed.calibration, frequency, errors),
        through=turn / abs(turn),
        factor=renewed.retie.tie.factor / np.array([passed[0] ** 2, passed[1] ** 2, 1, 1])[:, None],
        before=before,
        after=after,
        levels=(levels[0], levels[1]),
        loads=(loads[0], loads[1]),
        leaks=(_leaked(evidence, driven[0]), _leaked(evidence, passing)),
    )
    return replace(errors, tied=tied)


def _leaked(evidence: Evidence, reading: Reading) -> float:
    """What the correction for the references' leaks leaves at that detector."""
    corrected = evidence.detected(Derived(str(reading.tags["quantity"])))
    return LEAK_SHARE * abs(corrected / evidence.interpreter.detected(reading) - 1)


def _look(evidence: Evidence, s: Complexes, side: Sideband | None = None) -> Look:
    first = evidence.readings[labelled("Gamma_1", side)]
    forward = (
        read_of(evidence, labelled("Gamma_1", side), 1),
        read_of(evidence, labelled("T_21", side), 1),
    )
    if second := evidence.readings.get(labelled("Gamma_2", side)):
        reverse = (
            read_of(evidence, labelled("T_12", side), 2),
            read_of(evidence, labelled("Gamma_2", side), 2),
        )
        if second.modulated and not (first.modulated or evidence.coaxial):
            reverse = _with_image(evidence, reverse, s)
    else:
        reverse, second = (swept_read(evidence, 1), swept_read(evidence, 2)), first
    loads = [tuner.load for tuner in evidence.sides(first.frequency, labelled("Gamma_1", side))]
    through = _through(evidence, first.frequency), _through(evidence, second.frequency)
    return Look(s, loads, (forward, reverse), through)


def _forward_look(evidence: Evidence) -> Look:
    """With no S, a one-way two-port that gives the same waves stands in for the device."""
    (a, b), frequency = evidence.column("Gamma_1", "T_21"), evidence.state.frequency
    sources = [evidence.source_wave("T_21", port) for port in PORTS]
    forward = read_of(evidence, "Gamma_1", 1), read_of(evidence, "T_21", 1)
    through = _through(evidence, frequency)
    return Look(
        np.column_stack([b / a[0], np.zeros(2)]),
        [tuner.load for tuner in evidence.sides(frequency, "Gamma_1")],
        (forward, (Read(0), Read(1))),
        (through, through),
        sources[1] / sources[0] if evidence.state.active else 0j,
    )


def read_of(evidence: Evidence, quantity: Quantity, probe: int) -> Read:
    """A residual above 2 counts as more noise."""
    interpreter, reading = evidence.interpreter, evidence.readings[quantity]
    ratio, port = interpreter.ratio(reading), reading.port
    constants = interpreter.constants(reading.frequency).port(port)
    unit = 1 / abs(constants.beta * evidence.source_wave(quantity, probe))
    wave = abs(constants.levels.detected(reading, ratio.value))
    share = LEAST
    if reading.modulated and isinstance(interpreter, Renewed):
        # With the through's rows pulsed as well, only the two references' difference is left.
        rows = load_rows(evidence.readings, reading.frequency)
        share = math.hypot(LEAST, interpreter.pulsed[port].noise / (2 if rows else 1))
    noise = math.hypot(interpreter.noise(reading) * max(1.0, ratio.residual / 2), share * wave)
    # The law takes all the power for one tone, but other tones compress a diode twice as much.
    law = 2 * _curvature(evidence, port) * ratio.others * wave
    is_own = reading.reference_level == interpreter.short_references[port]
    subrange = None if is_own else reading.reference_level
    leak = unit * _own_leak(evidence, quantity)
    return Read(port - 1, unit * noise, unit * law, cmath.phase(ratio.value), subrange, leak)


def _own_leak(evidence: Evidence, quantity: Quantity) -> float:
    """No standard shows a probe's leak into its own detector, so the other probe's stands for it.

    The bridge's constants have taken it up as it was with the tuner at home.
    """
    interpreter, reading = evidence.interpreter, evidence.readings[quantity]
    if not (leak := interpreter.constants(reading.frequency).port(reading.port).generators.leak):
        return 0.0
    a, b = evidence.waves(quantity, coaxial=True)
    home = interpreter.home_at(reading.port, reading.frequency)
    sent = interpreter.generated(reading, reading.port)
    return abs(leak * (sent - (a - home.load * b) / home.source))


def _with_image(evidence: Evidence, reverse: Excitation, s: Complexes) -> Excitation:
    """A driven device returns an image of probe 2 on the far side of the drive.

    A diode that the drive compresses mixes it onto the reference. Its size is what the row with
    both probes on holds beyond the sum of each alone.
    """
    both, from_1, from_2 = s_parameters.superposed(evidence)
    image = abs(both - from_1 - from_2)
    found = []
    for read, driven, share in zip(reverse, COLUMNS[0], (abs(s[0, 1]), 1), strict=True):
        drive = evidence.interpreter.ratio(evidence.readings[driven]).power
        law = 2 * _curvature(evidence, read.port + 1) * drive * image * share
        found.append(replace(read, law=math.hypot(read.law, law)))
    return found[0], found[1]


def _curvature(evidence: Evidence, port: int) -> float:
    """The diode's relative departure from the square law, per full scale of power."""
    return abs(next(iter(evidence.interpreter.calibration.laws[port - 1]), 0.0))


def swept_read(evidence: Evidence, port: int) -> Read:
    """Probe 2's wave is a small difference, so the drive's jitter and wander count too."""
    quantity, tolerances = swept(port, 0.0), evidence.interpreter.config.tolerances
    read, rows = read_of(evidence, quantity, 2), s_parameters.swept_rows(evidence)
    drive = abs(evidence.waves(quantity)[1] / evidence.source_wave(quantity, 2))
    noise = math.hypot(read.noise, math.radians(tolerances.phase_jitter) * drive)
    if isinstance(renewed := evidence.interpreter, Renewed):
        step = evidence.readings[rows[1]].time - evidence.readings[rows[0]].time
        wander = abs(tolerances.wander(step)) * renewed.restlessness
        noise = math.hypot(noise, math.sqrt(2) * wander * drive)
    return Read(read.port, noise / math.sqrt(len(rows)), subrange=read.subrange, leak=read.leak)


def _through(evidence: Evidence, frequency: float) -> Excitations:
    rows = load_rows(evidence.readings, frequency)
    reads = {path: read_of(evidence, quantity, path[0]) for path, quantity in rows.items()}
    first, second = ((reads.get((n, 1), Read(0)), reads.get((n, 2), Read(1))) for n in PORTS)
    return first, second
