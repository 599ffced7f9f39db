"""Lines of text over VISA or a serial port."""

import contextlib
import socket
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Protocol

import pyvisa
import serial
from pyvisa.resources import MessageBasedResource, SerialInstrument, TCPIPSocket


@dataclass(frozen=True)
class Endpoint:
    """Where an instrument is. An address with ``::`` is VISA's; any other is a serial port's."""

    address: str
    timeout: float = 5.0
    baud: int = 9600
    terminator: str = "\n"
    """What ends a reply. Commands always end in a line feed."""
    visa_library: str = "@py"
    stop_bits: int = 1

    @property
    def is_serial(self) -> bool:
        return "::" not in self.address or self.address.upper().startswith("ASRL")


class Transport(Protocol):
    """Raises ``OSError`` for any failure, and ``TimeoutError`` for silence."""

    def write(self, line: str) -> None: ...

    def read(self) -> str: ...

    def close(self) -> None: ...


def open_transport(endpoint: Endpoint) -> Transport:
    if "::" not in endpoint.address:
        opened: SerialTransport | VisaTransport = SerialTransport(endpoint)
    else:
        opened = VisaTransport(endpoint)
    if opened.connection:
        return SocketTransport(opened.connection, endpoint, opened.close)
    return opened


class SocketTransport:
    """A TCP connection that a library has opened, and that ``close`` gives back to it.

    The libraries' own reading and writing cost more than the exchange itself, and pyvisa-py takes
    a dropped connection for silence.
    """

    def __init__(
        self, connection: socket.socket, endpoint: Endpoint, close: Callable[[], None]
    ) -> None:
        self.connection = connection
        self._terminator = endpoint.terminator.encode()
        self._timeout = endpoint.timeout
        self._pending = b""
        self._close = close
        connection.settimeout(endpoint.timeout)

    def write(self, line: str) -> None:
        self.connection.sendall(line.encode("ascii") + b"\n")

    def read(self) -> str:
        line, ended, rest = self._pending.partition(self._terminator)
        deadline = 0.0
        while not ended:
            if line:  # a reply that trickles in for ever must time out too
                deadline = deadline or time.monotonic() + self._timeout
                if time.monotonic() > deadline:
                    raise TimeoutError
            if not (arrived := self.connection.recv(65536)):
                raise ConnectionResetError("it closed the connection")
            line, ended, rest = (line + arrived).partition(self._terminator)
        self._pending = rest
        return line.decode("latin-1").strip()

    def close(self) -> None:
        self._close()


def _send_at_once(candidate: object) -> None:
    """Switch Nagle's algorithm off, which otherwise holds a second message back for 40 ms."""
    if isinstance(candidate, socket.socket):
        candidate.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)


class VisaTransport:
    """Never calls ``clear()``, which hangs on a dropped connection."""

    def __init__(self, endpoint: Endpoint) -> None:
        try:
            manager = pyvisa.ResourceManager(endpoint.visa_library)
            milliseconds = round(endpoint.timeout * 1000)
            resource = manager.open_resource(endpoint.address, open_timeout=milliseconds)
            if not isinstance(resource, MessageBasedResource):
                raise ValueError("this kind of VISA resource takes no messages")
            resource.timeout = milliseconds
            resource.read_termination = endpoint.terminator
            if isinstance(resource, SerialInstrument):
                resource.baud_rate = endpoint.baud
                resource.stop_bits = pyvisa.constants.StopBits(10 * endpoint.stop_bits)
        except Exception as error:  # pyvisa-py raises the bare base class too
            raise OSError(" ".join(str(error).split())) from error
        self._resource = resource
        # pyvisa-py refuses VI_ATTR_TCPIP_NODELAY, so the option goes on its socket.
        session = getattr(manager.visalib, "sessions", {}).get(resource.session)
        interface = getattr(session, "interface", None)
        with contextlib.suppress(OSError):
            _send_at_once(interface)
        is_raw = isinstance(resource, TCPIPSocket) and isinstance(interface, socket.socket)
        self.connection: socket.socket | None = interface if is_raw else None
        """The socket, if it carries the messages and nothing else."""

    def write(self, line: str) -> None:
        try:
            self._resource.write_raw(line.encode("ascii") + b"\n")
        except Exception as error:  # HiSLIP raises RuntimeError, and VXI-11 has classes of its own
            raise OSError(str(error) or type(error).__name__) from error

    def read(self) -> str:
        try:
            return self._resource.read_raw().decode("latin-1").strip()
        except Exception as error:
            code = getattr(error, "error_code", None)
            if isinstance(error, TimeoutError) or code == pyvisa.constants.StatusCode.error_timeout:
                raise TimeoutError from error
            raise OSError(str(error) or type(error).__name__) from error

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._resource.close()


class SerialTransport:
    """A serial port, or anything that pyserial names by a URL, such as ``socket://host:port``."""

    def __init__(self, endpoint: Endpoint) -> None:
        self._terminator = endpoint.terminator.encode()
        self._timeout = endpoint.timeout
        self._pending = b""
        try:
            self._port = serial.serial_for_url(
                endpoint.address,
                baudrate=endpoint.baud,
                stopbits=endpoint.stop_bits,
                timeout=endpoint.timeout,
                write_timeout=endpoint.timeout,
            )
        except ValueError as error:
            raise OSError(str(error)) from error
        tunnel = getattr(self._port, "_socket", None)
        _send_at_once(tunnel)
        is_raw = endpoint.address.lower().startswith("socket://")
        self.connection: socket.socket | None = tunnel if is_raw else None
        """The socket, if it carries the messages and nothing else."""

    def write(self, line: str) -> None:
        self._port.write(line.encode("ascii") + b"\n")

    def read(self) -> str:
        deadline = time.monotonic() + self._timeout
        while self._terminator not in self._pending:
            first = self._port.read(1)
            if not first or time.monotonic() > deadline:
                raise TimeoutError
            # All at once: pyserial's own read_until makes two system calls for every byte.
            self._pending += first + self._port.read(self._port.in_waiting)
        line, _, self._pending = self._pending.partition(self._terminator)
        return line.decode("latin-1").strip()

    def close(self) -> None:
        with contextlib.suppress(OSError):
            if connection := getattr(self._port, "_socket", None):
                # pyserial's own close() of a socket sleeps for 0.3 s.
                self._port.is_open = False
                connection.close()
            self._port.close()
