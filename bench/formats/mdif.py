"""Generalised MDIF: two-ports against any numeric variables, for circuit simulators."""

import math
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

import numpy as np

if TYPE_CHECKING:
    import skrf

VERSION = 1
_COLUMNS = "%F n11x n11y n21x n21y n12x n12y n22x n22y"


def text(blocks: "Sequence[tuple[Mapping[str, float], skrf.Network]]") -> str:
    """One block for each network, with every digit. All must have the same variables."""
    lines = [f"! simalyzer MDIF, version {VERSION}"]
    for variables, network in blocks:
        if variables.keys() != blocks[0][0].keys():
            raise ValueError("every block of an MDIF file needs the same variables")
        lines += ["", *(_variable(name, variables[name]) for name in blocks[0][0])]
        lines += _data(network)
    return "\n".join(lines) + "\n"


def _variable(name: str, value: float) -> str:
    if not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]*", name) or not math.isfinite(value):
        raise ValueError(f"an MDIF variable needs a plain name and a number: {name!r} = {value}")
    return f"VAR {name}(real) = {float(value)!r}"


def _data(network: "skrf.Network") -> Iterator[str]:
    if not len(network.f) or network.nports != 2 or not np.isfinite(network.s).all():
        raise ValueError("an MDIF block needs a two-port with finite S at one frequency or more")
    ohm = float(network.z0[0, 0].real)
    if np.any(network.z0 != ohm):
        raise ValueError("an MDIF block needs one real reference impedance")
    yield from ("BEGIN ACDATA", f"# Hz S RI R {ohm!r}", _COLUMNS)
    for frequency, s in zip(network.f, network.s, strict=True):
        parts = (part for value in s.T.ravel() for part in (value.real, value.imag))
        yield " ".join(repr(float(number)) for number in (frequency, *parts))
    yield "END"
