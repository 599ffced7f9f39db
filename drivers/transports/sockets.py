"""A plain TCP connection."""

import socket
from collections.abc import Callable

from drivers.transports.base import Endpoint, Lines


class SocketTransport:
    """A TCP connection that a library has opened, and that ``close`` gives back to it.

    The libraries' own reading and writing cost more than the exchange itself, and pyvisa-py takes
    a dropped connection for silence.
    """

    def __init__(
        self, connection: socket.socket, endpoint: Endpoint, close: Callable[[], None]
    ) -> None:
        self.connection = connection
        self._lines = Lines(endpoint, self._receive)
        self._close = close
        connection.settimeout(endpoint.timeout)

    def write(self, line: str) -> None:
        self.connection.sendall(line.encode("ascii") + b"\n")

    def read(self) -> str:
        return self._lines.read()

    def set_timeout(self, seconds: float) -> None:
        self._lines.timeout = seconds
        self.connection.settimeout(seconds)

    def close(self) -> None:
        self._close()

    def _receive(self) -> bytes:
        if not (arrived := self.connection.recv(65536)):
            raise ConnectionResetError("it closed the connection")
        return arrived


def send_at_once(candidate: object) -> None:
    """Switch Nagle's algorithm off, which otherwise holds a second message back for 40 ms."""
    if isinstance(candidate, socket.socket):
        candidate.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
