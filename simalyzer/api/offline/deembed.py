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
from bench.formats.units import LENGTH, RESISTANCE, Kind
from procedures.offline.deembed.solve import Deembedded, Request, band_text, solve
from rfmath.arrays import Complexes
from rfmath.fixtures import COAX_OHM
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
) -> Deembedded:
    """Remove a fixture from a two-port file. A line is ``"FILE:100mm"`` or ``(FILE, "100mm")``.

    With ``out``, the device is written there, and the halves, a table and a plot beside it.
    """
    if reflect_kind not in _KINDS:
        raise InputError(f"--reflect-kind: {reflect_kind!r} is unknown. Write short or open")
    request = Request(
        Path(dut),
        method,
        [_line(line) for line in ([lines] if isinstance(lines, str) else lines)],
        _paths(reflect),
        _paths(calibrator),
        _paths(switch_terms),
        _KINDS[reflect_kind],
        _quantity(RESISTANCE, strip_impedance, "--strip-impedance"),
        0.0 if shift is None else _quantity(LENGTH, shift, "--shift"),
        permittivity,
    )
    if out is None:
        return solve(request)
    target = Path(out)
    if target.suffix.lower() != ".s2p":
        raise InputError(f"--out {target}: the result is a two-port. End the name in .s2p")
    targets = (target, *(target.with_name(target.stem + ending) for ending in _ENDINGS))
    for path in targets:
        files.check_absent(path)
    from simalyzer.reports import fixture_plot

    done = solve(request)
    texts = (
        _touchstone(done, done.s, "The device", request.strip_ohm),
        _touchstone(done, _coaxial(done.fixture.left, request.strip_ohm), _half("Left"), COAX_OHM),
        _touchstone(
            done, _coaxial(done.fixture.right, request.strip_ohm), _half("Right"), COAX_OHM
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


def _line(given: Line) -> tuple[Path, float]:
    path, length = given.rpartition(":")[::2] if isinstance(given, str) else given
    if not path or "\\" in str(length) or "/" in str(length):
        raise InputError(f"--line {given}: the length is missing. Write FILE:100mm")
    return Path(path), _quantity(LENGTH, length, f"--line {path}")


def _half(side: str) -> str:
    return f"{side} half of the fixture, with port 1 on the coaxial side"


def _coaxial(half: Complexes, strip_ohm: float) -> Complexes:
    """With the strip side against 50 ohm too, since a version 1 file has one reference."""
    step = (COAX_OHM - strip_ohm) / (COAX_OHM + strip_ohm)
    result, loop = half.copy(), 1 - step * half[:, 1, 1]
    with np.errstate(all="ignore"):
        result[:, 0, 0] += step * half[:, 1, 0] ** 2 / loop
        result[:, 1, 0] = result[:, 0, 1] = half[:, 1, 0] * np.sqrt(1 - step**2) / loop
        result[:, 1, 1] = (half[:, 1, 1] - step) / loop
    return result


def _touchstone(done: Deembedded, s: Complexes, what: str, ohm: float) -> str:
    """Other programs ignore comments, so a singular frequency gets no row."""
    asked, good = done.request, ~done.singular
    comments = [
        f"{what}, from {asked.dut.name} by simalyzer deembed --method {asked.method}",
        f"Planes at {done.planes}. The strip is taken to be {asked.strip_ohm:g} ohm",
        *(f"Notice: {notice}" for notice in done.notices),
        *(f"Singular, left out: {band_text(band)}" for band in done.singular_bands),
    ]
    network = touchstone.network(list(done.frequencies[good]), s[good], ohm, "deembedded")
    return touchstone.text(network, comments)


def _table(done: Deembedded) -> str:
    rows = ["format_version,frequency_hz,singular,effective_permittivity,loss_db_per_m"]
    columns = (done.permittivity, done.loss)
    for n, (frequency, bad) in enumerate(zip(done.frequencies, done.singular, strict=True)):
        cells = ("" if bad or c is None or np.isnan(c[n]) else f"{c[n]:.6g}" for c in columns)
        rows.append(f"1,{frequency:.12g},{int(bad)},{','.join(cells)}")
    return "\n".join(rows) + "\n"
