"""What the SRS lock-in amplifiers share, as the modulated detector. They do not speak SCPI."""

import math
from collections.abc import Sequence
from typing import ClassVar

from drivers.dialogue import Error, StatusDialogue
from drivers.errors import InstrumentError, Overload
from drivers.link import Link
from drivers.roles import Detector
from drivers.scpi import Driver, Setting

SQUARE_WAVE_RMS = math.sqrt(2) / math.pi
"""The fundamental of a square wave, per volt from its foot to its top."""
TIME_CONSTANT = 3e-3
UNLOCKED = 0b1000
CLIPPED = 1.08
"""Of full scale. A reading stops just above this."""
BAD_COMMAND, BAD_VALUE = (-113, "illegal command"), (-222, "cannot be carried out")
INPUT_FULL, OUTPUT_FULL = (-363, "its input overflowed"), (-350, "its output overflowed")


class SrsLockIn(Driver):
    settling_time = 16 * TIME_CONSTANT
    """Four poles are within 1e-4 of a step after 16 time constants."""
    dwell_spacing = 6.4 * TIME_CONSTANT
    """A plain mean over this long has their noise bandwidth, 5/64 over the time constant."""

    errors: ClassVar[dict[int, Error]]
    """By bit of the event status."""
    leading: ClassVar[Sequence[Setting]]
    following: ClassVar[Sequence[Setting]]
    plain_input: ClassVar[Sequence[Setting]]
    """A voltage on input A, through no filter but the four poles, with no offset."""
    time_constant_index: ClassVar[int]
    sensitivity_header: ClassVar[str]
    sensitivities: ClassVar[Sequence[float]]
    in_phase_query: ClassVar[str]
    overloads: ClassVar[int]
    status_bits: ClassVar[int]

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        link.marker = "*STB?"  # the event status must keep its errors until they are asked for
        self.dialogue = StatusDialogue(link, self.refusal, self.errors)
        self._sensitivity: int | None = None
        self._range_is_new = False

    def lock_in(self, chop_frequency: float, leads: bool) -> Detector:
        """The one that leads makes the chop; the other follows its sync output."""
        self.undo(*self.plain_input)
        chop = Setting.plain("FREQ", chop_frequency, max(0.1, 1e-4 * chop_frequency))
        self.apply(
            *((*self.leading, chop) if leads else self.following),
            Setting.plain("HARM", 1),
            Setting.plain("PHAS", 0, 0.01),
            Setting.plain("OFSL", 3),
            Setting.plain("OFLT", self.time_constant_index),
        )
        self._sensitivity = None
        return self

    def expect(self, volts: float) -> None:
        """A change of sensitivity can lengthen the time constant, so that is read back too."""
        spans, needed = self.sensitivities, abs(volts) * SQUARE_WAVE_RMS
        index = spans.index(min((span for span in spans if span >= needed), default=max(spans)))
        known, self._sensitivity = self._sensitivity, None
        if index != known:
            (constant,) = self.apply(Setting.plain(self.sensitivity_header, index), then=["OFLT?"])
            if self.number(constant) != self.time_constant_index:
                self.apply(Setting.plain("OFLT", self.time_constant_index))
        self._sensitivity, self._range_is_new = index, True

    def read(self) -> float:
        *_, reading, flags = self.send(*self._forgetting(), self.in_phase_query, "LIAS?")
        in_phase, status = self.number(reading), self._bits(flags)
        self._range_is_new = False
        span = math.inf if self._sensitivity is None else self.sensitivities[self._sensitivity]
        if status & self.overloads or abs(in_phase) > CLIPPED * span:
            raise Overload(self.name, "overload. Lower the level, or fit a larger pad")
        if status & UNLOCKED:
            raise InstrumentError(self.name, "its reference is unlocked. Check the sync cable")
        return in_phase / SQUARE_WAVE_RMS

    def _forgetting(self) -> tuple[str, ...]:
        """Status bits latch, and the last signal overloads a finer range until it has died away.

        So they are read away with the first sample, when the filter has settled.
        """
        return ("LIAS?",) if self._range_is_new else ()

    def _bits(self, reply: str) -> int:
        """A status word. A reading in its place would round to zero, which means no fault."""
        if not (reply.isdecimal() and self.number(reply) < 1 << self.status_bits):
            raise self.garbled(reply)
        return int(reply)
