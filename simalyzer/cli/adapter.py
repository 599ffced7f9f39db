"""The command that judges an adapter."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from bench.errors import CheckFailed
from simalyzer.cli import outcome
from simalyzer.cli.options import JsonOption, Text

Words = list[str] | None
_NAMES = {"loss": "Loss, dB", "vswr": "VSWR"}


def adapter(
    file: Annotated[
        Path | None, Argument(metavar="[FILE]", help="Its two-port, if that is known.")
    ] = None,
    measured: Annotated[
        Words, Option(metavar="FILE", help="A standard measured behind it; three or more.")
    ] = None,
    known: Annotated[
        Words,
        Option(
            metavar="WHAT",
            help="What each standard is: a file, short, open, match, or an offset such as 12mm.",
        ),
    ] = None,
    input_measured: Annotated[
        Words, Option(metavar="FILE", help="For raw data: a standard at its input.")
    ] = None,
    input_known: Annotated[
        Words, Option(metavar="WHAT", help="What each standard at the input is.")
    ] = None,
    band: Annotated[Text, Option(metavar="LOW:HIGH", help="By default all of the files.")] = None,
    loss_max: Annotated[str, Option(metavar="DB", help="The most loss that passes.")] = "0.5",
    vswr_max: Annotated[str, Option(metavar="X", help="The highest VSWR that passes.")] = "1.15",
    out: Annotated[Path | None, Option(metavar="FILE", help="A new .s2p file.")] = None,
    json: JsonOption = False,
) -> None:
    """Judge an adapter's loss and VSWR from measured standards."""
    from bench.formats.units import hertz
    from simalyzer.api.offline import adapter as api

    with outcome.reported(json) as screen:
        found = api.adapter(
            file,
            measured=measured or (),
            known=known or (),
            input_measured=input_measured or (),
            input_known=input_known or (),
            band=band,
            loss_max=loss_max,
            vswr_max=vswr_max,
            out=out,
        )
        for notice in found.notices:
            screen.warn(notice)
        rows = [
            (
                _NAMES[one.name],
                f"{one.limit:g}",
                f"{one.worst:.3f} at {hertz(one.worst_hz)}",
                "met" if (f := one.first_beyond_hz) is None else f"NOT MET, first at {hertz(f)}",
                "" if one.is_sure else "within the uncertainty",
            )
            for one in found.verdicts
        ]
        screen.table(("", "Limit", "Worst", "", ""), rows, text=5)
        for path in found.files:
            screen.say(f"Wrote {path}")
        screen.result(
            limits=[asdict(one) | {"met": one.met} for one in found.verdicts],
            files=[str(path) for path in found.files],
        )
        if not all(one.met for one in found.verdicts):
            raise CheckFailed("the adapter is outside its limits. Clean it, or narrow --band")
