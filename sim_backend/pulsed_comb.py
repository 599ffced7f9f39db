"""A comb generator that makes its lines with a pulse, and an oscilloscope that looks at it."""

from dataclasses import dataclass

import numpy as np

from sim_backend.arrays import Complexes, Reals

OHMS = 50.0


@dataclass(frozen=True)
class Pulse:
    """A switch closes for ``width``, behind a resistor and a capacitor. A mismatch echoes it."""

    height: float
    width: float
    time_constant: float
    echo: float
    echo_delay: float

    def lines(self, count: int, spacing: float) -> Complexes:
        """In root milliwatts, indexed by harmonic number. No voltmeter reads the mean."""
        s = 2j * np.pi * spacing * np.arange(1, count)
        switched = self.height * (1 - np.exp(-s * self.width)) / s
        network = (1 + self.echo * np.exp(-s * self.echo_delay)) / (1 + s * self.time_constant)
        return np.append(0, 2 * spacing * switched * network / np.sqrt(2e-3 * OHMS))

    def volts(self, time: Reals, spacing: float, seen_through: float) -> Reals:
        """After a second low-pass of that time constant. Each dies out within a period."""
        a, b = self.time_constant, seen_through
        b *= 1 + 1e-5 * np.isclose(a, b, rtol=1e-6, atol=0)

        def step(since: Reals) -> Reals:
            t = np.maximum(since, 0)
            return np.asarray(1 - (a * np.exp(-t / a) - b * np.exp(-t / b)) / (a - b))

        total = np.zeros(len(time))
        for size, delay in ((1.0, 0.0), (self.echo, self.echo_delay)):
            since = (time - delay) % (1 / spacing)
            total += size * (step(since) - step(since - self.width))
        return self.height * total


@dataclass(frozen=True)
class Oscilloscope:
    interval: float
    samples: int
    bandwidth: float
    noise: float
    offset: float
    full_scale: float
    bits: int

    def record(self, pulse: Pulse, spacing: float, seed: int) -> tuple[Reals, Reals]:
        """Its times and volts. The pulse starts about a quarter of the way in."""
        random = np.random.default_rng([seed, 2])
        time = (np.arange(self.samples, dtype=float) - self.samples // 4) * self.interval
        trigger = random.uniform(-5, 5) * self.interval
        volts = pulse.volts(time - trigger, spacing, 1 / (2 * np.pi * self.bandwidth))
        volts += self.offset + self.noise * random.standard_normal(self.samples)
        step = 2 * self.full_scale / 2**self.bits
        return np.asarray(time, float), np.round(
            np.clip(volts, -self.full_scale, self.full_scale) / step
        ) * step
