"""The voltmeter's sweeps and the comb's table, looked up by line."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from bench.errors import InputError
from bench.formats import csv_tables, files
from bench.formats.units import ANGLE, DECIBELS, FREQUENCY, LEVEL, Kind, hertz
from rfmath.arrays import Reals
from rfmath.converter import Phasors

SAME_LINE = 1e-7
"""Frequencies that differ by no more than this fraction are one line."""
SIMULATED = "# Simulated"
"""How a simulated table starts."""
CALCULATED = "# Calculated"
"""Starts a line above a calculated table. Its column 'calculated' says the same in each row."""
VERSION = 1

# A bare ratio could be linear, and a bare phase could be in radians.
_DB, _DBM, _DEGREES = (replace(kind, bare=False) for kind in (DECIBELS, LEVEL, ANGLE))


def is_marked(path: Path, mark: str) -> bool:
    """A spreadsheet may have put the comment in quotes, or a title above it."""
    pattern = re.compile(rf'[\s",;]*{mark}\b', re.IGNORECASE)
    return any(map(pattern.match, files.read_lines(path)[:100]))


class Table:
    """Its first frequency column names its lines."""

    def __init__(
        self,
        path: Path,
        keys: tuple[str, ...],
        size: str,
        db_error: float | None,
        degrees_error: float | None,
    ) -> None:
        kinds: dict[str, Kind] = dict.fromkeys(keys, FREQUENCY)
        kinds[size] = _DBM if size == "level" else _DB
        optional = {"phase": _DEGREES, "lag": _DEGREES, f"{size} error": _DB}
        optional["phase error"] = _DEGREES
        if size == "level":
            optional |= dict.fromkeys(("format_version", "calculated"), csv_tables.NUMBER)
        self.path, self.columns = path, csv_tables.read_csv(path, kinds | optional, optional)
        self.hertz, self.notices = self.columns[keys[0]], list[str]()
        self._check(keys, size)
        self.has_phases = "phase" in self.columns or "lag" in self.columns
        self.simulated = is_marked(path, SIMULATED)
        self.calculated = bool(np.any(self.columns.get("calculated"))) or (
            size == "level" and is_marked(path, CALCULATED)
        )
        zeros = np.zeros(len(self.hertz))
        self._values = (
            self.columns[size],
            self.columns.get("phase", -self.columns.get("lag", zeros)),
            self._error(f"{size} error", db_error, "--level-error"),
            self._error("phase error", degrees_error, "--phase-error")
            if self.has_phases
            else zeros,
        )

    def _check(self, keys: tuple[str, ...], size: str) -> None:
        if (version := np.max(self.columns.get("format_version", VERSION))) > VERSION:
            raise InputError(
                f"{self.path}: column 'format_version': this simalyzer reads a comb's table up to "
                f"version {VERSION}, not {version:g}. Upgrade simalyzer"
            )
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

    def missing(self, wanted: Reals, slack: float = 0.0) -> Reals:
        """``slack`` is in hertz, for a frequency that was found from two larger ones."""
        found = self.hertz[self._rows(wanted, slack)]
        return wanted[np.abs(found - wanted) > SAME_LINE * wanted + slack]

    def at(self, wanted: Reals, slack: float = 0.0) -> Phasors:
        if len(missing := np.unique(self.missing(wanted, slack))):
            more = f" (and {len(missing) - 1} more)" if len(missing) > 1 else ""
            mend = (
                "A calculated table leaves out what its pulse does not support. Calculate it from "
                "a pulse that has this line"
                if self.calculated
                else "Add a row for it"
            )
            raise InputError(
                f"{self.path}: the line at {hertz(missing[0])} is missing{more}. {mend}, or take "
                "it out of the sweep through the converter"
            )
        rows = self._rows(wanted, slack)
        return Phasors(*(values[rows] for values in self._values))

    def _rows(self, wanted: Reals, slack: float) -> NDArray[np.intp]:
        order = np.argsort(self.hertz)
        places = np.searchsorted(self.hertz[order], wanted * (1 - SAME_LINE) - slack)
        return order[np.minimum(places, len(order) - 1)]
