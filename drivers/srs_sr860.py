"""SRS SR860 lock-in amplifier, as the modulated detector. It does not speak SCPI."""

from drivers.errors import InstrumentError, Overload
from drivers.link import POWER_ON
from drivers.roles import Detector
from drivers.scpi import Driver, Setting
from drivers.srs_sr830 import COMMAND_ERRORS, SQUARE_WAVE_RMS, TIME_CONSTANT

SENSITIVITIES = [(1.0, 0.5, 0.2)[index % 3] / 10 ** (index // 3) for index in range(28)]
TIME_CONSTANT_INDEX = 7
OVERLOADS, UNLOCKED = 0b10011, 0b1000


class SrsSr860(Driver):
    model = "SR860"
    identity_pattern = r"^Stanford_Research_Systems,\s*SR86[05]"
    settling_time = 16 * TIME_CONSTANT
    _sensitivity: int | None = None

    def send(self, *units: str) -> list[str]:
        """The replies share one line, and the event status stands in for an error queue."""
        reply = self.link.ask(";".join((*units, "*ESR?")))[0]
        *replies, status = (part.strip() for part in reply.split(";"))
        complete = len(replies) == sum("?" in unit for unit in units)
        if self._bits(status) & COMMAND_ERRORS:
            if not complete:  # the rest of a cut reply may follow
                self.link.lose_step()
            raise InstrumentError(self.name, f"it refused {';'.join(units)!r} (status {status})")
        if not complete:
            raise self.garbled(reply)
        if self._bits(status) & POWER_ON:
            self.link.restarted = True
        return replies

    def lock_in(self, chop_frequency: float, leads: bool) -> Detector:
        """The one that leads makes the chop; the other follows its sync output."""
        if leads:
            clock = [Setting.plain("RSRC", 0), Setting.plain("FREQ", chop_frequency, 0.1)]
        else:
            clock = [Setting.plain("RSRC", 1), Setting.plain("RTRG", 1)]
        self.apply(
            *clock,
            Setting.plain("HARM", 1),
            Setting.plain("PHAS", 0, 0.01),
            Setting.plain("OFSL", 3),
            Setting.plain("OFLT", TIME_CONSTANT_INDEX),
        )
        return self

    def expect(self, volts: float) -> None:
        needed = abs(volts) * SQUARE_WAVE_RMS
        index = max((i for i, span in enumerate(SENSITIVITIES) if span >= needed), default=0)
        known, self._sensitivity = self._sensitivity, None
        # Status bits latch, so those of earlier signals are read away here.
        self.apply(*([Setting.plain("SCAL", index)] if index != known else []), then=["LIAS?"])
        self._sensitivity = index

    def read(self) -> float:
        reading, flags = self.send("OUTP? 0", "LIAS?")
        in_phase, status = self.number(reading), self._bits(flags)
        if status & OVERLOADS:
            raise Overload(self.name, "overload. Lower the level, or fit a larger pad")
        if status & UNLOCKED:
            raise InstrumentError(self.name, "its reference is unlocked. Check the sync cable")
        return in_phase / SQUARE_WAVE_RMS

    def _bits(self, reply: str) -> int:
        if not (reply.isdecimal() and self.number(reply) < 1 << 16):
            raise self.garbled(reply)
        return int(reply)
