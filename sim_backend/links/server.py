"""Loopback sockets for the instruments and the control port, all served by one thread."""

import selectors
import socket
import threading
import traceback
from collections.abc import Callable, Iterator, Mapping
from typing import Protocol

HOST = "127.0.0.1"
MAX_MESSAGE = 64 << 20

Responder = Callable[[str], str]


class HangUp(ConnectionError):
    """Raised by a responder to drop the connection."""


class Mangled(HangUp):
    """The same, after a frame that breaks the protocol, if the link has frames."""


class Late(Exception):
    """Raised by a responder with a reply that is to come only after it was given up."""


class Session(Protocol):
    """One connection's side of a protocol."""

    pending: bytes

    def replies(self) -> Iterator[bytes]:
        """Take each whole message from ``pending``, and give what is to be sent."""


class LineSession:
    """A raw socket, or a serial line behind one."""

    def __init__(self, respond: Responder) -> None:
        self.pending = b""
        self._respond = respond
        self._late = ""

    def replies(self) -> Iterator[bytes]:
        *lines, self.pending = self.pending.replace(b"\r", b"\n").split(b"\n")
        for line in filter(None, lines):
            reply, self._late = self._late, ""
            try:
                reply += self._respond(line.decode("latin-1"))
            except Late as late:
                self._late = str(late)
            yield reply.encode("latin-1")


def _send(connection: socket.socket, data: bytes) -> None:
    """Waits only for a client that is slow to read, and not for ever."""
    try:
        sent = connection.send(data) if data else 0
    except BlockingIOError:
        sent = 0
    if sent < len(data):
        connection.settimeout(5)
        connection.sendall(data[sent:])
        connection.setblocking(False)


class Server:
    """Gives each name a port, and each connection to that a new session."""

    def __init__(self, sessions: Mapping[str, Callable[[], Session]]) -> None:
        self.lock = threading.RLock()
        """Held while a message is carried out."""
        self.ports: dict[str, int] = {}
        self._selector = selectors.DefaultSelector()
        for name, begin in sessions.items():
            listener = socket.create_server((HOST, 0))
            self.ports[name] = listener.getsockname()[1]
            self._selector.register(listener, selectors.EVENT_READ, begin)
        self._stop, stopped = socket.socketpair()
        self._selector.register(stopped, selectors.EVENT_READ)
        self._thread = threading.Thread(target=self._serve, name="simulator", daemon=True)
        self._thread.start()

    def close(self) -> None:
        self._stop.close()
        self._thread.join()

    def _serve(self) -> None:
        try:
            while True:
                for key, _ in self._selector.select():
                    assert isinstance(key.fileobj, socket.socket)
                    if key.data is None:
                        return
                    (self._accept if callable(key.data) else self._read)(key.fileobj, key.data)
        finally:
            for key in list(self._selector.get_map().values()):
                assert isinstance(key.fileobj, socket.socket)
                key.fileobj.close()
            self._selector.close()

    def _accept(self, listener: socket.socket, begin: Callable[[], Session]) -> None:
        try:
            connection, _ = listener.accept()
        except OSError:  # the client has gone already
            return
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setblocking(False)  # a timeout would cost a poll before every call
        self._selector.register(connection, selectors.EVENT_READ, begin())

    def _read(self, connection: socket.socket, session: Session) -> None:
        try:
            data = connection.recv(1 << 16)
            if not data or len(session.pending) > MAX_MESSAGE:
                raise ConnectionResetError
            session.pending += data
            with self.lock:
                for reply in session.replies():
                    _send(connection, reply)
        except Exception as error:
            # One client's trouble must not stop the others from making the bench safe.
            if not isinstance(error, OSError):
                traceback.print_exc()
            self._selector.unregister(connection)
            connection.close()
