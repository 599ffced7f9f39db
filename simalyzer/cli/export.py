"""The command that writes files for other programs."""

from pathlib import Path
from typing import Annotated

import typer

from simalyzer.cli import outcome
from simalyzer.cli.options import JsonOption


def register(app: typer.Typer) -> None:
    app.command()(export)


def export(
    file: Annotated[Path, typer.Argument(metavar="FILE|RUN")],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="A new file: .sNp or .ts; for a run, .mdf or .xnp.")
    ],
    z0: Annotated[
        str, typer.Option("--z0", metavar="OHM", help="Such as 75 or 25+10j; or one for each port.")
    ] = "50",
    non_standard: Annotated[
        bool,
        typer.Option("--non-standard", help="Write the matching reflections, S12 and S21 as .csv."),
    ] = False,
    format: Annotated[
        str | None, typer.Option(metavar="NAME", help="For a run: awr, xnp or mdif.")
    ] = None,
    json: JsonOption = False,
) -> None:
    """Write a Touchstone file, or data for a circuit simulator."""
    from bench.errors import InputError
    from bench.formats import units
    from simalyzer.api.offline import export as api

    with outcome.reported(json) as screen:
        if format or file.is_dir():
            if not format or non_standard or z0 != "50":
                raise InputError(f"{file}: a run takes --format awr, xnp or mdif, and no more")
            paths = [str(path) for path in api.export_run(file, out, format=format)]
            screen.say(f"Wrote {' to '.join(dict.fromkeys((paths[0], paths[-1])))}")
            screen.result(path=paths[0], files=paths)
            return
        path = api.export(file, out, z0=z0, non_standard=non_standard)
        ohms = units.impedances(z0)
        kind = "power-wave S-parameters" if any(z.imag for z in ohms) else "S-parameters"
        kind = "the non-standard set" if non_standard else kind
        screen.say(f"Wrote {path}: {kind} against {', '.join(map(units.ohms, ohms))}")
        shown = [{"re": z.real, "im": z.imag} if z.imag else z.real for z in ohms]
        screen.result(path=str(path), z0=shown if len(shown) > 1 else shown[0])
