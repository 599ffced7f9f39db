"""Loopback sockets for the instruments and the control port, all served by one thread."""

import selectors
import socket
import threading
import traceback
from collections.abc import Callable, Mapping
from dataclasses import dataclass

HOST = "127.0.0.1"
MAX_MESSAGE = 64 << 20

Responder = Callable[[str], str]


class HangUp(ConnectionError):
    """Raised by a responder to drop the connection."""


class Late(Exception):
    """Raised by a responder with a reply that is to come only just before the next one."""


@dataclass
class _Client:
    respond: Responder
    pending: bytes = b""
    late: str = ""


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
    """Gives each responder a port, and passes it one line at a time."""

    def __init__(self, responders: Mapping[str, Responder]) -> None:
        self.lock = threading.RLock()
        """Held while a message is carried out."""
        self.ports: dict[str, int] = {}
        self._selector = selectors.DefaultSelector()
        for name, respond in responders.items():
            listener = socket.create_server((HOST, 0))
            self.ports[name] = listener.getsockname()[1]
            self._selector.register(listener, selectors.EVENT_READ, respond)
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
                    if isinstance(key.data, _Client):
                        self._read(key.fileobj, key.data)
                    else:
                        self._accept(key.fileobj, key.data)
        finally:
            for key in list(self._selector.get_map().values()):
                assert isinstance(key.fileobj, socket.socket)
                key.fileobj.close()
            self._selector.close()

    def _accept(self, listener: socket.socket, respond: Responder) -> None:
        try:
            connection, _ = listener.accept()
        except OSError:  # the client has gone already
            return
        connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        connection.setblocking(False)  # a timeout would cost a poll before every call
        self._selector.register(connection, selectors.EVENT_READ, _Client(respond))

    def _read(self, connection: socket.socket, client: _Client) -> None:
        try:
            data = connection.recv(1 << 16)
            if not data or len(client.pending) > MAX_MESSAGE:
                raise ConnectionResetError
            *lines, rest = data.replace(b"\r", b"\n").split(b"\n")
            for line in lines:
                message, client.pending = client.pending + line, b""
                if message:
                    reply, client.late = client.late, ""
                    try:
                        with self.lock:
                            reply += client.respond(message.decode("latin-1"))
                    except Late as late:
                        client.late = str(late)
                    _send(connection, reply.encode("latin-1"))
            client.pending += rest
        except Exception as error:
            # One client's trouble must not stop the others from making the bench safe.
            if not isinstance(error, OSError):
                traceback.print_exc()
            self._selector.unregister(connection)
            connection.close()
