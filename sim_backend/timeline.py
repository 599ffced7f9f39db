"""Virtual time."""

import heapq
import itertools
from collections.abc import Callable
from functools import partial


class Timeline:
    """A clock that jumps from one scheduled event to the next.

    Nothing changes between events, so each watcher (a meter's integrator, a lock-in's filter)
    is shown the bench once for every such stretch, with the stretch's start and end.
    """

    def __init__(self) -> None:
        self.now = 0.0
        self.watchers: list[Callable[[float, float], None]] = []
        self._until: dict[Callable[[float, float], None], float] = {}
        self._events: list[tuple[float, int, Callable[[], None]]] = []
        self._order = itertools.count()

    def schedule(self, time: float, action: Callable[[], None]) -> None:
        heapq.heappush(self._events, (time, next(self._order), action))

    def watch_until(self, time: float, watcher: Callable[[float, float], None]) -> None:
        self._until[watcher] = time

    def advance(self, seconds: float) -> None:
        self.advance_to(self.now + seconds)

    def advance_to(self, time: float) -> None:
        events = self._events
        while True:
            due = events[0][0] if events and events[0][0] <= time + 1e-9 else None
            end = time if due is None or due > time else due
            if end > self.now:
                start, self.now = self.now, end
                for watcher in self.watchers:
                    watcher(start, end)
                for watcher, last in tuple(self._until.items()) if self._until else ():
                    watcher(start, end)
                    if end >= last:
                        del self._until[watcher]
            if due is None:
                return
            heapq.heappop(events)[2]()


class Glide:
    """A voltage that takes time to follow its setting, in a few steps."""

    _SHAPE = ((0.35, 0.6), (0.7, 0.95), (1.0, 1.0))  # share of the time, share of the way

    def __init__(self, timeline: Timeline, duration: float, apply: Callable[[float], None]) -> None:
        self.value = 0.0
        self._target = 0.0
        self._move = 0
        self._timeline = timeline
        self._duration = duration
        self._apply = apply

    def to(self, target: float, at_least: float = 0.0) -> None:
        """``at_least`` is the seconds that a slow source takes."""
        if target == self._target:
            return
        self._target = target
        self._move += 1
        for when, way in self._SHAPE:
            value = target + (self.value - target) * (1 - way)
            time = self._timeline.now + when * max(self._duration, at_least)
            self._timeline.schedule(time, partial(self._reach, self._move, value))

    def _reach(self, move: int, value: float) -> None:
        if move == self._move:
            self.value = value
            self._apply(value)
