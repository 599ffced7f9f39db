"""Keithley 2400 SourceMeter, as a bias supply."""

from drivers.errors import Overload, Silent
from drivers.roles import Supply, SupplyReading
from drivers.scpi import OVERLOAD, Accuracy, Driver, Setting, settings

ONE_READING = (
    "SOUR:VOLT:MODE FIX", "SOUR:CLE:AUTO 0", "SYST:RSEN 0", "ARM:SOUR IMM", "ARM:COUN 1",
    "TRIG:SOUR IMM", "TRIG:COUN 1", "TRIG:DEL 0", "SENS:AVER 0", "SENS:CURR:NPLC 1",
    "FORM:DATA ASC",
)  # fmt: skip
"""A steady voltage, sensed at the output, and one plain reading for each ``READ?``."""


class Keithley2400(Driver):
    model = "2400"
    identity_pattern = r"^KEITHLEY[^,]*,\s*MODEL 2400"
    settling_time = 0.05
    cabled = ("terminals",)
    ratings = ((210.0, 1.05),)
    accuracy = Accuracy(0.0022, 570e-6)
    """Of its 1 A range, which is the worst."""

    def supply(self, channel: int) -> Supply:
        return self

    def protect(self, max_volts: float, max_amps: float) -> None:
        """With the output off, since a change of terminals or of sensing would drop it.

        Unless it measures the voltage, it gives its setting for a reading. On a fixed range it
        clamps the current at that range's top, and it refuses a limit far below its range.
        """
        max_volts, max_amps = map(min, (abs(max_volts), max_amps), self.ratings[0])
        self._choose_terminals()
        self.apply(*settings("SOUR:FUNC VOLT", "SOUR:VOLT 0", "SENS:FUNC:CONC 1"))
        self.undo(*settings(*ONE_READING))
        self.send("SENS:FUNC:OFF:ALL", 'SENS:FUNC "VOLT","CURR"', "FORM:ELEM VOLT,CURR")
        self.send("SENS:CURR:RANG 1E-6", f"SOUR:VOLT:RANG {max_volts:.6g}")
        self.apply(
            Setting.plain("SENS:CURR:PROT", max_amps, max_amps * 1e-3),
            Setting.plain("SENS:CURR:RANG:AUTO", 1),
        )

    def _choose_terminals(self) -> None:
        if terminals := self.cabling.terminals:
            self.apply(Setting.plain("ROUT:TERM", terminals[:4].upper()))
        elif (self.look("ROUT:TERM?") or "").upper().startswith("REAR"):
            self.remark(
                "it was found on its rear terminals, and stays there. On the wrong ones it reads "
                f"right and biases nothing: set instruments.{self.name}.terminals in the bench file"
            )

    def set(self, volts: float) -> None:
        self.apply(Setting.plain("SOUR:VOLT", round(volts, 5), 3e-3))

    def switch(self, on: bool) -> None:
        self.apply(Setting.plain("OUTP", int(on)))

    def present_volts(self) -> float | None:
        on, volts = (self.number(reply) for reply in self.send("OUTP?", "SOUR:VOLT?"))
        return volts if on else None

    def read(self) -> SupplyReading:
        replies = self._quick_reading() or self.send("READ?", "SENS:CURR:PROT:TRIP?")
        reading, tripped = replies
        return SupplyReading(*self._values(reading), bool(self.number(tripped)))

    def _quick_reading(self) -> list[str] | None:
        """The event status is shorter than the error queue, and shows a restart too."""
        if not (self.dialogue.joins and self.has_status):
            return None
        try:
            (reply,) = self.link.ask("READ?;:SENS:CURR:PROT:TRIP?;*ESR?")
        except Silent:
            return None
        *replies, status = (part.strip() for part in reply.split(";"))
        if not status.lstrip("+").isdecimal():
            self.link.lose_step()
            return None
        return replies if len(replies) == 2 and not self.number(status) else None

    def _values(self, reading: str) -> tuple[float, float]:
        values = [self.number(field) for field in reading.split(",")]
        if len(values) != 2:
            raise self.garbled(reading)
        if max(map(abs, values)) >= OVERLOAD:
            raise Overload(self.name, "overload: it could not measure the current")
        return values[0], values[1]
