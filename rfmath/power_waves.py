"""Kurokawa's power waves, and the non-standard set. Matrices have the shape (n, ports, ports)."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from rfmath.arrays import Complexes

_MARGIN = 1e-12
"""Rounding must not decide for a lossless two-port, whose K is exactly 1."""


class NoSuchTwoPort(ValueError):
    """``index`` is that of the first frequency at fault."""

    def __init__(self, problem: str, index: int) -> None:
        super().__init__(problem)
        self.index = index


def renormalise(s: Complexes, old: ArrayLike, new: ArrayLike) -> Complexes:
    """For the waves ``a = (V + Z I)/2√R`` and ``b = (V − Z* I)/2√R``, where ``R = Re Z``.

    The impedances are one for all, or one for each port. No Z-matrix is used, as a wire has none.
    """
    was, now = (np.broadcast_to(np.asarray(z, complex), s.shape[:2])[..., None] for z in (old, new))
    if (was.real <= 0).any() or (now.real <= 0).any():
        raise ValueError("a reference impedance needs a positive real part")
    one, scale = np.eye(s.shape[1]), 2 * np.sqrt(was.real * now.real)
    volts, amps = was.conj() * one + was * s, one - s
    a, b = (volts + now * amps) / scale, (volts - now.conj() * amps) / scale
    if (singular := np.linalg.det(a) == 0).any():
        raise NoSuchTwoPort("it oscillates with these terminations", int(singular.argmax()))
    return np.asarray(np.linalg.solve(a.swapaxes(1, 2), b.swapaxes(1, 2)).swapaxes(1, 2), complex)


@dataclass(frozen=True, eq=False)
class NonStandard:
    """The source and load reflections that match both ports at once, with the usual S12 and S21."""

    source: Complexes
    load: Complexes
    s12: Complexes
    s21: Complexes


def to_non_standard(s: Complexes) -> NonStandard:
    """From S-parameters against real impedances, of an unconditionally stable two-port."""
    s11, s12, s21, s22 = s.reshape(-1, 4).T
    delta, feedback = s11 * s22 - s12 * s21, 2 * abs(s12 * s21)
    excess = 1 - abs(s11) ** 2 - abs(s22) ** 2 + abs(delta) ** 2
    if (bad := ~((excess > feedback + _MARGIN) & (abs(delta) < 1))).any():
        at = int(bad.argmax())
        k = f"K = {excess[at] / feedback[at]:.4g}" if feedback[at] else "no feedback"
        raise NoSuchTwoPort(
            f"there is no simultaneous match ({k}, |det S| = {abs(delta[at]):.4g}; "
            "it needs K above 1 and |det S| below 1)",
            at,
        )
    root = np.sqrt(excess**2 - feedback**2)

    def match(own: Complexes, other: Complexes) -> Complexes:
        b = 1 + abs(own) ** 2 - abs(other) ** 2 - abs(delta) ** 2
        return np.asarray(2 * (own - delta * other.conj()).conj() / (b + root))

    return NonStandard(match(s11, s22), match(s22, s11), s12, s21)


def from_non_standard(given: NonStandard) -> Complexes:
    """The one unconditionally stable two-port that has this set."""
    source, load, feedback = given.source, given.load, given.s12 * given.s21
    first, second = 1 - abs(source) ** 2, 1 - abs(load) ** 2
    if (bad := ~((first > 0) & (second > 0))).any():
        raise NoSuchTwoPort("a matching reflection must be below 1", int(bad.argmax()))
    # t = (1 − S11 Γs)/(1 − |Γs|²) is the same at both ports. Its other root is never stable.
    t = (1 + np.sqrt(1 + 4 * feedback * source * load / (first * second) + 0j)) / 2
    if (bad := ~(abs(feedback) < first * second * abs(t) ** 2)).any():
        raise NoSuchTwoPort(
            "no stable two-port has these reflections with so large an S12 S21", int(bad.argmax())
        )
    s11 = source.conj() - feedback * load / (second * t)
    s22 = load.conj() - feedback * source / (first * t)
    return np.stack([s11, given.s12, given.s21, s22], axis=-1).reshape(-1, 2, 2)
