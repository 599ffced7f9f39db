"""Keysight E36313A three-channel supply."""

from drivers.errors import InstrumentError, Overload
from drivers.roles import Supply, SupplyReading
from drivers.scpi import OVERLOAD, Driver, Setting

CURRENT = ("MEAS:CURR?", "CURR?", "VOLT:PROT:TRIP?")


class KeysightE36313A(Driver):
    model = "E36313A"
    identity_pattern = r"^Keysight Technologies,\s*E3631[23]A"
    channels = 3
    bipolar = False
    ratings = ((6.18, 10.3), (25.75, 2.06), (25.75, 2.06))

    def supply(self, channel: int) -> Supply:
        return _Channel(self, channel)


class _Channel:
    settling_time = 0.05

    def __init__(self, driver: Driver, channel: int) -> None:
        self._driver = driver
        self._list = f"(@{channel})"
        self._volts, self._amps = driver.ratings[channel - 1]

    def protect(self, max_volts: float, max_amps: float) -> None:
        self._driver.apply(
            self._setting("VOLT", 0.0),
            self._setting("CURR", min(max_amps, self._amps)),
            self._setting("VOLT:PROT", max(1.05 * min(max_volts, self._volts), 0.5)),
        )

    def set(self, volts: float) -> None:
        self._driver.apply(self._setting("VOLT", volts))

    def switch(self, on: bool) -> None:
        self._driver.apply(self._setting("OUTP", int(on)))

    def present_volts(self) -> float | None:
        on, volts = self._ask("OUTP?", "VOLT?")
        return volts if on else None

    def read(self) -> SupplyReading:
        return self._reading(*self._ask("MEAS:VOLT?", *CURRENT))

    def glance(self) -> SupplyReading:
        """One measurement instead of two: an output that is on and not limiting has its setting."""
        on, volts, *current = self._ask("OUTP?", "VOLT?", *CURRENT)
        return self._reading(volts if on else 0.0, *current)

    def _reading(self, volts: float, amps: float, limit: float, tripped: float) -> SupplyReading:
        if tripped:
            raise InstrumentError(self._driver.name, "its over-voltage protection has tripped")
        if max(abs(volts), abs(amps)) >= OVERLOAD:
            raise Overload(self._driver.name, "overload: it could not measure its output")
        return SupplyReading(volts, amps, limiting=amps >= 0.99 * limit)

    def _setting(self, header: str, value: float) -> Setting:
        return Setting(f"{header} {value:.6g},{self._list}", f"{header}? {self._list}", value, 1e-3)

    def _ask(self, *queries: str) -> list[float]:
        replies = self._driver.send(*(f"{query} {self._list}" for query in queries))
        return [self._driver.number(reply) for reply in replies]
