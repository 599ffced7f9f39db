"""A comb generator's table from its pulse, from Python."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.formats import files
from bench.formats.files import PathLike
from bench.formats.units import ANGLE, DECIBELS, FREQUENCY, TIME, VOLTAGE
from procedures.offline import comb
from procedures.offline.comb import CombTable
from procedures.offline.mixer_tables import CALCULATED, SIMULATED, VERSION
from simalyzer.api.arguments import named
from simalyzer.api.offline.mixer import size, table_name

COLUMNS = {
    "frequency_hz": "frequency (Hz)",
    "level_dbm": "level (dBm)",
    "level_error_db": "level error (dB)",
    "phase_deg": "phase (deg)",
    "phase_error_deg": "phase error (deg)",
}
"""The result's fields, and their headings in the file."""


def comb_table(
    pulse: PathLike | None = None,
    *,
    spacing: str | float,
    width: str | None = None,
    height: str | float | None = None,
    centre: str | None = None,
    column: str | None = None,
    frequencies: object = None,
    bandwidth: str | float | None = None,
    level_error: str | float | None = None,
    phase_error: str | float | None = None,
    out: PathLike | None = None,
) -> CombTable:
    """The lines of a sampled ``pulse``, or of a rectangle of that ``width`` and ``height``.

    ``out`` names a CSV file for ``mixer``, which is marked as calculated. Lines that the pulse does
    not support are left out. The two errors are added to those of each line.
    """
    with named("--freq"):
        wanted = None if frequencies is None else FREQUENCY.parse_list(frequencies)
    request = comb.Request(
        _frequency(spacing, "--spacing"),
        wanted,
        None if bandwidth is None else _frequency(bandwidth, "--bandwidth"),
        size(DECIBELS, level_error, "--level-error"),
        size(ANGLE, phase_error, "--phase-error"),
    )
    if target := None if out is None else table_name(out):
        files.check_absent(target)
    if pulse is not None and (width, height, centre) == (None, None, None):
        done = comb.from_waveform(request, Path(pulse), column)
    elif pulse is None and column is None and width is not None and height is not None:
        with named("--width"):
            seconds = TIME.parse(width)
        with named("--height"):
            volts = VOLTAGE.parse(height)
        with named("--centre"):
            middle = 0.0 if centre is None else TIME.parse(centre)
        done = comb.from_rectangle(request, volts, seconds, middle)
    else:
        raise InputError(
            "Give either a waveform's file (with --column, if need be), or a rectangle's --width "
            "and --height (with --centre, if need be)"
        )
    if target is None:
        return done
    files.create_text(target, _csv(done))
    return replace(done, files=(target,))


def _frequency(given: object, flag: str) -> float:
    with named(flag):
        value = FREQUENCY.parse(given)
    if not 1e3 <= value <= 1e13:
        raise InputError(f"{flag}: {given!r} is out of range. Give 1 kHz to 10000 GHz, with a unit")
    return value


def _csv(done: CombTable) -> str:
    columns = {heading: getattr(done, name) for name, heading in COLUMNS.items()}
    known = {heading: values for heading, values in columns.items() if not np.isnan(values).any()}
    lines = [f"{SIMULATED} pulse"] if done.simulated else []
    lines.append(f"{CALCULATED} from {done.origin.replace(',', '')}. The lines were not measured")
    lines.append(",".join([*known, "calculated", "format_version"]))
    for hertz, *row in zip(*known.values(), strict=True):
        lines.append(",".join([f"{hertz:.12g}", *(f"{v:.6f}" for v in row), "1", str(VERSION)]))
    return "\n".join(lines) + "\n"
