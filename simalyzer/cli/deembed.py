"""The commands that remove a fixture from a file, and fit a circuit to what is left."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from simalyzer.cli import outcome
from simalyzer.cli.options import JsonOption, Text

if TYPE_CHECKING:
    from procedures.offline.deembed.solve import Deembedded
    from simalyzer.cli.screen import Screen

Files = list[Path] | None
_SHOWN = 5


def deembed(
    dut: Annotated[Path, Argument(metavar="DUT", help="The device in its fixture.")],
    method: Annotated[str, Option(metavar="NAME", help="matched, two-line, lr, express or trl.")],
    out: Annotated[
        Path, Option(metavar="FILE", help="A new .s2p or .s1p file; others go beside it.")
    ],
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
    strip_impedance: Annotated[
        str, Option(metavar="OHM", help="The microstrip's impedance, or 'measured'.")
    ] = "50",
    strip_band: Annotated[
        Text,
        Option(metavar="LOW:HIGH", help="The band in which to measure it; by default 0.2GHz:2GHz."),
    ] = None,
    strip_order: Annotated[
        int,
        Option(metavar="N", help="The order of the impedance's polynomial in frequency, up to 4."),
    ] = 0,
    launch_delay: Annotated[
        Text,
        Option(
            metavar="TIME",
            help="The delay of one launch, such as 40ps, which a single line cannot show.",
        ),
    ] = None,
    port: Annotated[
        int | None, Option(metavar="N", help="The port that a one-port is on; by default 1.")
    ] = None,
    shift: Annotated[
        Text, Option(metavar="LENGTH", help="Move both planes; positive is into the device.")
    ] = None,
    permittivity: Annotated[
        float | None,
        Option(
            metavar="X",
            help=(
                "The microstrip's effective permittivity, for a sparse sweep or for "
                "--shift with one line."
            ),
        ),
    ] = None,
    switch_terms: Annotated[
        Files, Option(metavar="FILE", help="Forward then reverse, or S21 and S12 of one file.")
    ] = None,
    json: JsonOption = False,
) -> None:
    """Remove a test fixture from a Touchstone file."""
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
            launch_delay=launch_delay,
            strip_band=strip_band,
            strip_order=strip_order,
            port=port,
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
        _show_findings(screen, done)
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


def _show_findings(screen: "Screen", done: "Deembedded") -> None:
    import numpy as np

    if done.request.port:
        screen.say(f"The one-port is on port {done.request.port}.")
    if done.reflect_kind:
        how = "as stated" if done.request.reflect_kind else "which was not stated"
        screen.say(f"The reflect is taken for the {done.reflect_kind}, {how}.")
    if done.impedance:
        used = "; the result is referred from that" * done.request.measures_strip
        screen.say(f"The strip measures {done.impedance.text}{used}.")
    for line in done.lines if len(done.lines) > 1 else ():
        screen.say(
            f"{line.path} comes out {line.median:.2g} from a plain strip, and within "
            f"{line.nearly_all:.2g} at 95 % of the frequencies."
        )
    radius = None if done.s_u95 is None else float(np.nanmedian(done.s_u95.max(axis=(1, 2))))
    if radius is None:
        screen.say("These standards leave no residual, so the result has no uncertainty.")
    else:
        screen.say(f"By the standards' residuals, the median 95 % radius of S is {radius:.2g}.")
    screen.result(
        reflect_kind=done.reflect_kind,
        strip_ohm=done.impedance and done.impedance.ohm,
        s_u95=radius,
        standards=[
            {"file": str(line.path), "median": line.median, "percentile_95": line.nearly_all}
            for line in done.lines
        ],
    )


def fit(
    file: Annotated[Path, Argument(metavar="FILE", help="The component, de-embedded.")],
    circuit: Annotated[str, Option(metavar="NAME", help="shunt, series, or load for a one-port.")],
    out: Annotated[Path, Option(metavar="FILE", help="A new .cir file; others go beside it.")],
    order: Annotated[
        int, Option(metavar="N", help="The order of R and C in frequency, from 0 to 3.")
    ] = 1,
    permittivity: Annotated[
        float | None, Option(metavar="X", help="The leads' effective one, to fit their lengths.")
    ] = None,
    line: Annotated[
        Path | None, Option(metavar="FILE", help="Or the -line.csv that deembed wrote.")
    ] = None,
    strip_impedance: Annotated[
        Text, Option(metavar="OHM", help="The leads'; by default the file's reference.")
    ] = None,
    band: Annotated[Text, Option(metavar="LOW:HIGH", help="By default all of the file.")] = None,
    json: JsonOption = False,
) -> None:
    """Fit an equivalent circuit, R(f) and C(f), to a component."""
    from simalyzer.api.offline.fit import fit_circuit

    with outcome.reported(json) as screen:
        found = fit_circuit(
            file,
            circuit,
            order=order,
            permittivity=permittivity,
            line=line,
            strip_impedance=strip_impedance,
            band=band,
            out=out,
        )
        for notice in found.notices:
            screen.warn(notice)
        rows = [(name, f"{v:.5g}", f"±{u:.2g}", unit) for name, v, u, unit in found.parameters]
        screen.table(("", "Value", "95 %", "Unit"), rows, text=1)
        screen.say(f"The circuit misses S by {found.residual:.2g} rms.")
        if found.model.capacitance[0] < 0:
            henries = -1e-12 * found.model.capacitance[0] * found.model.resistance[0] ** 2
            screen.say(f"A negative C stands for a series inductance, here about {henries:.2g} H.")
        for path in found.files:
            screen.say(f"Wrote {path}")
        screen.result(
            parameters={
                n: {"value": v, "u95": u, "unit": unit} for n, v, u, unit in found.parameters
            },
            residual=found.residual,
            files=[str(path) for path in found.files],
        )
