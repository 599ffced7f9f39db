"""The link, through pyvisa-py and pyserial, against loopback servers that the tests start."""

import contextlib
import signal
import socket
import socketserver
import threading

import pytest

from drivers import interrupts
from drivers.errors import LinkError
from drivers.link import Link
from drivers.transports import Endpoint, SerialTransport, VisaTransport, open_transport

IDENTITY = "Maker,Model,1,1.0"
VISA, SERIAL = "TCPIP::127.0.0.1::{}::SOCKET", "socket://127.0.0.1:{}"
both = pytest.mark.parametrize("form", [VISA, SERIAL], ids=["visa", "serial"])


class Echo(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        server = self.server
        owed = server.line if server.is_line else []
        with contextlib.suppress(OSError):
            for raw in self.rfile:
                message = raw.decode().strip()
                if message == "DROP?":
                    return
                with server.lock:
                    owed.append({"*IDN?": IDENTITY, "*ESR?": "0"}.get(message, f"re {message}"))
                    if not server.stalled:
                        replies, owed[:] = owed[:], []
                        self.wfile.write("".join(f"{reply}\n" for reply in replies).encode())


class Instrument(socketserver.ThreadingTCPServer):
    """While stalled it holds replies back. On a serial line they outlive the connection."""

    daemon_threads = True

    def __init__(self, is_line):
        super().__init__(("127.0.0.1", 0), Echo)
        self.is_line, self.line, self.stalled, self.lock = is_line, [], False, threading.Lock()


@pytest.fixture
def server(form):
    with Instrument(form == SERIAL) as served:
        threading.Thread(target=served.serve_forever, args=(0.005,), daemon=True).start()
        yield served
        served.shutdown()


@pytest.fixture
def link(form, server):
    made = Link("unit", Endpoint(form.format(server.server_address[1]), timeout=0.4))
    with contextlib.closing(made):
        yield made


@both
def test_nagle_is_off(form, link):
    with contextlib.closing(open_transport(link.endpoint)) as transport:
        assert transport.connection.getsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY)


@pytest.mark.parametrize(("form", "library"), [(VISA, VisaTransport), (SERIAL, SerialTransport)])
def test_exchange_through_the_library_itself(server, link, library):
    """As for GPIB, USB or a real serial port, which have no socket to read."""
    with contextlib.closing(Link("unit", link.endpoint, library)) as slow:
        assert slow.ask("A?") == ["re A?"]
        server.stalled = True
        with pytest.raises(LinkError, match="no reply"):
            slow.ask("B?")
        server.stalled = False
        assert slow.ask("C?") == ["re C?"]


@pytest.mark.parametrize(("form", "failures"), [(VISA, 1), (VISA, 2), (SERIAL, 1), (SERIAL, 4)])
def test_late_reply_is_not_taken_for_the_next(server, link, failures):
    assert link.ask("A?") == ["re A?"]
    server.stalled = True
    for _ in range(failures):
        with pytest.raises(LinkError, match=r"no reply to 'B\?' within 0.4 s"):
            link.ask("B?")
    server.stalled = False
    assert [link.ask("C?"), link.ask("D?")] == [["re C?"], ["re D?"]]


@both
def test_late_identity_is_not_taken_for_a_reply(server, link):
    server.stalled = True
    with pytest.raises(LinkError):
        link.open()
    server.stalled = False
    assert link.ask("A?") == ["re A?"]
    assert link.identity == IDENTITY


@pytest.mark.parametrize("form", [SERIAL])
def test_replies_meant_for_an_earlier_process_are_skipped(server, link):
    server.line += ["0", "-2.5,1e-6,9.91e37,12,0"]
    assert link.ask("A?") == ["re A?"]
    assert link.identity == IDENTITY


@pytest.mark.parametrize("form", [SERIAL])
def test_endless_chatter_is_an_error(server, link):
    link.open()
    link.lose_step()
    server.line += ["noise"] * 200
    with pytest.raises(LinkError, match="nobody asked"):
        link.ask("A?")


@both
def test_dropped_connection_is_an_error_and_is_mended(link):
    with pytest.raises(LinkError, match=r"closed the connection.*Check that it is on"):
        link.ask("DROP?")
    assert link.ask("A?") == ["re A?"]


@both
def test_refused_port_names_the_instrument_and_address(form):
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))  # ours, and not listening
        address = form.format(reserved.getsockname()[1])
        link = Link("unit", Endpoint(address, timeout=0.4))
        with contextlib.closing(link), pytest.raises(LinkError, match=f"^unit: .*{address}"):
            link.open()


@both
def test_second_line_cannot_hide_in_a_message(link):
    with pytest.raises(ValueError, match="one line"):
        link.ask("A?\nB?")


@both
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_interruption_waits_for_the_exchange_and_comes_once(link, number):
    replies = []

    def connect(endpoint):
        transport = open_transport(endpoint)
        read = transport.read

        def interrupted_read():
            if link.identity:
                signal.raise_signal(number)
            replies.append(read())
            return replies[-1]

        transport.read = interrupted_read
        return transport

    before = signal.signal(number, signal.default_int_handler)  # a background job ignores SIGINT
    link = Link("unit", link.endpoint, connect)
    try:
        with interrupts.guarded():
            with pytest.raises(KeyboardInterrupt):
                link.ask("A?")
            assert link.ask("OFF?") == ["re OFF?"]
        assert signal.getsignal(number) is signal.default_int_handler
    finally:
        signal.signal(number, before)
        link.close()
    assert replies == [IDENTITY, "re A?", "re OFF?"]
