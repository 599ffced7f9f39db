"""The command that designs a run's matching networks."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from simalyzer.cli import outcome
from simalyzer.cli.options import JsonOption, Text


def run(
    folder: Annotated[Path, Argument(metavar="RUN")],
    state: Annotated[
        int | None, Option(metavar="N", help="Which state of a sweep, counted from 1.")
    ] = None,
    permittivity: Annotated[Text, Option(metavar="X", help="The substrate's: 3.66.")] = None,
    height: Annotated[Text, Option(metavar="LENGTH", help="The substrate's: 0.508mm.")] = None,
    thickness: Annotated[Text, Option(metavar="LENGTH", help="The copper's: 35um.")] = None,
    loss_tangent: Annotated[Text, Option(metavar="X", help="The substrate's: 0.0037.")] = None,
    inductor_q: Annotated[Text, Option(metavar="Q", help="At the band's centre: 50.")] = None,
    capacitor_q: Annotated[Text, Option(metavar="Q", help="At the band's centre: 200.")] = None,
    capacitor_inductance: Annotated[
        Text, Option(metavar="L", help="In series with each capacitor: 0.3nH.")
    ] = None,
    tolerance: Annotated[Text, Option(metavar="PERCENT", help="Of the lumped parts: 2%.")] = None,
    ideal: Annotated[
        bool, Option("--ideal", help="Lossless parts of any value, with no feed or DC block.")
    ] = False,
    small_signal: Annotated[
        Path | None,
        Option(metavar="FILE", help="The transistor's S over a wide band, to check stability."),
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="DIR", help="A new or empty folder; by default RUN/match.")
    ] = None,
    json: JsonOption = False,
) -> None:
    """Design networks that present a run's measured reflections to the transistor.

    The values shown are the defaults. A run that was tuned for networks keeps its own.
    """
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
            inductor_q=inductor_q,
            capacitor_q=capacitor_q,
            capacitor_inductance=capacitor_inductance,
            tolerance=tolerance,
            ideal=ideal,
            small_signal=small_signal,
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
        screen.table(match_tables.NETWORKS, match_tables.networks(match), text=2)
        screen.table(*match_tables.response(match.frequencies, match_tables.built(match)), text=2)
        for sentence in match_tables.verdicts(match):
            screen.say(sentence)
        screen.say("\n".join(match.limits))
        written = folder_for(folder, out)
        screen.say(f"Wrote {written}")
        screen.result(path=str(written), **files.summary(match))
        if match.problems:
            screen.fail(1, "; ".join(match.problems))
