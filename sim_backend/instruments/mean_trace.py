"""What an analyzer's rms detector shows: tones, their phase noise, and the noise under them."""

import math
from collections.abc import Callable

import numpy as np

from sim_backend.arrays import Reals
from sim_backend.chance import stream
from sim_backend.physics.circuit import Circuit

NOISE_BANDWIDTH = math.sqrt(math.pi / math.log(16))
"""Of a Gaussian filter, in 3 dB bandwidths."""
OFFSETS = np.log([1e2, 1e3, 1e4, 1e5, 1e6, 1e7])
ANALYZER_DBC = np.array([-84.0, -101.0, -106.0, -115.0, -134.0, -150.0])
GENERATOR_DBC = np.array([-90.0, -108.0, -119.0, -121.0, -134.0, -150.0])
"""Phase noise per hertz at those offsets, whatever the frequency."""
SAMPLES = 7
"""Of the noise across a span, and in the offset from an oscillation. The rest is interpolated."""


class MeanTrace:
    """With the analyzer's hidden errors: of each filter's width, its scale and its attenuator."""

    def __init__(self, circuit: Circuit) -> None:
        self._circuit, self._flaws = circuit, circuit.profile.noise

    def levels(
        self, axis: Reals, bandwidth: float, seconds: float, floor: float, attenuation: float
    ) -> Reals:
        """In dBm. ``floor`` is the analyzer's own density."""
        width = NOISE_BANDWIDTH * bandwidth * (1 + self._error("bandwidth_share", bandwidth))
        passed = 10 ** (self._error("attenuator_db", attenuation) / 10)
        lines, density = self._input(axis, width)
        watts = self._averaged(passed * lines, width * (passed * density + floor), width * seconds)
        levels = 10 * np.log10(watts / 1e-3)
        return np.asarray(levels + self._error("linearity_db") * (levels - attenuation + 10) / 70)

    def _error(self, name: str, setting: float = 0.0) -> float:
        size: float = getattr(self._flaws, name)
        return size * stream(self._circuit.seed, "analyzer", name, setting).uniform(-1, 1)

    def _input(self, axis: Reals, width: float) -> tuple[Reals, Reals]:
        """The tones' watts behind the filter, and the density of all noise."""
        circuit, halves = self._circuit, self._circuit.halves()
        scene, step = circuit.scene, float(axis[1] - axis[0])
        oscillates = circuit.noise.phase_noise(scene, 1e6) is not None
        seen = math.hypot(width, step * math.sqrt(math.pi / 6))  # a point spans a step
        lines, density = np.zeros((2, len(axis)))
        for half in halves:
            hertz, watts, gain = circuit.at_analyzer(half)
            for tone, power in zip(hertz, watts / len(halves), strict=True):
                apart = np.abs(axis - tone)
                if apart.min() < 100e6:
                    shape = np.exp(-math.pi * np.minimum((apart / seen) ** 2, 100))
                    lines += power * width / seen * shape
                    is_free = oscillates and power == watts.max() / len(halves)
                    density += power * self._skirt(np.maximum(apart, 3 * width), is_free)
        if not oscillates:
            density += gain * _sampled(lambda f: circuit.noise.leaving(scene, f), axis)
        return lines, density + gain * circuit.preamplifier.noise * circuit.on_noise_path

    def _skirt(self, apart: Reals, is_free: bool) -> Reals:
        circuit, offsets = self._circuit, np.log(apart)
        own, generator = (
            10 ** (np.interp(offsets, OFFSETS, table) / 10)
            for table in (ANALYZER_DBC, GENERATOR_DBC)
        )
        if not is_free:
            return np.asarray(own + generator)

        def logarithm(offset: float) -> float:
            return math.log(circuit.noise.phase_noise(circuit.scene, math.exp(offset)) or 0.0)

        return np.asarray(own + np.exp(_sampled(logarithm, offsets)))

    def _averaged(self, lines: Reals, noise: Reals, looks: float) -> Reals:
        """Neighbouring points share their noise, if the sweep has fewer looks than points."""
        rng, count = self._circuit.chance.rng, len(lines)
        each = max(looks / count, 1.0)
        shared = (np.arange(count) * min(looks / count, 1.0)).astype(int)
        along, across = rng.normal(size=count)[shared], rng.gamma(each - 0.5, size=count)[shared]
        spread = np.sqrt(noise / (2 * each))
        return np.asarray((np.sqrt(lines) + spread * along) ** 2 + noise / each * across)


def _sampled(function: Callable[[float], float], at: Reals) -> Reals:
    samples = np.linspace(at.min(), at.max(), SAMPLES)
    return np.asarray(np.interp(at, samples, [function(sample) for sample in samples]))
