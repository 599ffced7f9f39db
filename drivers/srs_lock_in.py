"""What the SRS lock-in amplifiers share, as the modulated detector. They do not speak SCPI."""

import math
from collections.abc import Sequence
from typing import ClassVar

from drivers.errors import InstrumentError, Overload
from drivers.roles import Detector
from drivers.scpi import Driver, Setting

SQUARE_WAVE_RMS = math.sqrt(2) / math.pi
"""The fundamental of a square wave, per volt from its foot to its top."""
TIME_CONSTANT = 3e-3
UNLOCKED = 0b1000
COMMAND_ERRORS = 0b110101


class SrsLockIn(Driver):
    settling_time = 16 * TIME_CONSTANT
    """Four poles are within 1e-4 of a step after 16 time constants."""
    dwell_spacing = 6.4 * TIME_CONSTANT
    """A plain mean over this long has their noise bandwidth, 5/64 over the time constant."""

    leading: ClassVar[Setting]
    following: ClassVar[tuple[Setting, ...]]
    time_constant_index: ClassVar[int]
    sensitivity_header: ClassVar[str]
    sensitivities: ClassVar[Sequence[float]]
    in_phase_query: ClassVar[str]
    overloads: ClassVar[int]
    status_bits: ClassVar[int]

    _sensitivity: int | None = None

    def lock_in(self, chop_frequency: float, leads: bool) -> Detector:
        """The one that leads makes the chop; the other follows its sync output."""
        own = (self.leading, Setting.plain("FREQ", chop_frequency, 0.1))
        self.apply(
            *(own if leads else self.following),
            Setting.plain("HARM", 1),
            Setting.plain("PHAS", 0, 0.01),
            Setting.plain("OFSL", 3),
            Setting.plain("OFLT", self.time_constant_index),
        )
        return self

    def expect(self, volts: float) -> None:
        spans, needed = self.sensitivities, abs(volts) * SQUARE_WAVE_RMS
        index = spans.index(min((span for span in spans if span >= needed), default=max(spans)))
        known, self._sensitivity = self._sensitivity, None
        change = [Setting.plain(self.sensitivity_header, index)] if index != known else []
        # Status bits latch, so those of earlier signals are read away here.
        self.apply(*change, then=["LIAS?"])
        self._sensitivity = index

    def read(self) -> float:
        reading, flags = self.send(self.in_phase_query, "LIAS?")
        in_phase, status = self.number(reading), self._bits(flags)
        if status & self.overloads:
            raise Overload(self.name, "overload. Lower the level, or fit a larger pad")
        if status & UNLOCKED:
            raise InstrumentError(self.name, "its reference is unlocked. Check the sync cable")
        return in_phase / SQUARE_WAVE_RMS

    def _refused(self, units: Sequence[str], status: str) -> InstrumentError:
        return InstrumentError(self.name, f"it refused {';'.join(units)!r} (status {status})")

    def _bits(self, reply: str) -> int:
        """A status word. A reading in its place would round to zero, which means no fault."""
        if not (reply.isdecimal() and self.number(reply) < 1 << self.status_bits):
            raise self.garbled(reply)
        return int(reply)
