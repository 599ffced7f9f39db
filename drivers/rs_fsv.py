"""Rohde & Schwarz FSV spectrum analyzer."""

from drivers.errors import Overload
from drivers.roles import Peak
from drivers.scpi import Setting, settings
from drivers.swept_analyzer import (
    ATTENUATION_DB,
    POINTS,
    REFERENCE_DBM,
    SWEEP_TIMEOUTS,
    SweptAnalyzer,
)

OVERLOAD_BITS = 0b1101
"""Of the questionable power register: the mixer, the IF stage and the input."""
PLAIN_SWEEP = (
    "DISP:WIND:TRAC:Y:RLEV:OFFS 0", "FREQ:OFFS 0", "INP:GAIN:STAT 0", "TRIG:SOUR IMM",
    "SWE:TIME:AUTO 1", "BAND:VID:AUTO 1", "SWE:COUN 1",
)  # fmt: skip


class RsFsv(SweptAnalyzer):
    model = "FSV"
    identity_pattern = r"^ROHDE ?& ?SCHWARZ,\s*FSV"
    bandwidths = (*(step * 10.0**decade for decade in range(7) for step in (1, 2, 3, 5)), 10e6)
    band = (10.0, 50e9)

    def prepare(self) -> None:
        with self.link.patient(SWEEP_TIMEOUTS):
            self.undo(Setting.plain("INST", "SAN"), *settings(*PLAIN_SWEEP))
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
        """The event register holds an overload that has passed. Reading it first clears it."""
        replies = self.send(
            "STAT:QUES:POW:EVEN?", "INIT", "*OPC?", "CALC:MARK1:MAX", "CALC:MARK1:X?",
            "CALC:MARK1:Y?", "STAT:QUES:POW:COND?", "STAT:QUES:POW:EVEN?",
        )  # fmt: skip
        _, done, frequency, level, condition, event = map(self.number, replies)
        if (int(condition) | int(event)) & OVERLOAD_BITS:
            raise Overload(self.name, "overload. Lower the level, or fit a pad")
        if done != 1:
            raise self.garbled(";".join(replies))
        return Peak(frequency, level), ";".join(replies)
