"""Time, real or simulated."""

import time
from datetime import UTC, datetime
from typing import Protocol

from bench.control import ControlPort


class Clock(Protocol):
    def now(self) -> float:
        """In seconds since 1970."""

    def sleep(self, seconds: float) -> None: ...

    def pause(self, seconds: float, since: float) -> float:
        """Wait for what is left of this long after an earlier time. Returns the time then."""


class WallClock:
    def now(self) -> float:
        return time.time()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def pause(self, seconds: float, since: float) -> float:
        # A clock that was set back must not make the wait any longer.
        time.sleep(min(max(since + seconds - time.time(), 0.0), seconds))
        return time.time()


class SimulatedClock:
    def __init__(self, control: ControlPort) -> None:
        self._control = control

    def now(self) -> float:
        return self._control.request(do="now")

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._control.request(do="wait", seconds=seconds)

    def pause(self, seconds: float, since: float) -> float:
        return self._control.request(do="wait", seconds=seconds, since=since)


def date(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
