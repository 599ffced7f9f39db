"""Keysight X-series signal analyzer (N9000 to N9040), in its swept mode."""

from drivers.errors import Overload
from drivers.roles import Peak
from drivers.scpi import Setting
from drivers.swept_analyzer import ATTENUATION_DB, POINTS, REFERENCE_DBM, SweptAnalyzer

OVER_RANGE = 0b10000
"""Of the questionable integrity register."""


class KeysightXSeries(SweptAnalyzer):
    model = "X-series"
    identity_pattern = r"^(Keysight|Agilent) Technologies,\s*N90[0-4]0[AB]"
    bandwidths = tuple(step * 10.0**decade for decade in range(7) for step in (1, 2, 3))
    sense = "SENS:"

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

    def sweep(self) -> tuple[Peak, str]:
        trace, status = self.send("READ:SAN1?", "STAT:QUES:INT:COND?")
        if int(self.number(status)) & OVER_RANGE:
            raise Overload(self.name, "overload. Lower the level, or fit a pad")
        values = [self.number(field) for field in trace.split(",")]
        if len(values) != 2 * POINTS:
            raise self.garbled(trace)
        level, frequency = max(zip(values[1::2], values[::2], strict=True))
        return Peak(frequency, level), trace
