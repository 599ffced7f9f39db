"""A comb generator, a source, a converter and a vector voltmeter, locked to one reference.

Every signal repeats with the reference, so the converter multiplies one period of its input by
one period of its local oscillator (LO).
"""

from dataclasses import dataclass

import numpy as np

from sim_backend.arrays import Complexes, Reals

COVERAGE = 3.0
"""A stated error is this many standard deviations."""


@dataclass(frozen=True)
class Converter:
    lo_line: int
    takes_sum: bool
    gain_db: float
    delay: float
    """Half of it comes before the multiplier, and half after."""
    lo_degrees: float

    def output_line(self, line: int) -> int:
        return line + self.lo_line if self.takes_sum else abs(line - self.lo_line)

    def convert(self, wave: complex, line: int, spacing: float) -> complex:
        count = 1 << (2 * (line + self.lo_line)).bit_length()
        time = np.arange(count) / (count * spacing)
        omega = 2 * np.pi * spacing
        arriving = (wave * np.exp(1j * omega * line * (time - self.delay / 2))).real
        lo = 2 * np.cos(omega * self.lo_line * time + np.radians(self.lo_degrees))
        product = 10 ** (self.gain_db / 20) * arriving * lo
        leaving = np.exp(-1j * omega * self.output_line(line) * (time + self.delay / 2))
        return complex(2 * np.mean(product * leaving))


@dataclass(frozen=True)
class Accuracy:
    db: float
    degrees: float

    def blur(self, waves: Complexes, random: np.random.Generator) -> Complexes:
        size, turn = random.standard_normal((2, len(waves))) / COVERAGE
        factor = 10 ** (self.db * size / 20) * np.exp(1j * np.radians(self.degrees * turn))
        return np.asarray(waves * factor)


@dataclass(frozen=True)
class Comb:
    spacing: float
    level_dbm: float
    ripple_db: float
    scatter_degrees: float
    table: Accuracy

    def lines(self, count: int, random: np.random.Generator) -> Complexes:
        """In root milliwatts, indexed by harmonic number."""
        size, turn = random.uniform(-1, 1, (2, count))
        amplitude = 10 ** ((self.level_dbm + self.ripple_db * size) / 20)
        return np.asarray(amplitude * np.exp(1j * np.radians(self.scatter_degrees * turn)))


@dataclass(frozen=True)
class Sweeps:
    input_hz: Reals
    output_hz: Reals
    through: Complexes
    direct: Complexes
    comb_hz: Reals
    comb_table: Complexes
    """As its maker measured it."""


def sweep(
    comb: Comb,
    source_lines: list[int],
    source_dbm: float,
    converter: Converter,
    voltmeter: Accuracy,
    seed: int,
) -> Sweeps:
    """The source has its own level and phase on each line, and repeats them in both sweeps."""
    random = np.random.default_rng(seed)
    inputs = np.array(source_lines)
    outputs = np.array([converter.output_line(line) for line in source_lines])
    used = np.union1d(inputs, outputs)
    reference = comb.lines(int(used[-1]) + 1, random)
    size, turn = random.uniform(-1, 1, (2, len(inputs)))
    source = 10 ** ((source_dbm + size) / 20) * np.exp(1j * np.pi * turn)
    converted = np.array(
        [converter.convert(a, n, comb.spacing) for a, n in zip(source, source_lines, strict=True)]
    )
    return Sweeps(
        inputs * comb.spacing,
        outputs * comb.spacing,
        voltmeter.blur(converted / reference[outputs], random),
        voltmeter.blur(source / reference[inputs], random),
        used * comb.spacing,
        comb.table.blur(reference[used], random),
    )
