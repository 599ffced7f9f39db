"""The commands that design low-pass matching ladders."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from simalyzer.cli import outcome
from simalyzer.cli.options import JsonOption, Text

if TYPE_CHECKING:
    from procedures.offline.matching.ladder import Ladder
    from simalyzer.cli.screen import Screen

Load = Annotated[str, typer.Option(metavar="OHM", help="The load's resistance.")]
Order = Annotated[int, typer.Option(metavar="N", help="How many elements, with the load's own.")]
Cutoff = Annotated[str, typer.Option(metavar="F", help="The top of the band, such as 2GHz.")]
Source = Annotated[
    Text, typer.Option(metavar="OHM", help="By default the best one for an RC or RL load.")
]
LoadC = Annotated[Text, typer.Option(metavar="C", help="Across the load, such as 2pF.")]
LoadL = Annotated[Text, typer.Option(metavar="L", help="In series with the load, such as 5nH.")]
Out = Annotated[
    Path | None, typer.Option(metavar="FILE", help="A new .s2p file; a .cir goes beside it.")
]
Freq = Annotated[
    Text, typer.Option(metavar="LIST", help="The file's frequencies; by default to 3 cutoffs.")
]


def register(app: typer.Typer) -> None:
    for command in (butterworth, chebyshev):
        app.command()(command)


def butterworth(
    load: Load,
    order: Order,
    cutoff: Cutoff,
    source: Source = None,
    load_c: LoadC = None,
    load_l: LoadL = None,
    out: Out = None,
    freq: Freq = None,
    json: JsonOption = False,
) -> None:
    """Design a maximally flat low-pass ladder."""
    from simalyzer.api import ladders

    with outcome.reported(json) as screen:
        ladder = ladders.butterworth(
            source=source, load=load, order=order, cutoff=cutoff, load_c=load_c, load_l=load_l
        )
        _finish(screen, ladder, out, freq)


def chebyshev(
    load: Load,
    order: Order,
    cutoff: Cutoff,
    ripple: Annotated[str, typer.Option(metavar="DB", help="From peak to trough in the band.")],
    source: Source = None,
    load_c: LoadC = None,
    load_l: LoadL = None,
    out: Out = None,
    freq: Freq = None,
    json: JsonOption = False,
) -> None:
    """Design an equal-ripple low-pass ladder."""
    from simalyzer.api import ladders

    with outcome.reported(json) as screen:
        ladder = ladders.chebyshev(
            source=source,
            load=load,
            order=order,
            cutoff=cutoff,
            ripple=ripple,
            load_c=load_c,
            load_l=load_l,
        )
        _finish(screen, ladder, out, freq)


def _finish(screen: "Screen", ladder: "Ladder", out: Path | None, freq: str | None) -> None:
    from bench.errors import InputError
    from simalyzer.api import ladders

    if freq is not None and out is None:
        raise InputError("freq: it sets the frequencies of a file. Give --out too")
    paths = ladders.write_ladder(ladder, out, freq=freq) if out else None
    rows, own, unit = ladders.rows(ladder), ladder.absorbed, {"L": "H", "C": "F"}
    screen.say("\n".join(ladders.describe(ladder)) + "\n")
    screen.table(("From the source", "Place", "Value"), rows, text=2)
    screen.result(
        source_ohm=ladder.source,
        load_ohm=ladder.load,
        order=ladder.shape.order,
        cutoff_hz=ladder.cutoff,
        ripple_db=ladder.shape.ripple_db,
        peak_gain=ladder.peak_gain,
        bode_fano_gain=ladder.bode_fano_gain,
        elements=[
            {"name": name, "place": place, "value": part.value, "unit": unit[part.kind]}
            for (name, place, _), part in zip(rows, ladder.elements, strict=True)
        ],
        absorbed={"value": own.value, "unit": unit[own.kind]} if own else None,
    )
    if paths:
        screen.say(
            f"Wrote {paths[0]}, against {ladder.source:.6g} ohm and {ladder.load:.6g} ohm, "
            f"and {paths[1]}"
        )
        screen.result(touchstone=str(paths[0]), netlist=str(paths[1]))
