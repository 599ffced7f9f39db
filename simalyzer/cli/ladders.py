"""The commands that design low-pass matching ladders."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from simalyzer.cli import outcome
from simalyzer.cli.options import JsonOption, Text, sharing, text

if TYPE_CHECKING:
    from procedures.offline.matching.ladder import Ladder
    from simalyzer.cli.screen import Screen

Load = Annotated[str, typer.Option(metavar="OHM", help="The load's resistance.")]
Order = Annotated[int, typer.Option(metavar="N", help="How many elements, with the load's own.")]
Cutoff = Annotated[str, typer.Option(metavar="F", help="The top of the band, such as 2GHz.")]
Ripple = Annotated[str, typer.Option(metavar="DB", help="From peak to trough in the band.")]

with_ladder_options = sharing(
    {
        "source": text("OHM", "By default the best one for an RC or RL load."),
        "load_c": text("C", "Across the load, such as 2pF."),
        "load_l": text("L", "In series with the load, such as 5nH."),
        "out": Annotated[
            Path | None,
            typer.Option(metavar="FILE", help="A new .s2p file; a .cir goes beside it."),
        ],
        "freq": text("LIST", "The file's frequencies; by default to 3 cutoffs."),
    },
    {
        "non_minimum_phase": Annotated[
            bool,
            typer.Option(
                "--non-minimum-phase", help="The same gain, with the reflection's zeros mirrored."
            ),
        ],
        "json": JsonOption,
    },
)


def register(app: typer.Typer) -> None:
    for command in (butterworth, chebyshev):
        app.command()(command)


@with_ladder_options
def butterworth(load: Load, order: Order, cutoff: Cutoff, **options: Any) -> None:
    """Design a maximally flat low-pass ladder."""
    from simalyzer.api.offline import ladders

    _design(ladders.butterworth, load=load, order=order, cutoff=cutoff, **options)


@with_ladder_options
def chebyshev(load: Load, order: Order, cutoff: Cutoff, ripple: Ripple, **options: Any) -> None:
    """Design an equal-ripple low-pass ladder."""
    from simalyzer.api.offline import ladders

    _design(ladders.chebyshev, load=load, order=order, cutoff=cutoff, ripple=ripple, **options)


def _design(
    design: Callable[..., "Ladder"], *, out: Path | None, freq: Text, json: bool, **given: Any
) -> None:
    with outcome.reported(json) as screen:
        _finish(screen, design(**given), out, freq)


def _finish(screen: "Screen", ladder: "Ladder", out: Path | None, freq: str | None) -> None:
    from bench.errors import InputError
    from simalyzer.api.offline import ladders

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
        minimum_phase=ladder.minimum_phase,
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
