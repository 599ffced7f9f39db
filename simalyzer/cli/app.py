"""The command line. Each command imports what it needs, so that ``--help`` stays quick."""

import contextlib
import gc
import os
import sys
import time
from pathlib import Path
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from bench.version import __version__
from simalyzer.cli import deembed, doctor, export, iv, ladders, mixer, outcome, recovery, upkeep
from simalyzer.cli import match as match_command
from simalyzer.cli.adapter import adapter
from simalyzer.cli.comb import comb
from simalyzer.cli.options import (
    BenchOption,
    JsonOption,
    OutOption,
    PlanOption,
    SeedOption,
    Text,
    with_job_options,
)

app = typer.Typer(
    help="Large-signal S-parameters of microwave transistors, from scalar detectors.\n\n"
    "Start with `simalyzer demo`. Exit codes: 0 done, 1 a check failed, 2 bad input, "
    "3 instrument fault, 4 bench busy, 130 interrupted.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)
sim = typer.Typer(help="The simulated bench.", no_args_is_help=True, rich_markup_mode=None)
app.add_typer(sim, name="sim")


class _RunByDefault(TyperGroup):
    """``match RUN`` is ``match run RUN``."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        is_named = not args or args[0] in (*self.commands, "-h", "--help")
        return super().parse_args(ctx, args if is_named else ["run", *args])


match = typer.Typer(
    cls=_RunByDefault,
    help="Design matching networks: `match RUN`, or a ladder.",
    no_args_is_help=True,
    rich_markup_mode=None,
)
app.add_typer(match, name="match")


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"simalyzer {__version__}")
        raise typer.Exit


@app.callback()
def _common(
    version: Annotated[
        bool,
        typer.Option(
            "--version", callback=_show_version, is_eager=True, help="Show the version and exit."
        ),
    ] = False,
) -> None:
    pass


@app.command()
def demo(out: OutOption = None, seed: SeedOption = None, json: JsonOption = False) -> None:
    """Calibrate and measure on a simulated bench."""
    from simalyzer.cli.demo import run

    with outcome.reported(json) as screen:
        run(screen, out, seed)


@app.command()
def init(folder: Annotated[Path, typer.Argument(metavar="DIR")], json: JsonOption = False) -> None:
    """Write example files to edit."""
    from simalyzer.api import examples

    with outcome.reported(json) as screen:
        written = examples.copy_to(folder)
        screen.say("\n".join(f"Wrote {path}" for path in written))
        screen.result(files=[str(path) for path in written])


upkeep.register(app)


@app.command()
@with_job_options
def measure(bench: BenchOption, plan: PlanOption = None, **options: Any) -> None:
    """Measure S-parameters in the device's working state."""
    _job("measure", bench, plan, **options)


@app.command()
@with_job_options
def loadpull(
    bench: BenchOption,
    plan: PlanOption = None,
    loads: Annotated[
        Text, typer.Option(metavar="N", help="How many loads to measure; by default 61.")
    ] = None,
    pull: Annotated[Text, typer.Option(metavar="SIDE", help="load (default) or source.")] = None,
    radius: Annotated[
        Text, typer.Option(metavar="R", help="The largest |Γ| to set; by default 0.7.")
    ] = None,
    objective: Annotated[
        Text,
        typer.Option(
            metavar="NAME", help="What to optimise: output, gain, efficiency, pae or noise."
        ),
    ] = None,
    **options: Any,
) -> None:
    """Measure over the Smith chart, and find the best load."""
    options |= {"loads": loads, "pull": pull, "radius": radius, "objective": objective}
    _job("loadpull", bench, plan, **options)


@app.command()
@with_job_options
def tune(
    spec: Annotated[Path, typer.Argument(metavar="SPEC")], bench: BenchOption, **options: Any
) -> None:
    """Search for a state that meets a specification."""
    _job("tune", bench, spec, **options)


def _job(
    command: Any,
    bench: str,
    plan: Path | None,
    *,
    out: Path | None,
    seed: int | None,
    wait: str | None,
    trace: Path | None,
    dry_run: bool,
    json: bool,
    **settings: Any,
) -> None:
    from simalyzer.api import jobs
    from simalyzer.api.bench import open_bench
    from simalyzer.cli.summaries.bench import note_if_live
    from simalyzer.cli.summaries.run import show_estimate, show_run

    names = {name: f"--{name.replace('_', '-')}" for name in settings} | {"frequencies": "--freq"}
    settings |= {name: settings[name] or None for name in ("power_only", "active", "noise")}
    settings |= {"frequencies": settings.pop("freq"), "plan": plan, "_names": names}
    with (
        outcome.reported(json) as screen,
        open_bench(
            bench, seed=seed, ask=screen.ask, again=screen.again, wait=wait, trace=trace
        ) as b,
    ):
        if dry_run:
            show_estimate(screen, jobs.dry_run(b, command, **settings))
        else:
            run = jobs.run_command(b, command, out=out, progress=screen.progress, **settings)
            note_if_live(screen, b)
            show_run(screen, run)


recovery.register(app)
app.command()(iv.iv)
app.command()(doctor.doctor)
app.command()(deembed.deembed)
app.command()(deembed.fit)
app.command()(adapter)
export.register(app)
app.command()(mixer.mixer)
app.command()(comb)
sim.command("mixer")(mixer.sim_mixer)
match.command()(match_command.run)
ladders.register(match)


@sim.command()
def serve(
    bench: Annotated[str, typer.Option(metavar="sim[:PROFILE]", help="Which bench.")] = "sim",
    out: Annotated[Path, typer.Option(metavar="FILE", help="The bench file to write.")] = Path(
        "sim-bench.toml"
    ),
    prompts: Annotated[
        bool, typer.Option("--prompts", help="Ask the operator, as a real bench does.")
    ] = False,
    models: Annotated[str, typer.Option(metavar="SET", help="first or second.")] = "first",
    link: Annotated[str, typer.Option(metavar="KIND", help="socket, vxi11 or hislip.")] = "socket",
    seed: SeedOption = None,
    json: JsonOption = False,
) -> None:
    """Run the simulated bench until Ctrl-C, and write a bench file that points at it."""
    from simalyzer.api.simulation import Simulation

    profile = bench.lower().removeprefix("sim").lstrip(":") or "typical"
    with (
        outcome.reported(json) as screen,
        Simulation(profile, seed or 0, models, link=link) as simulation,
    ):
        simulation.write_bench_file(out, prompts)
        with contextlib.suppress(KeyboardInterrupt):  # its normal end
            screen.say(f"Serving {simulation.backend.name}. Use --bench {out}; Ctrl-C stops it.")
            screen.result(bench=simulation.backend.name, path=str(out))
            screen.finish()
            while True:
                time.sleep(0.5)


def main() -> None:
    # The matrices are small: more threads only fight over the cores.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("SIMALYZER_ONE_CORE", "1")
    gc.set_threshold(50_000)  # a job makes many small objects, and next to no cycles
    try:
        app(prog_name="simalyzer")
    except SystemExit as stop:
        if stop.code == 2 and "--json" in sys.argv:
            outcome.usage_error()
        raise
    finally:
        gc.freeze()  # so that the exit does not search all of memory for cycles
