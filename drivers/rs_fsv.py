"""Rohde & Schwarz FSV spectrum analyzer."""

from drivers.errors import InstrumentError, Overload
from drivers.roles import Analyzer, Peak
from drivers.scpi import Driver, Setting

POINTS = 691
REFERENCE_DBM = 10
ATTENUATION_DB = 20
BANDWIDTHS = (*(step * 10.0**decade for decade in range(7) for step in (1, 2, 3, 5)), 10e6)
MIN_SPAN = 10.0
MAX_BANDWIDTHS_PER_SPAN = 20_000
"""A finer filter than this makes a sweep slow, and the marker no more exact."""
OVERLOAD_BITS = 0b1101
"""Of the questionable power register: the mixer, the IF stage and the input."""


class RsFsv(Driver):
    model = "FSV"
    identity_pattern = r"^ROHDE ?& ?SCHWARZ,\s*FSV"

    def prepare(self) -> None:
        self.apply(
            Setting.plain("INIT:CONT", 0),
            Setting.plain("UNIT:POW", "DBM"),
            Setting.plain("SWE:POIN", POINTS),
            Setting.plain("DET", "POS"),
            Setting.plain("DISP:WIND:TRAC:MODE", "WRIT"),
            Setting.plain("DISP:WIND:TRAC:Y:RLEV", REFERENCE_DBM),
            Setting.plain("INP:ATT", ATTENUATION_DB),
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
        widest = max(resolution, (stop - start) / MAX_BANDWIDTHS_PER_SPAN)
        bandwidth = max((b for b in BANDWIDTHS if b <= widest), default=BANDWIDTHS[0])
        self._tune(start, stop, bandwidth, allowed / 10)
        replies = self.send(
            "INIT", "*OPC?", "CALC:MARK1:MAX", "CALC:MARK1:X?", "CALC:MARK1:Y?",
            "STAT:QUES:POW:COND?",
        )  # fmt: skip
        done, frequency, level, status = map(self.number, replies)
        if int(status) & OVERLOAD_BITS:
            raise Overload(self.name, "overload. Lower the level, or fit a pad")
        if done != 1 or not start - allowed <= frequency <= stop + allowed or abs(level) > 300:
            raise self.garbled(";".join(replies))
        return Peak(frequency, level)

    def _tune(self, start: float, stop: float, bandwidth: float, tolerance: float) -> None:
        (reply,) = self.apply(
            Setting.plain("FREQ:STAR", start, tolerance),
            Setting.plain("FREQ:STOP", stop, tolerance),
            Setting.plain("BAND:RES", bandwidth),
            then=["SWE:TIME?"],
        )
        seconds = self.number(reply)
        if seconds >= self.link.endpoint.timeout:
            raise InstrumentError(
                self.name, f"the sweep takes {seconds:g} s. Raise its timeout in the bench file"
            )
