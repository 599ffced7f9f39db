"""Noise waves in the circuit, as correlation matrices in watts per hertz."""

import numpy as np

from sim_backend.arrays import Complexes
from sim_backend.chance import stream
from sim_backend.devices.base import BOLTZMANN, passive_noise
from sim_backend.physics.scene import Scene
from sim_backend.profiles import Profile

ROOM_K, STANDARD_K = 296.15, 290.0
GENERATOR_NOISE = 1e-15
"""Per hertz, of a generator's own wave."""
JOINED = np.eye(6)[[0, 2, 1, 5, 4, 3]] * np.array([0, 1, 1, 1, 0, 1])
"""Side 1, the device and side 2 have two ports each. Ports 0 and 4 end in resistors."""
ENDS = [0, 4]


class Noise:
    """Every loss is at the room's temperature. What ends each side may be warmer."""

    def __init__(self, profile: Profile, seed: int) -> None:
        self._flaws = flaws = profile.noise
        rng = stream(seed, "temperatures")
        self.room = ROOM_K + flaws.room_K * rng.uniform(-1, 1)
        self._isolator = self.room + flaws.isolator_excess_K * rng.random()
        self._generator = self.room + flaws.generator_excess_K * rng.uniform(0.5, 1)

    def leaving(self, scene: Scene, frequency: float) -> float:
        """The density that the end of side 2 takes up, with the device at small signal."""
        first, second = self._sides(scene, frequency)
        device = scene.device.noise(frequency, scene.bias, self.room)
        s, own = np.zeros((2, 6, 6), complex)
        for n, part in enumerate((first, scene.device.small_signal(frequency, scene.bias), second)):
            block = slice(2 * n, 2 * n + 2)
            s[block, block] = part
            own[block, block] = device if n == 1 else passive_noise(part, self.room)
        out = np.linalg.inv(np.eye(6) - s @ JOINED)[ENDS[1]]
        sent = np.abs(out @ s[:, ENDS]) ** 2 @ self._ends(scene)
        return float((out @ own @ out.conj()).real + sent)

    def phase_noise(self, scene: Scene, offset: float) -> float | None:
        """Of the free oscillation, per hertz of its carrier. None if there is none."""
        response = scene.device.respond((), scene.sides, scene.bias)
        if (1, 0) not in response.orders:
            return None
        frequency = float(response.frequencies[response.orders.index((1, 0))])
        excess = [
            (end / BOLTZMANN - self.room) * abs(s[1, 0]) ** 2 / (1 - abs(s[1, 1]) ** 2)
            for end, s in zip(self._ends(scene), self._sides(scene, frequency), strict=True)
        ]
        return scene.device.phase_noise(
            offset, scene.sides, scene.bias, self.room, (excess[0], excess[1])
        )

    def figure(self, scene: Scene, frequency: float, source: complex) -> float:
        """The device's own noise figure, in dB."""
        s = scene.device.small_signal(frequency, scene.bias)
        gain = s[1, 0] / (1 - s[0, 0] * source)
        out = np.array([gain * source, 1])
        added = (out @ scene.device.noise(frequency, scene.bias, self.room) @ out.conj()).real
        standard = BOLTZMANN * STANDARD_K * abs(gain) ** 2 * (1 - abs(source) ** 2)
        return float(10 * np.log10(1 + added / standard))

    def _sides(self, scene: Scene, frequency: float) -> list[Complexes]:
        pairs = zip(scene.sides.ports, scene.sides.settings, strict=True)
        return [port.scattering(frequency, setting) for port, setting in pairs]

    def _ends(self, scene: Scene) -> list[float]:
        densities = []
        for probe, setting in zip(scene.probes, scene.sides.settings, strict=True):
            if setting.isolator is not None:
                densities.append(BOLTZMANN * self._isolator)
                continue
            on = probe and GENERATOR_NOISE * abs(probe.wave) ** 2 + self._flaws.generator_floor_w_hz
            densities.append(BOLTZMANN * self._generator + (on or 0.0))
        return densities
