"""The command that checks a bench against its file."""

from dataclasses import asdict
from typing import Annotated

import typer

from simalyzer.cli import outcome
from simalyzer.cli.options import BenchOption, JsonOption, SeedOption, TraceOption, WaitOption


def doctor(
    bench: BenchOption,
    freq: Annotated[
        str | None, typer.Option(metavar="F", help="One frequency; by default 2GHz.")
    ] = None,
    connections: Annotated[
        int | None,
        typer.Option(
            metavar="N",
            help="Also ask for the through N times (10 or more), to measure how well a "
            "connection repeats.",
        ),
    ] = None,
    seed: SeedOption = None,
    wait: WaitOption = None,
    trace: TraceOption = None,
    json: JsonOption = False,
) -> None:
    """Check the wiring, and measure the bench's tolerances."""
    import tomli_w

    from bench.formats import units
    from procedures.doctor import examine as procedure
    from simalyzer.api.arguments import named
    from simalyzer.api.bench import open_bench

    with outcome.reported(json) as screen:
        with named("--freq"):
            frequency = None if freq is None else units.FREQUENCY.parse(freq)
        with open_bench(bench, seed=seed, ask=screen.ask, wait=wait, trace=trace) as b:
            diagnosis = procedure.doctor(
                b.station, frequency, "--freq", screen.progress, connections
            )
        findings, failed = diagnosis.findings, diagnosis.failed
        screen.result(
            bench=b.config.name,
            frequency=diagnosis.frequency,
            checks=[asdict(finding) for finding in findings],
            tolerances=diagnosis.tolerances,
            notes=diagnosis.notes,
        )
        rows = [
            [f.check, "FAILED" if f.result == "failed" else f.result, f.seen, f.mend]
            for f in findings
        ]
        headings = ["Check", "Result", "Seen", "Mend"][: 4 if failed else 3]
        screen.table(headings, [row[: len(headings)] for row in rows], text=len(headings))
        advice = [f"Advice ({f.check}): {f.advice}." for f in findings if f.advice]
        if remarks := [*advice, *diagnosis.notes]:
            screen.say("\n".join(remarks) + "\n")
        if diagnosis.tolerances:
            screen.say(
                "# Measured rms, with a margin. These replace the same keys in the bench file."
            )
            screen.say(tomli_w.dumps({"tolerances": diagnosis.tolerances}))
        if names := diagnosis.instruments_at_fault:
            screen.fail(diagnosis.exit_code, f"instruments at fault: {', '.join(names)}")
        elif failed:
            screen.fail(diagnosis.exit_code, f"failed: {'; '.join(f.check for f in failed)}")
        else:
            screen.say(f"All {len(findings)} checks passed at {units.hertz(diagnosis.frequency)}.")
