"""Keysight 34461A multimeter, as the continuous detector."""

from drivers.errors import InstrumentError, Overload
from drivers.roles import Detector
from drivers.scpi import OVERLOAD, Driver, Setting, settings

RANGES = (0.1, 1.0, 10.0)


class Keysight34461A(Driver):
    model = "34461A"
    identity_pattern = r"^(Keysight|Agilent) Technologies,\s*34461A"
    settling_time = 0.0
    cabled = ("terminals",)
    autozero_header = "VOLT:ZERO:AUTO"
    integration: tuple[str, ...] = ("VOLT:DC:NPLC 1", "VOLT:DC:IMP:AUTO 1")
    arithmetic: tuple[str, ...] = ("VOLT:DC:NULL:STAT 0", "CALC:SCAL:STAT 0")
    _range: float | None = None
    _autozero: bool | None = True
    """As CONF leaves it."""
    _started = False

    def prepare(self) -> None:
        """``CONF`` also resets the trigger and the sample count."""
        self.send("CONF:VOLT:DC 10")
        self.apply(*settings(*self.integration))
        self.undo(*settings(*self.arithmetic))
        self._range, self._autozero = 10.0, True
        wanted = self.cabling.terminals
        if wanted and (found := self.look("ROUT:TERM?")) and found[:1] != wanted[0].upper():
            raise InstrumentError(
                self.name, f"it is not on its {wanted} terminals. Press its Front/Rear button"
            )

    def detector(self) -> Detector:
        return self

    def expect(self, volts: float) -> None:
        self._started = False
        wanted = next((span for span in RANGES if span >= abs(volts)), RANGES[-1])
        if wanted != self._range:
            self._range = None
            self.apply(Setting.plain("VOLT:DC:RANG", wanted, 1e-9))
            self._range = wanted

    def read(self) -> float:
        self._started = False
        return self._volts(self._send_with(True, "READ?"))

    def start(self) -> None:
        self._send_with(False, "INIT")
        self._started = True

    def fetch(self) -> float:
        """With the zero that the last ``read`` or change of range measured."""
        volts = self._volts(self._send_with(False, "FETC?" if self._started else "READ?"))
        self._started = False
        return volts

    def fetch_several(self, count: int) -> list[float]:
        """As ``fetch``, one after the other."""
        self._started = False
        (reply,) = self._send_with(False, f"SAMP:COUN {count}", "READ?", "SAMP:COUN 1")
        samples = reply.split(",")
        if len(samples) != count:
            raise self.garbled(reply)
        return [self._volts([sample]) for sample in samples]

    def _send_with(self, autozero: bool, *units: str) -> list[str]:
        known, self._autozero = self._autozero, autozero
        if known == autozero:
            return self.send(*units)
        self._autozero = None
        replies = self.apply(Setting.plain(self.autozero_header, int(autozero)), then=units)
        self._autozero = autozero
        return replies

    def _volts(self, replies: list[str]) -> float:
        volts = self.number(replies[0])
        if abs(volts) >= OVERLOAD:
            raise Overload(self.name, "overload. Lower the level, or fit a larger pad")
        return volts
