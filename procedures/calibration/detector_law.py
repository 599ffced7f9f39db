"""The readings from which a diode's law, and the ripple of its reference, are found."""

from functools import partial

import numpy as np

from bench.receiver import PHASES
from bench.records.readings import Reading, Scale, Tags
from drivers.roles import Tone
from procedures.calibration.reader import Reader
from procedures.calibration.short import ShortSolver
from rfmath.averaging import stepped
from rfmath.decibels import db, dbm, watts

LAW_PHASES = tuple(30.0 * step for step in range(12))
LAW_LEVELS_DB = (0, 0, -2, -4, -7, -10, -15)
"""Of the sweeps for the detector's law, relative to the one that reaches full scale."""
RIPPLE_NOISE, RIPPLE_DWELL = 3e-5, 6
"""What the reference's ripple is read to, and the most samples at a phase in each of two passes."""


def sweeps(reader: Reader, shorts: ShortSolver, port: int, frequency: float) -> list[Reading]:
    """Sweep the phase with the wave as strong as the reference, at several levels."""
    config, receiver = reader.config, reader.receiver
    wires = config.port(port)
    probe = Tone(frequency, reader.levels[port])
    reference = Tone(frequency, config.reference_levels(port)[-1])
    tags = Tags(step="level")
    wave = reader.value(partial(receiver.level, port, {port: probe}, {}, tags))
    shorts.check_reflecting(port, probe, wave)
    power = reader.value(partial(receiver.level, port, {}, {port: reference}, tags))
    quarter = wires.detector_max - 6.2  # two such waves in phase make nearly full scale
    shortfall = quarter - dbm(power) if power > 0 else 0.0
    top_reference = reference.level + min(shortfall, 10.0)
    top_probe = min(probe.level + quarter - dbm(wave), config.probe_range(port)[1])
    # If the probe cannot give its half, the reference makes up for it.
    wave *= 10 ** ((top_probe - probe.level) / 10)
    top_reference += max(db((2 - np.sqrt(wave / watts(quarter))) ** 2), 0.0)
    taken = []
    for below in LAW_LEVELS_DB:
        probes = {port: Tone(frequency, round(top_probe + below, 2))}
        tone = Tone(frequency, round(top_reference + below, 2))
        sweep = partial(receiver.sweep, port, tone, probes, LAW_PHASES, Tags(step="law"))
        taken.append(reader.reading(sweep))
    return taken


def reference(reader: Reader, port: int, frequency: float) -> Reading:
    """Its own power at each phase, to and fro."""
    share = Scale(reader.config, port, modulated=False).share
    dwell = min(2 + int((share / RIPPLE_NOISE) ** 2 / 8), RIPPLE_DWELL)
    tone = Tone(frequency, reader.config.reference_levels(port)[-1])
    phases, tags = stepped(PHASES["four-phase"], [dwell, dwell]), Tags(step="ripple")
    return reader.reading(partial(reader.receiver.sweep, port, tone, {}, phases, tags))
