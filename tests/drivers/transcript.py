"""A scripted instrument, for tests that assert a driver's exact messages."""

from collections import deque
from contextlib import contextmanager

from drivers.link import Link
from drivers.transports import Endpoint


class Transcript:
    """A transport that expects ``(message, reply, ...)`` exchanges in order, and nothing else."""

    def __init__(self, exchanges):
        self.exchanges = deque(exchanges)
        self.replies = deque()

    def write(self, line):
        assert self.exchanges, f"{line!r} was sent after the end of the transcript"
        expected, *replies = self.exchanges.popleft()
        assert line == expected, f"sent {line!r}, expected {expected!r}"
        self.replies.extend(replies)

    def read(self):
        if not self.replies:
            raise TimeoutError
        return self.replies.popleft()

    def close(self):
        self.replies.clear()


@contextmanager
def connected(model, *exchanges, address="TCPIP::scripted::5025::SOCKET"):
    """A connected driver, which must use up the transcript. The address is never opened."""
    script = Transcript(exchanges)
    endpoint = Endpoint(address, terminator=model.terminator)
    driver = model(Link("unit", endpoint, connect=lambda _: script))
    driver.connect()
    yield driver
    assert not script.exchanges, f"never sent: {list(script.exchanges)}"
    assert not script.replies, f"never read: {list(script.replies)}"
