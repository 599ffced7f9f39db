"""Removing a fixture from Touchstone files of any network analyzer."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.formats.units import hertz
from procedures.offline.deembed import trl
from procedures.offline.deembed.inputs import Inputs
from rfmath import fixtures
from rfmath.arrays import Complexes, Reals
from rfmath.branches import Marks
from rfmath.fixtures import Fixture, Kind

NEEDS = {
    "matched": "--calibrator, and no --line or --reflect",
    "two-line": "--line at least twice, and no --calibrator",
    "lr": "one --line and --reflect, and no --calibrator",
    "express": "one --line, and no --calibrator",
    "trl": "--line at least twice and --reflect, and no --calibrator",
}
MAX_MISFIT = 0.1


@dataclass(frozen=True)
class Request:
    dut: Path
    method: str
    lines: Sequence[tuple[Path, float]] = ()
    reflect: Sequence[Path] = ()
    calibrator: Sequence[Path] = ()
    switch_terms: Sequence[Path] = ()
    reflect_kind: Kind | None = None
    strip_ohm: float = 50.0
    shift: float = 0.0
    permittivity: float | None = None


@dataclass(frozen=True)
class Deembedded:
    request: Request
    frequencies: Reals
    s: Complexes
    """Of the device, against the strip's impedance; not a number where it is singular."""
    fixture: Fixture
    singular: Marks
    notices: tuple[str, ...]
    files: tuple[Path, ...] = ()

    @property
    def permittivity(self) -> Reals | None:
        """The line's effective permittivity at each frequency."""
        gamma = self.fixture.gamma
        return None if gamma is None else fixtures.effective_permittivity(self.frequencies, gamma)

    @property
    def loss(self) -> Reals | None:
        """In dB per metre."""
        gamma = self.fixture.gamma
        return None if gamma is None else fixtures.loss_db_per_metre(gamma)

    @property
    def singular_bands(self) -> list[tuple[float, float]]:
        edges = np.flatnonzero(np.diff(np.pad(self.singular, 1).astype(int))).reshape(-1, 2)
        return [(float(self.frequencies[a]), float(self.frequencies[b - 1])) for a, b in edges]

    @property
    def planes(self) -> str:
        asked = self.request
        where = "the middle of the first line"
        if asked.method == "matched" or (asked.method == "two-line" and not asked.reflect):
            where = "the ends of the strip"
        return where + (f", shifted by {asked.shift * 1e3:g} mm" if asked.shift else "")


def band_text(band: tuple[float, float]) -> str:
    return " to ".join(map(hertz, dict.fromkeys(band)))


def solve(asked: Request) -> Deembedded:
    _check(asked)
    standards = [*(path for path, _ in asked.lines), *asked.reflect, *asked.calibrator]
    inputs = Inputs([asked.dut, *standards], asked.switch_terms)
    f, device = inputs.frequencies, inputs.two_port(asked.dut, "the device")
    lines = [(inputs.two_port(path, "--line"), length) for path, length in asked.lines]
    names = ", ".join(map(str, standards))
    try:
        fixture = _fixture(asked, inputs, lines)
        if asked.method == "trl":
            reflect = inputs.pair(asked.reflect, "--reflect")
            fixture, s = trl.solve(f, lines, reflect, fixture, device)
        else:
            s = fixture.remove(device)
    except ValueError as error:
        raise InputError(f"{names}: {error}") from None
    singular = fixture.singular | ~np.isfinite(s).all(axis=(1, 2))
    if singular.all():
        raise InputError(
            f"{names}: the method is singular at every frequency. Lines must differ by 20° to "
            "160°, give or take half waves; a reflect must reflect, and a calibrator absorb"
        )
    notices = inputs.notices + _doubts(asked, f, fixture, lines)
    if asked.shift and fixture.gamma is not None:
        s = s * np.exp(2 * fixture.gamma * asked.shift)[:, None, None]
        fixture = fixture.shifted(asked.shift)
    s[singular] = np.nan
    return Deembedded(asked, f, s, fixture, singular, tuple(notices))


def _check(asked: Request) -> None:
    if asked.method not in NEEDS:
        raise InputError(f"--method: {asked.method!r} is unknown. Choose from {', '.join(NEEDS)}")
    count, reflect = len(asked.lines), bool(asked.reflect)
    fits = {
        "matched": not count and not reflect,
        "two-line": count >= 2,
        "lr": count == 1 and reflect,
        "express": count == 1,
        "trl": count >= 2 and reflect,
    }
    if not fits[asked.method] or bool(asked.calibrator) != (asked.method == "matched"):
        raise InputError(f"--method {asked.method} needs {NEEDS[asked.method]}")
    if asked.shift and not count:
        raise InputError("--shift needs the line's propagation. Use a method that has a --line")
    if asked.reflect_kind and not reflect:
        raise InputError("--reflect-kind describes --reflect. Give both or neither")
    if not asked.strip_ohm > 0:
        raise InputError("--strip-impedance must be above 0 ohm")
    if asked.permittivity is not None and not 1 <= asked.permittivity < np.inf:
        raise InputError("--permittivity must be 1 or more")
    for path, length in asked.lines:
        if not length > 0:
            raise InputError(f"--line {path}: the length must be above zero")


def _fixture(asked: Request, inputs: Inputs, lines: list[tuple[Complexes, float]]) -> Fixture:
    f, kind, estimate = inputs.frequencies, asked.reflect_kind, asked.permittivity
    if asked.method == "matched":
        return fixtures.matched(f, *inputs.pair(asked.calibrator, "--calibrator"), asked.strip_ohm)
    reflect = inputs.pair(asked.reflect, "--reflect") if asked.reflect else None
    if asked.method == "express":
        return fixtures.express(f, *lines[0], reflect, estimate)
    if asked.method == "lr" and reflect:
        return fixtures.lr(f, *lines[0], reflect, kind, estimate)
    return fixtures.two_lines(f, lines, reflect, kind, asked.strip_ohm, estimate)


def _doubts(
    asked: Request, f: Reals, fixture: Fixture, lines: list[tuple[Complexes, float]]
) -> list[str]:
    """Signs that the standards are not what they were said to be."""
    if fixture.gamma is None:
        return []
    good, doubts = ~fixture.singular, []
    permittivity = np.nanmedian(fixtures.effective_permittivity(f, fixture.gamma)[good])
    if permittivity < 0.95 or np.median(fixture.gamma.imag[good]) < 0:
        doubts.append(
            "the line seems faster than light. Check which length goes with which file; "
            "on a coarse grid, give --permittivity"
        )
    if asked.method == "two-line" and not asked.reflect:
        found = fixture.remove(lines[0][0])[:, 1, 0]
        misfit = np.percentile(abs(found - np.exp(-fixture.gamma * lines[0][1]))[good], 95)
        if misfit > MAX_MISFIT:
            doubts.append(
                f"the transitions are not plain shunts: the first line's own S21 comes out wrong "
                f"by {misfit:.2f}, and the device's will too. Add --reflect"
            )
    return doubts
