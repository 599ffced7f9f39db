"""A connection that tells of all that passes over it."""

from collections.abc import Callable
from typing import Literal

from drivers.transports.base import Transport

Direction = Literal[">", "<", "!"]
"""Sent, received, or what befell the connection."""
Tell = Callable[[Direction, str], None]


class TracedTransport:
    def __init__(self, transport: Transport, tell: Tell) -> None:
        self._transport = transport
        self._tell = tell

    def write(self, line: str) -> None:
        self._tell(">", line)
        self._transport.write(line)

    def read(self) -> str:
        reply = self._transport.read()
        self._tell("<", reply)
        return reply

    def set_timeout(self, seconds: float) -> None:
        self._transport.set_timeout(seconds)

    def close(self) -> None:
        self._transport.close()
        self._tell("!", "closed")
