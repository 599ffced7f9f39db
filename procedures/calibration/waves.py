"""A calibration's readings as waves at the detectors, and what it takes to make them that."""

import math
from collections import defaultdict

import numpy as np

from bench.records.calibration import Calibration
from bench.records.constants import Levels, attenuator_range, nominal_wave
from bench.records.readings import SUSPECT, Ratio, Reading, Scale, evaluate
from bench.settings.bench import PORTS
from procedures import level_plan
from procedures.calibration.checks import SIGMAS, STEP_NAMES, Checks
from rfmath import phase_stepping
from rfmath.detector_law import DetectorLaw, Sweep, fit_law
from rfmath.generators import Measured
from rfmath.through import Pair, ThroughReadings

PILOT_SHARE = 0.03
MAX_RIPPLE = 0.05

UNSTEADY = (
    "Check that the connection is tight. If it is, this detector or a generator is less steady "
    "than [tolerances] says: run `simalyzer doctor`, which measures them"
)


class Taken:
    """Each reading is checked as it comes, so that a fault is caught at its own step."""

    def __init__(self, record: Calibration, checks: Checks) -> None:
        self.laws: dict[int, DetectorLaw] = {}
        self.ripples: dict[tuple[int, float], Measured] = {}
        self.leaks: dict[tuple[int, float], complex] = {}
        """Both by port and carrier."""
        self._config, self._checks = record.bench, checks
        self._readings: dict[tuple[object, ...], list[Reading]] = defaultdict(list)
        self._ratios: dict[int, Ratio] = {}
        top, stated = record.frequencies[-1], record.bench.standards
        above = top * (1 + PILOT_SHARE) <= record.bench.fixture.frequency_max
        self.pilot: float | None = round(top * (1 + (PILOT_SHARE if above else -PILOT_SHARE)))
        """A frequency near the highest. The two together show a through's length without doubt."""
        if stated.through_length is not None or stated.through_file:
            self.pilot = None
        self.carriers = {self.pilot or top: top}
        self.carriers |= {tone: f for f in record.frequencies for tone in self.tones(f)}
        """Whose ripple, leak and level steps serve each frequency that is read."""

    def tones(self, carrier: float) -> tuple[float, float]:
        """A carrier and its sideband."""
        return carrier, carrier + self._config.receiver.offset

    def ratio(self, reading: Reading) -> Ratio:
        if reading.id not in self._ratios:
            port = reading.port
            ripple = self.ripples[port, self.carriers[reading.frequency]].or_zero
            self._ratios[reading.id] = evaluate(reading, self.laws[port], self._config, ripple)
        return self._ratios[reading.id]

    def add(self, reading: Reading) -> None:
        step, port, frequency = str(reading.tags["step"]), reading.port, reading.frequency
        what, residual = "a reading's residual (σ)", self.ratio(reading).residual
        self._checks.require(
            STEP_NAMES[step], port, frequency, what, residual, SUSPECT, advice=UNSTEADY
        )
        self._readings[step, frequency, reading.tags["probe"], port].append(reading)

    def of(self, step: str, frequency: float, probe: int, port: int) -> list[Reading]:
        return self._readings[step, frequency, probe, port]

    def measured(self, reading: Reading) -> Measured:
        """At the detector, per nominal √W of the probe that was read."""
        probe, carrier = int(reading.tags["probe"]), self.carriers[reading.frequency]
        ratio, references = self.ratio(reading), self.references(reading.port, carrier)
        unit = references[f"{reading.reference_level:g}"] / nominal_wave(reading.probes[probe])
        leak = self.leaks.get((reading.port, carrier), 0j) if probe != reading.port else 0j
        noise = math.hypot(ratio.noise, self.ripples[reading.port, carrier].noise)
        return Measured(ratio.value * unit - leak, noise * abs(unit))

    def wave(self, step: str, frequency: float, probe: int, port: int, index: int = -1) -> complex:
        return self.measured(self.of(step, frequency, probe, port)[index]).value

    def pair(self, step: str, frequency: float, probe: int, index: int = -1) -> Pair:
        one, two = (self.wave(step, frequency, probe, port, index) for port in PORTS)
        return one, two

    def both_ways(self, step: str, frequency: float) -> ThroughReadings:
        return self.pair(step, frequency, 1), self.pair(step, frequency, 2)

    def references(self, port: int, carrier: float) -> dict[str, complex]:
        """One wave read in every subrange gives the ratios between them."""
        taken = self.of("subrange", carrier, port, port)
        first = self.ratio(taken[0]).value
        return {f"{r.reference_level:g}": first / self.ratio(r).value for r in taken}

    def levels(self, port: int, carrier: float) -> Levels:
        probes = {attenuator_range(level_plan.through_level(self._config, port)): 1 + 0j}
        for detector, base in ((port, "level step"), (3 - port, "through")):
            unit = self.wave(base, carrier, port, detector, 0)
            for reading in self.of("level step", carrier, port, detector):
                step = self.measured(reading).value / unit
                probes.setdefault(attenuator_range(reading.probes[port].level), step)
        return Levels(references=self.references(port, carrier), probes=probes)

    def solve_law(self, port: int, readings: list[Reading], alone: dict[float, Reading]) -> None:
        """``alone`` is the reference by itself over its phases, at each carrier."""
        scale, frequency = Scale(self._config, port, modulated=False), readings[0].frequency
        phases = np.radians(readings[0].phases)
        ripple = self._ripple(alone[frequency], DetectorLaw()).or_zero
        factors, sweeps = phase_stepping.ripple_factor(phases, ripple), []
        for reading in readings:
            wave = scale.of(reading, "wave").mean()
            reference = scale.of(reading, "reference").mean() / factors[-1]
            both = phase_stepping.without_ripple(
                scale.of(reading, "both"), factors, wave, reference
            )
            sweeps.append(Sweep(both, wave, reference))
        share = math.hypot(scale.share, scale.jitter, 2e-5, 0.1 * abs(ripple))
        self.laws[port], misfit = fit_law(phases, sweeps, share, scale.floor, scale.phase)
        self._checks.require("detector law", port, frequency, "the misfit (σ)", misfit, SIGMAS)
        for carrier, reading in alone.items():
            self.ripples[port, carrier] = self._ripple(reading, self.laws[port])

    def _ripple(self, reading: Reading, law: DetectorLaw) -> Measured:
        scale, port = Scale(self._config, reading.port, modulated=False), reading.port
        powers = law.power(scale.of(reading, "both"))
        fit = phase_stepping.fit_sinusoid(np.radians(reading.phases), powers)
        ripple, noise = fit.swing / fit.mean, scale.noise(fit.mean)
        for what, value, limit in (
            ("its power's ripple over the phase", abs(ripple), MAX_RIPPLE),
            ("its power's scatter (σ)", fit.residual / math.hypot(noise, 1e-4 * fit.mean), SIGMAS),
        ):
            self._checks.require("reference", port, reading.frequency, what, value, limit)
        return Measured(ripple, max(noise, fit.residual) / fit.mean / math.sqrt(len(powers)))
