"""Keysight X-series signal analyzer (N9000 to N9040), in its swept mode."""

from drivers.errors import InstrumentError, Overload
from drivers.roles import Analyzer, Peak
from drivers.rs_fsv import ATTENUATION_DB, MAX_BANDWIDTHS_PER_SPAN, MIN_SPAN, POINTS, REFERENCE_DBM
from drivers.scpi import Driver, Setting

BANDWIDTHS = tuple(step * 10.0**decade for decade in range(7) for step in (1, 2, 3))
OVER_RANGE = 0b10000
"""Of the questionable integrity register."""


class KeysightXSeries(Driver):
    model = "X-series"
    identity_pattern = r"^(Keysight|Agilent) Technologies,\s*N90[0-4]0[AB]"

    def prepare(self) -> None:
        self.send("INST:SEL SA", "CONF:SAN")
        self.apply(
            Setting.plain("INIT:CONT", 0),
            Setting.plain("FORM", "ASC"),
            Setting.plain("UNIT:POW", "DBM"),
            Setting.plain("SENS:SWE:POIN", POINTS),
            Setting.plain("SENS:DET:TRAC", "POS"),
            Setting.plain("SENS:POW:ATT", ATTENUATION_DB),
            Setting.plain("DISP:WIND:TRAC:Y:RLEV", REFERENCE_DBM),
        )

    def analyzer(self) -> Analyzer:
        return self

    def peak(self, start: float, stop: float, resolution: float) -> Peak:
        if not (start < stop and resolution > 0):
            raise ValueError(f"no sweep from {start} Hz to {stop} Hz resolves {resolution} Hz")
        allowed = max(resolution, (stop - start) / 500)
        if allowed < BANDWIDTHS[0]:
            raise InstrumentError(self.name, f"it resolves 1 Hz at best, not {allowed:g} Hz")
        margin = max(0.0, MIN_SPAN - (stop - start)) / 2
        start, stop = start - margin, stop + margin
        self._tune(start, stop, resolution, allowed / 10)
        trace, status = self.send("READ:SAN1?", "STAT:QUES:INT:COND?")
        if int(self.number(status)) & OVER_RANGE:
            raise Overload(self.name, "overload. Lower the level, or fit a pad")
        values = [self.number(field) for field in trace.split(",")]
        if len(values) != 2 * POINTS:
            raise self.garbled(trace)
        level, frequency = max(zip(values[1::2], values[::2], strict=True))
        if not start - allowed <= frequency <= stop + allowed or abs(level) > 300:
            raise self.garbled(trace)
        return Peak(frequency, level)

    def _tune(self, start: float, stop: float, resolution: float, tolerance: float) -> None:
        widest = max(resolution, (stop - start) / MAX_BANDWIDTHS_PER_SPAN)
        bandwidth = max((b for b in BANDWIDTHS if b <= widest), default=BANDWIDTHS[0])
        (reply,) = self.apply(
            Setting.plain("SENS:FREQ:STAR", start, tolerance),
            Setting.plain("SENS:FREQ:STOP", stop, tolerance),
            Setting.plain("SENS:BAND:RES", bandwidth),
            then=["SENS:SWE:TIME?"],
        )
        if (seconds := self.number(reply)) >= self.link.endpoint.timeout:
            raise InstrumentError(
                self.name, f"the sweep takes {seconds:g} s. Raise its timeout in the bench file"
            )
