"""Frequency converters, from Python."""

import math
from dataclasses import replace
from pathlib import Path

from bench.errors import InputError
from bench.formats import files
from bench.formats.files import PathLike
from bench.formats.units import ANGLE, DECIBELS, Kind
from procedures.offline.mixer import Conversion, Request, solve
from simalyzer.api.arguments import named

DELAY = Kind("a delay", "s", "12 ns", {"s": 0, "us": -6, "ns": -9, "ps": -12}, bare=False)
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
) -> Conversion:
    """A converter's gain, phase and group delay. ``out`` names a CSV file; a plot goes beside it.

    ``delay`` is an estimate that guides the unwrapping. The two errors stand in for the error
    columns that a table lacks.
    """
    if sideband not in _INVERTED:
        raise InputError(f"--sideband: {sideband!r} is unknown. Write upright or inverted")
    request = Request(
        Path(through),
        Path(direct),
        Path(comb),
        _INVERTED[sideband],
        _size(DELAY, delay, "--delay"),
        _size(DECIBELS, level_error, "--level-error"),
        _size(ANGLE, phase_error, "--phase-error"),
    )
    if request.delay is not None and request.delay > LONGEST_DELAY:
        raise InputError(f"--delay: {delay!r} is out of range. Give at most 1 s")
    if out is None:
        return solve(request)
    target = Path(out)
    if target.suffix.lower() != ".csv":
        raise InputError(f"--out {target}: the result is a table. End the name in .csv")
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


def _size(kind: Kind, given: object, flag: str) -> float | None:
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
    }
    lines = [["format_version", *COLUMNS, *labels]]
    for row in rows(done):
        lines.append(["1", *("" if v is None else f"{v:.12g}" for v in row), *labels.values()])
    return "".join(",".join(line) + "\n" for line in lines)
