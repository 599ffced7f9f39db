"""An amplifier's small-signal noise figure, from noise and tones through the preamplifier."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from bench.records.noise import NoiseFigureTaken, NoiseLook, NoisePath
from drivers.roles import MeanSweep, Tone
from procedures.results.evidence import Evidence
from procedures.results.renewal import Renewed
from rfmath import methods, noise
from rfmath.arrays import Complexes
from rfmath.decibels import db, watts
from rfmath.noise import BOLTZMANN, STANDARD_K
from rfmath.spectra import Mean, Trace
from rfmath.uncertainty import INTERVAL_95, Uncertainty
from rfmath.waves import Side, available_power

SHARE_PER_DB = math.log(10) / 10
ROUGH = 5.0
LINEARITY_SPAN_DB = 70.0
LOAD_STEP = 0.15
"""By which the isolator may reflect otherwise than the generator that it replaces, rms."""

Sweeps = Mapping[int, MeanSweep]


class Unusable(Exception):
    """The text is the point's flag."""


@dataclass(frozen=True)
class NoiseFigure:
    """Errors are rms, of the noise factor."""

    factor: float
    source: complex
    """The reflection that it holds for."""
    own_error: float
    shared_error: float
    """Relative to the factor: what is the same at every source of a job."""
    source_error: float
    reading: int
    """Its id in the log. Points that differ only in their load or their drive share one."""

    @property
    def decibels(self) -> float:
        return db(self.factor)

    @property
    def u95(self) -> float:
        """In dB."""
        return (
            INTERVAL_95 * math.hypot(self.own_error / self.factor, self.shared_error) / SHARE_PER_DB
        )


def trace_of(sweep: MeanSweep) -> Trace:
    hertz = np.linspace(sweep.start, sweep.stop, len(sweep.levels))
    return Trace(hertz, 1e-3 * 10 ** (np.array(sweep.levels) / 10), sweep.bandwidth, sweep.seconds)


def measured(
    evidence: Evidence,
    taken: NoiseFigureTaken,
    sweeps: Sweeps,
    s: Complexes,
    errors: tuple[Uncertainty, Uncertainty],
) -> NoiseFigure:
    """``s`` is at small signal. ``errors`` are of that measurement, and of the point itself."""
    renewed, frequency = evidence.interpreter, evidence.state.frequency
    assert isinstance(renewed, Renewed)
    tolerances, path = renewed.config.tolerances, renewed.config.monitor.noise
    assert path
    state = evidence.state.but(source=taken.source, load=taken.load)
    evidence = Evidence(renewed, evidence.readings if state == evidence.state else {}, state)
    lit = evidence.side(1, frequency, Tone(frequency, taken.path.levels[0]))
    source, load = (evidence.side(port, frequency, None).load for port in (1, 2))

    # The tone saw the generator's reflection when on, and the noise sees it when off.
    into = methods.output_reflection(s[::-1, ::-1], load)
    step = methods.accepted_share(source, into) / methods.accepted_share(lit.load, into)
    offered = available_power(lit) * _tone_watts(renewed, taken.path, sweeps)
    seen, area = _look(taken.look, sweeps)
    kelvin_per_watt = offered / (BOLTZMANN * area * step)
    (idle, warmth), (idle_error, warmth_error) = _background(taken.path, sweeps)
    added = (seen.watts - idle - warmth * area * step) * kelvin_per_watt
    gain = float(noise.available_gain(s, source))
    kelvin = added - path.temperature * (1 - 1 / gain)

    small, own = errors
    scatter = kelvin_per_watt * seen.error
    sensor = tolerances.power_sensor * SHARE_PER_DB
    drive = max((own.drive / INTERVAL_95 * SHARE_PER_DB) ** 2 - sensor**2, 0.0) ** 0.5
    feedback = abs(s[0, 1] * s[1, 0] / (1 - s[1, 1] * load) ** 2) * LOAD_STEP * (1 - abs(load) ** 2)
    change = renewed.change(1, None).noise + abs(source - lit.load) * feedback
    mismatch = math.sqrt(2) * change / abs(1 - source * into)
    of_gain = 2 * float((small.s / small.scale).max()) / INTERVAL_95 * path.temperature / abs(gain)
    compression = trace_of(sweeps[taken.look.tone]).peak / watts(path.input_p1db + path.gain)
    weak, strong = taken.path.levels
    linearity = tolerances.analyzer_linearity * (1 + (strong - weak) / LINEARITY_SPAN_DB)
    scale = math.hypot(sensor, linearity * SHARE_PER_DB, 2 * renewed.gain(1, strong).noise)
    drift = kelvin_per_watt * math.hypot(
        idle * tolerances.noise_path_drift * SHARE_PER_DB, idle_error
    )
    shared = math.hypot(
        added * scale,
        warmth_error * offered / BOLTZMANN,
        tolerances.temperature * math.hypot(1 - 1 / gain, 1 / math.sqrt(2)),
    )
    relative = math.hypot(drive, mismatch, compression * SHARE_PER_DB)
    alone = math.hypot(scatter, drift, of_gain, added * relative)
    total = STANDARD_K + kelvin
    if not (total > 0 and kelvin > -2 * INTERVAL_95 * math.hypot(alone, shared)):
        raise Unusable(
            "its noise temperature comes out below zero. Check monitor.noise.temperature"
        )
    if math.hypot(alone, shared) > total / 4:
        raise Unusable("its noise is lost in that of the preamplifier, for want of gain")
    radius = own.radius("source") / INTERVAL_95
    return NoiseFigure(
        total / STANDARD_K, source, alone / STANDARD_K, shared / total, radius, taken.look.noise
    )


def _look(look: NoiseLook, sweeps: Sweeps) -> tuple[Mean, float]:
    """The noise beyond the analyzer's own, and the tone's area."""
    floor, seen = (trace_of(sweeps[number]).noise() for number in (look.floor, look.noise))
    if max(floor.roughness, seen.roughness) > ROUGH:
        raise Unusable("the noise path picks up a signal. Shield it, or choose another frequency")
    found = replace(seen, watts=seen.watts - floor.watts, error=math.hypot(seen.error, floor.error))
    return found, trace_of(sweeps[look.tone]).area


def _background(path: NoisePath, sweeps: Sweeps) -> tuple[tuple[float, float], tuple[float, float]]:
    """The noise of a bench at one temperature, and a warmer generator's excess; then their errors.

    The excess goes the tone's way, so it is given for each unit of the tone's area.
    """
    (home, passed), (blocked, left) = _look(path.at_home, sweeps), _look(path.blocked, sweeps)
    warmth = (home.watts - blocked.watts) / (passed - left)
    # Both have the same floor taken off, whose error is no part of their difference.
    errors = [trace_of(sweeps[look.noise]).noise().error for look in (path.at_home, path.blocked)]
    return (blocked.watts - warmth * left, warmth), (
        blocked.error,
        math.hypot(*errors) / abs(passed - left),
    )


def _tone_watts(renewed: Renewed, path: NoisePath, sweeps: Sweeps) -> float:
    """Out of the generator. No bridge can read it, so the analyzer refers it to a stronger."""
    frequency = renewed.frequency
    load = renewed.in_state(2, frequency, renewed.home[1], None).load

    def passed(level: float) -> float:
        near: Side = renewed.in_state(1, frequency, renewed.home[0], level)
        far = renewed.through_at(frequency).side(near)
        return abs(far.source / (1 - far.load * load)) ** 2

    weak, strong = (
        trace_of(sweeps[number]).area / passed(level)
        for number, level in zip(path.tones, path.levels, strict=True)
    )
    return abs(renewed.emitted(1, Tone(frequency, path.levels[1]))) ** 2 * weak / strong
