"""The commands that pick up after an earlier job."""

from pathlib import Path
from typing import Annotated

import typer

from simalyzer.cli import outcome
from simalyzer.cli.options import (
    AllowExpiredOption,
    AllowForeignOption,
    BenchOption,
    JsonOption,
    OutOption,
    SeedOption,
    Text,
    TraceOption,
    WaitOption,
)

Folder = Annotated[Path, typer.Argument(metavar="RUN|CAL")]


def register(app: typer.Typer) -> None:
    for command in (resume, reprocess, report, safe):
        app.command()(command)


def resume(
    folder: Folder,
    bench: Annotated[
        Text, typer.Option(metavar="B", help="By default the bench in the record.")
    ] = None,
    seed: SeedOption = None,
    wait: WaitOption = None,
    trace: TraceOption = None,
    allow_expired: AllowExpiredOption = False,
    allow_foreign: AllowForeignOption = False,
    json: JsonOption = False,
) -> None:
    """Finish a run or a calibration that was cut short."""
    from bench.errors import InputError
    from procedures.results.run import Run
    from simalyzer.api import jobs
    from simalyzer.api.bench import open_bench, reopen_bench
    from simalyzer.cli.summaries.bench import note_if_live
    from simalyzer.cli.summaries.calibration import show_calibration
    from simalyzer.cli.summaries.run import show_run

    with outcome.reported(json) as screen:
        if bench:
            opened = open_bench(
                bench, seed=seed, ask=screen.ask, again=screen.again, wait=wait, trace=trace
            )
        elif seed is not None:
            raise InputError("--seed: the record names its bench. Leave it out, or give --bench")
        else:
            opened = reopen_bench(
                jobs.recorded_bench(folder), screen.ask, wait, trace, screen.again
            )
        with opened:
            done = jobs.resume(
                folder,
                opened,
                progress=screen.progress,
                allow_expired=allow_expired,
                allow_foreign=allow_foreign,
            )
        note_if_live(screen, opened)
        if isinstance(done, Run):
            show_run(screen, done)
        else:
            show_calibration(screen, done)


def reprocess(
    folder: Annotated[Path, typer.Argument(metavar="RUN")],
    cal: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="Another calibration; makes a copy of the run."),
    ] = None,
    out: OutOption = None,
    json: JsonOption = False,
) -> None:
    """Derive a run's results again, with no instruments."""
    from simalyzer.api import jobs
    from simalyzer.cli.summaries.run import show_run

    with outcome.reported(json) as screen:
        show_run(screen, jobs.reprocess(folder, cal=cal, out=out))


def report(folder: Folder, json: JsonOption = False) -> None:
    """Write report.html afresh, for a run or a calibration."""
    from simalyzer.api import jobs

    with outcome.reported(json) as screen:
        path = jobs.write_report(jobs.open_record(folder))
        screen.say(f"Wrote {path}")
        screen.result(report=str(path))


def safe(
    bench: BenchOption,
    seed: SeedOption = None,
    wait: WaitOption = None,
    trace: TraceOption = None,
    json: JsonOption = False,
) -> None:
    """Switch off RF, the drain and the gate, in that order."""
    from simalyzer.api import jobs
    from simalyzer.api.bench import open_bench

    with (
        outcome.reported(json) as screen,
        open_bench(bench, seed=seed, wait=wait, trace=trace) as opened,
    ):
        was_live = jobs.make_safe(opened)
        screen.say("A supply was on. Everything is off now." if was_live else "Everything is off.")
        screen.result(was_live=was_live)
