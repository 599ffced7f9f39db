"""What compression and AM/PM are counted from: the gain at small signal, or at its peak."""

import cmath
import math
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

import numpy as np

from bench.settings.plan import GainFrom
from procedures.quantities import RUNG, Quantity, labelled
from procedures.results.evidence import Evidence
from procedures.results.renewal import Renewed
from rfmath import compression, methods
from rfmath.decibels import db

NEPER_DB = 20 / math.log(10)
FIXED = 1.5e-3
"""What one level's reading keeps of the subranges, the phase steps and the diode's law."""
ACTIVE_MISS = 1.5e-3
"""By which an active load differs from one drive to the next."""


class Rung(NamedTuple):
    drive: float
    gain: float
    """Transducer gain."""
    transmission: complex
    """The wave out of port 2, over the source wave."""
    noise: float
    """Of the gain, against the gain at another drive, rms. All are in dB or dBm."""


@dataclass(frozen=True)
class GainReference:
    kind: GainFrom
    small_signal: float
    noise: float
    transmission: complex
    source: complex
    input_reflection: complex
    """The gains are those with this source, and the small-signal input reflects this."""
    rungs: tuple[Rung, ...]
    """By rising drive."""

    @property
    def gain(self) -> float:
        """In dB. The peak is the highest up to the last rung."""
        if self.kind == "small-signal":
            return self.small_signal
        drives, gains = np.array([(rung.drive, rung.gain) for rung in self.rungs]).T
        best = self.rungs[int(gains.argmax())]
        is_seen = best.gain - self.small_signal > 2 * math.hypot(best.noise, self.noise)
        return compression.peak(drives, gains) if is_seen else self.small_signal

    def with_source(self, source: complex) -> Self:
        """A generator's reflection steps with its level, which is no compression."""
        loop = _loop(self.source, source, self.input_reflection)
        shift = _shift(self.source, source, self.input_reflection)
        return replace(self.shifted(shift), source=source, transmission=self.transmission * loop)

    def shifted(self, decibels: float) -> Self:
        rungs = tuple(rung._replace(gain=rung.gain + decibels) for rung in self.rungs)
        return replace(self, small_signal=self.small_signal + decibels, rungs=rungs)

    def with_rung(self, rung: Rung) -> Self:
        """One at nearly the same drive takes its place."""
        lower = (known for known in self.rungs if known.drive < rung.drive - 0.3)
        return replace(self, rungs=(*lower, rung))


def rung_of(evidence: Evidence, row: Quantity) -> Rung:
    reading, renewed = evidence.readings[row], evidence.interpreter
    share = math.hypot(renewed.noise(reading) / abs(renewed.detected(reading)), FIXED)
    if isinstance(renewed, Renewed):
        share = math.hypot(share, renewed.gain(1, reading.probes[1].level).noise)
    a, b = evidence.waves(row)
    if evidence.state.active:
        share = math.hypot(share, ACTIVE_MISS * abs(a * b) / abs(abs(b) ** 2 - abs(a) ** 2))
    transmission = b / evidence.source_wave(row, 1)
    return Rung(
        evidence.available(row), evidence.gain(row), transmission, NEPER_DB * share / 2**0.5
    )


def rungs(evidence: Evidence, source: complex) -> list[Rung]:
    """By rising drive, and each as it would be with this source."""
    into, found = evidence.reflection(labelled("Gamma_1", "start")), []
    for row in (name for name in evidence.readings if name.startswith(RUNG)):
        rung, own = rung_of(evidence, row), source_in(evidence, row)
        gain = rung.gain + _shift(own, source, into)
        found.append(
            rung._replace(gain=gain, transmission=rung.transmission * _loop(own, source, into))
        )
    return sorted(found, key=lambda rung: rung.drive)


def of(evidence: Evidence) -> GainReference | None:
    """For the source as it is in the row ``T_21``."""
    if not any(name.startswith(RUNG) for name in evidence.readings):
        return None
    source = source_in(evidence, "T_21")
    found = rungs(evidence, source)
    drives, gains, noises = np.array([(r.drive, r.gain, r.noise) for r in found]).T
    low = slice(max(compression.linear_count(gains, noises), 2))
    gain, noise = compression.at_no_drive(drives[low], gains[low], noises[low])
    first = found[0].transmission
    turns = np.angle([rung.transmission / first for rung in found])
    turn = compression.at_no_drive(drives[low], turns[low], noises[low])[0]
    into = evidence.reflection(labelled("Gamma_1", "start"))
    kind, transmission = evidence.state.gain_reference, first * cmath.rect(1, turn)
    return GainReference(kind, gain, noise, transmission, source, into, tuple(found))


def source_in(evidence: Evidence, row: Quantity) -> complex:
    return evidence.sides(evidence.readings[row].frequency, row)[0].load


def _shift(then: complex, now: complex, into: complex) -> float:
    return db(methods.accepted_share(now, into) / methods.accepted_share(then, into))


def _loop(then: complex, now: complex, into: complex) -> complex:
    return (1 - then * into) / (1 - now * into)
