"""Copper microstrip on a substrate, by scikit-rf's line model. Lengths are in metres."""

import warnings
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from rfmath.arrays import Complexes, Reals

NARROWEST = 0.15e-3
"""What ordinary etching holds."""


@dataclass(frozen=True)
class Substrate:
    permittivity: float
    height: float
    thickness: float
    loss_tangent: float

    def line(self, width: float, frequencies: Reals) -> tuple[Complexes, Complexes]:
        """The characteristic impedance and the propagation constant, at frequencies above zero."""
        rising, order = np.unique(frequencies, return_inverse=True)
        impedance, gamma = _line(self, width, tuple(rising.tolist()))
        return impedance[order], gamma[order]

    def width(self, ohm: float, frequency: float) -> float:
        """To the micrometre, of the strip that can be made whose impedance is nearest to this."""
        from scipy.optimize import brentq  # slow to import

        def excess(width: float) -> float:
            return float(self.line(width, np.array([frequency]))[0][0].real - ohm)

        low = max(NARROWEST, self.height / 10)
        high = max(low, 10 * self.height)
        if excess(low) * excess(high) >= 0:
            return round(min(low, high, key=lambda width: abs(excess(width))), 6)
        return round(float(brentq(excess, low, high, xtol=1e-7)), 6)


@lru_cache(maxsize=64)
def _line(board: Substrate, width: float, hertz: tuple[float, ...]) -> tuple[Complexes, Complexes]:
    import skrf  # slow to import

    with warnings.catch_warnings():
        # Copper thinner than three skin depths, as it is far below any band of interest.
        warnings.filterwarnings("ignore", "Conductor loss calculation invalid")
        media = skrf.media.MLine(
            skrf.Frequency.from_f(hertz, unit="Hz"),
            w=width,
            h=board.height,
            t=board.thickness,
            ep_r=board.permittivity,
            tand=board.loss_tangent,
            diel="frequencyinvariant",
        )
    return np.asarray(media.z0_characteristic), np.asarray(media.gamma)
