"""The non-standard set as a CSV table, which no program takes for S-parameters."""

import re
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.formats import csv_tables, files, notices, touchstone, units
from rfmath import power_waves
from rfmath.arrays import Reals

FORMAT = 1
_TITLE = "simalyzer non-standard set: format"
_COLUMNS = [
    f"{name}_{part}"
    for name in ("gamma_source", "gamma_load", "s12", "s21")
    for part in ("re", "im")
]


def text(contents: touchstone.Contents, ohm: float, path: Path) -> str:
    """``path`` is where the contents come from."""
    network = contents.network
    if network.nports != 2:
        raise InputError(f"{path}: only a two-port has a non-standard set. Name a two-port's file")
    try:
        found = power_waves.to_non_standard(power_waves.renormalise(network.s, network.z0, ohm))
    except power_waves.NoSuchTwoPort as error:
        raise InputError(
            f"{path}: at {units.hertz(network.f[error.index])} {error}. "
            "Stabilise the two-port, or keep only the frequencies at which it is stable"
        ) from None
    if contents.noise:
        notices.give("the non-standard set has no place for the noise data, which are left out")
    return table_text(network.f, ohm, found)


def table_text(
    hertz: Reals, ohm: float, found: power_waves.NonStandard, comments: Sequence[str] = ()
) -> str:
    values = np.column_stack([found.source, found.load, found.s12, found.s21]).view(float)
    rows = np.column_stack([hertz, np.full(len(values), ohm), values]).tolist()
    header = ",".join(["frequency (Hz)", "reference (ohm)", *_COLUMNS])
    heading = [f"# {line}" for line in (f"{_TITLE} {FORMAT}", *comments)]
    return "\n".join([*heading, header, *(",".join(map(repr, row)) for row in rows), ""])


def is_held_by(path: Path) -> bool:
    head = files.read_lines(path)[:100] if path.suffix.lower() == ".csv" else ()
    return any(re.search("gamma.(source|load)", line, re.IGNORECASE) for line in head)


def load(path: Path) -> touchstone.Contents:
    """As standard S-parameters."""
    stated = re.search(rf"{_TITLE} (\d+)", files.read_lines(path)[0])
    if stated and stated[1] != str(FORMAT):
        raise InputError(f"{path}: its format is {stated[1]}, not {FORMAT}. Upgrade simalyzer")
    kinds = {"frequency": units.FREQUENCY, "reference": units.RESISTANCE}
    table = csv_tables.read_csv(path, {**kinds, **dict.fromkeys(_COLUMNS)})
    hertz, ohms = table["frequency"], table["reference"]
    if hertz[0] < 0 or (np.diff(hertz) <= 0).any():
        raise InputError(f"{path}: column 'frequency' must rise from 0 or more. Sort the rows")
    if ohms[0] <= 0 or (ohms != ohms[0]).any():
        raise InputError(f"{path}: column 'reference': give one positive resistance in every row")
    values = np.column_stack([table[name] for name in _COLUMNS]).view(complex)
    try:
        s = power_waves.from_non_standard(power_waves.NonStandard(*values.T))
    except power_waves.NoSuchTwoPort as error:
        raise InputError(
            f"{path}: at {units.hertz(hertz[error.index])} {error}. Mend the row"
        ) from None
    network = touchstone.network(hertz.tolist(), s, ohms[0], path.stem)
    return touchstone.Contents(network, ["Converted from a non-standard set"], None)
