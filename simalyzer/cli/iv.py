"""The command ``iv``."""

from typing import Annotated

from typer import Option

from simalyzer.cli import outcome
from simalyzer.cli.options import (
    BenchOption,
    JsonOption,
    OutOption,
    SeedOption,
    Text,
    TraceOption,
    WaitOption,
)

VoltsOption = Annotated[
    Text,
    Option(
        metavar="LIST", help="Voltages, such as 0V:28V:15; by default all that the limits allow."
    ),
]


def iv(
    bench: BenchOption,
    dut: Annotated[str, Option(metavar="FILE|NAME", help="A device file, or an example.")],
    gate: VoltsOption = None,
    drain: VoltsOption = None,
    out: OutOption = None,
    seed: SeedOption = None,
    wait: WaitOption = None,
    trace: TraceOption = None,
    json: JsonOption = False,
) -> None:
    """Take DC curves, within the device's dissipation."""
    from procedures.iv import OSCILLATES
    from simalyzer.api import iv as api
    from simalyzer.api.bench import open_bench
    from simalyzer.cli.summaries.bench import bench_name, note_if_live

    names = {name: f"--{name}" for name in ("dut", "gate", "drain")}
    with (
        outcome.reported(json) as screen,
        open_bench(bench, seed=seed, ask=screen.ask, wait=wait, trace=trace) as b,
    ):
        found = api.iv(
            b, dut, gate=gate, drain=drain, out=out, progress=screen.progress, _names=names
        )
        note_if_live(screen, b)
        screen.say(f"{found.record.device.name} on {bench_name(b.config)}\n")
        rows = [
            (
                f"{curve.gate:g}",
                f"{curve.samples[-1].drain:g}" if curve.samples else "-",
                f"{1e3 * curve.samples[-1].drain_current:z.1f}" if curve.samples else "-",
                curve.ended_by or "",
            )
            for curve in found.curves
        ]
        screen.table(("Gate, V", "Last drain, V", "Current, mA", "Ended by"), rows)
        screen.say(f"Saved in {found.path}\nReport: {found.path / 'report.html'}")
        screen.result(path=str(found.path), simulated=bool(b.config.simulator), points=found.rows())
        if any(curve.ended_by == OSCILLATES for curve in found.curves):
            screen.fail(1, "the device oscillates with the tuners at 0 V, which ends its curves")
