"""Keysight E36313A three-channel supply."""

from drivers.errors import InstrumentError, Overload
from drivers.roles import Supply, SupplyReading
from drivers.scpi import OVERLOAD, Accuracy, Driver, Setting, settings

INDEPENDENT = ("OUTP:PAIR OFF", "OUTP:TRAC 0", "OUTP:COUP:CHAN NONE")
"""So that setting or switching one channel does nothing to another."""
LEAST_AMPS = 0.002
CONSTANT_CURRENT = 0b1


class KeysightE36313A(Driver):
    model = "E36313A"
    identity_pattern = r"^Keysight Technologies,\s*E3631[23]A"
    channels = 3
    bipolar = False
    ratings = ((6.18, 10.3), (25.75, 2.06), (25.75, 2.06))
    accuracy = Accuracy(0.0005, 0.003)

    def supply(self, channel: int) -> Supply:
        return _Channel(self, channel)


class _Channel:
    settling_time = 0.05
    resolution = (0.001, 0.0)

    def __init__(self, driver: Driver, channel: int) -> None:
        self._driver = driver
        self._list = f"(@{channel})"
        self._volts, self._amps = driver.ratings[channel - 1]
        self._mode: str | None = f"STAT:QUES:INST:ISUM{channel}:COND?"

    def protect(self, max_volts: float, max_amps: float) -> None:
        driver = self._driver
        driver.undo(
            *settings(*INDEPENDENT),
            self._word("VOLT:SENS:SOUR", "INT"),
            self._word("VOLT:MODE", "FIX"),
            self._setting("CURR:PROT:STAT", 0),
        )
        driver.apply(
            self._setting("VOLT", 0.0),
            self._setting("CURR", min(max(max_amps, LEAST_AMPS), self._amps)),
            self._setting("VOLT:PROT", max(1.05 * min(max_volts, self._volts), 0.5)),
        )
        driver.undo(Setting(f"OUTP:PROT:CLE {self._list}", f"VOLT:PROT:TRIP? {self._list}", 0))
        if self._mode and driver.look(self._mode) is None:
            self._mode = None

    def set(self, volts: float) -> None:
        self._driver.apply(self._setting("VOLT", volts))

    def switch(self, on: bool) -> None:
        self._driver.apply(self._setting("OUTP", int(on)))

    def present_volts(self) -> float | None:
        on, volts = self._ask("OUTP?", "VOLT?")
        return volts if on else None

    def read(self) -> SupplyReading:
        return self._reading("MEAS:VOLT?")

    def glance(self) -> SupplyReading:
        """One measurement instead of two: an output that is on and not limiting has its setting."""
        return self._reading("VOLT?" if self._mode else "MEAS:VOLT?")

    def _reading(self, voltage: str) -> SupplyReading:
        """Its limit is only good to milliamperes, so the current alone cannot show limiting."""
        queries = ("OUTP?", voltage, "MEAS:CURR?", "VOLT:PROT:TRIP?")
        on, volts, amps, tripped, mode = self._ask(*queries, self._mode or "CURR?")
        if tripped:
            raise InstrumentError(self._driver.name, "its over-voltage protection has tripped")
        if max(abs(volts), abs(amps)) >= OVERLOAD:
            raise Overload(self._driver.name, "overload: it could not measure its output")
        limiting = int(mode) & CONSTANT_CURRENT if self._mode else amps >= 0.99 * mode
        return SupplyReading(volts if on else 0.0, amps, bool(limiting))

    def _word(self, header: str, word: str) -> Setting:
        return Setting(f"{header} {word},{self._list}", f"{header}? {self._list}", word)

    def _setting(self, header: str, value: float) -> Setting:
        return Setting(f"{header} {value:.6g},{self._list}", f"{header}? {self._list}", value, 1e-3)

    def _ask(self, *queries: str) -> list[float]:
        addressed = (q if q == self._mode else f"{q} {self._list}" for q in queries)
        replies = self._driver.send(*addressed)
        return [self._driver.number(reply) for reply in replies]
