"""How far a job has come, and how long it has left."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from bench.clock import Clock
from bench.records.run import State

CONNECTION_TIME = 20.0
SLIDE_TIME = 5.0
READING_TIME = 0.15
MOVE_TIME = 0.45
LEARNING_TIME = 60.0
"""For the tuners at one frequency."""
BIAS_TIME = 9.0
ZERO_TIME = 6.0
RENEWAL_TIME = 10.0
SPAN_TIME = 15.0
LEVEL_TIME = 0.5
LADDER_TIME = 9.0
"""For the levels that a job with several loads or drives may choose."""
REHEARSAL_TIME = 3.0
THROUGH_TIME = 1.5
SETTING_TIME = 1.4
"""To move the tuners, check the loads and bring the drive up."""
REFERENCE_TIME = 1.3
POINT_TIME = 2.45
POWER_POINT_TIME = 0.65
LEVELLING_TIME = 8.0
ACTIVE_SHARE = 2.5
SWEPT_POINT_TIME = 18.0
NOISE_PATH_TIME, NOISE_TIME = 10.0, 5.0
PHASE_NOISE_TIME = 7.0
OSCILLATOR_TIME = 20.0
"""Rough seconds for each, from which a job's length is first estimated."""


@dataclass(frozen=True)
class Progress:
    """What a job's ``progress`` callback is given."""

    step: str
    """What the job is doing now."""
    done: float
    """From 0 to 1."""
    seconds_left: float
    """On the bench's own clock."""


Listener = Callable[[Progress], None]


def tuner_state_time(frequencies: int) -> float:
    return MOVE_TIME + 4.5 * READING_TIME * frequencies


def tie_time(frequencies: int) -> float:
    return 4 * MOVE_TIME + 8 * READING_TIME * frequencies


def point_time(state: State, before: State | None = None) -> float:
    """After a point that differs only in its drive, the tuners are set already."""
    if state.drive is None:
        return OSCILLATOR_TIME
    own = SWEPT_POINT_TIME if state.detection == "swept" else POINT_TIME
    seconds = LEVELLING_TIME * state.is_levelled + (POWER_POINT_TIME if state.power_only else own)
    seconds += SETTING_TIME * (not before or before.but(drive=state.drive) != state)
    return seconds * (ACTIVE_SHARE if state.active else 1)


def renewal_time(states: Sequence[State]) -> float:
    """With the through in, at the one frequency of these states."""
    if any(state.is_levelled or state.active for state in states):
        return RENEWAL_TIME + SPAN_TIME
    return RENEWAL_TIME + min(LEVEL_TIME * len({state.drive for state in states}), 2 * SPAN_TIME)


class Tracker:
    """Scales the estimate by how the finished steps compared with theirs."""

    def __init__(self, clock: Clock, estimate: float, listener: Listener | None) -> None:
        self._clock = clock
        self._total = estimate
        self._listener = listener
        self._done = 0.0
        self._start = clock.now()

    def begin(self, step: str, estimate: float) -> None:
        if self._listener:
            trust = 0.1 * self._total  # the estimate counts as this much experience
            pace = (self._clock.now() - self._start + trust) / (self._done + trust)
            total = max(self._total, self._done + estimate)
            self._listener(Progress(step, self._done / total, pace * (total - self._done)))
        self._done += estimate
