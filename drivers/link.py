"""A link to one instrument, on which a reply always belongs to its question."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress

from drivers import interrupts
from drivers.errors import LinkError, Silent
from drivers.transports import Endpoint, Transport, open_transport
from drivers.transports.base import NotInstalled
from drivers.transports.traced import Tell, TracedTransport

MAX_STALE_REPLIES = 50
POWER_ON = 128
"""The bit of the event status that an instrument sets as it starts."""
QUIET = 0.2
"""The seconds without a reply after which a serial line that was cleared counts as empty."""


class Link:
    """Every exchange ends in a query, so its reply proves that the instrument has acted on it.

    After a failed exchange a late reply may still be on its way, and would pass for the next
    one. The link is then out of step, and is brought back in step before it is used again.
    """

    def __init__(
        self,
        name: str,
        endpoint: Endpoint,
        connect: Callable[[Endpoint], Transport] = open_transport,
        trace: Tell | None = None,
    ) -> None:
        self.name = name
        self.endpoint = endpoint
        self.preamble: tuple[str, ...] = ()
        """The commands without which the instrument does not answer."""
        self.greeting = "*IDN?"
        self.marker = "*ESR?"
        """A query that is answered with a whole number."""
        self.clear = ""
        """What makes an instrument on a serial line drop its unread replies, if anything does."""
        self.identity = ""
        self.restarted = False
        """Whether any event status has shown the power-on bit. Reading one clears it there."""
        self._connect = connect
        self._trace = trace
        self._timeout = endpoint.timeout
        self._transport: Transport | None = None
        self._in_step = False
        self._attempts = 0
        """To get in step, since the last one that succeeded."""

    def open(self) -> None:
        """Connect and learn the identity. A refused port shows only at this first exchange."""
        self._guarded((self.greeting,), 0)

    def ask(self, message: str, lines: int = 1, after: str | None = None) -> list[str]:
        """``after`` is a command with no reply, which goes first in a message of its own."""
        messages = (after, message) if after else (message,)
        for one in messages:
            if not (one.isascii() and one.isprintable()):
                raise ValueError(f"not one line of plain text: {one!r}")
        return self._guarded(messages, lines)

    @contextmanager
    def patient(self, times: float) -> Iterator[None]:
        """Wait this many timeouts for each reply, as a zeroing or an alignment needs."""
        self._timeout = times * self.endpoint.timeout
        try:
            yield
        finally:
            self._timeout = self.endpoint.timeout

    def lose_step(self) -> None:
        """Note that a reply made no sense."""
        self._in_step = False

    def close(self) -> None:
        transport, self._transport, self._in_step = self._transport, None, False
        if transport:
            transport.close()

    def _guarded(self, messages: Sequence[str], lines: int) -> list[str]:
        failure = LinkError
        advice = f". Check that it is on, and that {self.endpoint.address} is its address"
        with interrupts.held:
            try:
                if not (self._in_step and self._transport):
                    self._get_in_step()
                return self._exchange(messages, lines) if lines else []
            except TimeoutError:
                failure, problem = Silent, f"no reply to {messages[0]!r} within {self._timeout:g} s"
            except NotInstalled as error:
                problem, advice = str(error), ""
            except OSError as error:
                problem = f"cannot talk to it ({error.strerror or error})"
            if self._trace:
                self._trace("!", problem)
        if self.endpoint.is_serial and advice and not self.identity:
            advice += ", and that baud, parity and flow_control are as set on its panel"
        raise failure(self.name, problem + advice)

    def _exchange(self, messages: Sequence[str], lines: int) -> list[str]:
        transport = self._transport
        assert transport
        self._in_step = False
        if is_patient := self._timeout != self.endpoint.timeout:
            transport.set_timeout(self._timeout)
        for message in messages:
            transport.write(message)
        replies = [transport.read()]
        while len(replies) < lines:
            replies.append(transport.read())
        if is_patient:
            transport.set_timeout(self.endpoint.timeout)
        self._in_step = True
        if messages[-1].endswith("*ESR?"):
            self._note_status(replies[-1].rpartition(";")[2])
        return replies

    def _get_in_step(self) -> None:
        """Reconnect, then ask for the identity and discard whatever comes before it.

        A new socket drops late replies, but a serial line has no such thing as a new one. There
        the identity is asked for several times over, with a marker behind it, so that the late
        answer to an earlier attempt cannot pass for this one's: each attempt asks once more.
        An instrument that can be cleared is cleared instead, and asked one question at a time.
        """
        self.close()
        if self._trace:
            self._trace("!", f"opening {self.endpoint.address}")
        transport = self._connect(self.endpoint)
        if self._trace:
            transport = TracedTransport(transport, self._trace)
        self._transport = transport
        self._attempts += 1
        known = bool(self.identity)
        may_be_behind = self.endpoint.is_serial and (known or self._attempts > 1)
        if may_be_behind and self.clear:
            self._empty(transport)
            may_be_behind = False
        for message in (*self.preamble, self.greeting):
            transport.write(message)
        if not known:
            self.identity = self._first_identity(transport)
        elif not may_be_behind:
            self._skip_to(transport, [self.identity])
        if may_be_behind:
            repeats = self._attempts + 1
            for message in [self.marker, *[self.greeting] * repeats, self.marker]:
                transport.write(message)
            self._skip_to(transport, ["#", *[self.identity] * repeats, "#"])
        self._in_step, self._attempts = True, 0

    def _empty(self, transport: Transport) -> None:
        transport.write(self.clear)
        transport.set_timeout(min(QUIET, self.endpoint.timeout))
        with suppress(TimeoutError):
            for _ in range(MAX_STALE_REPLIES):
                transport.read()
        transport.set_timeout(self.endpoint.timeout)

    def _note_status(self, reply: str) -> None:
        digits = reply.lstrip("+")
        if digits.isdecimal() and len(digits) <= 3 and int(digits) & POWER_ON:
            self.restarted = True

    def _first_identity(self, transport: Transport) -> str:
        """An identity has four fields. Anything else was meant for an earlier process."""
        reply = transport.read()
        for _ in range(MAX_STALE_REPLIES):
            if reply.count(",") >= 3 and reply[:1].isalpha():
                break
            try:
                reply = transport.read()
            except TimeoutError:
                break
        return reply

    def _skip_to(self, transport: Transport, wanted: list[str]) -> None:
        """Read until the last replies are these; ``#`` stands for any whole number."""
        seen: list[str] = []
        replies: list[str] = []
        owed = self._attempts * (len(wanted) + 1)  # at most, to this attempt and the failed ones
        while seen[-len(wanted) :] != wanted:
            if len(seen) > MAX_STALE_REPLIES + owed:
                raise OSError("it keeps sending replies that nobody asked for")
            reply = transport.read()
            replies.append(reply)
            seen.append("#" if reply.lstrip("+").isdigit() else reply)
        for reply in replies[-len(wanted) :] if self.marker == "*ESR?" else ():
            self._note_status(reply)
