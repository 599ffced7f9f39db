"""From recorded readings to waves, by a calibration."""

import bisect
import math
import re
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from bench.records.calibration import Calibration
from bench.records.constants import Constants, PortConstants, nominal_wave
from bench.records.readings import Ratio, Reading, evaluate
from bench.settings.bench import PORTS, BenchConfig
from drivers.roles import Tone
from procedures import level_plan
from procedures.quantities import Quantity
from rfmath.generators import Measured
from rfmath.through import Sides, solve_through
from rfmath.transitions import Transition
from rfmath.waves import Side

Readings = Mapping[Quantity, Reading]
"""By the quantity of their row."""

_LOAD_ROW = re.compile(r"([Ls])_([12])\b")


def load_rows(readings: Readings, frequency: float) -> dict[tuple[int, int], Quantity]:
    """The through's rows for both tuners at a frequency, by their probe and their detector."""
    return {
        (int(row[2]) if row[1] == "s" else 3 - int(row[2]), reading.port): quantity
        for quantity, reading in readings.items()
        if reading.frequency == frequency and (row := _LOAD_ROW.match(quantity))
    }


class Interpreter:
    """What a calibration alone makes of single readings. ``Renewed`` knows the generators too."""

    combiner = 0j
    """The source wave that reference 1 makes at its port, per unit of its wave at the detector."""

    def __init__(self, config: BenchConfig, calibration: Calibration) -> None:
        self.config = config
        self.calibration = calibration
        self.short_references = {n: level_plan.short_reference(calibration, n) for n in PORTS}
        self._laws = calibration.detector_laws
        self._constants: dict[float, Constants] = {}
        self._ratios: dict[int, Ratio] = {}

    def constants(self, frequency: float) -> Constants:
        if frequency not in self._constants:
            self._constants[frequency] = self.calibration.at(frequency)
        return self._constants[frequency]

    def tuned(self, port: int, frequency: float) -> PortConstants:
        """The constants whose tuner's model is the best that is known."""
        return self.constants(frequency).port(port)

    def ratio(self, reading: Reading) -> Ratio:
        if reading.id not in self._ratios:
            ripple = self.constants(reading.frequency).port(reading.port).generators.ripple
            law = self._laws[reading.port]
            self._ratios[reading.id] = evaluate(reading, law, self.config, ripple)
        return self._ratios[reading.id]

    def detected(self, reading: Reading) -> complex:
        """``w``, without what has leaked in from the other port's probe."""
        port = self.constants(reading.frequency).port(reading.port)
        wave = port.levels.detected(reading, self.ratio(reading).value)
        return wave - port.generators.leak * self._roughly(reading, 3 - reading.port)

    def reference(self, reading: Reading, port: int) -> complex:
        """A port's reference during a reading, as a wave at its own detector."""
        level = reading.reference_level if port == reading.port else reading.references[port].level
        return self.constants(reading.frequency).port(port).levels.references[f"{level:g}"]

    def noise(self, reading: Reading) -> float:
        """Of ``w``, with what the corrections for ripple and leak leave. rms."""
        port = self.constants(reading.frequency).port(reading.port)
        of_ratio = math.hypot(self.ratio(reading).noise, port.generators.ripple_noise)
        of_leak = port.generators.leak_noise * abs(self._roughly(reading, 3 - reading.port))
        return math.hypot(abs(port.levels.detected(reading, of_ratio)), of_leak)

    def leak(self, reading: Reading) -> complex:
        """The wave of the other port's reference; zero, if it is lost in the samples' scatter."""
        noise = self.noise(reading) * max(1.0, self.ratio(reading).residual)
        return Measured(self.detected(reading), noise).or_zero

    def generated(self, reading: Reading, port: int) -> complex:
        """What came out of that port's generator at the reading's frequency."""
        crosstalk = self.constants(reading.frequency).port(port).generators.crosstalk
        tone, stray = reading.probes.get(port), crosstalk * self._roughly(reading, 3 - port)
        if tone is None or tone.frequency != reading.frequency:
            return stray
        return self.emitted(port, tone) + stray

    def emitted(self, port: int, tone: Tone) -> complex:
        return self.constants(tone.frequency).port(port).levels.generated(tone)

    def through_at(self, frequency: float) -> Transition:
        return self.constants(frequency).through.two_port

    def home_at(self, port: int, frequency: float) -> Side:
        return self.constants(frequency).port(port).home

    def in_state(self, port: int, frequency: float, side: Side, level: float | None) -> Side:
        """A coaxial side with its generator at this level, or (None) off."""
        return side

    def rough_load(self, port: int, volts: tuple[float, ...], frequency: float) -> complex:
        """A tuner's reflection between two frequencies at which it was learnt. No S rests on it."""
        with suppress(ValueError):
            if (own := self.constants(frequency).port(port)).tuner:
                return complex(own.strip_loads(np.array(volts), own.generators.when_weak))
        learnt = [c for c in self.calibration.carriers if c.port(port).tuner]
        above = bisect.bisect([constants.frequency for constants in learnt], frequency)
        low, high = learnt[max(above - 1, 0)], learnt[min(above, len(learnt) - 1)]
        first, last = (
            complex(known.strip_loads(np.array(volts), known.generators.when_weak))
            for known in (low.port(port), high.port(port))
        )
        share = (frequency - low.frequency) / (high.frequency - low.frequency or math.inf)
        return complex(first * (last / first) ** share)

    def through(self, readings: Readings, frequency: float) -> Sides | None:
        """Both tuners at the coaxial planes, if the through's four rows are among the readings."""
        if len(rows := load_rows(readings, frequency)) < 4:
            return None
        w = {
            (probe, port): self.detected(readings[row]) / self.generated(readings[row], probe)
            for (probe, port), row in rows.items()
        }
        first, second = ((w[probe, 1], w[probe, 2]) for probe in PORTS)
        bridges = self.constants(frequency).bridges
        return solve_through(bridges, (first, second), self.through_at(frequency))

    def _roughly(self, reading: Reading, port: int) -> complex:
        """A probe's wave at the reading's frequency, well enough for what leaks of it."""
        tone = reading.probes.get(port)
        return nominal_wave(tone) if tone and tone.frequency == reading.frequency else 0j
