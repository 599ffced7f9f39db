"""How the channels' phases and levels wander while the bench is left alone.

Both probes stay on and untouched, each with its reference at a frequency of its own. A straight
line is taken out, since over so short a time the room's cycle is no more than that.
"""

from dataclasses import replace

import numpy as np

from bench.formats import units
from bench.settings.bench import PORTS
from procedures.doctor import tolerances
from procedures.doctor.beats import Quadrature
from procedures.doctor.findings import PROBES, REFERENCES, Examination
from procedures.doctor.tolerances import Scatter
from rfmath.arrays import Reals
from rfmath.decibels import db

LOOKS, PAIRS, SAMPLES = 9, 6, 2
INTERVAL = 15.0
SECONDS = (LOOKS - 1) * INTERVAL
PROBE_BELOW_DB = 16.0
"""Below its reference at the diode, so that the level seen is the reference's."""
CURE = "Let the generators warm up, and keep draughts from them and their cables"


def wander(exam: Examination) -> None:
    pairs, clock = [_pair(exam, port) for port in PORTS], exam.station.clock
    starts, looks = [clock.tick()], [_look(exam, pairs)]
    for _ in range(LOOKS - 1):
        starts.append(clock.pause(INTERVAL, starts[-1]))
        looks.append(_look(exam, pairs))
    minutes = (starts[-1] - starts[0]) / (LOOKS - 1) / 60
    phases, levels = np.moveaxis(np.array(looks), -1, 0)
    for what, series, channels, unit in (("phase", phases, 2, "°"), ("level", levels, 1, " dB")):
        scatter, drift = _walk(series, minutes, channels)
        tolerances.judge(
            exam,
            f"{what}s wander no more than stated",
            f"{what}_wander",
            scatter,
            CURE,
            f"; steady drift {drift:.2g}{unit} a minute",
        )
    exam.notes.append(
        f"Wander was watched for {units.duration(starts[-1] - starts[0])}. That cannot show the "
        "room's cycle (phase_cycle, level_cycle) or drift_per_day."
    )


def _pair(exam: Examination, diode: int) -> Quadrature:
    probe, reference = PROBES[3 - diode], exam.strongest(REFERENCES[diode])
    frequency = exam.frequency + (diode - 1) * exam.config.receiver.offset
    excess = db(exam.lit[probe] / exam.power(REFERENCES[diode], reference.level)) + PROBE_BELOW_DB
    level = round(exam.tone(probe).level - max(excess, 0.0), 2)
    tone = replace(exam.tone(probe), level=max(level, exam.config.probe_range(probe.port)[0]))
    return Quadrature(
        exam, diode, replace(tone, frequency=frequency), replace(reference, frequency=frequency)
    )


def _look(exam: Examination, pairs: list[Quadrature]) -> list[list[tuple[float, float]]]:
    """Degrees and dB, for each repeat and each diode."""
    look = []
    for _ in range(PAIRS):
        sides = []
        for side in (0.0, 180.0):
            exam.emit({c: t for pair in pairs for c, t in pair.tones(pair.phase + side).items()})
            sides.append([exam.read(pair.diode, SAMPLES) for pair in pairs])
        look.append(
            [
                (pair.angle(first - second), db(max(first + second, 1e-12)))
                for pair, first, second in zip(pairs, *sides, strict=True)
            ]
        )
    return look


def _walk(series: Reals, minutes: float, channels: int) -> tuple[Scatter, float]:
    """Each channel's random walk in one minute, and the steepest steady drift.

    ``series`` is by look, repeat and diode. Each value is moved by ``channels`` channels.
    """
    steps = np.diff(series.mean(axis=1), axis=0)
    seen = float(steps.var(axis=0, ddof=1).mean())
    noise = 2 * float(series.var(axis=1, ddof=1).mean()) / PAIRS
    # Neighbouring steps share one look's noise, which costs up to a third of the freedom.
    scale, freedom = minutes * channels, 2 * steps[1:].size // 3
    drift = float(np.abs(steps.mean(axis=0)).max()) / minutes
    return Scatter(seen / scale, noise / scale, freedom), drift
