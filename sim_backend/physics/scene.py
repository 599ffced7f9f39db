"""One steady state of the bench: what decides it, its waves, and its true answer."""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np

from sim_backend.arrays import Complexes, Reals
from sim_backend.devices.base import Bias, Device, Incident, Response, Truth, delivered_power
from sim_backend.physics.ports import Port, PortSetting, PortView
from sim_backend.physics.sources import Emission


@dataclass(frozen=True)
class Sides:
    """Both sides in one setting. Calling it gives their reflections."""

    ports: tuple[Port, Port]
    settings: tuple[PortSetting, PortSetting]

    def views(self, frequencies: Reals) -> tuple[PortView, PortView]:
        if len(frequencies) > 100:  # a sweep for stability, too large to keep
            one, two = self.ports
            return one.view(frequencies, self.settings[0]), two.view(frequencies, self.settings[1])
        key = tuple(frequencies.tolist())
        return _view(self.ports[0], self.settings[0], key), _view(
            self.ports[1], self.settings[1], key
        )

    def __call__(self, frequencies: Reals) -> Complexes:
        return np.array([view.load for view in self.views(frequencies)]).T


@lru_cache(maxsize=2048)
def _view(port: Port, setting: PortSetting, frequencies: tuple[float, ...]) -> PortView:
    return port.view(np.array(frequencies), setting)


@dataclass(frozen=True)
class Scene:
    """All that decides the waves at the device."""

    device: Device
    sides: Sides
    bias: Bias
    probes: tuple[Emission | None, Emission | None]

    def incident(self) -> tuple[Incident, ...]:
        tones: dict[float, list[complex]] = {}
        for index, probe in enumerate(self.probes):
            if probe:
                waves = tones.setdefault(probe.frequency, [0j] * 4)
                waves[index] = self._source(index, probe.frequency) * probe.wave
                if probe.harmonic:
                    path = self._source(index, 2 * probe.frequency)
                    waves[2 + index] = path * probe.second_harmonic
        found = [Incident(f, (w[0], w[1]), (w[2], w[3])) for f, w in tones.items()]
        return tuple(sorted(found, key=lambda tone: -abs(tone.waves[0])))

    def truth(self, frequency: float, offset: float) -> Truth:
        """With no probe on at ``frequency``, it is that of the free-running oscillation."""
        device, sides, bias, tones = self.device, self.sides, self.bias, self.incident()
        drive = next((t for t in tones if abs(t.frequency - frequency) < 1), None)
        response = device.respond((drive,) if drive else (), sides, bias)
        if drive:
            s, wave = device.large_signal(drive, offset, sides, bias), drive.waves[0]
        elif response.orders:
            frequency = float(response.frequencies[response.orders.index((1, 0))])
            s, wave = device.oscillating(offset, sides, bias), 0j
        else:
            raise ValueError(f"the device was not driven at {frequency} Hz at that time")
        source, load = sides(np.array([frequency]))[0]
        row = int(np.argmin(np.abs(response.frequencies - frequency)))
        tone, a, b = response.orders[row], response.a[row], response.b[row]
        if drive and drive.waves[1]:  # an active load
            load = a[1] / b[1]
        return Truth(
            s=s,
            small_signal_s=device.small_signal(frequency, bias),
            source_reflection=complex(source),
            load_reflection=complex(load),
            available_power=abs(wave) ** 2 / (1 - abs(source) ** 2),
            output_power=delivered_power(response, tone),
            drain_current=response.drain_current,
            frequency=frequency,
            input_power=float(abs(a[0]) ** 2 - abs(b[0]) ** 2),
            input_reflection=complex(b[0] / a[0]),
            transmission=complex(b[1] / a[0]),
        )

    def _source(self, index: int, frequency: float) -> complex:
        return complex(self.sides.views(np.array([frequency]))[index].source[0])


@dataclass(frozen=True)
class Solution:
    response: Response
    frequencies: list[float] = field(default_factory=list)
    at_detectors: tuple[list[complex], ...] = ([], [])
    at_monitor: Complexes = field(default_factory=lambda: np.zeros(0, complex))


@lru_cache(maxsize=64)
def solve(scene: Scene) -> Solution:
    response = scene.device.respond(scene.incident(), scene.sides, scene.bias)
    if not response.orders:
        return Solution(response)
    views = scene.sides.views(response.frequencies)
    waves = np.array([response.a, response.b]).T  # [port, tone, a or b]
    return Solution(
        response,
        response.frequencies.tolist(),
        tuple((views[i].detector * waves[i]).sum(axis=1).tolist() for i in (0, 1)),
        (views[1].monitor * waves[1]).sum(axis=1),
    )
