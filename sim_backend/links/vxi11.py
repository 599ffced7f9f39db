"""An instrument's side of VXI-11's core channel. Its address names the port: no portmapper."""

import struct
from collections.abc import Callable, Iterator

from sim_backend.links.server import Late, Mangled, Responder

CREATE_LINK, WRITE, READ, CLEAR, DESTROY_LINK = 10, 11, 12, 15, 23
NOT_SUPPORTED, IO_TIMEOUT = 8, 15
END_FLAG, TERMCHAR_FLAG = 8, 128
BY_COUNT, BY_CHARACTER, BY_END = 1, 2, 4
LAST_FRAGMENT = 1 << 31
CALL_HEADER = 40
"""Bytes, with empty credentials."""
MAX_WRITE = 4096


class OutputQueue:
    """A reply that waits to be read. Behind a GPIB gateway it outlives the connection."""

    def __init__(self, interrupted: Callable[[], None]) -> None:
        self.data = b""
        self.is_ready = True
        self.interrupted = interrupted
        """Tells the instrument that a new message came before its reply was read."""


def _words(*values: int) -> bytes:
    return struct.pack(f"!{len(values)}I", *values)


class Vxi11Session:
    """A read that finds nothing times out at once, since the bench's time is virtual."""

    def __init__(self, respond: Responder, queue: OutputQueue) -> None:
        self.pending = b""
        self._respond = respond
        self._queue = queue
        self._call = self._message = b""

    def replies(self) -> Iterator[bytes]:
        while len(self.pending) >= 4:
            (mark,) = struct.unpack_from("!I", self.pending)
            if len(self.pending) < (end := 4 + (mark & ~LAST_FRAGMENT)):
                return
            self._call, self.pending = self._call + self.pending[4:end], self.pending[end:]
            if mark & LAST_FRAGMENT:
                call, self._call = self._call, b""
                number, *_, procedure = struct.unpack_from("!6I", call)
                try:
                    yield _reply(number, self._carry_out(procedure, call[CALL_HEADER:]))
                except Mangled:
                    yield _reply(number + 1, b"")
                    raise

    def _carry_out(self, procedure: int, arguments: bytes) -> bytes:
        if procedure == CREATE_LINK:
            return _words(0, 1, 0, MAX_WRITE)
        if procedure == WRITE:
            *_, flags, length = struct.unpack_from("!5I", arguments)
            self._message += arguments[20 : 20 + length]
            if flags & END_FLAG:
                self._write()
            return _words(0, length)
        if procedure == READ:
            _, most, _, _, flags, character = struct.unpack_from("!6I", arguments)
            return self._read(most, bytes([character & 255]) if flags & TERMCHAR_FLAG else None)
        if procedure == CLEAR:
            self._queue.data = self._message = b""
        return _words(0 if procedure in (CLEAR, DESTROY_LINK) else NOT_SUPPORTED)

    def _write(self) -> None:
        queue, message, self._message = self._queue, self._message.decode("latin-1").strip(), b""
        if queue.data:
            queue.interrupted()
        queue.data, queue.is_ready = b"", True
        try:
            queue.data = self._respond(message).encode("latin-1")
        except Late as late:
            queue.data, queue.is_ready = str(late).encode("latin-1"), False

    def _read(self, most: int, ending: bytes | None) -> bytes:
        queue = self._queue
        if not (queue.data and queue.is_ready):
            queue.is_ready = True
            return _words(IO_TIMEOUT, 0, 0)
        data, reason = queue.data[:most], BY_COUNT
        if ending and ending in data:
            data, reason = data[: data.index(ending) + 1], BY_CHARACTER
        queue.data = queue.data[len(data) :]
        reason |= 0 if queue.data else BY_END
        return _words(0, reason, len(data)) + data + bytes(-len(data) % 4)


def _reply(number: int, result: bytes) -> bytes:
    """A reply that is accepted, has an empty verifier, and succeeded."""
    body = _words(number, 1, 0, 0, 0, 0) + result
    return _words(LAST_FRAGMENT | len(body)) + body
