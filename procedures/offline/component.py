"""A component's equivalent circuit, from its de-embedded S-parameters."""

import csv
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.formats import files
from rfmath import equivalent_circuit
from rfmath.arrays import Complexes, Reals
from rfmath.equivalent_circuit import Model
from rfmath.sliding_short import LIGHT
from rfmath.uncertainty import INTERVAL_95

LINE_VERSION = 2
POOR_FIT, ROUGHER = 0.02, 3.0
"""A miss above this, or this many times its own noise, is the circuit's and not the data's."""


@dataclass(frozen=True)
class Component:
    path: Path
    frequencies: Reals
    s: Complexes
    ohm: float
    gamma: Complexes | None
    model: Model
    errors: Model
    """The standard error of each of the model's numbers."""
    residual: float
    """The rms miss of an element of S."""
    files: tuple[Path, ...] = ()

    @property
    def fitted(self) -> Complexes:
        return self.model.s(self.frequencies, self.ohm, self.gamma)

    @property
    def admittances(self) -> Complexes:
        """At each frequency alone, without the leads."""
        bare = self.s / equivalent_circuit.turns(self.model.leads, self.gamma)
        return equivalent_circuit.admittances(self.model.circuit, bare, self.ohm)

    @property
    def parameters(self) -> list[tuple[str, float, float, str]]:
        """Each one's name, value, half width of 95 %, and unit."""
        found = []
        for name, field, unit in (("R", "resistance", "ohm"), ("C", "capacitance", "pF")):
            pairs = zip(getattr(self.model, field), getattr(self.errors, field), strict=True)
            for n, (value, error) in enumerate(pairs):
                found.append(
                    (f"{name}{n}", value, error, unit + "/GHz" * (n > 0) + f"^{n}" * (n > 1))
                )
        leads = zip(self.model.leads, self.errors.leads, strict=True)
        found += [(f"lead{n}", *pair, "mm") for n, pair in enumerate(leads, 1)]
        return [(name, float(v), INTERVAL_95 * float(e), unit) for name, v, e, unit in found]

    @property
    def notices(self) -> Iterator[str]:
        misses = self.fitted - self.s
        noise = float(np.sqrt(np.mean(np.abs(np.diff(misses, axis=0)) ** 2) / 2))
        if self.residual > POOR_FIT or self.residual > max(ROUGHER * noise, 1e-4):
            more = "another circuit, a higher --order or a narrower --band"
            yield (
                f"the circuit misses the data by {self.residual:.2g} rms, where their noise is "
                f"{noise:.2g}, so the error bars are too small. Try {more}"
                + (", or give --permittivity to fit leads" if self.gamma is None else "")
            )
        if (self.model.leads < -INTERVAL_95 * self.errors.leads - 1e-6).any():
            yield "a lead is negative, so the plane lies inside the part. The netlist leaves it out"

    def netlist(self) -> str:
        """In an AC analysis, ngspice puts the frequency into ``hertz``."""
        model, pins = self.model, ["p1", "p2"][: self.s.shape[1]]
        inner = ["a", "b" if model.circuit == "series" else "a"]
        across = "a b" if model.circuit == "series" else "a 0"

        def law(values: Reals, unit: str) -> str:
            terms = (f"({value:.9g})" + "*(hertz/1e9)" * n for n, value in enumerate(values))
            return f"'({'+'.join(terms)}){unit}'"

        lines = [
            f"* A {model.circuit} R(f) and C(f), fitted from {self.frequencies[0]:g} Hz to "
            f"{self.frequencies[-1]:g} Hz. For AC analysis only; the leads have no loss.",
            f".subckt component {' '.join(pins)}",
            f"R1 {across} R={law(model.resistance, '')}",
            f"C1 {across} C={law(model.capacitance, '*1e-12')}",
        ]
        for n, (pin, node) in enumerate(zip(pins, inner, strict=False)):
            if self.gamma is not None and model.leads[n] > 0:
                slowness = np.median(self.gamma.imag / (2 * np.pi * self.frequencies))
                delay = 1e-3 * model.leads[n] * slowness
                lines.append(f"T{n + 1} {pin} 0 {node} 0 Z0={self.ohm:g} TD={delay:.9g}")
            else:
                lines.append(f"V{n + 1} {pin} {node} 0")
        return "\n".join([*lines, ".ends component", ""])

    def table(self) -> str:
        values = np.column_stack([self.admittances, self.model.admittance(self.frequencies)])
        rows = np.column_stack([self.frequencies, values.view(float)]).tolist()
        header = "format_version,frequency_hz,g_siemens,b_siemens,fitted_g_siemens,fitted_b_siemens"
        return "\n".join([header, *(",".join(["1", *map(repr, row)]) for row in rows), ""])


def propagation(
    frequencies: Reals, permittivity: Reals | float, loss: Reals | float = 0.0
) -> Complexes:
    """``loss`` is in dB per metre."""
    return np.asarray(
        loss * np.log(10) / 20 + 2j * np.pi * frequencies * np.sqrt(permittivity) / LIGHT
    )


def propagation_of(line: Path, frequencies: Reals) -> Complexes:
    """From the table that ``deembed`` writes."""
    try:
        rows = [row for row in csv.DictReader(files.read_lines(line)) if row["loss_db_per_m"]]
        if any(int(row["format_version"]) > LINE_VERSION for row in rows):
            raise InputError(f"{line}: a later simalyzer wrote it. Upgrade simalyzer")
        f, loss, permittivity = np.array(
            [
                (row["frequency_hz"], row["loss_db_per_m"], own)
                for row in rows
                if (own := row.get("strip_permittivity", row["effective_permittivity"]))
            ],
            float,
        ).T
    except (KeyError, ValueError, TypeError, csv.Error):
        raise InputError(f"{line}: it has no line's data. Name a -line.csv of `deembed`") from None
    return propagation(frequencies, *(np.interp(frequencies, f, c) for c in (permittivity, loss)))
