"""The client of a simulated bench's control port, which takes what hands and time do."""

import json
import socket
from typing import Any, BinaryIO

from bench.errors import InputError
from drivers import interrupts
from drivers.errors import InstrumentError

TIMEOUT = 60.0


class ControlPort:
    def __init__(self, address: str) -> None:
        self._address = address
        self._connection: tuple[socket.socket, BinaryIO] | None = None

    def request(self, **fields: Any) -> float:
        """Returns the bench's date afterwards, in seconds since 1970."""
        with interrupts.held:
            try:
                connection, replies = self._connection or self._open()
                connection.sendall(json.dumps(fields, default=str).encode() + b"\n")
                reply = json.loads(replies.readline())
            except (OSError, ValueError) as error:
                self.close()
                raise InstrumentError(
                    "simulator",
                    f"no answer at {self._address} ({error}). Start `simalyzer sim serve`, "
                    "and use the bench file that it writes",
                ) from None
        if "error" in reply:
            raise InputError(reply["error"])
        return float(reply["now"])

    def close(self) -> None:
        for part in self._connection or ():
            part.close()
        self._connection = None

    def _open(self) -> tuple[socket.socket, BinaryIO]:
        host, _, port = self._address.rpartition(":")
        connection = socket.create_connection((host, int(port)), TIMEOUT)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self._connection = connection, connection.makefile("rb")
        return self._connection
