"""The fundamental's X-parameters: a driven transistor answers ``δb = Xˢ δa + Xᵀ conj(δa)``.

Everything is in the frame in which the drive's wave ``a₁`` is real.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfmath.arrays import Complexes, Reals


@dataclass(frozen=True, eq=False)
class XParameters:
    """The operating point's waves, and the two 2 × 2 matrices that act round it."""

    a: Complexes
    b: Complexes
    xs: Complexes
    xt: Complexes
    xi: Complexes
    """The drain current changes by ``2 Re(xi · δa)``."""

    @classmethod
    def from_responses(
        cls,
        a: Complexes,
        b: Complexes,
        changes_a: Complexes,
        changes_b: Complexes,
        changes_current: Sequence[float] = (0, 0, 0),
    ) -> "XParameters":
        """From three independent small changes, one in each column.

        The fourth costs nothing: a shift in time turns all waves alike.
        """
        turn = abs(a[0]) / a[0]
        into = np.column_stack([changes_a, 1j * a]) * turn
        out_of = np.vstack([np.column_stack([changes_b, 1j * b]) * turn, [*changes_current, 0]])
        both = np.linalg.solve(np.vstack([into, into.conj()]).T, out_of.T).T.astype(complex)
        return cls(a * turn, b * turn, both[:2, :2], both[:2, 2:], both[2, :2])

    @classmethod
    def from_s(cls, a: Complexes, s: Complexes) -> "XParameters":
        """With no conjugate terms."""
        upright = a * abs(a[0]) / a[0]
        return cls(upright, s @ upright, s, np.zeros((2, 2), complex), np.zeros(2, complex))

    def outgoing(self, a: Complexes) -> Complexes:
        """Here and below, the last axis of the waves is the port's."""
        change = a - self.a
        return self.b + change @ self.xs.T + change.conj() @ self.xt.T

    def current_change(self, a: Complexes) -> Reals:
        return np.asarray(2 * ((a - self.a) @ self.xi).real)

    def predict(
        self, source: Complexes | complex, load: Complexes | complex, available: Reals | float
    ) -> tuple[Complexes, Complexes]:
        """``a`` and ``b`` between these reflections, with this many watts available.

        NaN if there is no such state, as there may be none far from the measured one.
        """
        # For a given real a₁, a₂ = load · b₂ is linear in a₂ and its conjugate.
        own, mirrored = 1 - load * self.xs[1, 1], load * self.xt[1, 1]
        unloaded = [self.outgoing(np.array([drive, 0j]))[1] for drive in (0, 1)]

        def waves(drive: Reals | float) -> tuple[Complexes, Complexes]:
            rest = load * (unloaded[0] + drive * (unloaded[1] - unloaded[0]))
            second = np.conj(own) * rest + mirrored * np.conj(rest)
            second = second / (np.abs(own) ** 2 - np.abs(mirrored) ** 2)
            a = np.stack(np.broadcast_arrays(drive, second), axis=-1)
            return a, self.outgoing(a)

        # So the source wave is linear in a₁, and its power is quadratic.
        start, end = (a[..., 0] - source * b[..., 0] for a, b in (waves(0.0), waves(1.0)))
        ratio = start / (end - start)
        square = available * (1 - np.abs(source) ** 2) / np.abs(end - start) ** 2 - ratio.imag**2
        with np.errstate(invalid="ignore"):
            return waves(np.sqrt(square) - ratio.real)


def fit_phase_sweep(phases: Reals, values: Complexes) -> tuple[Complexes, Complexes, Complexes]:
    """``p``, ``q`` and the rms misfit of ``value = w₀ + p e^{jψ} + q e^{−jψ}``, for each column."""
    basis = np.exp(1j * np.outer(phases, (0, 1, -1)))
    solution = np.linalg.lstsq(basis, values, rcond=None)[0].astype(complex)
    misfit = np.linalg.norm(values - basis @ solution, axis=0) / math.sqrt(max(len(phases) - 3, 1))
    return solution[1], solution[2], misfit
