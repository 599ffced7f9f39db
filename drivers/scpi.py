"""What all drivers share: the identity check, confirmed settings, and what a model can do."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, Literal

from drivers.dialogue import Dialogue
from drivers.errors import InstrumentError, LinkError, Refused, Unconfirmed
from drivers.link import Link

OVERLOAD = 9e37
"""A reading of this size or more is SCPI's mark for an overload."""
PROMPT = 1.0
"""The seconds within which an instrument answers a question that needs no work, if it ever does."""

Terminals = Literal["front", "rear"]
Timebase = Literal["internal", "external"]


@dataclass(frozen=True)
class Setting:
    """A command, the query that reads it back, and what that must answer."""

    command: str
    query: str
    expected: float | str | tuple[str, ...]
    """A word, or any of several, is matched by the reply's beginning."""
    tolerance: float = 0.0
    period: float | None = None
    """Of an angle, which may read back whole turns away."""

    @classmethod
    def plain(cls, header: str, value: float | str, tolerance: float = 0.0) -> "Setting":
        text = value if isinstance(value, str) else f"{value:.14g}"
        return cls(f"{header} {text}", f"{header}?", value, tolerance)


def settings(*commands: str) -> list[Setting]:
    """From commands such as ``"TRIG:COUN 1"``, each of which reads back as its argument."""
    pairs = (command.split(" ", 1) for command in commands)
    return [Setting.plain(header, int(v) if v.isdecimal() else v) for header, v in pairs]


@dataclass(frozen=True)
class Accuracy:
    """The data sheet's bound on a reading: a share of it, plus an offset in its own unit."""

    share: float
    offset: float = 0.0


@dataclass(frozen=True)
class Cabling:
    """What the bench file says of an instrument's connectors."""

    terminals: Terminals | None = None
    timebase: Timebase | None = None


class Driver:
    """One instrument. Subclasses offer their roles as methods named after them."""

    model: ClassVar[str]
    identity_pattern: ClassVar[str]
    terminator: ClassVar[str] = "\n"
    stop_bits: ClassVar[int] = 1
    channels: ClassVar[int] = 1
    error_query: ClassVar[str] = "SYST:ERR?"
    cabled: ClassVar[tuple[str, ...]] = ()
    """The fields of ``Cabling`` that mean something for this model."""
    socket_is_serial: ClassVar[bool] = False
    """Whether a VISA socket is taken to be a converter to its RS-232 port."""

    ratings: ClassVar[tuple[tuple[float, float], ...]] = ()
    """The most volts and amperes of each channel of a supply, or of a stub driver."""
    band: ClassVar[tuple[float, float]] = (0.0, math.inf)
    """In hertz, of the widest unit that answers as this model."""
    levels: ClassVar[tuple[float, float]] = (-math.inf, math.inf)
    """In dBm, of a source with all its options."""
    accuracy: ClassVar[Accuracy | None] = None
    """Of a supply's current, a power meter's power, or the ratio of two on an analyzer."""

    def __init__(self, link: Link) -> None:
        self.link = link
        self.name = link.name
        self.cabling = Cabling()
        self.dialogue = Dialogue(link, self.error_query, self.refusal)
        self.has_status = True
        """Whether it answers ``*ESR?``, which shows a restart."""
        self.remarks: list[str] = []
        """What the user should know of this unit, though it stops no job."""

    def connect(self) -> None:
        """Check the identity, find out what it takes, and prepare. Outputs stay as they are."""
        self.link.open()
        if not re.search(self.identity_pattern, self.link.identity, re.IGNORECASE):
            raise InstrumentError(
                self.name,
                f"the bench file says {self.model}, but {self.link.endpoint.address} answers "
                f"{self.link.identity!r}. Correct the model or the address",
            )
        self.start_afresh()
        self.link.restarted = False
        self.prepare()

    def start_afresh(self) -> None:
        """Clear the errors and the status that it was left with, in whatever way it takes."""
        if type(self).send is not Driver.send:  # only that driver knows how its errors are read
            self.send("*CLS")
            return
        self.dialogue.forget_errors()
        try:
            with self.link.patient(min(1.0, PROMPT / self.link.endpoint.timeout)):
                self.dialogue.try_joining()
            self.send("*ESR?")
        except Refused as refusal:
            if not refusal.is_unknown:
                raise
            self.has_status = False

    def prepare(self) -> None:
        """Settings that hold for the whole job."""

    def runs_free(self) -> bool | None:
        """Whether a generator is on its own 10 MHz, if it can tell. Raises if it is unlocked."""
        return None

    def poll(self) -> None:
        """Let the link know if the instrument has restarted."""
        if self.has_status:
            (status,) = self.link.ask("*ESR?")
            if not status.lstrip("+").isdecimal():
                raise self.garbled(status)
        else:
            self.remark("it has no *ESR?, so a restart shows only by its effect on the readings")

    def send(self, *units: str) -> list[str]:
        """Send commands and queries, check the error queue, and return the queries' replies."""
        return self.dialogue.send(units)

    def refusal(self, code: int, text: str, units: Sequence[str]) -> InstrumentError:
        return Refused(self.name, f"error {code} ({text}) after {';'.join(units)!r}", code)

    def apply(self, *settings: Setting, then: Sequence[str] = ()) -> list[str]:
        """Make settings and check that they read back; returns the replies to ``then``."""
        replies = self.send(*[s.command for s in settings], *[s.query for s in settings], *then)
        for setting, reply in zip(settings, replies, strict=False):
            if not self.confirms(setting, reply):
                raise Unconfirmed(self.name, f"after {setting.command!r} it reads back {reply!r}")
        return replies[len(settings) :]

    def undo(self, *settings: Setting) -> None:
        """Switch off what the last user may have left on.

        A unit may lack the option or the firmware for one of these. That is no fault, but the
        user is told, since the header may be ours that is wrong.
        """
        try:
            self.apply(*settings)
        except Refused as refusal:
            if not refusal.is_unknown:
                raise
            if len(settings) == 1:
                self.remark(f"{refusal.problem}. If this unit has that setting, make it by hand")
            else:
                for setting in settings:
                    self.undo(setting)

    def look(self, query: str) -> str | None:
        """The reply, or None and a remark if the unit does not have the query."""
        try:
            return self.send(query)[0]
        except Refused as refusal:
            if not refusal.is_unknown:
                raise
            self.remark(f"{refusal.problem}, so that goes unchecked")
            return None

    def remark(self, text: str) -> None:
        if text not in self.remarks:
            self.remarks.append(text)

    def confirms(self, setting: Setting, reply: str) -> bool:
        if isinstance(expected := setting.expected, str | tuple):
            words = (expected,) if isinstance(expected, str) else expected
            return reply.strip('"').upper().startswith(tuple(word.upper() for word in words))
        miss = self.number(reply) - expected
        if setting.period:
            miss = math.remainder(miss, setting.period)
        return abs(miss) <= setting.tolerance

    def number(self, reply: str) -> float:
        try:
            value = float(reply)
        except ValueError:
            value = {"ON": 1.0, "OFF": 0.0}.get(reply.upper(), math.nan)
        if "_" in reply or not math.isfinite(value):  # float() reads 1_0 as ten
            raise self.garbled(reply)
        return value

    def garbled(self, reply: str) -> LinkError:
        return self.dialogue.garbled(reply)
