"""From a run to the networks that present its reflections."""

from pathlib import Path
from typing import TYPE_CHECKING

from bench.errors import InputError
from bench.formats import files, units
from bench.formats.files import PathLike
from simalyzer.api.arguments import named

if TYPE_CHECKING:
    from procedures.offline.matching.networks import Match
    from procedures.results.run import Run

_NUMBER = units.Kind("a number", "", "0.5", {})
_THICKEST = 0.13
"""The most free-space wavelengths of substrate for which the line model holds."""


def match_run(
    run: "Run | PathLike",
    *,
    state: int | None = None,
    permittivity: float | str = 3.66,
    height: str = "0.508 mm",
    thickness: str = "35 um",
    loss_tangent: float | str = 0.0037,
    out: PathLike | None = None,
    report: bool = True,
) -> "Match":
    """Design lumped and microstrip networks, and write them to ``out``, by default ``RUN/match``.

    Look at ``Match.problems`` before building one.
    """
    from procedures.offline.matching.files import write
    from procedures.offline.matching.networks import design
    from procedures.results.run import Run
    from rfmath.microstrip import Substrate

    substrate = Substrate(
        _within("permittivity", _NUMBER, permittivity, "1.05", "20"),
        _within("height", units.LENGTH, height, "0.05 mm", "10 mm"),
        _within("thickness", units.LENGTH, thickness, "1 um", "200 um"),
        _within("loss tangent", _NUMBER, loss_tangent, "0", "0.1"),
    )
    if substrate.thickness > substrate.height / 2:
        raise InputError("thickness: more than half the height. Give the copper's, such as 35um")
    run = run if isinstance(run, Run) else Run.load(run)
    top = max((point.frequency for point in run.points if not point.flags), default=0)
    if substrate.height * top / 3e8 > _THICKEST:
        raise InputError(f"height: too thick for microstrip at {units.hertz(top)}. Give less")
    folder = folder_for(run.path, out)
    files.check_unused(folder)
    match = design(run, substrate, state)
    write(match, files.create_folder(folder))
    if report:
        from simalyzer.reports import match_report

        match_report.page(match).write(folder)
    return match


def folder_for(run: PathLike, out: PathLike | None) -> Path:
    return Path(run) / "match" if out is None else Path(out)


def _within(name: str, kind: units.Kind, given: object, low: str, high: str) -> float:
    with named(name):
        value = kind.parse(given)
    if not kind.parse(low) <= value <= kind.parse(high):
        raise InputError(f"{name}: {given} is out of range. Give from {low} to {high}")
    return value
