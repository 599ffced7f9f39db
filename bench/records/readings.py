"""One phase-stepped reading: its raw samples, and the complex ratio that they give."""

import math
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal

import numpy as np

from bench.settings.bench import BenchConfig
from drivers.roles import Tone
from rfmath import phase_stepping
from rfmath.arrays import Reals
from rfmath.averaging import Dwelling
from rfmath.decibels import watts
from rfmath.detector_law import DetectorLaw

Tags = dict[str, str | int | float]
Part = Literal["wave", "reference", "both", "background"]

SUSPECT = 5.0
"""A residual above this many standard deviations marks a bad reading."""
LOCK_IN_NOISE = 2.3
"""A lock-in sees only the fundamental of the chop, so the same floor costs it this much more."""
LOCK_IN_CORRELATION = 0.14
"""Of samples one ``dwell_spacing`` apart, for a single pole. More poles leave less."""
SETTLING_AND_ROUNDING = 2e-4
LAW_ERROR = 0.003
"""What may be left of the diode's departure at full scale, after its law is applied."""


@dataclass
class Reading:
    """Everything that was set for, and read by, one detector against one reference."""

    id: int
    time: float
    tags: Tags
    port: int
    frequency: float
    probes: dict[int, Tone]
    modulated: bool
    zero: float
    """The detector's volts in the dark."""
    reference_level: float = 0.0
    solution: str = "four-phase"
    phases: list[float] = field(default_factory=list)
    volts: dict[Part, list[float]] = field(
        default_factory=lambda: {"wave": [], "reference": [], "both": [], "background": []}
    )

    references: dict[int, Tone] = field(default_factory=dict)
    """The other port's, if what leaks of that is the wave to be read."""

    @property
    def others(self) -> dict[int, Tone]:
        """The probes that are on at another frequency, and stay on throughout."""
        return {n: tone for n, tone in self.probes.items() if tone.frequency != self.frequency}

    @property
    def has_background(self) -> bool:
        """Whether the reference's own power is read on top of theirs. A lock-in sees none."""
        return bool(self.others) and not self.modulated


@dataclass(frozen=True)
class Scalar:
    """One number from a supply or the power meter, in volts, amperes or watts."""

    id: int
    time: float
    tags: Tags
    value: float


@dataclass(frozen=True)
class Ratio:
    value: complex
    """ρ, the wave over the reference."""
    noise: float
    """Its rms error from the detector's noise."""
    residual: float
    """How far the samples disagree, in standard deviations of what the tolerances allow."""
    power: float = 0.0
    others: float = 0.0
    """Of full scale: the wave's own power, and that of its harmonics and the like beside it."""


class Scale:
    """One detector's samples in units of its full scale, and how noisy they are."""

    def __init__(self, config: BenchConfig, port: int, modulated: bool) -> None:
        wires, tolerances = config.port(port), config.tolerances
        self.volts = wires.full_scale_volts
        self.watts = watts(wires.detector_max)
        self.share = max(tolerances.detector_noise / 100, 1e-7)
        self.floor = max(watts(tolerances.detector_floor) / self.watts, 1e-10)
        self.floor *= LOCK_IN_NOISE if modulated else 1
        self.phase = tolerances.phase
        self.jitter = math.radians(tolerances.phase_jitter)

    def of(self, reading: Reading, *parts: Part) -> Reals:
        volts = [sample for part in parts for sample in reading.volts[part]]
        return np.asarray((np.array(volts) - reading.zero) / self.volts)

    def noise(self, level: float) -> float:
        return math.hypot(self.share * level, self.floor)

    def swing_jitter(self, swing: float) -> float:
        return 1.5 * self.jitter * swing

    def swing_noise(self, mean: float, swing: float, samples: int) -> float:
        """Of samples that each follow a change of phase."""
        return math.hypot(self.noise(mean), self.swing_jitter(swing)) / math.sqrt(samples)

    def ratio_noise(self, wave: float, reference: float) -> float:
        """Of ρ from one cycle, relative, with these two powers."""
        wave = max(wave, self.floor / 10)
        swing = math.sqrt(wave * reference)
        own = self.noise(reference) / reference
        return math.hypot(self.swing_noise(wave + reference, swing, 4) / swing, own)


def dwelling(modulated: bool, cost: float = 1.0) -> Dwelling:
    return Dwelling(cost, LOCK_IN_CORRELATION if modulated else 0.0)


def evaluate(
    reading: Reading, law: DetectorLaw, config: BenchConfig, ripple: complex = 0j
) -> Ratio:
    """``ripple`` is how the reference's power moves with its phase setting."""
    scale = Scale(config, reading.port, reading.modulated)
    stepped, alone, lit = (len(reading.volts[part]) for part in ("both", "wave", "reference"))
    powers = law.power(scale.of(reading, "both", "wave", "reference", "background"))
    both, darks = powers[:stepped], powers[stepped + alone + lit :]
    wave = float(powers[stepped : stepped + alone].sum() / alone)
    background = float(darks.sum() / len(darks)) if len(darks) else 0.0
    reference = float(powers[stepped + alone : stepped + alone + lit].sum() / lit) - background
    phases = np.radians(reading.phases)
    if ripple:
        factors = phase_stepping.ripple_factor(phases, ripple)
        reference /= float(factors[-1])
        both = phase_stepping.without_ripple(both, factors, wave, reference)
    fit = phase_stepping.fit_sinusoid(phases, both)
    swing = abs(fit.swing)

    value = linear = phase_stepping.linear_ratio(fit, reference)
    variance = dwelling(reading.modulated).variance
    dwells = [len(list(run)) for _, run in groupby(reading.phases)]
    noise = math.sqrt(
        variance(scale.noise(fit.mean), scale.swing_jitter(swing), dwells)
        + variance(abs(linear) * scale.noise(reference + background), 0.0, [lit])
        + ((abs(linear) * scale.noise(background)) ** 2 / len(darks) if len(darks) else 0.0)
    )
    # The samples must lie on a sinusoid, and its mean must be the two powers added.
    systematic = SETTLING_AND_ROUNDING + LAW_ERROR * 4 * fit.mean
    off_curve = math.hypot(scale.noise(fit.mean), 2 * swing * (scale.phase + systematic))
    off_mean = math.hypot(2 * scale.noise(fit.mean), swing * scale.phase, fit.mean * systematic)
    residual = max(fit.residual / off_curve, abs(fit.mean - wave - reference) / off_mean)
    if reading.solution == "three-phase":
        value = phase_stepping.quadratic_ratio(fit)
        allowed = noise / reference + 0.004 * abs(linear)
        residual = max(residual, abs(value - linear) / allowed)
    power = swing * abs(linear)
    return Ratio(value, noise / reference, residual, power, max(wave - power - background, 0.0))
