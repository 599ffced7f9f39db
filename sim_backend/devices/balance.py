"""Harmonic balance for a core with two controlling voltages.

The unknowns are two-sided Fourier coefficients of those voltages at ``h f + m δ``. They obey
``V = V_open - Z (I(V) + jω Q(V))``, which Newton's method solves with the conversion matrix
as its Jacobian.
"""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from sim_backend.arrays import Complexes, Integers, Reals
from sim_backend.devices.base import Bias, Loads
from sim_backend.devices.models import TransistorModel
from sim_backend.devices.package import Package
from sim_backend.physics.ports import Z0

HARMONICS = 8
SIDEBANDS = 2
BIAS_TEE_OHM = 0.01
TEE_BELOW = 20e6


class NoConvergence(ArithmeticError):
    """Newton's method found no steady state."""


class Grid:
    """The orders ``(h, m)`` that are kept, and the samples in time that carry them."""

    def __init__(self, harmonics: int, sidebands: int) -> None:
        h, m = np.mgrid[-harmonics : harmonics + 1, -sidebands : sidebands + 1]
        self.h: Integers = h.ravel()
        self.m: Integers = m.ravel()
        self.size = len(self.h)
        self.shape = (8 * harmonics or 1, 4 * sidebands or 1)
        self._differences = (
            (self.h[:, None] - self.h) % self.shape[0],
            (self.m[:, None] - self.m) % self.shape[1],
        )
        self._rows = {order: n for n, order in enumerate(zip(self.h, self.m, strict=True))}

    def index(self, h: int, m: int = 0) -> int:
        return self._rows[h, m]

    def to_time(self, coefficients: Complexes) -> Reals:
        spectrum = np.zeros((len(coefficients), *self.shape), complex)
        spectrum[:, self.h, self.m] = coefficients
        return np.fft.ifft2(spectrum, norm="forward").real

    def to_frequency(self, samples: Reals) -> Complexes:
        return np.asarray(np.fft.fft2(samples, norm="forward")[..., self.h, self.m])

    def conversion(self, samples: Reals) -> Complexes:
        """The matrices by which these time-varying slopes mix one order into another."""
        rows, columns = self._differences
        return np.asarray(np.fft.fft2(samples, norm="forward")[..., rows, columns])

    def adopt(self, other: "Grid", coefficients: Complexes) -> Complexes:
        """Another grid's coefficients on this one."""
        same = (self.h[:, None] == other.h) & (self.m[:, None] == other.m)
        return np.asarray(coefficients @ same.T)


@cache
def grid(harmonics: int, sidebands: int) -> Grid:
    return Grid(harmonics, sidebands)


class Embedding:
    """The package, the loads and the bias tees, at every frequency of a grid.

    The tees hold the supplies' voltages at all frequencies below ``TEE_BELOW``.
    """

    def __init__(self, package: Package, on: Grid, frequencies: Reals, loads: Loads) -> None:
        self.grid = on
        self.frequencies = frequencies
        radio = np.abs(frequencies) >= TEE_BELOW
        self.reflections = np.zeros((on.size, 2), complex)
        if radio.any():
            self.reflections[radio] = loads(np.abs(frequencies[radio]))
        self.reflections[frequencies < 0] = self.reflections[frequencies < 0].conj()
        self.admittances = (1 - self.reflections) / (1 + self.reflections) / Z0
        self.admittances[~radio] = 1 / BIAS_TEE_OHM
        self.impedance = package.impedance(frequencies, self.admittances)

    def norton(self, row: int, waves: tuple[complex, complex]) -> Complexes:
        """The currents that stand for source waves at one row's frequency, at that row alone."""
        currents = np.zeros((self.grid.size, 2), complex)
        currents[row] = np.sqrt(2 / Z0) * np.array(waves) / (1 + self.reflections[row])
        return currents

    def sources(self, bias: Bias, tones: dict[int, tuple[complex, complex]]) -> Complexes:
        """The currents for the bias, and for real tones at the given rows."""
        currents = np.zeros((self.grid.size, 2), complex)
        for row, waves in tones.items():
            currents += self.norton(row, waves)
        currents += currents[::-1].conj()
        currents[self.grid.index(0)] = np.array([bias.gate, bias.drain]) / BIAS_TEE_OHM
        return currents

    def voltages(self, drawn: Complexes, sources: Complexes) -> Complexes:
        """At g-s, d-s, in and out, while the core draws these currents."""
        injected = np.concatenate([-drawn.T, sources], axis=1)
        return np.asarray(np.einsum("kij,kj->ik", self.impedance, injected))

    def terminals(self, drawn: Complexes, sources: Complexes) -> tuple[Complexes, Complexes]:
        """Voltages at, and currents into, both ports, one row for each frequency."""
        volts = self.voltages(drawn, sources)[2:].T
        return volts, sources - self.admittances * volts

    def waves(self, drawn: Complexes, sources: Complexes) -> tuple[Complexes, Complexes]:
        volts, amps = self.terminals(drawn, sources)
        return (volts + Z0 * amps) / np.sqrt(2 * Z0), (volts - Z0 * amps) / np.sqrt(2 * Z0)


@dataclass(frozen=True)
class State:
    """The core at trial voltages."""

    model: TransistorModel
    grid: Grid
    volts: Complexes

    @cached_property
    def samples(self) -> Reals:
        return self.grid.to_time(self.volts)

    @cached_property
    def _stepped(self) -> Complexes:
        v1, v2 = self.samples
        step = np.array([1e-20j, 0])[:, None, None]
        found = self.model.core(v1 + step, v2 + step[::-1])
        if heating := self.model.heating_per_W:
            # The channel's temperature is too slow for any beat, so the slopes leave it as it is.
            cold = max(float(np.mean(found[1, 0].real * v2)), 0.0)
            found[1] *= 2 / (1 + np.sqrt(1 + 4 * heating * cold))
        return found

    @property
    def conduction(self) -> tuple[Reals, Reals]:
        """The two currents in time, and their slopes against either voltage."""
        return self._stepped[:2, 0].real, self._stepped[:2].imag * 1e20

    def drawn(self, frequencies: Reals) -> Complexes:
        spectra = self.grid.to_frequency(self._stepped[:, 0].real)
        return np.asarray(spectra[:2] + 2j * np.pi * frequencies * spectra[2:])

    @cached_property
    def slopes(self) -> Complexes:
        """Conversion matrices of the two currents and two charges, against either voltage."""
        return self.grid.conversion(self._stepped.imag * 1e20)

    def admittance(self, frequencies: Reals) -> Complexes:
        """How the currents drawn follow the voltages: ``[current, voltage, row, column]``."""
        return np.asarray(self.slopes[:2] + 2j * np.pi * frequencies[:, None] * self.slopes[2:])

    def mismatch(self, embedding: Embedding, sources: Complexes) -> Complexes:
        return self.volts - embedding.voltages(self.drawn(embedding.frequencies), sources)[:2]

    def jacobian(self, embedding: Embedding) -> Complexes:
        size = 2 * self.grid.size
        admittance = self.admittance(embedding.frequencies)
        by_row = admittance.transpose(2, 0, 1, 3).reshape(-1, 2, size)
        loop = (embedding.impedance[:, :2, :2] @ by_row).transpose(1, 0, 2)
        return np.asarray(np.eye(size) + loop.reshape(size, size))

    def deviation(self, embedding: Embedding, sources: Complexes) -> Complexes:
        """How the core's voltages answer vanishing sources in a shifted embedding."""
        open_volts = embedding.voltages(np.zeros_like(self.volts), sources)[:2]
        volts = np.linalg.solve(self.jacobian(embedding), open_volts.ravel())
        return np.asarray(volts.reshape(2, -1), complex)

    def perturbed(self, embedding: Embedding, sources: Complexes) -> tuple[Complexes, Complexes]:
        """The waves with which this state answers vanishing sources in a shifted embedding."""
        return self.perturbed_by(embedding, [sources])[0]

    def perturbed_by(
        self, embedding: Embedding, sources: list[Complexes]
    ) -> list[tuple[Complexes, Complexes]]:
        """The same for several sets of sources, at the cost of one."""
        idle, admittance = np.zeros_like(self.volts), self.admittance(embedding.frequencies)
        open_volts = np.array([embedding.voltages(idle, each)[:2].ravel() for each in sources])
        volts = np.linalg.solve(self.jacobian(embedding), open_volts.T).T
        return [
            embedding.waves(np.einsum("pjkl,jl->pk", admittance, column.reshape(2, -1)), each)
            for column, each in zip(volts, sources, strict=True)
        ]


def symmetric(coefficients: Complexes) -> Complexes:
    """The nearest coefficients of a real signal."""
    return np.asarray((coefficients + coefficients[:, ::-1].conj()) / 2)


def newton(state: State, embedding: Embedding, sources: Complexes) -> State:
    mismatch = state.mismatch(embedding, sources)
    for _ in range(60):
        error = np.linalg.norm(mismatch)
        if error < 1e-10:
            return state
        step = np.linalg.solve(state.jacobian(embedding), -mismatch.ravel()).reshape(2, -1)
        for share in 0.5 ** np.arange(12):
            trial = State(state.model, state.grid, symmetric(state.volts + share * step))
            mismatch = trial.mismatch(embedding, sources)
            if np.linalg.norm(mismatch) < error:
                state = trial
                break
        else:
            if error < 1e-7:  # rounding allows no better
                return state
            break
    raise NoConvergence("harmonic balance did not converge")


def solve(start: State, embedding: Embedding, sources: Complexes) -> State:
    """Newton's method from ``start``, or failing that from zero with the sources ramped up."""
    try:
        return newton(start, embedding, sources)
    except NoConvergence:
        state = State(start.model, start.grid, np.zeros_like(start.volts))
    steady = np.where((embedding.grid.h == 0)[:, None], sources, 0)
    for share in np.linspace(0.1, 1, 10):
        state = newton(state, embedding, share * steady)
    for share in np.geomspace(0.01, 1, 25):
        state = newton(state, embedding, steady + share * (sources - steady))
    return state
