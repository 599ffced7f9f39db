"""A comb generator, a source, a converter and a vector voltmeter, locked to one reference.

Every signal repeats with the reference, so the converter multiplies one period of its input by
one period of its local oscillator (LO).
"""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sim_backend.arrays import Complexes, Reals
from sim_backend.pulsed_comb import Pulse

COVERAGE = 3.0
"""A stated error is this many standard deviations."""


@dataclass(frozen=True)
class Converter:
    takes_sum: bool
    gain_db: float
    input_delay: float
    output_delay: float
    lo_delay: float
    """From the place where the voltmeter reads the LO to the multiplier."""
    degrees_per_lo_db: float
    """How the LO's drive moves the moment of switching."""
    leak: float
    """The fraction of the input and of the LO that reaches the output."""

    def output_line(self, line: int, lo_line: int) -> int:
        return line + lo_line if self.takes_sum else abs(line - lo_line)

    def convert(
        self, wave: complex, line: int, lo: complex, lo_line: int, spacing: float
    ) -> complex:
        """The LO's port limits, so its level leaves the gain alone."""
        count = 1 << (2 * (line + lo_line)).bit_length()
        time = np.arange(count) / (count * spacing)
        omega = 2 * np.pi * spacing
        arriving = (wave * np.exp(1j * omega * line * (time - self.input_delay))).real
        pump = lo * np.exp(1j * omega * lo_line * (time - self.lo_delay))
        shift = np.radians(self.degrees_per_lo_db * 20 * np.log10(abs(lo)))
        product = 10 ** (self.gain_db / 20) * arriving * 2 * np.cos(np.angle(pump) + shift)
        product += self.leak * (arriving + pump.real)
        leaving = np.exp(-1j * omega * self.output_line(line, lo_line) * (time + self.output_delay))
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
class DrawnLines:
    level_dbm: float
    ripple_db: float
    scatter_degrees: float

    def lines(self, count: int, random: np.random.Generator) -> Complexes:
        size, turn = random.uniform(-1, 1, (2, count))
        amplitude = 10 ** ((self.level_dbm + self.ripple_db * size) / 20)
        return np.asarray(amplitude * np.exp(1j * np.radians(self.scatter_degrees * turn)))


@dataclass(frozen=True)
class Comb:
    spacing: float
    origin: DrawnLines | Pulse
    table: Accuracy

    def lines(self, count: int, random: np.random.Generator) -> Complexes:
        """In root milliwatts, indexed by harmonic number."""
        if isinstance(self.origin, Pulse):
            return self.origin.lines(count, self.spacing)
        return self.origin.lines(count, random)


@dataclass(frozen=True)
class Generators:
    """The source, and an LO of 0 dBm. Each locks to a phase of its own on each line."""

    source_lines: list[int]
    source_dbm: float
    lo_lines: list[int]
    """One for each of the source's."""
    lo_degrees: float
    lo_ripple_db: float
    lo_drift_degrees: float
    """From one reading to the next."""
    source_repeat: Accuracy
    lo_repeat: Accuracy
    """How nearly it comes back to its phase when it is tuned to a line again."""

    @property
    def lo_sweeps(self) -> bool:
        return len(set(self.lo_lines)) > 1


@dataclass(frozen=True)
class Sweeps:
    input_hz: Reals
    output_hz: Reals
    through: Complexes
    direct: Complexes
    comb_hz: Reals
    comb_table: Complexes
    """As its maker measured it."""
    lo_hz: Reals
    lo: Complexes
    """Empty if the LO stays on one line."""


def sweep(
    comb: Comb,
    generators: Generators,
    converter: Converter,
    voltmeter: Accuracy,
    skew: float,
    seed: int,
) -> Sweeps:
    """Through the converter, then the source alone, then the LO alone.

    ``skew`` is how much later the signal reaches the voltmeter than the comb does.
    """
    random, tuning = np.random.default_rng(seed), np.random.default_rng([seed, 1])
    inputs, los = np.array(generators.source_lines), np.array(generators.lo_lines)
    outputs = np.array([converter.output_line(*pair) for pair in zip(inputs, los, strict=True)])
    read = los if generators.lo_sweeps else los[:0]
    used = np.unique(np.concatenate([inputs, outputs, read]))
    reference = comb.lines(int(used[-1]) + 1, random)
    size, turn = random.uniform(-1, 1, (2, len(inputs)))
    source = 10 ** ((generators.source_dbm + size) / 20) * np.exp(1j * np.pi * turn)
    lo, lo_later = _lo_waves(generators, tuning)
    converted = np.array(
        [
            converter.convert(complex(a), int(m), complex(b), int(n), comb.spacing)
            for a, m, b, n in zip(source, inputs, lo, los, strict=True)
        ]
    )

    def ratio(waves: Complexes, lines: NDArray[np.int_]) -> Complexes:
        late = waves * np.exp(-2j * np.pi * lines * comb.spacing * skew)
        return voltmeter.blur(late / reference[lines], random)

    return Sweeps(
        inputs * comb.spacing,
        outputs * comb.spacing,
        ratio(converted, outputs),
        ratio(generators.source_repeat.blur(source, tuning), inputs),
        used * comb.spacing,
        comb.table.blur(reference[used], random),
        read * comb.spacing,
        ratio(lo_later[: len(read)], read),
    )


def _lo_waves(generators: Generators, random: np.random.Generator) -> tuple[Complexes, Complexes]:
    """During the first sweep, and during the third."""
    count = len(generators.lo_lines)
    size, turn = random.uniform(-1, 1, (2, count)) * generators.lo_sweeps
    locked = 10 ** (generators.lo_ripple_db * size / 20) * np.exp(1j * np.pi * turn)
    degrees = generators.lo_degrees + generators.lo_drift_degrees * np.arange(3 * count)
    first, _, third = locked * np.exp(1j * np.radians(degrees)).reshape(3, count)
    return first, generators.lo_repeat.blur(third, random)
