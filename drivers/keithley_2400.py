"""Keithley 2400 SourceMeter, as a bias supply."""

from drivers.errors import Overload
from drivers.roles import Supply, SupplyReading
from drivers.scpi import OVERLOAD, Driver, Setting


class Keithley2400(Driver):
    model = "2400"
    identity_pattern = r"^KEITHLEY[^,]*,\s*MODEL 2400"
    settling_time = 0.05
    _limit: float | None = None
    """The compliance, once ``protect`` has set it."""

    def supply(self, channel: int) -> Supply:
        return self

    def protect(self, max_volts: float, max_amps: float) -> None:
        self._limit = None
        self.send('SENS:FUNC "CURR"', "FORM:ELEM VOLT,CURR")
        self.apply(
            Setting.plain("SOUR:FUNC", "VOLT"),
            Setting.plain("SOUR:VOLT", 0),
            Setting.plain("SENS:CURR:PROT", max_amps, max_amps * 1e-3),
        )
        self.send(f"SOUR:VOLT:RANG {abs(max_volts):.6g}")
        self._limit = max_amps

    def set(self, volts: float) -> None:
        self.apply(Setting.plain("SOUR:VOLT", round(volts, 5), 1e-3))

    def switch(self, on: bool) -> None:
        self.apply(Setting.plain("OUTP", int(on)))

    def present_volts(self) -> float | None:
        on, volts = (self.number(reply) for reply in self.send("OUTP?", "SOUR:VOLT?"))
        return volts if on else None

    def read(self) -> SupplyReading:
        """Every byte takes a millisecond, so the short form comes first.

        A current that is far from the limit, with a clear event status, needs no more.
        """
        if self._limit:
            (reply,) = self.link.ask("READ?;*ESR?")
            reading, _, status = reply.rpartition(";")
            if not status.lstrip("+").isdecimal():
                raise self.garbled(reply)
            if reading and not self.number(status):
                volts, amps = self._values(reading)
                if abs(amps) < self._limit / 2:
                    return SupplyReading(volts, amps, limiting=False)
        reading, tripped = self.send("READ?", "SENS:CURR:PROT:TRIP?")
        return SupplyReading(*self._values(reading), bool(self.number(tripped)))

    def _values(self, reading: str) -> tuple[float, float]:
        values = [self.number(field) for field in reading.split(",")]
        if len(values) != 2:
            raise self.garbled(reading)
        if max(map(abs, values)) >= OVERLOAD:
            raise Overload(self.name, "overload: it could not measure the current")
        return values[0], values[1]
