"""From measured waves to S-parameters."""

from dataclasses import dataclass

import numpy as np

from rfmath.arrays import Complexes, Reals

SMALLEST_TRANSMISSION = 0.02


def s_from_waves(a: Complexes, b: Complexes) -> Complexes:
    """``B A⁻¹``. Rows are ports; the columns are the forward and the reverse excitation."""
    return np.asarray(np.linalg.solve(a.T, b.T).T, complex)


@dataclass(frozen=True)
class Loaded:
    """The device between its loads: ``Γ_i = b_i/a_i`` and ``T_ij = b_i/s_j``."""

    gamma_1: complex
    gamma_2: complex
    t_21: complex
    t_12: complex
    load_1: complex
    load_2: complex


def classical(loaded: Loaded) -> Complexes:
    """(11), which takes both ports to be matched."""
    return np.array([[loaded.gamma_1, loaded.t_12], [loaded.t_21, loaded.gamma_2]])


def two_signal(gamma: Complexes, excitation: Complexes) -> Complexes:
    """(13), which does too.

    ``gamma[i, m]`` is the reflection at port i with both probes on in phase state m, and
    ``excitation[m]`` is ``s₂/s₁`` then.
    """
    s = np.empty((2, 2), complex)
    for i, g in enumerate((excitation, 1 / excitation)):
        s[i, 1 - i] = (gamma[i, 1] - gamma[i, 0]) / (g[1] - g[0])
        s[i, i] = gamma[i, 0] - s[i, 1 - i] * g[0]
    return s


def mismatched(loaded: Loaded, gamma: Complexes, excitation: Complexes) -> Complexes:
    """(23) and (24), for a linear device between any loads. Arguments as in ``two_signal``."""
    m, s, slopes = loaded, np.empty((2, 2), complex), []
    loads, single, through = (m.load_1, m.load_2), (m.gamma_1, m.gamma_2), (m.t_12, m.t_21)
    for i, g in enumerate((excitation, 1 / excitation)):
        weighted = g * (1 - gamma[i] * loads[i])
        slopes.append((gamma[i, 1] - gamma[i, 0]) / (weighted[1] - weighted[0]))
    for i, j in ((0, 1), (1, 0)):
        y = through[i] * loads[j] * slopes[j] * (1 - single[i] * loads[i])
        s[i, i] = (single[i] - y) / (1 - y * loads[i])
    for i, j in ((0, 1), (1, 0)):
        s[i, j] = slopes[i] * (1 - s[j, j] * loads[j])
    return s


def output_reflection(s: Complexes, source: complex) -> complex:
    """``Γ₂``. An oscillator's, times its load, is 1."""
    return complex(s[1, 1] + s[0, 1] * s[1, 0] * source / (1 - s[0, 0] * source))


def adequate(loaded: Loaded, gamma_21: complex, g_11: complex) -> Complexes:
    """The paper's (26) to (28).

    ``gamma_21`` is the reflection at port 2 with both probes on, and ``g_11 = s₁/s₂`` then.
    """
    m = loaded
    x = g_11 * (1 - gamma_21 * m.load_2)
    y = m.t_12 * m.load_2 * (gamma_21 - m.gamma_2) * (1 - m.gamma_1 * m.load_1)
    s11 = (m.gamma_1 * x - y) / (x - y * m.load_1)
    output_loop = 1 - m.gamma_2 * m.load_2
    delta = (1 - s11 * m.load_1) * output_loop
    s22 = m.gamma_2 - m.t_12 * m.t_21 * delta * m.load_1 * output_loop
    return np.array([[s11, m.t_12 * delta], [m.t_21 * delta, s22]])


def s_error(s: Complexes, true: Complexes) -> Reals:
    """``|ΔS|`` for the reflections, and ``|ΔS|/max(|S|, 0.02)`` for the transmissions."""
    return np.asarray(np.abs(s - true) / error_scale(true))


def error_scale(s: Complexes) -> Reals:
    """What each parameter's error is taken relative to."""
    return np.where(np.eye(2, dtype=bool), 1.0, np.maximum(np.abs(s), SMALLEST_TRANSMISSION))


def accepted_share(source: complex, into: complex) -> float:
    """The power of the wave into a port that reflects ``into``, per watt that is available."""
    return (1 - abs(source) ** 2) / abs(1 - source * into) ** 2


def output_power(s: Complexes, source: complex, load: complex, available: float) -> float:
    """What a two-port with this S delivers between these loads, in the unit of ``available``."""
    loop = (1 - s[0, 0] * source) * (1 - s[1, 1] * load) - s[0, 1] * s[1, 0] * source * load
    return float(
        available * abs(s[1, 0] / loop) ** 2 * (1 - abs(source) ** 2) * (1 - abs(load) ** 2)
    )
