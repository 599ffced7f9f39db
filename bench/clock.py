"""Time, real or simulated."""

import time
from collections.abc import Callable
from datetime import UTC, datetime
from typing import Protocol


class Clock(Protocol):
    def now(self) -> float:
        """In seconds since 1970."""

    def sleep(self, seconds: float) -> None: ...

    def tick(self) -> float:
        """Seconds on a fine clock that nobody sets. The date moves in steps of 16 ms on Windows."""

    def pause(self, seconds: float, since: float) -> float:
        """Wait for what is left of this long after an earlier tick. Returns the tick then."""


class WallClock:
    def now(self) -> float:
        return time.time()

    def sleep(self, seconds: float) -> None:
        time.sleep(seconds)

    def tick(self) -> float:
        return time.perf_counter()

    def pause(self, seconds: float, since: float) -> float:
        while (left := since + seconds - (now := self.tick())) > 0:
            time.sleep(left)
        return now


class SimulatedClock:
    def __init__(self, request: Callable[..., float]) -> None:
        """``request`` is that of a simulated bench's control port."""
        self._request = request

    def now(self) -> float:
        return self._request(do="now")

    def sleep(self, seconds: float) -> None:
        if seconds > 0:
            self._request(do="wait", seconds=seconds)

    def tick(self) -> float:
        return self.now()

    def pause(self, seconds: float, since: float) -> float:
        return self._request(do="wait", seconds=seconds, since=since)


def date(seconds: float) -> datetime:
    return datetime.fromtimestamp(seconds, UTC)
