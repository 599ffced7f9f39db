"""A meter's integration over virtual time."""

import math
from collections.abc import Callable

from sim_backend.instruments.scpi import ScpiError
from sim_backend.physics.circuit import Circuit
from sim_backend.profiles import NOISE_TIME


def noise(circuit: Circuit, reading: float, per_watt: float, seconds: float) -> float:
    """The rms noise of a reading integrated for this long, in the reading's own unit."""
    profile = circuit.profile
    in_noise_time = math.hypot(profile.noise_share * reading, profile.noise_floor_w * per_watt)
    return in_noise_time * math.sqrt(NOISE_TIME / seconds)


class Integrator:
    """The mean of a signal over a window, whatever changes within it."""

    def __init__(self, circuit: Circuit, signal: Callable[[], float], per_watt: float) -> None:
        self._circuit = circuit
        self._signal = signal
        self._per_watt = per_watt
        self._window = (0.0, 0.0)
        self._sum = 0.0
        self._result: float | None = None

    def start(self, end: float, seconds: float) -> None:
        self._window, self._sum, self._result = (end - seconds, end), 0.0, None
        self._circuit.timeline.watch_until(end, self._watch)

    def result(self) -> float:
        start, end = self._window
        if end == start:
            raise ScpiError(-230, "Data corrupt or stale")
        if self._result is None:
            self._circuit.timeline.advance_to(end)
            mean = self._sum / (end - start)
            rms = noise(self._circuit, mean, self._per_watt, end - start)
            self._result = float(mean + rms * self._circuit.chance.rng.normal())
        return self._result

    def _watch(self, start: float, end: float) -> None:
        if start < self._window[1] and end > self._window[0]:
            overlap = min(end, self._window[1]) - max(start, self._window[0])
            self._sum += overlap * self._signal()
