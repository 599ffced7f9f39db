"""Keysight 34461A multimeter, as the continuous detector."""

from drivers.errors import Overload
from drivers.roles import Detector
from drivers.scpi import Driver, Setting

RANGES = (0.1, 1.0, 10.0)
OVERLOAD = 9e37


class Keysight34461A(Driver):
    model = "34461A"
    identity_pattern = r"^(Keysight|Agilent) Technologies,\s*34461A"
    settling_time = 0.0
    _range: float | None = None

    def prepare(self) -> None:
        self.send("CONF:VOLT:DC 10")
        self.apply(Setting.plain("VOLT:NPLC", 1), Setting.plain("VOLT:IMP:AUTO", 1))
        self._range = 10.0

    def detector(self) -> Detector:
        return self

    def expect(self, volts: float) -> None:
        wanted = next((span for span in RANGES if span >= abs(volts)), RANGES[-1])
        if wanted != self._range:
            self._range = None
            self.apply(Setting.plain("VOLT:DC:RANG", wanted, 1e-9))
            self._range = wanted

    def read(self) -> float:
        volts = self.number(self.send("READ?")[0])
        if abs(volts) >= OVERLOAD:
            raise Overload(self.name, "overload. Lower the level, or fit a larger pad")
        return volts
