"""scikit-rf's multiline TRL, with the planes at the middle of the first line."""

import warnings
from collections.abc import Sequence

import numpy as np
import skrf

from rfmath import fixtures
from rfmath.arrays import Complexes, Reals
from rfmath.fixtures import Fixture, Pair, two_port


def solve(
    frequencies: Reals,
    lines: Sequence[tuple[Complexes, float]],
    reflect: Pair,
    guide: Fixture,
    device: Complexes,
) -> tuple[Fixture, Complexes]:
    """The halves and the device. ``guide``, the two-line solution, only chooses among roots.

    Left alone, TRL changes the sign of S11 and S22 where a reflect has turned by 90°.
    """
    assert guide.gamma is not None
    usable = (frequencies > 0) & np.isfinite(guide.left + guide.right).all(axis=(1, 2))
    if not (usable & ~guide.singular).any():
        return guide, guide.remove(device)

    def network(s: Complexes) -> skrf.Network:
        return skrf.Network(f=frequencies[usable], f_unit="Hz", s=s[usable], z0=50)

    def whole(values: Complexes) -> Complexes:
        result = np.full((len(frequencies), *values.shape[1:]), np.nan, complex)
        result[usable] = values
        return result

    zero = np.zeros_like(reflect[0])
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        trl = skrf.calibration.TUGMultilineTRL(
            line_meas=[network(s) for s, _ in lines],
            line_lengths=[length - lines[0][1] for _, length in lines],
            er_est=complex(
                fixtures.effective_permittivity(frequencies, guide.gamma)[usable & ~guide.singular][
                    0
                ]
            ),
            reflect_meas=[network(two_port(reflect[0], zero, zero, reflect[1]))],
            reflect_est=[-1],
        )
        found = whole(trl.apply_cal(network(device)).s)
        terms = {name: whole(values) for name, values in trl.coefs.items()}
        sign = np.sign((terms["forward reflection tracking"] / guide.left[:, 1, 0] ** 2).real)
        halves = []
        for side, near in (("forward", guide.left[:, 1, 0]), ("reverse", guide.right[:, 1, 0])):
            through = near * np.sqrt(sign * terms[f"{side} reflection tracking"] / near**2)
            inner = sign * terms[f"{side} source match"]
            halves.append(two_port(terms[f"{side} directivity"], through, through, inner))
        found[:, [0, 1], [0, 1]] *= sign[:, None]
        gamma = whole(trl.gamma)
        # Where the two solutions part, one of them has taken a wrong root.
        agreed = abs(halves[0] - guide.left).max(axis=(1, 2)) < 0.2
    return Fixture(halves[0], halves[1], gamma, guide.singular | ~agreed, guide.imbalance), found
