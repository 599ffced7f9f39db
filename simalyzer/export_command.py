"""The command that writes a Touchstone file again, clean."""

from pathlib import Path
from typing import Annotated

import typer

from simalyzer import outcome
from simalyzer.options import JsonOption


def register(app: typer.Typer) -> None:
    app.command()(export)


def export(
    file: Annotated[Path, typer.Argument(metavar="FILE")],
    out: Annotated[
        Path, typer.Option(metavar="FILE", help="A new .sNp file, or .ts for version 2.")
    ],
    z0: Annotated[
        str, typer.Option("--z0", metavar="OHM", help="The reference resistance.")
    ] = "50",
    json: JsonOption = False,
) -> None:
    """Write a Touchstone file again as clean S-parameters."""
    from bench import units
    from simalyzer import exporting

    with outcome.reported(json) as screen:
        path = exporting.export(file, out, z0=z0)
        ohm = units.RESISTANCE.parse(z0)
        screen.say(f"Wrote {path}: S-parameters against {ohm:g} ohm")
        screen.result(path=str(path), z0=ohm)
