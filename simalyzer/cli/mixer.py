"""The commands for frequency converters."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from simalyzer.cli import outcome
from simalyzer.cli.options import JsonOption, SeedOption, Text

_SHOWN = (
    ("In, MHz", 1e-6, ".9g"),
    ("Out, MHz", 1e-6, ".9g"),
    ("Gain, dB", 1, ".3f"),
    ("± dB", 1, ".3f"),
    ("Phase, deg", 1, ".2f"),
    ("± deg", 1, ".2f"),
    ("Delay, ns", 1e9, ".3f"),
    ("± ns", 1e9, ".3f"),
)


def mixer(
    through: Annotated[Path, Argument(metavar="THROUGH", help="The sweep through the converter.")],
    direct: Annotated[Path, Argument(metavar="DIRECT", help="The sweep of the source alone.")],
    comb: Annotated[Path, Argument(metavar="COMB", help="The comb generator's table.")],
    lo: Annotated[
        Path | None,
        Option(metavar="FILE", help="The LO's sweep, for delay at a fixed intermediate frequency."),
    ] = None,
    sideband: Annotated[
        Text, Option(metavar="KIND", help="upright or inverted; by default found from the sweep.")
    ] = None,
    delay: Annotated[
        Text, Option(metavar="TIME", help="An estimate, such as 80ns, to guide the unwrapping.")
    ] = None,
    level_error: Annotated[
        Text, Option(metavar="DB", help="For each table that has no such column.")
    ] = None,
    phase_error: Annotated[
        Text, Option(metavar="DEG", help="For each table that has no such column.")
    ] = None,
    out: Annotated[
        Path | None, Option(metavar="FILE", help="A new .csv file; a plot goes beside it.")
    ] = None,
    json: JsonOption = False,
) -> None:
    """Compute a converter's gain and group delay from CSV tables."""
    from simalyzer.api.offline import mixer as api

    with outcome.reported(json) as screen:
        done = api.mixer(
            through,
            direct,
            comb,
            sideband=sideband,
            delay=delay,
            level_error=level_error,
            phase_error=phase_error,
            out=out,
            lo=lo,
        )
        rows = api.rows(done)
        screen.numbers(_SHOWN, rows)
        screen.say(
            f"{'Simulated conversion' if done.simulated else 'Conversion'} {done.direction}, "
            f"with the sideband {done.sideband}."
            + (" The gain multiplies the conjugate of the input." if done.inverted else "")
        )
        if done.lo_phase_removed:
            screen.say("The LO's phase, at the place where it was read, is taken out.")
        if done.fixed_if:
            screen.say(
                "The intermediate frequency is fixed, so the delay of the LO's path is included: "
                "group delay is the input path's less the LO path's, without the output path's."
            )
        if done.comb_calculated:
            screen.say(
                "The comb's table is calculated from a pulse, not measured. These results rest on "
                "it, and their errors leave out how the real comb differs from that pulse."
            )
        if done.relative_to_comb:
            screen.say(
                "Phase and group delay are relative to the comb, whose table has no phases. "
                "Their errors leave out the comb's own."
            )
        for notice in done.notices:
            screen.warn(notice)
        for path in done.files:
            screen.say(f"Wrote {path}")
        screen.result(
            direction=done.direction,
            sideband=done.sideband,
            phase_and_delay_reference=done.phase_reference,
            unwrapping_ambiguous=done.ambiguous,
            simulated=done.simulated,
            comb_calculated=done.comb_calculated,
            lo_phase_removed=done.lo_phase_removed,
            delay_includes_lo_path=done.fixed_if,
            lines=[
                dict(zip(api.COLUMNS, row, strict=True), lo_hz=float(hz))
                for row, hz in zip(rows, done.lo_hz, strict=True)
            ],
            files=[str(path) for path in done.files],
        )


def sim_mixer(
    rig: Annotated[Path, Argument(metavar="RIG", help="A file like the example mixer-rig.toml.")],
    out: Annotated[Path, Option(metavar="DIR", help="A new or empty folder.")],
    seed: SeedOption = None,
    json: JsonOption = False,
) -> None:
    """Sweep a simulated converter, and write the tables that `mixer` reads."""
    from simalyzer.api.offline import mixer_rig

    with outcome.reported(json) as screen:
        paths = mixer_rig.simulate_mixer(rig, out, seed=seed or 0)
        for path in paths:
            screen.say(f"Wrote {path}")
        screen.result(simulated=True, files=[str(path) for path in paths])
