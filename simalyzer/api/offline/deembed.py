"""Offline de-embedding, from Python."""

from collections.abc import Sequence
from dataclasses import replace
from os import PathLike as OsPath
from pathlib import Path
from typing import Literal

import numpy as np

from bench.errors import InputError
from bench.formats import files, touchstone
from bench.formats.files import PathLike
from bench.formats.units import DELAY, FREQUENCY, LENGTH, RESISTANCE, Kind
from procedures.offline.component import LINE_VERSION
from procedures.offline.deembed.request import Request
from procedures.offline.deembed.solve import Deembedded, band_text, solve
from rfmath.arrays import Complexes
from rfmath.fixtures import COAX_OHM, effective_permittivity, referred
from simalyzer.api.arguments import named

Paths = PathLike | Sequence[PathLike]
Line = str | tuple[PathLike, str]

_KINDS: dict[str | None, Literal["short", "open"] | None] = {
    None: None,
    "short": "short",
    "open": "open",
}
_ENDINGS = ("-left.s2p", "-right.s2p", "-line.csv", "-plot.svg")


def deembed(
    dut: PathLike,
    method: str,
    *,
    lines: str | Sequence[Line] = (),
    reflect: Paths = (),
    reflect_kind: str | None = None,
    calibrator: Paths = (),
    strip_impedance: str | float = 50.0,
    shift: str | None = None,
    permittivity: float | None = None,
    switch_terms: Paths = (),
    out: PathLike | None = None,
    launch_delay: str | None = None,
    strip_band: str | None = None,
    strip_order: int = 0,
    port: int | None = None,
) -> Deembedded:
    """Remove a fixture from a file. A line is ``"FILE:100mm"`` or ``(FILE, "100mm")``.

    With ``out``, the device is written there, and the halves, a table and a plot beside it.
    ``strip_impedance="measured"`` refers the result from the strip's own impedance to 50 ohm. That
    is fitted over ``strip_band``, such as ``"0.2GHz:2GHz"``. ``port`` is that of a one-port.
    """
    reflect_kind = reflect_kind and reflect_kind.lower()
    is_measured = str(strip_impedance).lower() == "measured"
    if reflect_kind not in _KINDS:
        raise InputError(f"--reflect-kind: {reflect_kind!r} is unknown. Write short or open")
    request = Request(
        Path(dut),
        method.lower(),
        [_line(line) for line in ([lines] if isinstance(lines, str) else lines)],
        _paths(reflect),
        _paths(calibrator),
        _paths(switch_terms),
        _KINDS[reflect_kind],
        _quantity(RESISTANCE, COAX_OHM if is_measured else strip_impedance, "--strip-impedance"),
        0.0 if shift is None else _quantity(LENGTH, shift, "--shift"),
        permittivity,
        None if launch_delay is None else _quantity(DELAY, launch_delay, "--launch-delay"),
        is_measured or strip_band is not None or bool(strip_order),
        None if strip_band is None else band_of(strip_band, "--strip-band"),
        strip_order,
        port,
    )
    if out is None:
        return solve(request)
    target = Path(out)
    targets = (target, *(target.with_name(target.stem + ending) for ending in _ENDINGS))
    for path in targets:
        files.check_absent(path)
    from simalyzer.reports import fixture_plot

    done = solve(request)
    if target.suffix.lower() != (suffix := f".s{done.s.shape[1]}p"):
        what = "one-port" if done.request.port else "two-port"
        raise InputError(f"--out {target}: the result is a {what}. End the name in {suffix}")
    # A version 1 file has one reference, so the halves' strip sides are against 50 ohm too.
    halves = {"Left": done.fixture.left, "Right": done.fixture.right}
    texts = (
        _touchstone(done, done.s, "The device", request.strip_ohm),
        *(
            _touchstone(done, referred(half, request.strip_ohm, COAX_OHM), _half(side), COAX_OHM)
            for side, half in halves.items()
        ),
        _table(done),
        fixture_plot.svg(done),
    )
    for path, text in zip(targets, texts, strict=True):
        files.create_text(path, text)
    return replace(done, files=targets)


def _paths(given: Paths) -> list[Path]:
    return [Path(given)] if isinstance(given, str | OsPath) else [Path(path) for path in given]


def _quantity(kind: Kind, given: object, flag: str) -> float:
    with named(flag):
        return kind.parse(given)


def band_of(given: str, flag: str) -> tuple[float, float]:
    ends = [_quantity(FREQUENCY, end, flag) for end in given.split(":")]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"{flag}: {given!r} is no band. Write it like 0.2GHz:2GHz")
    return ends[0], ends[1]


def _line(given: Line) -> tuple[Path, float]:
    path, length = given.rpartition(":")[::2] if isinstance(given, str) else given
    if not path or "\\" in str(length) or "/" in str(length):
        raise InputError(f"--line {given}: the length is missing. Write FILE:100mm")
    return Path(path), _quantity(LENGTH, length, f"--line {path}")


def _half(side: str) -> str:
    return f"{side} half of the fixture, with port 1 on the coaxial side"


def _touchstone(done: Deembedded, s: Complexes, what: str, ohm: float) -> str:
    """Other programs ignore comments, so a singular frequency gets no row."""
    asked, good = done.request, ~done.singular
    strip = f"is taken to be {asked.strip_ohm:g} ohm"
    if asked.measures_strip and done.impedance:
        strip = f"measures {done.impedance.text}, and the data are referred from that"
    comments = [
        f"{what}, from {asked.dut.name} by simalyzer deembed --method {asked.method}",
        f"Planes at {done.planes}. The strip {strip}",
        *([f"The reflect is the {done.reflect_kind}"] if done.reflect_kind else []),
        *(f"Notice: {notice}" for notice in done.notices),
        *(f"Singular, left out: {band_text(band)}" for band in done.singular_bands),
    ]
    network = touchstone.network(list(done.frequencies[good]), s[good], ohm, "deembedded")
    return touchstone.text(network, comments)


def _table(done: Deembedded) -> str:
    f, nothing = done.frequencies, np.full(len(done.frequencies), np.nan)
    own = effective_permittivity(f, done.launch.gamma) if done.launch else None
    columns = {
        "effective_permittivity": done.permittivity,
        "loss_db_per_m": done.loss,
        "strip_permittivity": own,
        **{
            f"strip_ohm_{n + 1}": done.impedance.ports[n] if done.impedance else None
            for n in (0, 1)
        },
        "strip_ohm": done.impedance.fitted if done.impedance else None,
    }
    for j, i in np.ndindex(2, 2):
        is_known = done.s_u95 is not None and max(i, j) < done.s.shape[1]
        columns[f"s{i + 1}{j + 1}_u95"] = (
            done.s_u95[:, i, j] if done.s_u95 is not None and is_known else None
        )
    rows = [",".join(["format_version", "frequency_hz", "singular", *columns])]
    table = np.column_stack([nothing if c is None else c for c in columns.values()])
    for frequency, bad, row in zip(f, done.singular, table.tolist(), strict=True):
        cells = ("" if bad or not np.isfinite(value) else f"{value:.6g}" for value in row)
        rows.append(f"{LINE_VERSION},{frequency:.12g},{int(bad)},{','.join(cells)}")
    return "\n".join(rows) + "\n"
