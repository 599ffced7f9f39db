"""The commands that keep a bench calibrated."""

import io
import os
import sys
from pathlib import Path
from typing import Annotated

import typer

from simalyzer.cli import outcome
from simalyzer.cli.options import (
    BenchOption,
    CalOption,
    JsonOption,
    OutOption,
    SeedOption,
    Text,
    TraceOption,
    WaitOption,
)
from simalyzer.cli.summaries.verification import failure, show_verification

FreqOption = Annotated[Text, typer.Option(metavar="LIST", help="1GHz,2GHz or 1GHz:4GHz:31.")]
ThroughOption = Annotated[
    bool, typer.Option("--through", help="Have the through connected, and verify with that.")
]


def register(app: typer.Typer) -> None:
    for command in (calibrate, calibrations, verify, schedule):
        app.command()(command)


def calibrate(
    bench: BenchOption,
    freq: FreqOption = None,
    tuners: Annotated[
        bool | None,
        typer.Option(
            "--tuners/--no-tuners",
            help="Characterise the tuners (the default), so that loads can be set as reflections.",
        ),
    ] = None,
    fixture: Annotated[
        Text,
        typer.Option(
            metavar="METHOD",
            help="matched, two-line, two-line-reflect, lr, express or none. "
            "Default: the bench file's.",
        ),
    ] = None,
    if_due: Annotated[
        bool, typer.Option("--if-due", help="Only if the last calibration has expired or drifted.")
    ] = False,
    ahead: Annotated[
        Text, typer.Option(metavar="TIME", help="With --if-due: also if it expires this soon.")
    ] = None,
    through: ThroughOption = False,
    unattended: Annotated[
        bool, typer.Option("--unattended", help="Ask nothing, even at a terminal.")
    ] = False,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Check the job, estimate its time, and stop.")
    ] = False,
    home: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The calibration store, instead of SIMALYZER_HOME."),
    ] = None,
    out: OutOption = None,
    seed: SeedOption = None,
    wait: WaitOption = None,
    trace: TraceOption = None,
    json: JsonOption = False,
) -> None:
    """Calibrate the bench with its standards."""
    from bench.errors import InputError
    from bench.records import store
    from simalyzer.api import jobs, upkeep
    from simalyzer.api.bench import open_bench
    from simalyzer.cli.summaries.calibration import show_calibration
    from simalyzer.cli.summaries.run import show_estimate

    if home:
        os.environ[store.HOME_VARIABLE] = str(home)
    if unattended:
        sys.stdin = io.StringIO()
    with outcome.reported(json) as screen:
        if not if_due and freq is None:
            raise InputError("--freq: missing. Give frequencies, such as 2GHz or 1GHz:4GHz:31")
        if not if_due and (through or ahead is not None):
            raise InputError("--through and --ahead belong to --if-due. Add it, or leave them out")
        if if_due and dry_run:
            raise InputError("--dry-run does not go with --if-due. Give --freq instead of --if-due")
        with open_bench(
            bench, seed=seed, ask=screen.ask, again=screen.again, wait=wait, trace=trace
        ) as b:
            learn = tuners is not False
            if dry_run:
                given = {"frequencies": freq, "tuners": learn, "fixture": fixture}
                show_estimate(screen, jobs.dry_run(b, "calibrate", **given, _name="--freq"))
                return
            if freq is not None and not if_due:
                calibration = jobs.calibrate(
                    b,
                    freq,
                    tuners=learn,
                    fixture=fixture,
                    out=out,
                    progress=screen.progress,
                    _name="--freq",
                )
                show_calibration(screen, calibration)
                return
            done = upkeep.calibrate_if_due(
                b,
                freq,
                tuners=tuners,
                fixture=fixture,
                through=through,
                ahead=0.0 if ahead is None else ahead,
                out=out,
                progress=screen.progress,
                _name="--freq",
            )
        screen.result(calibrated=bool(done.reason), reason=done.reason)
        if done.verification:
            show_verification(screen, done.verification)
        if done.reason:
            screen.say(f"A calibration was due: {done.reason}.")
            show_calibration(screen, done.calibration)
            return
        if done.verification and not done.verification.standard:
            screen.warn("drift was not checked. Leave the through connected, or give --through")
        screen.say(f"No calibration is due: {done.calibration.path} is valid.")
        screen.result(path=str(done.calibration.path))


def calibrations(
    bench: BenchOption,
    plot: Annotated[bool, typer.Option("--plot", help="Also write drift.html.")] = False,
    seed: SeedOption = None,
    json: JsonOption = False,
) -> None:
    """List the bench's calibrations, with their age and state."""
    from bench.formats import units
    from simalyzer.api import upkeep
    from simalyzer.api.bench import open_bench

    with outcome.reported(json) as screen, open_bench(bench, seed=seed) as b:
        rows, listed = [], []
        for one in upkeep.calibrations(b):
            made, age = one.calibration, units.duration(one.age)
            band = " to ".join(dict.fromkeys(units.hertz(made.frequencies[n]) for n in (0, -1)))
            rows.append([f"{made.started:%Y-%m-%d %H:%M}", age, one.state, band, str(made.path)])
            listed.append(
                {
                    "path": str(made.path),
                    "started": made.started.isoformat(),
                    "age_s": one.age,
                    "state": one.state,
                    "objections": list(one.objections.values()),
                    "frequencies_Hz": made.frequencies,
                }
            )
        screen.result(calibrations=listed)
        if rows:
            screen.table(("Started, UTC", "Age", "State", "Band", "Folder"), rows, text=5)
        else:
            screen.say(f"The bench {b.config.name!r} has no calibration yet.")
        if plot:
            page = upkeep.write_drift_report(b)
            screen.say(f"Wrote {page}")
            screen.result(report=str(page))


def verify(
    bench: BenchOption,
    cal: CalOption = None,
    through: ThroughOption = False,
    loads: Annotated[
        int | None,
        typer.Option(metavar="N", help="Also the through's gain against theory, at N loads."),
    ] = None,
    against: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Measure a passive two-port, and compare with its .s2p."),
    ] = None,
    allowance: Annotated[
        float | None,
        typer.Option(metavar="X", help="With --against: the file's uncertainty. Default: 0.01."),
    ] = None,
    seed: SeedOption = None,
    wait: WaitOption = None,
    trace: TraceOption = None,
    json: JsonOption = False,
) -> None:
    """Test how far the calibration has drifted."""
    from simalyzer.api import upkeep
    from simalyzer.api.bench import open_bench

    with (
        outcome.reported(json) as screen,
        open_bench(bench, seed=seed, ask=screen.ask, wait=wait, trace=trace) as b,
    ):
        found = upkeep.verify(
            b,
            cal,
            through=through,
            loads=loads,
            against=against,
            allowance=allowance,
            progress=screen.progress,
        )
        show_verification(screen, found)
        if found.passed:
            screen.say(
                "No drift beyond the limit." if found.standard else "It is within its limit."
            )
        else:
            screen.fail(1, failure(found))


def schedule(
    bench: Annotated[str, typer.Option(metavar="FILE", help="A bench file.")],
    every: Annotated[str, typer.Option(metavar="TIME", help="Such as 30min or 6h.")] = "1d",
    at: Annotated[str, typer.Option(metavar="HH:MM", help="One of its local times.")] = "06:00",
    format: Annotated[Text, typer.Option(metavar="NAME", help="cron, systemd or windows.")] = None,
    freq: FreqOption = None,
    through: ThroughOption = False,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write files there.")] = None,
    json: JsonOption = False,
) -> None:
    """Write a cron, systemd or Windows job for calibrating."""
    from simalyzer.api import schedule as api

    with outcome.reported(json) as screen:
        format = format or api.NATIVE
        texts = api.schedule(
            bench, every=every, at=at, format=format, frequencies=freq, through=through, out=out
        )
        screen.result(files=texts)
        for name, text in texts.items():
            if out:
                screen.say(f"Wrote {out / name}")
            elif not json:
                print(f"# {name}\n{text}" if len(texts) > 1 else text, end="")
        if out:
            screen.say(f"Nothing is installed. {api.INSTALLING[format]}")
