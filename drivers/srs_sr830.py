"""SRS SR830 lock-in amplifier, as the modulated detector. It does not speak SCPI."""

import math

from drivers.errors import InstrumentError, Overload
from drivers.link import Link
from drivers.roles import Detector
from drivers.scpi import Driver, Setting

SENSITIVITIES = [(2e-9, 5e-9, 1e-8)[index % 3] * 10 ** (index // 3) for index in range(27)]
SQUARE_WAVE_RMS = math.sqrt(2) / math.pi
"""The fundamental of a square wave, per volt from its foot to its top."""
TIME_CONSTANT_INDEX, TIME_CONSTANT = 5, 3e-3
OVERLOADS, UNLOCKED = 0b0111, 0b1000
COMMAND_ERRORS = 0b110101


class SrsSr830(Driver):
    model = "SR830"
    identity_pattern = r"^Stanford_Research_Systems,\s*SR830"
    terminator = "\r"
    settling_time = 16 * TIME_CONSTANT
    """Four poles are within 1e-4 of a step after 16 time constants."""

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        # It answers on one interface only, and must be told which.
        link.greeting = f"OUTX {0 if link.endpoint.is_serial else 1};*IDN?"
        self._sensitivity: int | None = None

    def send(self, *units: str) -> list[str]:
        """Each query has a reply of its own, and the event status stands in for an error queue."""
        queries = sum("?" in unit for unit in units)
        *replies, status = self.link.ask(";".join((*units, "*ESR?")), lines=queries + 1)
        if self._bits(status) & COMMAND_ERRORS:
            raise InstrumentError(self.name, f"it refused {';'.join(units)!r} (status {status})")
        return replies

    def lock_in(self, chop_frequency: float, leads: bool) -> Detector:
        """The one that leads makes the chop; the other follows its sync output."""
        if leads:
            clock = [Setting.plain("FMOD", 1), Setting.plain("FREQ", chop_frequency, 0.1)]
        else:
            clock = [Setting.plain("FMOD", 0), Setting.plain("RSLP", 1)]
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
        index = next((i for i, span in enumerate(SENSITIVITIES) if span >= needed), 26)
        known, self._sensitivity = self._sensitivity, None
        # Status bits latch, so those of earlier signals are read away here.
        self.apply(*([Setting.plain("SENS", index)] if index != known else []), then=["LIAS?"])
        self._sensitivity = index

    def read(self) -> float:
        reading, flags = self.send("OUTP? 1", "LIAS?")
        in_phase, status = self.number(reading), self._bits(flags)
        if status & OVERLOADS:
            raise Overload(self.name, "overload. Lower the level, or fit a larger pad")
        if status & UNLOCKED:
            raise InstrumentError(self.name, "its reference is unlocked. Check the sync cable")
        return in_phase / SQUARE_WAVE_RMS

    def fetch(self) -> float:
        """Half the bytes of ``read``. The status bits latch, so the next ``read`` sees them."""
        return self.number(self.link.ask("OUTP?1")[0]) / SQUARE_WAVE_RMS

    def _bits(self, reply: str) -> int:
        """A status byte. A reading in its place would round to zero, which means no fault."""
        if not (reply.isdecimal() and self.number(reply) < 256):
            raise self.garbled(reply)
        return int(reply)
