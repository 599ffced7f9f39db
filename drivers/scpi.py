"""What all drivers share: the identity check, confirmed settings and the error queue."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import ClassVar

from drivers.errors import InstrumentError, LinkError, Unconfirmed
from drivers.link import Link

OVERLOAD = 9e37
"""A reading of this size or more is SCPI's mark for an overload."""
_ERROR_ENTRY = re.compile(r'(?:^|;)\s*([+-]?\d+)\s*,\s*"(.*)"\s*$')


@dataclass(frozen=True)
class Setting:
    """A command, the query that reads it back, and what that must answer."""

    command: str
    query: str
    expected: float | str
    tolerance: float = 0.0

    @classmethod
    def plain(cls, header: str, value: float | str, tolerance: float = 0.0) -> "Setting":
        text = value if isinstance(value, str) else f"{value:.14g}"
        return cls(f"{header} {text}", f"{header}?", value, tolerance)


@lru_cache(maxsize=1024)
def _joined(units: tuple[str, ...], error_query: str) -> tuple[str, int]:
    """The message, and how many replies it asks for besides the error queue's."""
    message = ";".join(u if u[0] == "*" else f":{u}" for u in (*units, error_query))
    return message, sum("?" in unit for unit in units)


class Driver:
    """One instrument. Subclasses offer their roles as methods named after them."""

    model: ClassVar[str]
    identity_pattern: ClassVar[str]
    terminator: ClassVar[str] = "\n"
    stop_bits: ClassVar[int] = 1
    channels: ClassVar[int] = 1
    ratings: ClassVar[tuple[tuple[float, float], ...]] = ()
    """The most volts and amperes of each channel of a supply, if they are declared."""
    error_query: ClassVar[str] = "SYST:ERR?"

    def __init__(self, link: Link) -> None:
        self.link = link
        self.name = link.name
        self._errors_left = False

    def connect(self) -> None:
        """Check the identity, then prepare. Outputs are left as they are."""
        self.link.open()
        if not re.search(self.identity_pattern, self.link.identity, re.IGNORECASE):
            raise InstrumentError(
                self.name,
                f"the bench file says {self.model}, but {self.link.endpoint.address} answers "
                f"{self.link.identity!r}. Correct the model or the address",
            )
        self.send("*CLS")
        self.link.restarted = False
        self.prepare()

    def prepare(self) -> None:
        """Settings that hold for the whole job."""

    def send(self, *units: str) -> list[str]:
        """Send commands and queries as one message, and return the queries' replies.

        The error query rides along, so no exchange passes unchecked and none costs a second.
        """
        message, queries = _joined(units, self.error_query)
        if self._errors_left:  # one message can queue several, which are not this one's fault
            message = f"*CLS;{message}"
        reply = self.link.ask(message)[0]
        entry = _ERROR_ENTRY.search(reply)
        if entry and int(entry[1]) and entry[2].lower() == "no error":
            raise self.garbled(reply)
        if entry:
            self._errors_left = bool(int(entry[1]))
        if entry and int(entry[1]):
            raise self.refusal(int(entry[1]), entry[2], units)
        replies = reply[: entry.start()].split(";") if entry and entry.start() else []
        if not entry or len(replies) != queries:
            raise self.garbled(reply)
        return [text.strip() for text in replies]

    def refusal(self, code: int, text: str, units: Sequence[str]) -> InstrumentError:
        return InstrumentError(self.name, f"error {code} ({text}) after {';'.join(units)!r}")

    def apply(self, *settings: Setting, then: Sequence[str] = ()) -> list[str]:
        """Make settings and check that they read back; returns the replies to ``then``."""
        replies = self.send(*[s.command for s in settings], *[s.query for s in settings], *then)
        for setting, reply in zip(settings, replies, strict=False):
            if isinstance(setting.expected, str):
                confirmed = reply.strip('"').upper().startswith(setting.expected.upper())
            else:
                confirmed = abs(self.number(reply) - setting.expected) <= setting.tolerance
            if not confirmed:
                raise Unconfirmed(self.name, f"after {setting.command!r} it reads back {reply!r}")
        return replies[len(settings) :]

    def number(self, reply: str) -> float:
        try:
            value = float(reply)
        except ValueError:
            value = {"ON": 1.0, "OFF": 0.0}.get(reply.upper(), math.nan)
        if "_" in reply or not math.isfinite(value):  # float() reads 1_0 as ten
            raise self.garbled(reply)
        return value

    def garbled(self, reply: str) -> LinkError:
        self.link.lose_step()
        return LinkError(self.name, f"its reply {reply[:80]!r} makes no sense")
