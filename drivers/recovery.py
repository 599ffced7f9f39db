"""Trying again after a lost or mangled message, but never on an instrument that has restarted."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar

from drivers.errors import InstrumentError, LinkError, Restarted, SimalyzerError, Unconfirmed
from drivers.scpi import Driver

TRIES = 3
READINGS = 5

T = TypeVar("T")


class Supervisor:
    """Every method of a role may be repeated, so a failed one is simply called again."""

    def __init__(self, driver: Driver) -> None:
        self.driver = driver
        self.shutting_down = False
        """Switching off needs no earlier setting, so a restart does not stand in its way."""
        self._connected = False

    def connect(self) -> None:
        self.call(self._connect)
        self._connected = True

    def role(self, name: str, *arguments: object) -> Any:
        return _Supervised(self, self.call(getattr(self.driver, name), *arguments))

    def check(self) -> None:
        """Ask whether it has restarted, which a serial line or an idle link does not show."""
        self.call(self.driver.poll)

    def call(self, action: Callable[..., T], *arguments: object, **options: object) -> T:
        for attempt in range(1, TRIES + 1):
            try:
                if attempt > 1 and self._connected and not self.shutting_down:
                    self.driver.poll()
                self._refuse_if_restarted()
                result = action(*arguments, **options)
            except (LinkError, Unconfirmed) as error:
                if attempt == TRIES:
                    raise
                if attempt == TRIES - 1 and isinstance(error, LinkError):
                    self.driver.dialogue.joins = False  # it may drop a message without a word
            except SimalyzerError:
                raise
            except Exception as error:
                self.driver.link.lose_step()
                problem = f"its driver failed with {error!r}. Report this, with a --trace"
                raise InstrumentError(self.driver.name, problem) from error
            else:
                break
        self._refuse_if_restarted()
        return result

    def _connect(self) -> None:
        """The identity is what a link is brought back in step by, so it is read twice."""
        link = self.driver.link
        link.open()
        if (again := link.ask(link.greeting)[0]) != link.identity:
            link.identity = ""
            raise self.driver.garbled(again)
        self.driver.connect()

    def _refuse_if_restarted(self) -> None:
        if self.driver.link.restarted and self._connected and not self.shutting_down:
            raise Restarted(
                self.driver.name, "it has restarted, and lost its settings. Check its power"
            )


class _Supervised:
    def __init__(self, supervisor: Supervisor, role: object) -> None:
        self._supervisor = supervisor
        self._role = role

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._role, name)
        if callable(found):
            vars(self)[name] = found = partial(self._supervisor.call, found)
        return found


def agreed(instrument: str, read: Callable[[], T], alike: Callable[[T, T], bool]) -> T:
    """A reading that the next one bears out. A reply with one wrong digit still parses."""
    last = read()
    for _ in range(READINGS - 1):
        before, last = last, read()
        if alike(before, last):
            return last
    raise InstrumentError(
        instrument, f"no two of {READINGS} readings in a row agree. Look for a loose connection"
    )
