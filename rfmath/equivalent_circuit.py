"""A component as ``Y = 1/R(f) + jωC(f)`` between two leads, fitted to its S-parameters."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.polynomial.polynomial import polyfit, polyval

from rfmath import branches
from rfmath.arrays import Complexes, Reals

Circuit = Literal["shunt", "series", "load"]


@dataclass(frozen=True)
class Model:
    """R in ohms and C in picofarads, in rising powers of the frequency in GHz; leads in mm."""

    circuit: Circuit
    resistance: Reals
    capacitance: Reals
    leads: Reals

    def admittance(self, frequencies: Reals) -> Complexes:
        ghz = frequencies / 1e9
        susceptance = 2e-3 * np.pi * ghz * polyval(ghz, self.capacitance)
        return np.asarray(1 / polyval(ghz, self.resistance) + 1j * susceptance)

    def s(self, frequencies: Reals, ohm: float, gamma: Complexes | None) -> Complexes:
        y = ohm * self.admittance(frequencies)[:, None, None]
        own = {
            "load": lambda: (1 - y) / (1 + y),
            "shunt": lambda: 2 / (2 + y) - np.eye(2),
            "series": lambda: np.where(np.eye(2), 1, 2 * y) / (2 * y + 1),
        }[self.circuit]()
        return np.asarray(own * turns(self.leads, gamma))


def turns(leads: Reals, gamma: Complexes | None) -> Complexes | float:
    if gamma is None:
        return 1.0
    return np.asarray(np.exp(-gamma[:, None, None] * 1e-3 * (leads[:, None] + leads)))


def admittances(circuit: Circuit, s: Complexes, ohm: float) -> Complexes:
    """At each frequency alone, from S with no leads."""
    own, passed = np.einsum("nii->n", s) / s.shape[1], (s[:, 0, -1] + s[:, -1, 0]) / 2
    with np.errstate(all="ignore"):
        if circuit == "load":
            return np.asarray((1 - own) / (1 + own) / ohm)
        passed = (passed + 1 + (own if circuit == "shunt" else -own)) / 2
        ratio = 2 * (1 - passed) / passed
        return np.asarray((ratio if circuit == "shunt" else 1 / ratio) / ohm)


def fit(
    circuit: Circuit,
    frequencies: Reals,
    s: Complexes,
    ohm: float,
    gamma: Complexes | None,
    order: int,
) -> tuple[Model, Model, float]:
    """The model, the standard error of each of its numbers, and the rms miss of an element of S."""
    from scipy.optimize import least_squares  # slow to import

    def model(x: Reals) -> Model:
        return Model(circuit, *np.split(x, [order + 1, 2 * order + 2]))

    def misses(x: Reals) -> Reals:
        return np.ravel(model(x).s(frequencies, ohm, gamma) - s).view(float)

    trials = [
        least_squares(misses, start, x_scale="jac", method="lm")
        for start in _starts(circuit, frequencies, s, ohm, gamma, order)
    ]
    best = min(trials, key=lambda trial: trial.cost)
    variance = 2 * best.cost / (len(best.fun) - len(best.x))
    slopes = np.asarray(best.jac)
    scale = np.linalg.norm(slopes, axis=0) + 1e-100
    _, sizes, rows = np.linalg.svd(slopes / scale, full_matrices=False)
    errors = np.sqrt(variance) * np.linalg.norm(rows / np.maximum(sizes, 1e-15)[:, None], axis=0)
    return model(best.x), model(errors / scale), float(np.sqrt(2 * variance))


def _starts(
    circuit: Circuit,
    frequencies: Reals,
    s: Complexes,
    ohm: float,
    gamma: Complexes | None,
    order: int,
) -> list[Reals]:
    """With no leads, and with those that the reflections' delays suggest."""
    ghz, guesses, starts = frequencies / 1e9, [np.zeros(0)], []
    if gamma is not None:
        slowness = float(np.median(gamma.imag / (2 * np.pi * frequencies))) * 1e-3
        delays = np.array([branches.delay(frequencies, own) for own in np.einsum("nii->in", s)])
        whole = np.full(len(delays), branches.delay(frequencies, s[:, -1, 0]))
        guesses = [share * seen / slowness / 2 for seen in (delays, whole) for share in (0, 0.7, 1)]
    for leads in guesses:
        y = np.nan_to_num(admittances(circuit, s / turns(leads, gamma), ohm))
        resistance = 1 / max(float(np.median(y.real)), 1e-6)
        capacitance = polyfit(ghz, y.imag / (2e-3 * np.pi * ghz), order, w=ghz)
        starts.append(np.concatenate([[resistance], np.zeros(order), capacitance, leads]))
    return starts
