"""The command that removes a fixture from a Touchstone file."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from simalyzer.cli import outcome
from simalyzer.cli.options import JsonOption, Text

Files = list[Path] | None
_SHOWN = 5


def deembed(
    dut: Annotated[Path, Argument(metavar="DUT", help="The device in its fixture.")],
    method: Annotated[str, Option(metavar="NAME", help="matched, two-line, lr, express or trl.")],
    out: Annotated[Path, Option(metavar="FILE", help="A new .s2p file; others go beside it.")],
    line: Annotated[
        list[str] | None, Option(metavar="FILE:LENGTH", help="Such as a.s2p:100mm; repeats.")
    ] = None,
    reflect: Annotated[
        Files, Option(metavar="FILE", help="Two one-ports, port 1 first, or one two-port.")
    ] = None,
    reflect_kind: Annotated[
        Text, Option(metavar="KIND", help="short or open; by default found from the data.")
    ] = None,
    calibrator: Annotated[
        Files, Option(metavar="FILE", help="The matched strip: two one-ports or one two-port.")
    ] = None,
    strip_impedance: Annotated[str, Option(metavar="OHM", help="The strip's own.")] = "50",
    shift: Annotated[
        Text, Option(metavar="LENGTH", help="Move both planes; positive is into the device.")
    ] = None,
    permittivity: Annotated[
        float | None, Option(metavar="X", help="An estimate, for a narrow or sparse sweep.")
    ] = None,
    switch_terms: Annotated[
        Files, Option(metavar="FILE", help="Forward then reverse, or S21 and S12 of one file.")
    ] = None,
    json: JsonOption = False,
) -> None:
    """Remove a test fixture from a Touchstone file, with no instruments."""
    import numpy as np

    from bench.formats.units import hertz
    from procedures.offline.deembed.solve import band_text
    from simalyzer.api.offline import deembed as api

    with outcome.reported(json) as screen:
        done = api.deembed(
            dut,
            method,
            lines=line or (),
            reflect=reflect or (),
            reflect_kind=reflect_kind,
            calibrator=calibrator or (),
            strip_impedance=strip_impedance,
            shift=shift,
            permittivity=permittivity,
            switch_terms=switch_terms or (),
            out=out,
        )
        for notice in done.notices:
            screen.warn(notice)
        f, bands = done.frequencies, done.singular_bands
        if bands:
            screen.warn(
                f"{done.singular.sum()} of {len(f)} frequencies are singular, and are left out: "
                + ", ".join(map(band_text, bands[:_SHOWN]))
                + (f" and {len(bands) - _SHOWN} more bands" if len(bands) > _SHOWN else "")
            )
        screen.say(f"The planes are at {done.planes}.")
        good = np.flatnonzero(~done.singular & (f > 0))
        if done.permittivity is not None and done.loss is not None and len(good):
            n = good[len(good) // 2]
            effective, loss = float(done.permittivity[n]), float(done.loss[n])
            screen.say(
                f"At {hertz(f[n])} the effective permittivity is {effective:.3f} and the loss "
                f"{loss:.3g} dB/m"
                + (", transitions included." if len(done.request.lines) == 1 else ".")
            )
            screen.result(
                line={"frequency_hz": f[n], "permittivity": effective, "loss_db_per_m": loss}
            )
        for path in done.files:
            screen.say(f"Wrote {path}")
        screen.result(
            method=method,
            planes=done.planes,
            points=int((~done.singular).sum()),
            singular_hz=bands,
            files=[str(path) for path in done.files],
        )
