"""How far single readings scatter: by the detectors, and by the generators' phase setting."""

import math
from dataclasses import replace
from statistics import fmean, variance

from bench.settings.bench import PORTS
from procedures.doctor import beats, tolerances
from procedures.doctor.beats import Quadrature
from procedures.doctor.findings import PROBES, REFERENCES, Examination
from procedures.doctor.tolerances import Scatter
from rfmath.decibels import db

SAMPLES = 60
QUIETEST_DBM = -150.0
RIPPLE_CYCLES = 4
RIPPLE_ADVISED_DB = 0.03
REPEATS = 20
SETTINGS = 13
"""Odd, so that no setting is half a turn from another and used twice."""


def detectors(exam: Examination) -> None:
    """The worse detector's figures. The strongest reference lifts its share above the floor."""
    if not exam.working.issuperset(REFERENCES.values()):
        return
    for port, channel in REFERENCES.items():
        exam.emit({channel: exam.strongest(channel)})
        samples = [exam.read(port) for _ in range(SAMPLES)]
        own = max(variance(samples) - exam.dark_noise[port] ** 2, 0.0)
        exam.noise_shares[port] = math.sqrt(own) / fmean(samples)
    floors = [exam.config.port(n).detector_max + db(exam.dark_noise[n]) for n in PORTS]
    exam.measured["detector_noise"] = 100 * max(exam.noise_shares.values())
    exam.measured["detector_floor"] = max(*floors, QUIETEST_DBM)


def ripple(exam: Examination) -> None:
    """A level that moves with the phase setting looks like a wave. Later readings remove it."""
    for port, channel in REFERENCES.items():
        tone = exam.strongest(channel)
        fit = beats.step(exam, {channel: tone}, channel, port, RIPPLE_CYCLES)
        exam.ripples[port] = fit.swing / fit.mean
        peak = db(1 + 2 * abs(exam.ripples[port]))
        exam.advise(
            f"level of {channel} over its phase settings",
            f"moves by {peak:.3f} dB peak, once round in 360°",
            peak > RIPPLE_ADVISED_DB,
            "The calibration measures and removes this. A generator that sets its phase "
            "digitally has less",
        )


def phase_settings(exam: Examination) -> None:
    """Jitter from one setting made again and again; the fixed error from many settings.

    Probe and reference turn together, so that every reading is at quadrature. Each angle holds
    one setting of the probe and the mean of two of the reference.
    """
    pairs = [
        Quadrature(exam, port, exam.tone(PROBES[3 - port]), exam.tone(REFERENCES[port]))
        for port in PORTS
    ]
    noise = fmean(pair.noise**2 for pair in pairs)
    repeated = fmean(variance([pair.read() for _ in range(REPEATS)]) for pair in pairs)
    jitter = Scatter(2 * repeated, 2 * noise, len(pairs) * (REPEATS - 1))
    turns = [round(360 * n / SETTINGS) for n in range(SETTINGS)]
    turned = fmean(variance([pair.read(turn) for turn in turns]) for pair in pairs)
    setting = Scatter(turned / 1.5, noise / 1.5, len(pairs) * (SETTINGS - 1))
    tolerances.judge(
        exam,
        "a phase setting repeats",
        "phase_jitter",
        jitter,
        "Check the generators' 10 MHz reference",
    )
    tolerances.judge(
        exam,
        "phase settings are true",
        "phase_setting",
        replace(setting, noise=setting.noise + max(jitter.seen - jitter.noise, 0.0)),
        "Use generators with a finer phase setting",
    )
