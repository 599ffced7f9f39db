"""What the spectrum analyzers share: setting a sweep, for a peak or for mean powers."""

import math
from typing import ClassVar

from drivers import timebase
from drivers.errors import InstrumentError
from drivers.roles import Analyzer, MeanSweep, Peak
from drivers.scpi import Accuracy, Driver, Setting

POINTS = 691
REFERENCE_DBM = 10
ATTENUATION_DB = 20
MIN_SPAN = 10.0
MIXER_DBM, MOST_ATTENUATION_DB = -12.0, 42
"""A mixer is linear up to this level, and any more attenuation would raise the floor."""
MAX_BANDWIDTHS_PER_SPAN = 20_000
"""A finer filter than this makes a sweep slow, and the marker no more exact."""
SWEEP_TIMEOUTS = 6
"""An FFT takes longer than its stated sweep time, and an alignment may come first."""


class SweptAnalyzer(Driver):
    cabled = ("timebase",)
    accuracy = Accuracy(0.04)
    bandwidths: ClassVar[tuple[float, ...]]
    """The model's resolution bandwidths, narrowest first."""
    sense: ClassVar[str] = ""
    """What precedes the headers of the sweep's settings."""
    timebase_header: ClassVar[str] = "ROSC:SOUR"
    attenuation_header: ClassVar[str] = "INP:ATT"
    peak_detector: ClassVar[tuple[Setting, ...]]
    mean_detector: ClassVar[tuple[Setting, ...]]
    _averages = False
    """Whether it may still be set for mean powers."""

    def analyzer(self) -> Analyzer:
        return self

    def runs_free(self) -> bool | None:
        timebase.choose(self, self.timebase_header)
        timebase.require_lock(self)
        return timebase.is_internal(self, f"{self.sense}ROSC:SOUR")

    def sweep(self) -> tuple[Peak, str]:
        """Sweep once. Returns the highest point, and the reply that it was read from."""
        raise NotImplementedError

    def trace(self) -> list[float]:
        """Sweep once, and return every point's level."""
        raise NotImplementedError

    def look_for_peaks(self) -> None:
        self.apply(*self.peak_detector, *self._input(ATTENUATION_DB))
        if self._averages:
            self.apply(Setting.plain(f"{self.sense}SWE:TIME:AUTO", 1))
        self._averages = False

    def mean_sweep(
        self, start: float, stop: float, bandwidth: float, seconds: float, strongest: float
    ) -> MeanSweep:
        self._averages = True
        attenuation = min(max(2 * math.ceil((strongest - MIXER_DBM) / 2), 0), MOST_ATTENUATION_DB)
        time = Setting.plain(f"{self.sense}SWE:TIME", seconds, seconds / 10)
        self.apply(*self.mean_detector, *self._input(attenuation), time)
        bandwidth = self._tune(start, stop, bandwidth, max((stop - start) / POINTS / 10, 1.0))
        with self.link.patient(SWEEP_TIMEOUTS):
            levels = self.trace()
        if len(levels) != POINTS or max(map(abs, levels)) > 300:
            raise self.garbled(",".join(map(str, levels)))
        return MeanSweep(start, stop, bandwidth, seconds, tuple(levels))

    def _input(self, attenuation: int) -> list[Setting]:
        reference = min(attenuation - ATTENUATION_DB + REFERENCE_DBM, 30)
        return [
            Setting.plain(self.attenuation_header, attenuation),
            Setting.plain("DISP:WIND:TRAC:Y:RLEV", reference),
        ]

    def peak(self, start: float, stop: float, resolution: float) -> Peak:
        if not (start < stop and resolution > 0):
            raise ValueError(f"no sweep from {start} Hz to {stop} Hz resolves {resolution} Hz")
        allowed = max(resolution, (stop - start) / 500)
        if allowed < self.bandwidths[0]:
            raise InstrumentError(self.name, f"it resolves 1 Hz at best, not {allowed:g} Hz")
        if self._averages:
            self.look_for_peaks()
        margin = max(0.0, MIN_SPAN - (stop - start)) / 2
        start, stop = start - margin, stop + margin
        self._tune(start, stop, resolution, allowed / 10)
        with self.link.patient(SWEEP_TIMEOUTS):
            peak, reply = self.sweep()
        if not start - allowed <= peak.frequency <= stop + allowed or abs(peak.level) > 300:
            raise self.garbled(reply)
        return peak

    def _tune(self, start: float, stop: float, resolution: float, tolerance: float) -> float:
        """Returns the bandwidth that it has set."""
        widest = max(resolution, (stop - start) / MAX_BANDWIDTHS_PER_SPAN)
        bandwidth = max((b for b in self.bandwidths if b <= widest), default=self.bandwidths[0])
        (reply,) = self.apply(
            Setting.plain(f"{self.sense}FREQ:STAR", start, tolerance),
            Setting.plain(f"{self.sense}FREQ:STOP", stop, tolerance),
            Setting.plain(f"{self.sense}BAND:RES", bandwidth),
            then=[f"{self.sense}SWE:TIME?"],
        )
        if (seconds := self.number(reply)) >= self.link.endpoint.timeout:
            raise InstrumentError(
                self.name, f"the sweep takes {seconds:g} s. Raise its timeout in the bench file"
            )
        return bandwidth
