"""Frequency converters, from Python."""

import math
from dataclasses import replace
from pathlib import Path

from bench.errors import InputError
from bench.formats import files
from bench.formats.files import PathLike
from bench.formats.units import ANGLE, DECIBELS, TIME, Kind
from procedures.offline.mixer import Conversion, Request, solve
from simalyzer.api.arguments import named

DELAY = replace(TIME, name="a delay", example="12 ns")
LONGEST_DELAY = 1.0
COLUMNS = (
    "input_hz",
    "output_hz",
    "gain_db",
    "gain_error_db",
    "phase_deg",
    "phase_error_deg",
    "delay_s",
    "delay_error_s",
)

_INVERTED = {None: None, "upright": False, "inverted": True}


def mixer(
    through: PathLike,
    direct: PathLike,
    comb: PathLike,
    *,
    sideband: str | None = None,
    delay: str | None = None,
    level_error: str | float | None = None,
    phase_error: str | float | None = None,
    out: PathLike | None = None,
    lo: PathLike | None = None,
) -> Conversion:
    """A converter's gain, phase and group delay. ``out`` names a CSV file; a plot goes beside it.

    ``delay`` is an estimate that guides the unwrapping. The two errors stand in for the error
    columns that a table lacks. ``lo`` is the LO's sweep against the comb. With it, a sweep at a
    fixed intermediate frequency has a group delay, which includes the delay of the LO's path.
    """
    if sideband not in _INVERTED:
        raise InputError(f"--sideband: {sideband!r} is unknown. Write upright or inverted")
    with named("--delay"):
        estimate = None if delay is None else DELAY.parse(delay)
    if abs(estimate or 0.0) > LONGEST_DELAY:
        raise InputError(f"--delay: {delay!r} is out of range. Give at most 1 s")
    request = Request(
        Path(through),
        Path(direct),
        Path(comb),
        _INVERTED[sideband],
        estimate,
        size(DECIBELS, level_error, "--level-error"),
        size(ANGLE, phase_error, "--phase-error"),
        None if lo is None else Path(lo),
    )
    if out is None:
        return solve(request)
    target = table_name(out)
    targets = (target, target.with_name(f"{target.stem}-plot.svg"))
    for path in targets:
        files.check_absent(path)
    done = solve(request)
    from simalyzer.reports import mixer_plot

    texts = (_csv(done), mixer_plot.svg(done, request.through.name))
    for path, text in zip(targets, texts, strict=True):
        files.create_text(path, text)
    return replace(done, files=targets)


def rows(done: Conversion) -> list[list[float | None]]:
    """In the order of ``COLUMNS``, with ``None`` for what is not known."""
    lines = zip(*(getattr(done, name) for name in COLUMNS), strict=True)
    return [[None if math.isnan(value) else float(value) for value in line] for line in lines]


def table_name(out: PathLike) -> Path:
    if (target := Path(out)).suffix.lower() != ".csv":
        raise InputError(f"--out {target}: the result is a table. End the name in .csv")
    return target


def size(kind: Kind, given: object, flag: str) -> float | None:
    with named(flag):
        value = None if given is None else kind.parse(given)
    if value is not None and value < 0:
        raise InputError(f"{flag}: {given!r} is negative. Drop its sign")
    return value


def _csv(done: Conversion) -> str:
    labels = {
        "sideband": done.sideband,
        "phase_and_delay_reference": done.phase_reference,
        "unwrapping_ambiguous": str(int(done.ambiguous)),
        "simulated": str(int(done.simulated)),
        "comb_calculated": str(int(done.comb_calculated)),
        "lo_phase_removed": str(int(done.lo_phase_removed)),
        "delay_includes_lo_path": str(int(done.fixed_if)),
    }
    lines = [["format_version", *COLUMNS, *labels, "lo_hz"]]
    for row, lo in zip(rows(done), done.lo_hz, strict=True):
        cells = ("" if value is None else f"{value:.12g}" for value in row)
        lines.append(["1", *cells, *labels.values(), f"{lo:.12g}"])
    return "".join(",".join(line) + "\n" for line in lines)
