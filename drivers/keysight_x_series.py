"""Keysight X-series signal analyzer (N9000 to N9040), in its swept mode."""

from drivers.errors import InstrumentError, Overload
from drivers.roles import Peak
from drivers.scpi import Setting, settings
from drivers.swept_analyzer import POINTS, SweptAnalyzer

OVERLOAD_BITS, UNCALIBRATED = 0b110000, 0b1000
"""Of the questionable integrity register."""
LOADING_TIMEOUTS = 12
"""A mode is loaded when it is first chosen."""
PLAIN_SWEEP = (
    "DISP:WIND:TRAC:Y:RLEV:OFFS 0", "SENS:FREQ:OFFS 0", "SENS:CORR:SA:GAIN 0", "SENS:POW:GAIN 0",
)  # fmt: skip
"""What ``CONF:SAN`` may leave as it was."""


class KeysightXSeries(SweptAnalyzer):
    model = "X-series"
    identity_pattern = r"^(Keysight|Agilent) Technologies,\s*N90[0-4]0[AB]"
    bandwidths = tuple(step * 10.0**decade for decade in range(7) for step in (1, 2, 3))
    band = (2.0, 50e9)
    sense = "SENS:"
    timebase_header = "SENS:ROSC:SOUR:TYPE"
    attenuation_header = "SENS:POW:ATT"
    peak_detector = (Setting.plain("SENS:DET:TRAC", "POS"),)
    mean_detector = tuple(settings("SENS:DET:TRAC AVER", "SENS:AVER:TYPE RMS"))

    def prepare(self) -> None:
        with self.link.patient(LOADING_TIMEOUTS):
            self.send("INST:SEL SA", "CONF:SAN")
        self.undo(*settings(*PLAIN_SWEEP))
        self.apply(
            Setting.plain("INIT:CONT", 0),
            Setting.plain("FORM", "ASC"),
            Setting.plain("UNIT:POW", "DBM"),
            Setting.plain("SENS:SWE:POIN", POINTS),
        )
        self.look_for_peaks()

    def sweep(self) -> tuple[Peak, str]:
        values, reply = self._read()
        level, frequency = max(zip(values[1::2], values[::2], strict=True))
        return Peak(frequency, level), reply

    def trace(self) -> list[float]:
        return self._read()[0][1::2]

    def _read(self) -> tuple[list[float], str]:
        """Pairs of frequency and level."""
        events = "STAT:QUES:INT:EVEN?"  # it holds what has passed, and reading it clears it
        _, trace, *registers = self.send(events, "READ:SAN1?", "STAT:QUES:INT:COND?", events)
        status = int(self.number(registers[0])) | int(self.number(registers[1]))
        if status & OVERLOAD_BITS:
            raise Overload(self.name, "overload. Lower the level, or fit a pad")
        if status & UNCALIBRATED:
            raise InstrumentError(self.name, "it calls its sweep uncalibrated. Align it")
        values = [self.number(field) for field in trace.split(",")]
        if len(values) != 2 * POINTS:
            raise self.garbled(trace)
        return values, trace
