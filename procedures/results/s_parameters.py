"""S from one point's readings, by each method."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from procedures.quantities import (
    DRIVE_STEPS,
    SIDEBANDS,
    Derived,
    Quantity,
    Sideband,
    Symbol,
    Value,
    labelled,
    swept_current,
)
from procedures.results.evidence import Evidence
from procedures.tables import SWEPT_PHASES
from rfmath import methods
from rfmath.arrays import Complexes
from rfmath.conjugate import XParameters, fit_phase_sweep

TWO_SIGNAL_ROWS: tuple[tuple[Symbol, Symbol], ...] = (
    ("Gamma_11", "Gamma_12"),
    ("Gamma_21", "Gamma_22"),
)
SWEPT_CURRENTS = (*map(swept_current, SWEPT_PHASES), *map(swept_current, DRIVE_STEPS))


@dataclass(frozen=True, eq=False)
class Solution:
    s: Complexes
    check: float | None = None
    """The distance from a second way to the same answer, where the method has one."""
    x_parameters: XParameters | None = None


def classical(evidence: Evidence) -> Solution:
    return Solution(methods.classical(evidence.loaded()))


def two_signal(evidence: Evidence) -> Solution:
    return Solution(methods.two_signal(*_two_signal_rows(evidence)))


def mismatched(evidence: Evidence) -> Solution:
    s = methods.mismatched(evidence.loaded(), *_two_signal_rows(evidence))
    return Solution(s, _distance(from_waves(evidence), s))


def adequate(evidence: Evidence) -> Solution:
    """``B A⁻¹``, checked by (26) to (28), which also use the row with both probes on."""
    s = from_waves(evidence)
    by_the_paper = methods.adequate(
        evidence.loaded(), evidence.reflection("Gamma_21"), evidence.excitation("Gamma_21")
    )
    return Solution(s, _distance(by_the_paper, s))


def oscillator(evidence: Evidence) -> Solution:
    """The mean of both sidebands, in which the error falls as the square of their offset.

    (26) is nearly singular so close to oscillation. The row with both probes on checks instead
    what (26) rests on: that the answers to the two probes add.
    """
    checks = []
    for side in SIDEBANDS:
        both, from_1, from_2 = superposed(evidence, side)
        checks.append(abs(both - from_1 - from_2) / (abs(from_1) + abs(from_2)))
    return Solution(
        np.mean([from_waves(evidence, side) for side in SIDEBANDS], axis=0), max(checks)
    )


def superposed(
    evidence: Evidence, side: Sideband | None = None
) -> tuple[complex, complex, complex]:
    """What leaves port 2 with both probes on, and with each alone, per source wave of probe 2."""
    both, second = labelled("Gamma_21", side), labelled("Gamma_2", side)
    return (
        evidence.waves(both)[1] / evidence.source_wave(both, 2),
        evidence.loaded(side).t_21 * evidence.excitation(both),
        evidence.waves(second)[1] / evidence.source_wave(second, 2),
    )


def swept(evidence: Evidence, scalars: Mapping[Value, float]) -> Solution:
    """Probe 2's own term gives S. With its conjugate and a step of the drive, the X-parameters.

    The check is what the fit leaves at port 2, over the probe's own wave.
    """
    a, b = evidence.column("Gamma_1", "T_21")
    s, (p, q, misfit) = swept_s(evidence)
    more, less = (
        np.concatenate(evidence.column(labelled("Gamma_1", step), labelled("T_21", step)))
        # A level step turns the drive a little, and that is no part of the change.
        / np.exp(1j * np.angle(evidence.waves(labelled("Gamma_1", step))[0] / a[0]))
        for step in DRIVE_STEPS
    )
    changes = np.column_stack([p + q, 1j * (p - q), more - less])
    amps = [scalars.get(name, 0.0) for name in SWEPT_CURRENTS]
    slope = complex(fit_phase_sweep(np.radians(SWEPT_PHASES), np.array(amps[:-2])[:, None])[0][0])
    currents = (2 * slope.real, -2 * slope.imag, amps[-2] - amps[-1])
    x_parameters = XParameters.from_responses(a, b, changes[:2], changes[2:], currents)
    return Solution(
        s, float(abs(misfit[3] / p[1])) / np.sqrt(len(swept_rows(evidence))), x_parameters
    )


def swept_rows(evidence: Evidence) -> list[Quantity]:
    """Port 1's, of all passes."""
    return [quantity for quantity in evidence.readings if quantity.startswith("w_1 at")]


def swept_s(evidence: Evidence) -> tuple[Complexes, tuple[Complexes, Complexes, Complexes]]:
    """S, and the fit over probe 2's phase of both ports' ``a`` and then ``b``."""
    a, b = evidence.column("Gamma_1", "T_21")
    rows = swept_rows(evidence)
    sweep = [
        np.concatenate(evidence.column(row, Derived(row.replace("w_1", "w_2")))) for row in rows
    ]
    phases = [evidence.readings[row].probes[2].phase for row in rows]
    p, _, _ = fit = fit_phase_sweep(np.radians(phases), np.array(sweep))
    return methods.s_from_waves(np.column_stack([a, p[:2]]), np.column_stack([b, p[2:]])), fit


def from_waves(evidence: Evidence, side: Sideband | None = None) -> Complexes:
    forward = evidence.column(labelled("Gamma_1", side), labelled("T_21", side))
    reverse = evidence.column(labelled("T_12", side), labelled("Gamma_2", side))
    a, b = (np.column_stack(pair) for pair in zip(forward, reverse, strict=True))
    return methods.s_from_waves(a, b)


def _two_signal_rows(evidence: Evidence) -> tuple[Complexes, Complexes]:
    gamma = np.array([[evidence.reflection(row) for row in port] for port in TWO_SIGNAL_ROWS])
    return gamma, np.array([1 / evidence.excitation(row) for row in TWO_SIGNAL_ROWS[1]])


def _distance(other: Complexes, s: Complexes) -> float:
    return float(methods.s_error(other, s).max())
