"""The commands that keep a bench calibrated."""

from typing import Annotated

import typer

from simalyzer import outcome
from simalyzer.options import BenchOption, JsonOption, OutOption, SeedOption, WaitOption


def register(app: typer.Typer) -> None:
    app.command()(calibrate)


def calibrate(
    bench: BenchOption,
    freq: Annotated[str, typer.Option(metavar="LIST", help="1GHz,2GHz or 1GHz:4GHz:31.")],
    tuners: Annotated[
        bool, typer.Option(help="Learn the tuners, so that loads can be set as reflections.")
    ] = True,
    out: OutOption = None,
    seed: SeedOption = None,
    wait: WaitOption = None,
    json: JsonOption = False,
) -> None:
    """Calibrate the bench with its standards."""
    from simalyzer import api, opening, summaries

    with (
        outcome.reported(json) as screen,
        opening.open_bench(bench, seed=seed, ask=screen.ask, wait=wait) as b,
    ):
        calibration = api.calibrate(
            b, freq, tuners=tuners, out=out, progress=screen.progress, _name="--freq"
        )
        summaries.show_calibration(screen, calibration)
