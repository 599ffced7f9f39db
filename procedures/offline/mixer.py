"""A converter's gain from two voltmeter sweeps and a comb generator's table."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.formats import csv_tables, files
from bench.formats.units import ANGLE, DECIBELS, FREQUENCY, LEVEL, Kind, hertz
from rfmath import converter
from rfmath.arrays import Reals
from rfmath.converter import Phasors

SAME_LINE = 1e-7
"""Frequencies that differ by no more than this fraction are one line."""
DOUBTFUL_STEP = 120.0
"""Degrees between lines, errors included. At 180 the direction of the turn is lost."""
SIMULATED = "# Simulated"
"""How a simulated table starts."""

# A bare ratio could be linear, and a bare phase could be in radians.
_DB, _DBM, _DEGREES = (replace(kind, bare=False) for kind in (DECIBELS, LEVEL, ANGLE))


@dataclass(frozen=True)
class Request:
    through: Path
    direct: Path
    comb: Path
    inverted: bool | None = None
    delay: float | None = None
    db_error: float | None = None
    degrees_error: float | None = None


@dataclass(frozen=True)
class Conversion:
    """One entry for each line, in order of output frequency. What is not known is NaN."""

    input_hz: Reals
    output_hz: Reals
    gain_db: Reals
    gain_error_db: Reals
    phase_deg: Reals
    phase_error_deg: Reals
    delay_s: Reals
    delay_error_s: Reals
    inverted: bool
    relative_to_comb: bool
    ambiguous: bool
    """Whether there are signs that whole turns of phase were miscounted."""
    simulated: bool
    notices: tuple[str, ...]
    files: tuple[Path, ...] = ()

    @property
    def direction(self) -> str:
        rises = self.output_hz > self.input_hz
        return "up" if rises.all() else "up and down" if rises.any() else "down"

    @property
    def sideband(self) -> str:
        return "inverted" if self.inverted else "upright"

    @property
    def phase_reference(self) -> str:
        return "relative to the comb" if self.relative_to_comb else "true comb phases"


class _Table:
    """Its first frequency column names its lines."""

    def __init__(self, path: Path, keys: tuple[str, ...], size: str, request: Request) -> None:
        kinds: dict[str, Kind] = dict.fromkeys(keys, FREQUENCY)
        kinds[size] = _DBM if size == "level" else _DB
        optional = {"phase": _DEGREES, "lag": _DEGREES, f"{size} error": _DB}
        optional["phase error"] = _DEGREES
        self.path, self.columns = path, csv_tables.read_csv(path, kinds | optional, optional)
        self.hertz, self.notices = self.columns[keys[0]], list[str]()
        self._check(keys, size)
        self.has_phases = "phase" in self.columns or "lag" in self.columns
        zeros = np.zeros(len(self.hertz))
        self._values = (
            self.columns[size],
            self.columns.get("phase", -self.columns.get("lag", zeros)),
            self._error(f"{size} error", request.db_error, "--level-error"),
            self._error("phase error", request.degrees_error, "--phase-error")
            if self.has_phases
            else zeros,
        )

    def _check(self, keys: tuple[str, ...], size: str) -> None:
        if "phase" in self.columns and "lag" in self.columns:
            raise InputError(f"{self.path}: it has both 'phase' and 'lag'. Keep one")
        if size == "ratio" and not self.columns.keys() & {"phase", "lag"}:
            raise InputError(
                f"{self.path}: there is no column 'phase'. Add 'phase (deg)' or 'lag (deg)'"
            )
        for name, values in self.columns.items():
            if name in keys and values.min() <= 0:
                raise InputError(
                    f"{self.path}: column '{name}': {hertz(values.min())} is no line of a comb. "
                    "Give frequencies above zero"
                )
            if name.endswith("error") and values.min() < 0:
                raise InputError(f"{self.path}: column '{name}': one is negative. Drop its sign")
        ordered = np.sort(self.hertz)
        if len(twice := ordered[1:][np.diff(ordered) <= 2 * SAME_LINE * ordered[1:]]):
            raise InputError(
                f"{self.path}: column '{keys[0]}': the line at {hertz(twice[0])} is repeated. "
                "Keep one row for it"
            )

    def _error(self, name: str, default: float | None, flag: str) -> Reals:
        if name not in self.columns and default is None:
            self.notices.append(
                f"{self.path}: there is no column '{name}', so the errors that depend on it are "
                f"not stated. Add it, or give {flag}"
            )
        filled = np.full(len(self.hertz), np.nan if default is None else default)
        return self.columns.get(name, filled)

    def at(self, wanted: Reals) -> Phasors:
        order = np.argsort(self.hertz)
        places = np.searchsorted(self.hertz[order], wanted * (1 - SAME_LINE))
        rows = order[np.minimum(places, len(order) - 1)]
        if len(missing := wanted[np.abs(self.hertz[rows] - wanted) > SAME_LINE * wanted]):
            more = f" (and {len(missing) - 1} more)" if len(missing) > 1 else ""
            raise InputError(
                f"{self.path}: the line at {hertz(missing[0])} is missing{more}. Add a row for "
                "it, or take it out of the sweep through the converter"
            )
        return Phasors(*(values[rows] for values in self._values))


def solve(request: Request) -> Conversion:
    through = _Table(request.through, ("input frequency", "output frequency"), "ratio", request)
    direct = _Table(request.direct, ("frequency",), "ratio", request)
    comb = _Table(request.comb, ("frequency",), "level", request)
    order = np.lexsort((through.hertz, through.columns["output frequency"]))
    f_in, f_out = through.hertz[order], through.columns["output frequency"][order]
    inverted, has_slope = _sideband(request, f_in, f_out)
    gain = converter.conversion_gain(
        through.at(f_in), direct.at(f_in), comb.at(f_out), comb.at(f_in), inverted
    )
    notices = through.notices + direct.notices + comb.notices
    phase, doubts = gain.degrees, []
    delay = delay_error = np.full(len(f_in), np.nan)
    if has_slope:
        phase, departure = converter.unwrap(f_out, phase, request.delay or 0.0)
        delay, delay_error = converter.group_delay(f_out, phase, gain.degrees_error)
        doubts = _doubts(f_out, phase, departure, np.nan_to_num(gain.degrees_error))
    else:
        notices.append("There is no group delay: it needs two or more lines with a fixed LO")
    paths = (request.through, request.direct, request.comb)
    return Conversion(
        f_in,
        f_out,
        gain.db,
        gain.db_error,
        phase,
        gain.degrees_error,
        delay,
        delay_error,
        inverted,
        not comb.has_phases,
        bool(doubts),
        any(files.read_lines(path)[0].startswith(SIMULATED) for path in paths),
        (*notices, *doubts),
    )


def _sideband(request: Request, f_in: Reals, f_out: Reals) -> tuple[bool, bool]:
    """Whether it is inverted, and whether the sweep has several lines at one LO frequency."""
    slack = SAME_LINE * (f_in.max() + f_out.max())
    upright, inverted = (bool(np.ptp(f_out + sign * f_in) <= slack) for sign in (-1, 1))
    if upright == inverted:
        if request.inverted is None:
            raise InputError(
                f"{request.through}: it has one line, or its LO is not fixed, so it does not show "
                "the sideband. Check its frequencies, or give --sideband upright or inverted"
            )
        return request.inverted, False
    if request.inverted not in (None, inverted):
        raise InputError(
            f"--sideband: in {request.through} the output {'falls' if inverted else 'rises'} as "
            f"the input rises, so it is {'inverted' if inverted else 'upright'}. Leave the flag out"
        )
    return inverted, True


def _doubts(f: Reals, phase: Reals, departure: Reals, error: Reals) -> list[str]:
    """The signs that whole turns between lines were miscounted."""
    worst = int(np.argmax(reach := np.abs(departure) + error[1:] + error[:-1]))
    if reach[worst] > DOUBTFUL_STEP:
        return [
            f"The unwrapping is ambiguous: from {hertz(f[worst])} to {hertz(f[worst + 1])} the "
            f"phase is up to {reach[worst]:.0f} degrees from the expected step, so the delay may "
            f"be out by multiples of {1e9 / (f[worst + 1] - f[worst]):.4g} ns. Sweep closer "
            "lines, or give an estimate with --delay"
        ]
    if phase[-1] - phase[0] > error[0] + error[-1] + 1e-6:
        return [
            "The mean group delay is negative, so the unwrapping is ambiguous or the phases are "
            "lags. Give an estimate with --delay, or head a column of lags 'lag (deg)'"
        ]
    return []
