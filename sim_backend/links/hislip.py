"""An instrument's side of HiSLIP (IVI-6.1), in its synchronized mode."""

import struct
from collections.abc import Iterator

from sim_backend.links.server import Late, Mangled, Responder

HEADER = struct.Struct("!2sBBIQ")
"""The prologue, the message's type, its control code, its parameter and its payload's length."""
INITIALIZE, ERROR, DATA, DATA_END, CLEAR_COMPLETE = 0, 3, 6, 7, 8
MAX_SIZE, ASYNC_INITIALIZE, ASYNC_CLEAR, ASYNC_CLEARED = 15, 17, 19, 23
VERSION_AND_SESSION = 0x0100_0001
UNKNOWN_TYPE = 1


def _frame(kind: int, parameter: int = 0, payload: bytes = b"", code: int = 0) -> bytes:
    return HEADER.pack(b"HS", kind, code, parameter, len(payload)) + payload


class HislipSession:
    """Serves either of a client's two connections. Most answers have the next type's number."""

    def __init__(self, respond: Responder) -> None:
        self.pending = b""
        self._respond = respond
        self._message = self._late = b""

    def replies(self) -> Iterator[bytes]:
        while len(self.pending) >= HEADER.size:
            prologue, kind, _, parameter, length = HEADER.unpack_from(self.pending)
            if prologue != b"HS":
                raise ConnectionResetError
            if len(self.pending) < (end := HEADER.size + length):
                return
            payload, self.pending = self.pending[HEADER.size : end], self.pending[end:]
            if kind in (DATA, DATA_END):
                self._message += payload
                yield from self._carry_out(parameter) if kind == DATA_END else ()
            elif kind == INITIALIZE:
                yield _frame(kind + 1, VERSION_AND_SESSION)
            elif kind in (ASYNC_INITIALIZE, MAX_SIZE, CLEAR_COMPLETE):
                yield _frame(kind + 1, payload=payload)
            elif kind == ASYNC_CLEAR:
                yield _frame(ASYNC_CLEARED)
            else:
                yield _frame(ERROR, code=UNKNOWN_TYPE)

    def _carry_out(self, message_id: int) -> Iterator[bytes]:
        message, self._message = self._message.decode("latin-1").strip(), b""
        yield self._late
        self._late = b""
        try:
            if reply := self._respond(message):
                yield _frame(DATA_END, message_id, reply.encode("latin-1"))
        except Late as late:
            self._late = _frame(DATA_END, message_id, str(late).encode("latin-1"))
        except Mangled:
            yield bytes(HEADER.size)
            raise
