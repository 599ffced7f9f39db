"""Whether a transistor starts to oscillate, from its loop's determinant over frequency.

The determinant of the linearised circuit, over that of the same circuit with a passive core,
circles the origin clockwise once for each growing oscillation. With any loads it is its value
between 50 Ω terminations times ``det(I - S L)``.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from sim_backend.arrays import Complexes, Reals
from sim_backend.devices.balance import TEE_BELOW, State
from sim_backend.devices.base import Loads
from sim_backend.devices.package import Branch, Package
from sim_backend.physics.ports import Z0

HIGHEST = 20e9


def _det(m: Complexes) -> Complexes:
    """Matrices here are 2 by 2 with frequency as the last axis, which is far faster."""
    return np.asarray(m[0, 0] * m[1, 1] - m[0, 1] * m[1, 0])


def _times(a: Complexes, b: Complexes) -> Complexes:
    return np.asarray(a[:, :1] * b[0] + a[:, 1:] * b[1])


def _inverse(m: Complexes) -> Complexes:
    return np.asarray(np.array([[m[1, 1], -m[0, 1]], [-m[1, 0], m[0, 0]]]) / _det(m))


_ONE = np.eye(2, dtype=complex)[..., None]


def crossings(frequencies: Reals, values: Complexes) -> tuple[list[float], int]:
    """Where the curve crosses the negative real axis clockwise, and how often on balance."""
    at = np.flatnonzero(np.diff(values.imag >= 0))
    before, after = values[at], values[at + 1]
    share = before.imag / (before.imag - after.imag)
    negative = (before + share * (after - before)).real < 0
    clockwise = negative & (before.imag < 0)
    found = frequencies[at] + share * (frequencies[at + 1] - frequencies[at])
    return found[clockwise].tolist(), int(2 * clockwise.sum() - negative.sum())


@dataclass(frozen=True)
class Linearised:
    """The transistor at one bias, between 50 Ω terminations, over the whole sweep."""

    core: Complexes
    determinant: Complexes
    s: Complexes
    turns: int
    active: NDArray[np.bool_]
    """Where some passive load could close a loop, and the frequencies next to those."""


class Sweep:
    """A package on frequencies that lie closer wherever it resonates."""

    def __init__(self, package: Package, branches: Sequence[Branch]) -> None:
        self._package = package
        products = np.array([b.L_nH * b.C_pF * 1e-21 for b in branches if b.L_nH and b.C_pF])
        f = np.union1d(np.geomspace(TEE_BELOW, HIGHEST, 700), 1 / (2 * np.pi * np.sqrt(products)))
        f = f[(f >= TEE_BELOW) & (f <= HIGHEST)]
        for _ in range(12):
            self.frequencies: Reals = f
            self._z = z = self._impedance(np.zeros((len(f), 2), complex))
            change = np.linalg.norm(np.diff(z), axis=(0, 1)) / np.linalg.norm(z, axis=(0, 1))[1:]
            coarse = np.flatnonzero(change > 0.02)
            if not len(coarse):
                break
            f = np.union1d(f, (f[coarse] + f[coarse + 1]) / 2)

    def _impedance(self, reflections: Complexes) -> Complexes:
        admittances = (1 - reflections) / (1 + reflections) / Z0
        z = self._package.impedance(self.frequencies, admittances)
        return np.ascontiguousarray(z.transpose(1, 2, 0))

    def linearise(self, rest: State) -> Linearised:
        slopes, z = rest.slopes[..., 0], self._z
        jw = 2j * np.pi * self.frequencies
        core = slopes[:2] + jw * slopes[2:]
        mutual = _ONE[::-1] * slopes[2, 1]
        passive = _ONE * np.abs(slopes[:2]) + jw * (_ONE * slopes[2:] + mutual)
        loop = _ONE + _times(z[:2, :2], core)
        determinant = _det(loop) / _det(_ONE + _times(z[:2, :2], passive))
        through_core = _times(_times(z[2:, :2], core), _times(_inverse(loop), z[:2, 2:]))
        s = 2 / Z0 * (z[2:, 2:] - through_core) - _ONE
        # Edwards and Sinsky's μ > 1: no passive load makes either port reflect more than it gets.
        reach = np.abs(s[1, 1] - _det(s) * s[0, 0].conj()) + np.abs(s[0, 1] * s[1, 0])
        active = np.convolve(1 - np.abs(s[0, 0]) ** 2 <= reach, np.ones(3), "same") > 0
        return Linearised(core, determinant, s, crossings(self.frequencies, determinant)[1], active)

    def growing(self, device: Linearised, loads: Loads) -> list[float]:
        """The frequencies at which an oscillation may start; none if the circuit is stable."""
        loaded = np.ones(len(self.frequencies), complex)
        if device.active.any():  # elsewhere this factor cannot reach the negative real axis
            reflections = loads(self.frequencies[device.active])
            loaded[device.active] = _det(_ONE - device.s[..., device.active] * reflections.T)
        if device.turns + crossings(self.frequencies, loaded)[1] <= 0:
            return []
        reflections = loads(self.frequencies)
        total = device.determinant * _det(_ONE - device.s * reflections.T)
        rough = crossings(self.frequencies, total)[0]
        # Closer to the oscillation is where the gain round the loop through v1 is real.
        loop = _ONE + _times(self._impedance(reflections)[:2, :2], device.core)
        close = crossings(self.frequencies, _det(loop) / loop[1, 1])[0] or rough
        return sorted(close, key=lambda f: min((abs(f / r - 1) for r in rough), default=f))[:3]
