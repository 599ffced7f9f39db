"""Copper microstrip on a substrate, by scikit-rf's line model. Lengths are in metres."""

import warnings
from dataclasses import dataclass

import numpy as np
import skrf
from scipy.optimize import brentq
from skrf.media import MLine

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
        with warnings.catch_warnings():
            # Copper thinner than three skin depths, as it is far below any band of interest.
            warnings.filterwarnings("ignore", "Conductor loss calculation invalid")
            media = MLine(
                skrf.Frequency.from_f(rising, unit="Hz"),
                w=width,
                h=self.height,
                t=self.thickness,
                ep_r=self.permittivity,
                tand=self.loss_tangent,
                diel="frequencyinvariant",
            )
        return np.asarray(media.z0_characteristic)[order], np.asarray(media.gamma)[order]

    def width(self, ohm: float, frequency: float) -> float:
        """To the micrometre, of the strip that can be made whose impedance is nearest to this."""

        def excess(width: float) -> float:
            return float(self.line(width, np.array([frequency]))[0][0].real - ohm)

        low = max(NARROWEST, self.height / 10)
        high = max(low, 10 * self.height)
        if excess(low) * excess(high) >= 0:
            return round(min(low, high, key=lambda width: abs(excess(width))), 6)
        return round(float(brentq(excess, low, high, xtol=1e-7)), 6)
