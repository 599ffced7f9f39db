"""An adapter's loss and VSWR from a second-tier calibration, from Python."""

import math
from collections.abc import Sequence
from dataclasses import replace
from os import PathLike as OsPath
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.formats import csv_tables, files, touchstone, units
from bench.formats.files import PathLike
from procedures.offline.adapter import LOSS_DB, VSWR, Adapter, Standard, of_standards, of_two_port
from simalyzer.api.arguments import Quantity, within
from simalyzer.api.offline.deembed import band_of

_IDEAL = {"short": -1 + 0j, "open": 1 + 0j, "match": 0j, "load": 0j}


def adapter(
    two_port: PathLike | None = None,
    *,
    measured: Sequence[PathLike] = (),
    known: Sequence[PathLike] = (),
    input_measured: Sequence[PathLike] = (),
    input_known: Sequence[PathLike] = (),
    band: str | None = None,
    loss_max: Quantity = LOSS_DB,
    vswr_max: Quantity = VSWR,
    out: PathLike | None = None,
) -> Adapter:
    """An adapter's loss and VSWR against limits, by default those of the contact device.

    Give its ``two_port`` file, or one-port files ``measured`` with three or more standards behind
    it. Each ``known`` is a file, ``"short"``, ``"open"``, ``"match"``, or an offset short's length
    of air, such as ``"12mm"``. Raw readings also need three standards at the adapter's input.
    ``out`` names a Touchstone file; a table goes beside it.
    """
    loss = within("--loss-max", units.DECIBELS, loss_max, 0, 100)
    vswr = within("--vswr-max", csv_tables.NUMBER, vswr_max, 1, 100)
    span = (0.0, math.inf) if band is None else band_of(band, "--band")
    targets: tuple[Path, ...] = ()
    if out is not None:
        if (target := Path(out)).suffix.lower() != ".s2p":
            raise InputError(f"--out {target}: the result is a two-port. End the name in .s2p")
        targets = (target, target.with_name(f"{target.stem}-limits.csv"))
    for path in targets:
        files.check_absent(path)
    if two_port is None:
        first = _standards(input_measured, input_known, "--input-", needed=False)
        found = of_standards(_standards(measured, known, "--"), first, span)
    elif measured or known or input_measured or input_known:
        raise InputError(f"{two_port}: give either the adapter's file or standards, not both")
    else:
        found = of_two_port(Path(two_port), span)
    found = replace(found, loss_limit=loss, vswr_limit=vswr, files=targets)
    if targets:
        network = touchstone.network(list(found.frequencies), found.s, 50.0, "adapter")
        comments = ["An adapter, with its input at port 1. Reflections leave the sign of S21 open"]
        files.create_text(targets[0], touchstone.text(network, comments))
        files.create_text(targets[1], _table(found))
    return found


def _standards(
    measured: Sequence[PathLike], known: Sequence[PathLike], flag: str, needed: bool = True
) -> list[Standard]:
    count = [1 if isinstance(one, str | OsPath) else len(one) for one in (measured, known)]
    if count[0] != count[1] or (count[0] < 3 and (needed or count[0])):
        raise InputError(
            f"{flag}measured, {flag}known: there are {count[0]} and {count[1]}. Give both for "
            "each of three or more standards, in the same order"
        )
    return [Standard(Path(m), _known(k, flag)) for m, k in zip(measured, known, strict=True)]


def _known(given: PathLike, flag: str) -> Path | complex | float:
    if Path(given).is_file():
        return Path(given)
    if (ideal := _IDEAL.get(str(given).strip().lower())) is not None:
        return ideal
    try:
        return units.LENGTH.parse(str(given))
    except ValueError:
        raise InputError(
            f"{flag}known {given}: there is no such file. Give one, or short, open, match, or an "
            "offset short's length like 12mm"
        ) from None


def _table(found: Adapter) -> str:
    lines = ["format_version,frequency_hz,loss_db,loss_u95_db,vswr,vswr_u95"]
    columns = np.column_stack([found.loss, found.loss_u95, found.vswr, found.vswr_u95])
    for hertz, row in zip(found.frequencies, columns, strict=True):
        cells = (f"{value:.6g}" if np.isfinite(value) else "" for value in row)
        lines.append(f"1,{hertz:.12g},{','.join(cells)}")
    return "\n".join(lines) + "\n"
