"""The command that designs a run's matching networks."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from simalyzer.cli import outcome
from simalyzer.cli.options import JsonOption


def run(
    folder: Annotated[Path, Argument(metavar="RUN")],
    state: Annotated[
        int | None, Option(metavar="N", help="Which state of a sweep, counted from 1.")
    ] = None,
    permittivity: Annotated[str, Option(metavar="X", help="The substrate's, relative.")] = "3.66",
    height: Annotated[str, Option(metavar="LENGTH", help="The substrate's.")] = "0.508mm",
    thickness: Annotated[str, Option(metavar="LENGTH", help="The copper's.")] = "35um",
    loss_tangent: Annotated[str, Option(metavar="X", help="The substrate's.")] = "0.0037",
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A new or empty folder; by default RUN/match.")
    ] = None,
    json: JsonOption = False,
) -> None:
    """Design networks that present a run's measured reflections to the transistor."""
    from procedures.offline.matching import files
    from simalyzer.api.offline.match import folder_for, match_run
    from simalyzer.reports import match_tables

    with outcome.reported(json) as screen:
        match = match_run(
            folder,
            state=state,
            permittivity=permittivity,
            height=height,
            thickness=thickness,
            loss_tangent=loss_tangent,
            out=out,
        )
        for warning in match.warnings:
            screen.warn(warning)
        if match.run.record.bench.simulator:
            screen.say("The run is simulated.")
        for name, fact in match_tables.facts(match).items():
            screen.say(f"{name}: {fact}")
        screen.say()
        screen.table(match_tables.ELEMENTS, match_tables.elements(*match.designs), text=4)
        screen.table(match_tables.RESPONSE, match_tables.response(match, *match.designs), text=2)
        screen.say("\n".join(match.limits))
        written = folder_for(folder, out)
        screen.say(f"Wrote {written}")
        screen.result(path=str(written), **files.summary(match))
        if match.problems:
            screen.fail(1, f"{'; '.join(match.problems)}. Match a run with a narrower band")
