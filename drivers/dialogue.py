"""SCPI messages and the error queue, for instruments that take less than the standard asks."""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache

from drivers.errors import InstrumentError, LinkError, Refused, Silent
from drivers.link import Link

QUEUE_LENGTH = 40
_ERROR_ENTRY = re.compile(r'(?:^|;)\s*([+-]?\d+)\s*,\s*"(.*)"\s*$')

Error = tuple[int, str]
Refusal = Callable[[int, str, Sequence[str]], InstrumentError]


@lru_cache(maxsize=1024)
def _joined(units: tuple[str, ...]) -> tuple[str, int]:
    """The message, and how many replies it asks for."""
    message = ";".join(u if u[0] == "*" else f":{u}" for u in units)
    return message, sum("?" in unit for unit in units)


class Dialogue:
    """Ends each message in the error query, so that no exchange passes unchecked.

    An instrument abandons a message at a command that it does not know, and the error query
    with it. Such a message is sent again one command at a time, which shows the one at fault.
    """

    def __init__(self, link: Link, error_query: str, refusal: Refusal) -> None:
        self.joins = True
        """Whether several commands and queries may share a message."""
        self.shares_lines = True
        """Whether their replies come on one line, or each on its own."""
        self.longest: int | None = None
        """The most characters that a message may have."""
        self._link = link
        self._error_query = error_query
        self._refusal = refusal
        self._errors_left = False

    def send(self, units: Sequence[str]) -> list[str]:
        try:
            if self._errors_left:  # one message can queue several, which are not this one's fault
                self.forget_errors()
            message, queries = self.message(tuple(units))
            if not self.joins or len(message) > (self.longest or len(message)):
                return self._one_at_a_time(units)
            return self._together(units, message, queries)
        except LinkError:
            self._errors_left = True
            raise

    def try_joining(self) -> None:
        """Find out, with two harmless queries, whether their replies share a line."""
        message, _ = self.message(())
        try:
            parts = self._ask(f"{message};{message}", 1).split(";")
            self.joins = len(parts) == 2 and all(map(self.entry, parts))
        except Silent:
            self.joins = False
        if not self.joins:
            self._link.lose_step()
            self._errors_left = True

    def forget_errors(self) -> None:
        """By reading them, since ``*CLS`` would also clear the sign of a restart."""
        self._errors_left = True
        for _ in range(QUEUE_LENGTH):
            if not self._next_error():
                break
        self._errors_left = False

    def message(self, units: tuple[str, ...]) -> tuple[str, int]:
        """With the error query at its end. The count is of the other queries."""
        message, queries = _joined((*units, self._error_query))
        return message, queries - 1

    def entry(self, reply: str) -> tuple[int, Error | None] | None:
        """Where the error query's answer begins in a reply, and the error if there is one."""
        found = _ERROR_ENTRY.search(reply)
        if not found or (int(found[1]) and found[2].lower() == "no error"):
            return None
        return found.start(), (int(found[1]), found[2]) if int(found[1]) else None

    def garbled(self, reply: str) -> LinkError:
        self._link.lose_step()
        return LinkError(self._link.name, f"its reply {reply[:80]!r} makes no sense")

    def _ask(self, message: str, queries: int) -> str:
        lines = 1 if self.shares_lines else queries + 1
        return ";".join(self._link.ask(message, lines))

    def _together(self, units: Sequence[str], message: str, queries: int) -> list[str]:
        try:
            reply = self._ask(message, queries)
        except Silent as silence:
            return self._abandoned(units, silence)
        if not (entry := self.entry(reply)):
            return self._abandoned(units, self.garbled(reply))
        start, error = entry
        if error:
            return self._refused(units, error)
        replies = reply[:start].split(";") if start else []
        if len(replies) != queries:
            raise self.garbled(reply)
        return [text.strip() for text in replies]

    def _abandoned(self, units: Sequence[str], failure: LinkError) -> list[str]:
        return self._refused(units, self._cause(failure))

    def _cause(self, failure: LinkError) -> Error:
        """The error behind a failed exchange. Query errors are only the mark of a lost reply."""
        try:
            for _ in range(QUEUE_LENGTH):
                if not (error := self._next_error()):
                    break
                if not -500 < error[0] <= -400:
                    return error
        except LinkError:
            pass
        raise failure

    def _refused(self, units: Sequence[str], error: Error) -> list[str]:
        failure = self._failure(error, units)
        if not (isinstance(failure, Refused) and failure.is_unknown):
            raise failure
        self.forget_errors()
        replies = self._one_at_a_time(units)
        self.joins = False  # it knows each of them, so it was the joining that it refused
        return replies

    def _one_at_a_time(self, units: Sequence[str]) -> list[str]:
        replies, unchecked = [], []
        for unit in units:
            unchecked.append(unit)
            if "?" not in unit:
                self._check(unchecked, after=unit)
                continue
            try:
                replies.append(self._link.ask(unit)[0])
            except Silent as silence:
                raise self._failure(self._cause(silence), [unit]) from None
        if unchecked:
            self._check(unchecked)
        return replies

    def _check(self, unchecked: list[str], after: str | None = None) -> None:
        if error := self._next_error(after):
            raise self._failure(error, unchecked[-1:] if after else unchecked)
        unchecked.clear()

    def _failure(self, error: Error, units: Sequence[str]) -> InstrumentError:
        self._errors_left = True
        return self._refusal(*error, units)

    def _next_error(self, after: str | None = None) -> Error | None:
        (reply,) = self._link.ask(self._error_query, after=after)
        entry = self.entry(reply)
        if not entry or entry[0]:
            raise self.garbled(reply)
        return entry[1]


class StatusDialogue(Dialogue):
    """For an instrument with no error queue: the event status stands in for it."""

    def __init__(self, link: Link, refusal: Refusal, errors: dict[int, Error]) -> None:
        """``errors`` has what each bit of the status means, with SCPI's number for that."""
        super().__init__(link, "*ESR?", refusal)
        self._errors = errors

    def message(self, units: tuple[str, ...]) -> tuple[str, int]:
        return ";".join((*units, "*ESR?")), sum("?" in unit for unit in units)

    def entry(self, reply: str) -> tuple[int, Error | None] | None:
        before, _, status = reply.rpartition(";")
        if not (status.strip().isdecimal() and len(status) < 5 and int(status) < 256):
            return None
        found = (error for bit, error in self._errors.items() if int(status) >> bit & 1)
        return len(before), next(found, None)
