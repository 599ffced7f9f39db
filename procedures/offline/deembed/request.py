"""What a de-embedding is asked for, and whether that can be done."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.errors import InputError
from rfmath.fixtures import Kind

NEEDS = {
    "matched": "--calibrator, and no --line or --reflect",
    "two-line": "--line at least twice, and no --calibrator",
    "lr": "one --line and --reflect, and no --calibrator",
    "express": "one --line, and no --calibrator",
    "trl": "--line at least twice and --reflect, and no --calibrator",
}
MAX_ORDER = 4


@dataclass(frozen=True)
class Request:
    dut: Path
    method: str
    lines: Sequence[tuple[Path, float]] = ()
    reflect: Sequence[Path] = ()
    calibrator: Sequence[Path] = ()
    switch_terms: Sequence[Path] = ()
    reflect_kind: Kind | None = None
    strip_ohm: float = 50.0
    shift: float = 0.0
    permittivity: float | None = None
    launch: float | None = None
    """The delay of one launch, in seconds."""
    measures_strip: bool = False
    """Whether the result is referred from the strip's measured impedance to ``strip_ohm``."""
    strip_band: tuple[float, float] | None = None
    strip_order: int = 0
    port: int | None = None
    """That a one-port was measured on."""

    @property
    def ends_at_the_strip(self) -> bool:
        """Whether the planes are the strip's ends, and not the first line's middle."""
        return self.method == "matched" or (self.method == "two-line" and not self.reflect)


def check(asked: Request) -> None:
    if asked.method not in NEEDS:
        raise InputError(f"--method: {asked.method!r} is unknown. Choose from {', '.join(NEEDS)}")
    count, reflect = len(asked.lines), bool(asked.reflect)
    fits = {
        "matched": not count and not reflect,
        "two-line": count >= 2,
        "lr": count == 1 and reflect,
        "express": count == 1,
        "trl": count >= 2 and reflect,
    }
    if not fits[asked.method] or bool(asked.calibrator) != (asked.method == "matched"):
        raise InputError(f"--method {asked.method} needs {NEEDS[asked.method]}")
    if asked.shift and not count:
        raise InputError("--shift needs the line's propagation. Use a method that has a --line")
    if asked.reflect_kind and not reflect:
        raise InputError("--reflect-kind describes --reflect. Give both or neither")
    if not asked.strip_ohm > 0:
        raise InputError("--strip-impedance must be above 0 ohm")
    if asked.permittivity is not None and not 1 <= asked.permittivity < np.inf:
        raise InputError("--permittivity must be 1 or more")
    for path, length in asked.lines:
        if length < 0 or (not length and count == 1):
            raise InputError(f"--line {path}: the length must be above zero, or zero for a thru")
    if (asked.measures_strip or asked.launch is not None) and not count:
        raise InputError("the strip is measured from a line. Use a method that has a --line")
    if not 0 <= asked.strip_order <= MAX_ORDER:
        raise InputError(f"--strip-order must be from 0 to {MAX_ORDER}")
    if asked.launch is not None and asked.launch < 0:
        raise InputError("--launch-delay cannot be negative")
    if asked.port not in (None, 1, 2):
        raise InputError("--port must be 1 or 2")
