"""Weak waves that go where they should not, as a linear addition to a solved scene."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np

from sim_backend.arrays import Complexes
from sim_backend.chance import stream
from sim_backend.devices.base import SAME_HERTZ, Answer
from sim_backend.physics.ports import Port, PortSetting
from sim_backend.physics.scene import Scene, Sides, Solution, solve
from sim_backend.physics.sources import CHANNELS, Emission
from sim_backend.profiles import Profile

LONGEST_DELAY = 1e-9
A, B, DETECTORS, MONITOR = slice(0, 2), slice(2, 4), slice(4, 6), 6
"""Where each wave is in a row of results."""

Outputs = Sequence[Emission | None]
"""One for each channel."""


@dataclass(frozen=True)
class Leaked:
    """What the leaks add at each frequency."""

    rows: dict[float, Complexes]

    def at_detector(self, port: int) -> list[tuple[float, complex]]:
        return [(f, complex(row[DETECTORS][port - 1])) for f, row in self.rows.items()]

    def added_to(self, solution: Solution) -> Solution:
        """With the waves at the device's planes and at the monitor. New tones have no order."""
        response, frequencies = solution.response, list(solution.frequencies)
        a, b, monitor = list(response.a), list(response.b), list(solution.at_monitor)
        for frequency, row in self.rows.items():
            same = (n for n, f in enumerate(frequencies) if abs(f - frequency) < SAME_HERTZ)
            index = next(same, len(frequencies))
            if index == len(frequencies):
                frequencies.append(frequency)
                a, b, monitor = [*a, 0j], [*b, 0j], [*monitor, 0j]
            a[index], b[index] = a[index] + row[A], b[index] + row[B]
            monitor[index] += row[MONITOR]
        response = replace(
            response,
            frequencies=np.array(frequencies),
            a=np.array(a, complex).reshape(-1, 2),
            b=np.array(b, complex).reshape(-1, 2),
        )
        return Solution(response, frequencies, at_monitor=np.array(monitor, complex))


@lru_cache(maxsize=256)
def _backwards(port: Port, setting: PortSetting, frequency: float) -> tuple[complex, complex]:
    return port.backwards(frequency, setting)


@lru_cache(maxsize=256)
def _ways(sides: Sides, frequency: float) -> tuple[Complexes, Complexes, Complexes]:
    """From six weak waves to the sources; from the waves to the results; and straight there.

    Four leave the channels' outputs, and two leave the combiners towards the bridges.
    """
    views = sides.views(np.array([frequency]))
    sources, seen = np.zeros((2, 6), complex), np.zeros((7, 4), complex)
    straight = np.zeros((7, 6), complex)
    seen[:4] = np.eye(4)
    for n, (port, setting) in enumerate(zip(sides.ports, sides.settings, strict=True)):
        sources[n, n] = views[n].source[0]
        sources[n, 4 + n], monitored = _backwards(port, setting, frequency)
        seen[4 + n, n::2] = views[n].detector[0]
        straight[4 + n, 2 + n] = port.reference_path(frequency)
    seen[MONITOR, 1::2], straight[MONITOR, 5] = views[1].monitor[0], monitored
    return sources, seen, straight


@lru_cache(maxsize=64)
def _paths(scene: Scene, frequency: float) -> tuple[Complexes, Complexes, Answer]:
    """A row of results per unit of the weak waves, and per unit of their conjugates."""
    sources, seen, straight = _ways(scene.sides, frequency)
    answer = scene.device.answer(frequency, scene.incident(), scene.sides, scene.bias)
    return (
        seen @ answer.direct @ sources + straight,
        seen @ answer.mirrored @ sources.conj(),
        answer,
    )


def _modulated(
    scene: Scene, frequency: float, answer: Answer, weak: Complexes
) -> Iterator[tuple[float, Complexes]]:
    """What else a weak wave does to an oscillation: an image, and the carrier's loss to both.

    Modulating a phase moves power and makes none, so a diode sees next to nothing of it.
    """
    assert answer.carrier
    response, far = solve(scene).response, 2 * answer.carrier - frequency
    sources = _ways(scene.sides, frequency)[0] @ weak
    image = answer.image @ sources.conj()

    def waves(at: float) -> Complexes:
        there = np.abs(response.frequencies - at) < SAME_HERTZ
        return np.asarray(np.hstack([response.a, response.b])[there].sum(axis=0))

    def index(near: complex, mirrored: complex) -> float:
        """The power of each sideband of the phase modulation, over the carrier's."""
        return float(abs(near / carrier[-1] - np.conj(mirrored / carrier[-1])) ** 2 / 4)

    carrier, own, other = waves(answer.carrier), waves(frequency)[-1], waves(far)[-1]
    added = index(own + (answer.direct @ sources)[-1], other + image[-1]) - index(own, other)
    # A probe pulls the carrier by a few hertz, which changes no path.
    yield far, _ways(scene.sides, round(far, -4))[1] @ image
    yield answer.carrier, _ways(scene.sides, round(answer.carrier, -4))[1] @ carrier * -added


class Leaks:
    """Through an output that is off or a closed modulator, between channels, and in a combiner."""

    def __init__(self, profile: Profile, seed: int) -> None:
        self._profile = profile
        rng, count = stream(seed, "leaks"), len(CHANNELS)
        # From column to row. The last three rows are: off, pulse off, and combiner.
        self._phases = rng.uniform(0, math.tau, (count + 3, count))
        self._delays = rng.uniform(0, LONGEST_DELAY, (count + 3, count))
        self._shares = lru_cache(maxsize=64)(self._shares_at)

    @staticmethod
    def exist(profile: Profile) -> bool:
        return any((profile.off_leak, profile.pulse_leak, profile.crosstalk, profile.combiner_leak))

    def into(
        self,
        scene: Scene,
        on: Outputs,
        passing: Outputs,
        blocked: Outputs,
        gains: Sequence[Callable[[float], complex]] = (),
    ) -> Leaked:
        """``blocked`` is what would leave a channel but for its output switch or its modulator.

        Channels leak inside the synthesizer, so the drivers' ``gains`` act on what leaks into
        the probes. A leak at a frequency where no channel is on is dropped: it beats with nothing.
        """
        rows: dict[float, Complexes] = {}
        for frequency in dict.fromkeys(emission.frequency for emission in on if emission):
            waves = [0j] * (3 * len(CHANNELS))
            for n, (is_on, passes, held) in enumerate(zip(on, passing, blocked, strict=True)):
                if (emission := passes or held) and emission.frequency == frequency:
                    waves[n + len(CHANNELS) * (0 if passes else 2 if is_on else 1)] = emission.wave
            weak = self._shares(frequency) @ np.array(waves)
            for number, gain in enumerate(gains):
                weak[number] *= gain(frequency)
            if weak.any():
                direct, mirrored, answer = _paths(scene, frequency)
                rows[frequency] = direct @ weak + mirrored @ weak.conj()
                for at, row in _modulated(scene, frequency, answer, weak) if answer.carrier else ():
                    rows[at] = rows.get(at, 0) + row
        return Leaked(rows)

    def _shares_at(self, frequency: float) -> Complexes:
        """The six weak waves per unit of each channel's wave: passing, off, and pulsed off."""
        profile = self._profile
        turns = np.exp(1j * (self._phases - math.tau * frequency * self._delays))
        *between, off, pulsed, combiner = turns
        crosstalk = profile.crosstalk * np.array(between) * (1 - np.eye(len(CHANNELS)))
        outputs = np.hstack(
            [crosstalk, np.diag(profile.off_leak * off), np.diag(profile.pulse_leak * pulsed)]
        )
        references = (outputs + np.eye(*outputs.shape))[2:]
        return np.vstack([outputs, profile.combiner_leak * combiner[2:, None] * references])
