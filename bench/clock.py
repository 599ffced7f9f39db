"""Time, real or simulated."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Protocol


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
    def __init__(self, request: Callable[..., float]) -> None:
        """``request`` is that of a simulated bench's control port."""
        self._request = request

    def now(self) -> float:
        return self._request(do="now")

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._request(do="wait", seconds=seconds)

    def pause(self, seconds: float, since: float) -> float:
        return self._request(do="wait", seconds=seconds, since=since)


def date(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
