"""A link to one instrument, on which a reply always belongs to its question."""

from collections.abc import Callable

from drivers import interrupts
from drivers.errors import LinkError
from drivers.transports import Endpoint, Transport, open_transport

MAX_STALE_REPLIES = 50
POWER_ON = 128
"""The bit of the event status that an instrument sets as it starts."""


class Link:
    """Every message ends in a query, so its reply proves that the instrument has acted on it.

    After a failed exchange a late reply may still be on its way, and would pass for the next
    one. The link is then out of step, and is brought back in step before it is used again.
    """

    def __init__(
        self,
        name: str,
        endpoint: Endpoint,
        connect: Callable[[Endpoint], Transport] = open_transport,
    ) -> None:
        self.name = name
        self.endpoint = endpoint
        self.greeting = "*IDN?"
        """The message that asks for the identity, with whatever must precede it."""
        self.identity = ""
        self.restarted = False
        """Whether any event status has shown the power-on bit. Reading one clears it there."""
        self._connect = connect
        self._transport: Transport | None = None
        self._in_step = False
        self._attempts = 0
        """To get in step, since the last one that succeeded."""

    def open(self) -> None:
        """Connect and learn the identity. A refused port shows only at this first exchange."""
        self._guarded(self.greeting, 0)

    def ask(self, message: str, lines: int = 1) -> list[str]:
        if not (message.isascii() and message.isprintable()):
            raise ValueError(f"not one line of plain text: {message!r}")
        return self._guarded(message, lines)

    def lose_step(self) -> None:
        """Note that a reply made no sense."""
        self._in_step = False

    def close(self) -> None:
        transport, self._transport, self._in_step = self._transport, None, False
        if transport:
            transport.close()

    def _guarded(self, message: str, lines: int) -> list[str]:
        with interrupts.held:
            try:
                if not (self._in_step and self._transport):
                    self._get_in_step()
                assert self._transport
                if not lines:
                    return []
                self._in_step = False
                self._transport.write(message)
                replies = [self._transport.read()]
                while len(replies) < lines:
                    replies.append(self._transport.read())
                self._in_step = True
                if message.endswith("*ESR?"):
                    self._note_status(replies[-1].rpartition(";")[2])
                return replies
            except TimeoutError:
                problem = f"no reply to {message!r} within {self.endpoint.timeout:g} s"
            except OSError as error:
                problem = f"cannot talk to it ({error.strerror or error})"
        raise LinkError(
            self.name,
            f"{problem}. Check that it is on, and that {self.endpoint.address} is its address",
        )

    def _get_in_step(self) -> None:
        """Reconnect, then ask for the identity and discard whatever comes before it.

        A new socket drops late replies, but a serial line has no such thing as a new one. There
        the identity is asked for several times over, with a marker behind it, so that the late
        answer to an earlier attempt cannot pass for this one's: each attempt asks once more.
        """
        self.close()
        self._transport = transport = self._connect(self.endpoint)
        self._attempts += 1
        transport.write(self.greeting)
        known = bool(self.identity)
        if not known:
            self.identity = self._first_identity(transport)
        elif not self.endpoint.is_serial:
            self._skip_to(transport, [self.identity])
        if self.endpoint.is_serial and (known or self._attempts > 1):
            repeats = self._attempts + 1
            for message in ["*ESR?", *[self.greeting] * repeats, "*ESR?"]:
                transport.write(message)
            self._skip_to(transport, ["#", *[self.identity] * repeats, "#"])
        self._in_step, self._attempts = True, 0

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
        for reply in replies[-len(wanted) :]:
            self._note_status(reply)
