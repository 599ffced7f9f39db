"""The client of a simulated bench's control port, which takes what hands and time do."""

import json
import socket
from typing import Any

from bench.errors import InputError
from drivers import interrupts
from drivers.errors import InstrumentError
from drivers.transports import Endpoint, SocketTransport

TIMEOUT = 60.0
_ENCODER = json.JSONEncoder(default=str)


class ControlPort:
    def __init__(self, address: str) -> None:
        self._address = address
        self._transport: SocketTransport | None = None

    def request(self, **fields: Any) -> float:
        """Returns the bench's date afterwards, in seconds since 1970."""
        with interrupts.held:
            try:
                transport = self._transport or self._open()
                transport.write(_ENCODER.encode(fields))
                reply = json.loads(transport.read())
            except (OSError, ValueError) as error:
                self.close()
                raise InstrumentError(
                    "simulator",
                    f"no answer at {self._address} ({str(error) or 'timed out'}). Start "
                    "`simalyzer sim serve`, and use the bench file that it writes",
                ) from None
        if "error" in reply:
            raise InputError(reply["error"])
        return float(reply["now"])

    def close(self) -> None:
        transport, self._transport = self._transport, None
        if transport:
            transport.close()

    def _open(self) -> SocketTransport:
        host, _, port = self._address.rpartition(":")
        connection = socket.create_connection((host, int(port)), TIMEOUT)
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        endpoint = Endpoint(self._address, TIMEOUT)
        self._transport = SocketTransport(connection, endpoint, connection.close)
        return self._transport
