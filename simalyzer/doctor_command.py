"""The command that checks a bench against its file."""

from dataclasses import asdict
from typing import Annotated

import typer

from simalyzer import outcome
from simalyzer.options import BenchOption, JsonOption, SeedOption, WaitOption


def doctor(
    bench: BenchOption,
    freq: Annotated[
        str | None, typer.Option(metavar="F", help="One frequency; by default 2GHz.")
    ] = None,
    seed: SeedOption = None,
    wait: WaitOption = None,
    json: JsonOption = False,
) -> None:
    """Check the instruments, the wiring, the noise, and that phase is kept."""
    from bench import units
    from procedures import doctor as procedure
    from simalyzer import opening
    from simalyzer.arguments import named

    with outcome.reported(json) as screen:
        with named("--freq"):
            frequency = None if freq is None else units.FREQUENCY.parse(freq)
        with opening.open_bench(bench, seed=seed, ask=screen.ask, wait=wait) as b:
            diagnosis = procedure.doctor(b.station, frequency, "--freq", screen.progress)
        findings, failed = diagnosis.findings, diagnosis.failed
        screen.result(
            bench=b.config.name,
            frequency=diagnosis.frequency,
            checks=[asdict(finding) for finding in findings],
        )
        rows = [
            [f.check, "FAILED" if f.result == "failed" else f.result, f.seen, f.mend]
            for f in findings
        ]
        headings = ["Check", "Result", "Seen", "Mend"][: 4 if failed else 3]
        screen.table(headings, [row[: len(headings)] for row in rows], text=len(headings))
        if names := diagnosis.instruments_at_fault:
            screen.fail(diagnosis.exit_code, f"instruments at fault: {', '.join(names)}")
        elif failed:
            screen.fail(diagnosis.exit_code, f"failed: {'; '.join(f.check for f in failed)}")
        else:
            screen.say(f"All {len(findings)} checks passed at {units.hertz(diagnosis.frequency)}.")
