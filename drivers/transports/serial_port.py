"""A serial port, or anything that pyserial names by a URL, such as ``socket://host:port``."""

import contextlib
import socket

import serial

from drivers.transports.base import Endpoint, Lines, as_os_error
from drivers.transports.sockets import send_at_once


class SerialTransport:
    def __init__(self, endpoint: Endpoint) -> None:
        self._lines = Lines(endpoint, self._receive)
        with as_os_error():
            self._port = serial.serial_for_url(
                endpoint.address,
                baudrate=endpoint.baud,
                bytesize=endpoint.data_bits,
                parity=endpoint.parity[0].upper(),
                stopbits=endpoint.stop_bits,
                xonxoff=endpoint.flow_control == "xon-xoff",
                rtscts=endpoint.flow_control == "rts-cts",
                dsrdtr=endpoint.flow_control == "dtr-dsr",
                timeout=endpoint.timeout,
                write_timeout=endpoint.timeout,
            )
        tunnel = getattr(self._port, "_socket", None)
        send_at_once(tunnel)
        is_raw = endpoint.address.lower().startswith("socket://")
        self.connection: socket.socket | None = tunnel if is_raw else None
        """The socket, if it carries the messages and nothing else."""

    def write(self, line: str) -> None:
        with as_os_error():
            self._port.write(line.encode("ascii") + b"\n")

    def read(self) -> str:
        with as_os_error():
            return self._lines.read()

    def set_timeout(self, seconds: float) -> None:
        with as_os_error():
            self._lines.timeout = self._port.timeout = seconds

    def close(self) -> None:
        with contextlib.suppress(Exception):
            if connection := getattr(self._port, "_socket", None):
                # pyserial's own close() of a socket sleeps for 0.3 s.
                self._port.is_open = False
                connection.close()
            self._port.close()

    def _receive(self) -> bytes:
        if not (first := self._port.read(1)):
            raise TimeoutError
        # All at once: pyserial's own read_until makes two system calls for every byte.
        return bytes(first + self._port.read(self._port.in_waiting))
