"""Lines of text over VISA or a serial port."""

from drivers.transports.base import Endpoint, Transport
from drivers.transports.serial_port import SerialTransport
from drivers.transports.sockets import SocketTransport
from drivers.transports.visa import VisaTransport

__all__ = [
    "Endpoint",
    "SerialTransport",
    "SocketTransport",
    "Transport",
    "VisaTransport",
    "open_transport",
]


def open_transport(endpoint: Endpoint) -> Transport:
    if "::" not in endpoint.address:
        opened: SerialTransport | VisaTransport = SerialTransport(endpoint)
    else:
        opened = VisaTransport(endpoint)
    if opened.connection:
        return SocketTransport(opened.connection, endpoint, opened.close)
    return opened
