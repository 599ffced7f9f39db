"""Keithley 2400 SourceMeter, as a bias supply."""

from drivers.errors import Overload
from drivers.roles import Supply, SupplyReading
from drivers.scpi import OVERLOAD, Driver, Setting


class Keithley2400(Driver):
    model = "2400"
    identity_pattern = r"^KEITHLEY[^,]*,\s*MODEL 2400"
    settling_time = 0.05
    ratings = ((210.0, 1.05),)

    def supply(self, channel: int) -> Supply:
        return self

    def protect(self, max_volts: float, max_amps: float) -> None:
        """Unless it measures the voltage, it gives its setting for a reading. On a fixed range
        it clamps the current at that range's top, however high the compliance is.
        """
        max_volts, max_amps = map(min, (abs(max_volts), max_amps), self.ratings[0])
        self.apply(Setting.plain("SENS:FUNC:CONC", 1), Setting.plain("SENS:CURR:RANG:AUTO", 1))
        self.send('SENS:FUNC "VOLT","CURR"', "FORM:ELEM VOLT,CURR")
        self.apply(
            Setting.plain("SOUR:FUNC", "VOLT"),
            Setting.plain("SOUR:VOLT", 0),
            Setting.plain("SENS:CURR:PROT", max_amps, max_amps * 1e-3),
        )
        self.send(f"SOUR:VOLT:RANG {max_volts:.6g}")

    def set(self, volts: float) -> None:
        self.apply(Setting.plain("SOUR:VOLT", round(volts, 5), 1e-3))

    def switch(self, on: bool) -> None:
        self.apply(Setting.plain("OUTP", int(on)))

    def present_volts(self) -> float | None:
        on, volts = (self.number(reply) for reply in self.send("OUTP?", "SOUR:VOLT?"))
        return volts if on else None

    def read(self) -> SupplyReading:
        """The event status shows a restart too. Only if it is not clear is the error asked for."""
        (reply,) = self.link.ask("READ?;:SENS:CURR:PROT:TRIP?;*ESR?")
        *replies, status = (part.strip() for part in reply.split(";"))
        if not status.lstrip("+").isdecimal():
            raise self.garbled(reply)
        if self.number(status) or len(replies) != 2:
            replies = self.send("READ?", "SENS:CURR:PROT:TRIP?")
        reading, tripped = replies
        return SupplyReading(*self._values(reading), bool(self.number(tripped)))

    def _values(self, reading: str) -> tuple[float, float]:
        values = [self.number(field) for field in reading.split(",")]
        if len(values) != 2:
            raise self.garbled(reading)
        if max(map(abs, values)) >= OVERLOAD:
            raise Overload(self.name, "overload: it could not measure the current")
        return values[0], values[1]
