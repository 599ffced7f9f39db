"""What the analyzer is asked: for an oscillation, wanted or not, and for mean powers."""

from typing import NamedTuple

from bench.formats import units
from bench.records.readings import Tags
from drivers.roles import Peak
from procedures.measurement.sequencer import Scalars, Sequencer
from procedures.quantities import HARMONICS
from procedures.results.noise_figure import trace_of
from rfmath.decibels import watts
from rfmath.spectra import Trace

LOWEST = 20e6
WIDE_RESOLUTION = 1e6
FINEST_SPAN = 10e3
HARMONIC_SPAN = 2e6
ABOVE_NOISE_DB = 15.0
SPURIOUS_DBC = -50.0
"""A line this far below the drive's is taken for the generator's own."""


class Swept(NamedTuple):
    id: int
    """In the log."""
    trace: Trace


class Spectrum:
    """Made while the bench is dark, so that it knows the analyzer's noise."""

    def __init__(self, sequencer: Sequencer) -> None:
        self._sequencer = sequencer
        self._analyzer = sequencer.station.analyzer
        self._highest = sequencer.config.fixture.frequency_max
        if self._analyzer:
            self._threshold = (
                self.peak(LOWEST, self._highest, WIDE_RESOLUTION).level + ABOVE_NOISE_DB
            )

    def peak(self, start: float, stop: float, resolution: float) -> Peak:
        assert self._analyzer
        peak = self._analyzer.peak(start, stop, resolution)
        self._sequencer.scalars({"peak_frequency": peak.frequency, "peak_level": peak.level})
        return peak

    def near(self, frequency: float, span: float) -> Peak:
        return self.peak(frequency - span / 2, frequency + span / 2, span / 50)

    def mean(
        self,
        what: str,
        centre: float,
        span: float,
        bandwidth: float,
        seconds: float,
        strongest: float,
    ) -> Swept:
        """``strongest`` is in dBm, and chooses the analyzer's range."""
        sweep = self._analyzer.mean_sweep(  # type: ignore[union-attr]
            round(centre - span / 2), round(centre + span / 2), bandwidth, seconds, strongest
        )
        now, recorder = self._sequencer.station.clock.now(), self._sequencer.recorder
        return Swept(recorder.sweep(now, Tags(quantity=what), sweep), trace_of(sweep))

    def oscillation(self) -> Peak | None:
        """With no probe on: the fundamental, to about 20 Hz."""
        peak = self._line(LOWEST, self._highest)
        if peak is None:
            return None
        span = (self._highest - LOWEST) / 50
        for order in (3, 2):  # a tuner may pass a harmonic better than the fundamental
            centre = peak.frequency / order
            if lower := self._line(
                max(centre - span / 4, LOWEST), max(centre + span / 4, 2 * LOWEST)
            ):
                peak = lower
                break
        return self._narrowed(peak, span)

    def follow(self, frequency: float, span: float) -> Peak | None:
        """The same for an oscillation that may have moved, within this span round where it was."""
        peak = self._line(max(frequency - span / 2, LOWEST), frequency + span / 2)
        return peak and self._narrowed(peak, span / 12)

    def _narrowed(self, peak: Peak, span: float) -> Peak:
        while span >= FINEST_SPAN:
            start = max(peak.frequency - span / 2, LOWEST / 2)
            peak = self.peak(start, peak.frequency + span / 2, min(span / 100, WIDE_RESOLUTION))
            span /= 12
        return peak

    def parasitic(self, on_coupler: bool = True) -> str | None:
        """With the bias on and no probe on, both diodes and the analyzer must be dark."""
        lines: list[Peak | None] = []

        def sweep() -> None:
            lines.append(
                self._line(LOWEST, self._highest) if self._analyzer and on_coupler else None
            )

        floor = max(20 * watts(self._sequencer.config.tolerances.detector_floor), 1e-8)
        lit = self._sequencer.receiver.is_lit(floor, Tags(quantity="undriven"), sweep)
        if line := next(iter(lines), None):
            return _oscillates(line)
        return "it oscillates with no drive" if lit else None

    def parasitic_under_drive(self, frequency: float) -> str | None:
        """The drive itself can start one, so look below it and up to its second harmonic."""
        if not self._analyzer:
            return None
        for start, stop in ((LOWEST, 0.9 * frequency), (1.1 * frequency, 1.9 * frequency)):
            line = self._line(start, stop)
            if line and line.level > self.near(frequency, 10e6).level + SPURIOUS_DBC:
                return _oscillates(line)
        return None

    def harmonics(self, frequency: float) -> Scalars:
        """In dBc. One that is beyond the bench's band, or lost in the noise, is left out."""
        if not self._analyzer or 2 * frequency > self._highest:
            return {}
        carrier = self.near(frequency, HARMONIC_SPAN).level
        levels = {
            name: self.near(number * frequency, HARMONIC_SPAN).level
            for number, name in HARMONICS.items()
            if number * frequency <= self._highest
        }
        seen = {name: level - carrier for name, level in levels.items() if level > self._threshold}
        return self._sequencer.scalars(seen)

    def _line(self, start: float, stop: float) -> Peak | None:
        peak = self.peak(start, min(stop, 30e9), WIDE_RESOLUTION)
        return peak if peak.level > self._threshold else None


def _oscillates(line: Peak) -> str:
    return f"it oscillates near {units.hertz(round(line.frequency, -7))}"
