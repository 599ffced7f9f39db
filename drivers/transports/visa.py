"""A VISA resource, through pyvisa-py or a vendor's library."""

import contextlib
import re
import socket

import pyvisa
from pyvisa import constants
from pyvisa.resources import MessageBasedResource, SerialInstrument, TCPIPSocket

from drivers.transports.base import Endpoint, Lines, NotInstalled, as_os_error
from drivers.transports.sockets import send_at_once

_KEEPS_REPLIES = re.compile(r"^(GPIB|USB)|::gpib", re.IGNORECASE)
"""Buses on which a reply, or a measurement under way, outlives the connection."""
_VENDOR = 'or set visa_library = "@ivi" to use an installed vendor\'s VISA'


class VisaTransport:
    def __init__(self, endpoint: Endpoint) -> None:
        self._lines = Lines(endpoint, self._receive)
        with as_os_error():
            manager, self._resource = _open(endpoint)
        self._is_stream = isinstance(self._resource, SerialInstrument | TCPIPSocket)
        """Whether nothing but a terminator marks the end of a reply."""
        self._knows_end = not self._is_stream
        try:
            with as_os_error():
                self._set_up(endpoint)
        except OSError:
            self.close()
            raise
        # pyvisa-py refuses VI_ATTR_TCPIP_NODELAY, so the option goes on its socket.
        session = getattr(manager.visalib, "sessions", {}).get(self._resource.session)
        interface = getattr(session, "interface", None)
        with contextlib.suppress(OSError):
            send_at_once(getattr(interface, "sock", interface))
        is_raw = isinstance(self._resource, TCPIPSocket) and isinstance(interface, socket.socket)
        self.connection: socket.socket | None = interface if is_raw else None
        """The socket, if it carries the messages and nothing else."""

    def write(self, line: str) -> None:
        with as_os_error():
            self._resource.write_raw(line.encode("ascii") + b"\n")

    def read(self) -> str:
        with as_os_error():
            return self._lines.read()

    def set_timeout(self, seconds: float) -> None:
        with as_os_error():
            self._lines.timeout, self._resource.timeout = seconds, round(seconds * 1000)

    def close(self) -> None:
        with contextlib.suppress(Exception):
            self._resource.close()

    def _set_up(self, endpoint: Endpoint) -> None:
        resource = self._resource
        self.set_timeout(endpoint.timeout)
        resource.read_termination = "\n"
        if isinstance(resource, SerialInstrument):
            resource.baud_rate = endpoint.baud
            resource.data_bits = endpoint.data_bits
            resource.parity = constants.Parity[endpoint.parity]
            resource.stop_bits = constants.StopBits(10 * endpoint.stop_bits)
            resource.flow_control = constants.ControlFlow[endpoint.flow_control.replace("-", "_")]
        if _KEEPS_REPLIES.search(endpoint.address):
            with contextlib.suppress(pyvisa.VisaIOError):  # not every back end has a device clear
                resource.clear()

    def _receive(self) -> bytes:
        """On a stream, the first reply is read byte by byte, and shows what ends the others."""
        try:
            if self._knows_end:
                return self._resource.read_raw() + b"\n"
            if (byte := self._resource.read_bytes(1)) in (b"\r", b"\n"):
                self._resource.read_termination, self._knows_end = byte.decode(), True
            return byte
        except pyvisa.VisaIOError as error:
            if error.error_code == constants.StatusCode.error_timeout:
                raise TimeoutError from error
            raise


def _open(endpoint: Endpoint) -> tuple[pyvisa.ResourceManager, MessageBasedResource]:
    try:
        manager = pyvisa.ResourceManager(endpoint.visa_library)
    except (OSError, ValueError) as error:
        raise NotInstalled(
            f"the VISA library {endpoint.visa_library!r} does not load. Install it, or leave "
            "visa_library out of the bench file"
        ) from error
    try:
        resource = manager.open_resource(
            endpoint.address, open_timeout=round(endpoint.timeout * 1000)
        )
    except ValueError as error:
        bus = re.match("usb|gpib", endpoint.address.lower())
        if bus and re.search("install|backend", str(error), re.IGNORECASE):
            raise NotInstalled(
                f"{bus[0].upper()} support is not installed. Install simalyzer with its "
                f'"{bus[0]}" extra, as in pip install ".[{bus[0]}]", {_VENDOR}'
            ) from error
        raise
    if not isinstance(resource, MessageBasedResource):
        resource.close()
        raise ValueError("this kind of VISA resource takes no messages")
    return manager, resource
