"""Rohde & Schwarz FSV spectrum analyzer."""

from drivers.errors import Overload
from drivers.roles import Peak
from drivers.scpi import Setting
from drivers.swept_analyzer import ATTENUATION_DB, POINTS, REFERENCE_DBM, SweptAnalyzer

OVERLOAD_BITS = 0b1101
"""Of the questionable power register: the mixer, the IF stage and the input."""


class RsFsv(SweptAnalyzer):
    model = "FSV"
    identity_pattern = r"^ROHDE ?& ?SCHWARZ,\s*FSV"
    bandwidths = (*(step * 10.0**decade for decade in range(7) for step in (1, 2, 3, 5)), 10e6)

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

    def sweep(self) -> tuple[Peak, str]:
        replies = self.send(
            "INIT", "*OPC?", "CALC:MARK1:MAX", "CALC:MARK1:X?", "CALC:MARK1:Y?",
            "STAT:QUES:POW:COND?",
        )  # fmt: skip
        done, frequency, level, status = map(self.number, replies)
        if int(status) & OVERLOAD_BITS:
            raise Overload(self.name, "overload. Lower the level, or fit a pad")
        if done != 1:
            raise self.garbled(";".join(replies))
        return Peak(frequency, level), ";".join(replies)
