"""The command that calculates a comb's table."""

import math
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from simalyzer.cli import outcome
from simalyzer.cli.options import JsonOption, Text

MOST_SHOWN = 50

_SHOWN = (
    ("Line, MHz", 1e-6, ".9g"),
    ("Level, dBm", 1, ".3f"),
    ("± dB", 1, ".3f"),
    ("Phase, deg", 1, "z.2f"),
    ("± deg", 1, ".2f"),
)


def comb(
    spacing: Annotated[str, Option(metavar="FREQ", help="The pulse's repetition rate.")],
    pulse: Annotated[
        Path | None, Argument(metavar="[PULSE]", help="An oscilloscope's CSV of the pulse.")
    ] = None,
    column: Annotated[Text, Option(metavar="NAME", help="The channel, such as CH2.")] = None,
    width: Annotated[
        Text, Option(metavar="TIME", help="The width of an ideal rectangular pulse.")
    ] = None,
    height: Annotated[
        Text, Option(metavar="VOLTS", help="That pulse's height across 50 ohm.")
    ] = None,
    centre: Annotated[
        Text, Option(metavar="TIME", help="The time of that pulse's centre; by default 0.")
    ] = None,
    freq: Annotated[
        Text, Option(metavar="LIST", help="The lines; by default all that are supported.")
    ] = None,
    bandwidth: Annotated[Text, Option(metavar="FREQ", help="Leave out the lines above.")] = None,
    level_error: Annotated[Text, Option(metavar="DB", help="Added to each line's error.")] = None,
    phase_error: Annotated[Text, Option(metavar="DEG", help="Added to each line's error.")] = None,
    out: Annotated[Path | None, Option(metavar="FILE", help="A new .csv file.")] = None,
    json: JsonOption = False,
) -> None:
    """Calculate a comb generator's table from its pulse."""
    from bench.formats.units import hertz
    from simalyzer.api.offline import comb as api

    with outcome.reported(json) as screen:
        done = api.comb_table(
            pulse,
            spacing=spacing,
            width=width,
            height=height,
            centre=centre,
            column=column,
            frequencies=freq,
            bandwidth=bandwidth,
            level_error=level_error,
            phase_error=phase_error,
            out=out,
        )
        lines = zip(*(getattr(done, name).tolist() for name in api.COLUMNS), strict=True)
        rows = [[None if math.isnan(value) else value for value in line] for line in lines]
        if len(rows) <= MOST_SHOWN:
            screen.numbers(_SHOWN, rows)
        low, high = (hertz(f) for f in done.frequency_hz[[0, -1]])
        which = f"{len(rows)} lines from {low} to {high}" if rows[1:] else f"The line at {low}"
        screen.say(
            f"{which}: calculated, not measured, from {done.origin}."
            + (" The pulse is simulated." if done.simulated else "")
        )
        for notice in done.notices:
            screen.warn(notice)
        for path in done.files:
            screen.say(f"Wrote {path}")
        if len(rows) > MOST_SHOWN and not done.files:
            screen.say("Give --out to write them, or --freq to see a few.")
        screen.result(
            calculated=True,
            simulated=done.simulated,
            origin=done.origin,
            lines=[dict(zip(api.COLUMNS, row, strict=True)) for row in rows],
            left_out_hz=done.left_out_hz.tolist(),
            files=[str(path) for path in done.files],
        )
