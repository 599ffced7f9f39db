"""Fitting a network that, terminated in 50 ohm, presents wanted reflections to a transistor."""

import itertools

import numpy as np
from scipy.optimize import least_squares

from rfmath.arrays import Complexes, Reals
from rfmath.microstrip import Substrate
from rfmath.networks import OHM, Network, Parts, units

CLOSE = 0.01
"""A miss that is not worth another element."""
MOST_ELEMENTS = 5
LARGEST = {"series L": 20.0, "shunt C": 20.0, "line": np.pi, "open stub": 1.5}
"""Reactance or susceptance against 50 ohm, or radians."""

_STARTS = 5
_NEGLIGIBLE = 2e-3
_NEIGHBOURS = (0.87, 0.955, 1.045, 1.15)
"""These reach the two values of the E24 series on each side."""


def fit(
    frequencies: Reals,
    wanted: Complexes,
    substrate: Substrate | None = None,
    parts: Parts | None = None,
    reference: float = OHM,
) -> Network:
    """The fewest elements that come close, and of those the smallest; or else the closest."""
    pair = units(float(np.mean(frequencies)), substrate)

    def worst(network: Network) -> float:
        return float(np.abs(network.reflection(frequencies, reference) - wanted).max())

    def rank(network: Network) -> tuple[float, float]:
        size = sum(e.value / u.value for e in network.elements for u in pair if u.kind == e.kind)
        return max(round(worst(network), 3), CLOSE / 2 if parts else 0), size

    rng, best = np.random.default_rng(0), Network((), substrate, parts)
    for count in range(2, MOST_ELEMENTS + 1):
        if worst(best) <= (CLOSE if best.elements else _NEGLIGIBLE):
            break
        chains = [tuple(pair[(first + n) % 2] for n in range(count)) for first in (0, 1)]
        starts = [np.full(count, 0.3), *rng.uniform(0.02, 1.45, (_STARTS - 1, count))]
        fits = (
            _descend(Network(chain, substrate, parts), start, frequencies, wanted, reference)
            for chain, start in itertools.product(chains, starts)
        )
        found = min(fits, key=rank)
        if worst(found) < worst(best) - CLOSE / 2 * bool(best.elements and worst(found) > CLOSE):
            best = found
    return best


def _descend(
    network: Network, start: Reals, frequencies: Reals, wanted: Complexes, reference: float
) -> Network:
    scale, step = np.array([element.value for element in network.elements]), 1e-6

    def misses(values: Reals) -> Complexes:
        return network.s(frequencies, reference, values)[..., 0, 0] - wanted

    def residuals(sizes: Reals) -> Reals:
        return misses(scale * sizes).view(float)

    def slopes(sizes: Reals) -> Reals:
        moved = residuals(np.vstack([sizes, sizes + step * np.eye(len(sizes))]))
        return np.asarray((moved[1:] - moved[0]).T / step)

    bounds = 0, [LARGEST[element.kind] for element in network.elements]
    sizes = least_squares(residuals, start, slopes, bounds, ftol=1e-3, max_nfev=40).x
    values = scale * sizes * (sizes > _NEGLIGIBLE)
    if network.substrate or not network.parts:
        return network.with_values(values)
    near = network.available(
        values * np.array([*itertools.product(_NEIGHBOURS, repeat=len(start))])
    )
    return network.with_values(near[np.abs(misses(near)).max(axis=1).argmin()])
