"""Rohde & Schwarz FSV spectrum analyzer."""

from drivers.errors import Overload
from drivers.roles import Peak
from drivers.scpi import Setting, settings
from drivers.swept_analyzer import POINTS, SWEEP_TIMEOUTS, SweptAnalyzer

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
    peak_detector = (Setting.plain("DET", "POS"),)
    mean_detector = (Setting.plain("DET", "RMS"),)

    def prepare(self) -> None:
        with self.link.patient(SWEEP_TIMEOUTS):
            self.undo(Setting.plain("INST", "SAN"), *settings(*PLAIN_SWEEP))
        self.apply(
            Setting.plain("INIT:CONT", 0),
            Setting.plain("UNIT:POW", "DBM"),
            Setting.plain("SWE:POIN", POINTS),
            Setting.plain("DISP:WIND:TRAC:MODE", "WRIT"),
        )
        self.look_for_peaks()

    def sweep(self) -> tuple[Peak, str]:
        replies = self._swept("CALC:MARK1:MAX", "CALC:MARK1:X?", "CALC:MARK1:Y?")
        return Peak(*map(self.number, replies)), ";".join(replies)

    def trace(self) -> list[float]:
        return [self.number(field) for field in self._swept("TRAC:DATA? TRACE1")[0].split(",")]

    def _swept(self, *then: str) -> list[str]:
        """The event register holds an overload that has passed. Reading it first clears it."""
        events = "STAT:QUES:POW:EVEN?"
        replies = self.send(events, "INIT", "*OPC?", *then, "STAT:QUES:POW:COND?", events)
        _, done, condition, event = map(self.number, (*replies[:2], *replies[-2:]))
        if (int(condition) | int(event)) & OVERLOAD_BITS:
            raise Overload(self.name, "overload. Lower the level, or fit a pad")
        if done != 1:
            raise self.garbled(";".join(replies))
        return replies[2:-2]
