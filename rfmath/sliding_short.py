"""One port's constants from a short at several offsets: (3) and (5)."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfmath.arrays import Complexes, Reals

LIGHT = 299_792_458.0


@dataclass(frozen=True)
class OnePort:
    """``w = source (directivity + Γ)/(1 − load Γ)``.

    In the paper's terms ``directivity = α/β = 1/C2``, ``load = −C3`` and ``source = β s``.
    """

    directivity: complex
    load: complex
    source: complex

    def reading(self, reflection: Complexes) -> Complexes:
        return self.source * (self.directivity + reflection) / (1 - self.load * reflection)

    def reflection(self, reading: Complexes) -> Complexes:
        return (reading - self.source * self.directivity) / (self.source + self.load * reading)


def short_reflection(frequency: Reals | float, offset: Reals, loss: float = 0.0) -> Complexes:
    """``Γ = −e^{−2γl}`` of an air line with this loss, in nepers per metre."""
    return np.asarray(-np.exp(-2 * offset * (loss + 2j * np.pi * frequency / LIGHT)))


def fit_one_port(reflections: Complexes, readings: Complexes) -> tuple[OnePort, float]:
    """The map through three or more known reflections, and its rms misfit in Γ."""
    scale = np.abs(readings).max() or 1.0
    matrix = np.stack([np.ones_like(readings), reflections, reflections * readings / scale], axis=1)
    constant, source, load = np.linalg.lstsq(matrix, readings / scale, rcond=None)[0]
    with np.errstate(all="ignore"):
        port = OnePort(complex(constant / source), complex(load), complex(source * scale))
        misfit = np.linalg.norm(port.reflection(readings) - reflections)
    spare = len(readings) - 3
    return port, float(misfit / np.sqrt(spare)) if spare else 0.0


@dataclass(frozen=True)
class AirLine:
    """How the sliding short's line departs from the ideal. Its zero only moves the plane."""

    loss: float = 0.0
    """In nepers per metre at 1 GHz. It grows with the root of the frequency."""
    stretch: float = 0.0
    """The share by which the short moves further than its scale says."""

    def reflection(self, frequency: float, offsets: Reals) -> Complexes:
        loss = self.loss * (frequency / 1e9) ** 0.5
        return short_reflection(frequency, offsets * (1 + self.stretch), loss)


LINE_SPREADS = np.array([0.05, 3e-4])
"""What loss and stretch may be expected of a sliding short, rms."""


def fit_air_line(
    frequencies: Sequence[float], offsets: Reals, readings: Complexes, scatter: Reals
) -> AirLine:
    """The line that makes the circles fit best; the ideal one, unless the readings deny that.

    ``readings`` has a row for each frequency, and ``scatter`` is each row's rms error in Γ.
    """

    def misses(x: Reals) -> Reals:
        line, found = AirLine(*(x * LINE_SPREADS).tolist()), []
        for frequency, row, rms in zip(frequencies, readings, scatter, strict=True):
            reflections = line.reflection(frequency, offsets)
            found.append((fit_one_port(reflections, row)[0].reflection(row) - reflections) / rms)
        return np.asarray(np.concatenate([np.real(found), np.imag(found)], axis=None) * 2**0.5)

    start = misses(np.zeros(2))
    slopes = np.array([misses(unit) - start for unit in np.eye(2)]).T
    if not np.isfinite(slopes).all():
        return AirLine()
    x = np.linalg.solve(slopes.T @ slopes + np.eye(2), -slopes.T @ start)
    is_shown = -start @ slopes @ x > 6 and np.abs(x).max() < 10
    return AirLine(*(x * LINE_SPREADS).tolist()) if is_shown else AirLine()


def directivity_weights(frequency: float, offsets: Reals) -> tuple[float, float]:
    """The fit's error in the directivity, per unit of scatter in Γ and per unit of Γ* added."""
    gamma = short_reflection(frequency, offsets)
    weights = np.linalg.pinv(np.vander(gamma, 3, increasing=True))[0]
    return float(np.linalg.norm(weights)), float(abs(weights @ gamma.conj()))


def noise_gain(frequencies: Reals, offsets: Reals) -> Reals:
    """How much more the fit amplifies noise than with evenly spread phases, at each frequency.

    ``offsets`` may have leading axes, one for each candidate set.
    """
    gamma = short_reflection(frequencies[:, None], offsets[..., None, :])
    # The normal matrix of (1, Γ, Γ²) is Toeplitz, so the trace of its inverse has a closed form.
    m1, m2 = gamma.mean(axis=-1), (gamma**2).mean(axis=-1)
    determinant = 1 - 2 * abs(m1) ** 2 - abs(m2) ** 2 + 2 * (m1**2 * m2.conj()).real
    trace = np.maximum(3 - 2 * abs(m1) ** 2 - abs(m2) ** 2, 1e-6) / np.maximum(determinant, 1e-15)
    return np.asarray(np.sqrt(trace / 3))


def choose_offsets(frequencies: Reals, travel: float, count: int) -> Reals:
    """Offsets from zero up, in whole 0.1 mm, that serve the worst frequency best.

    They keep apart: a repeated position lowers the noise, but leaves the misfit nothing to test.
    """
    frequencies = frequencies[:: len(frequencies) // 200 + 1]
    reach = min(travel, max(LIGHT / 2 / frequencies.min(), 0.02))
    rng = np.random.default_rng(0)
    best = np.linspace(0, reach, count, endpoint=False)
    for spread in np.geomspace(reach, reach / 300, 10):
        candidates = np.abs(best + spread * rng.uniform(-1, 1, (150, count)))
        candidates[0], candidates[:, 0] = best, 0.0
        candidates = np.floor(np.minimum(candidates, reach) * 1e4 + 1e-6) / 1e4
        crowded = np.diff(np.sort(candidates)).min(axis=1) < reach / (10 * count)
        gains = np.where(crowded, np.inf, noise_gain(frequencies, candidates).max(axis=1))
        best = candidates[gains.argmin()]
    return np.sort(best)
