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

    def set_timeout(self, seconds):
        pass

    def close(self):
        self.replies.clear()


class Form:
    """The exchanges of a model that joins commands, and ends each message in its error query."""

    def __init__(self, query="SYST:ERR?", fine='+0,"No error"'):
        self.query, self.fine = query, fine

    def __call__(self, message, replies="", error=None):
        error = error or self.fine
        return f"{message};:{self.query}", f"{replies};{error}" if replies else error

    def confirmed(self, commands, then="", reply=""):
        """Commands, then the query of each, answered with the value that was sent."""
        commands = commands.split("; ")
        headers, values = zip(*(command.split() for command in commands), strict=True)
        units = [f":{c}" for c in commands] + [f":{h}?" for h in headers] + [then] * bool(then)
        return self(";".join(units), ";".join([*values, *[reply] * bool(then)]))

    @property
    def no_errors(self):
        return self.query, self.fine

    def opening(self, identity):
        """The identity, the errors left over, a trial of joined queries, and the event status."""
        joined = self(f":{self.query}", self.fine)
        return [("*IDN?", identity), self.no_errors, joined, self("*ESR?", "0")]


scpi = Form()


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
