"""Where an instrument is, and what every kind of connection to one offers."""

import re
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, Protocol

Parity = Literal["none", "even", "odd"]
FlowControl = Literal["none", "xon-xoff", "rts-cts", "dtr-dsr"]
Interface = Literal["rs232", "gpib"]


@dataclass(frozen=True)
class Endpoint:
    """An address with ``::`` is VISA's; any other is a serial port's."""

    address: str
    timeout: float = 5.0
    baud: int = 9600
    terminator: str = "\n"
    """What ends a reply, besides CR and LF. Commands always end in a line feed."""
    visa_library: str = "@py"
    stop_bits: int = 1
    data_bits: int = 8
    parity: Parity = "none"
    flow_control: FlowControl = "none"
    interface: Interface | None = None
    """The instrument's own connector, where a converter hides it from the address."""

    @property
    def is_serial(self) -> bool:
        if self.interface:
            return self.interface == "rs232"
        return "::" not in self.address or self.address.upper().startswith("ASRL")


class Transport(Protocol):
    """Raises ``OSError`` for any failure, and ``TimeoutError`` for silence."""

    def write(self, line: str) -> None: ...

    def read(self) -> str: ...

    def set_timeout(self, seconds: float) -> None: ...

    def close(self) -> None: ...


class NotInstalled(OSError):
    """This computer lacks what the address needs, so the instrument is not at fault."""


class Lines:
    """Cuts what arrives into replies. They may end in CR, in LF, or in both in either order."""

    def __init__(self, endpoint: Endpoint, receive: Callable[[], bytes]) -> None:
        self.timeout = endpoint.timeout
        self._end = re.compile(rb"[\r\n]|" + re.escape(endpoint.terminator.encode() or b"\n"))
        self._receive = receive
        self._pending = b""

    def read(self) -> str:
        text, deadline = self._pending.lstrip(), 0.0
        while not (end := self._end.search(text)):
            now = time.monotonic()
            deadline = deadline or now + self.timeout
            if now > deadline:  # a reply that trickles in for ever must time out too
                raise TimeoutError
            self._pending = text = (text + self._receive()).lstrip()
        self._pending = text[end.end() :]
        return text[: end.start()].decode("latin-1").strip()


@contextmanager
def as_os_error() -> Iterator[None]:
    """HiSLIP raises RuntimeError, and VXI-11 and termios have classes of their own."""
    try:
        yield
    except OSError:
        raise
    except Exception as error:
        raise OSError(" ".join(str(error).split()) or type(error).__name__) from error
