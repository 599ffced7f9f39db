"""Numbers and states as a report prints them."""

import cmath
import math
from collections.abc import Sequence

from bench.formats import units
from bench.records.calibration import Calibration
from bench.records.run import State
from bench.settings.device import BiasPoint
from rfmath import smith

NOTHING = "–"


def number(value: float | None, digits: int = 2, scale: float = 1.0) -> str:
    if value is None or not math.isfinite(value):
        return NOTHING
    return f"{value * scale:z.{digits}f}".replace("-", "−")


def within(value: float | None, spread: float | None, digits: int, scale: float = 1.0) -> str:
    shown = number(value, digits, scale)
    if shown == NOTHING or spread is None:
        return shown
    return f"{shown}\xa0±\xa0{max(scale * spread, 10**-digits):.{digits}f}"


def polar(value: complex) -> str:
    if not cmath.isfinite(value):
        return NOTHING
    if abs(value) < 5e-5:
        return "0"
    digits = 4 if abs(value) < 0.1 else 3 if abs(value) < 10 else 2
    return f"{abs(value):.{digits}f}∠{number(math.degrees(cmath.phase(value)), 1)}°"


def impedance(reflection: complex, ohm: float) -> str:
    if not cmath.isfinite(reflection) or reflection == 1:
        return NOTHING
    z = smith.impedance(reflection, ohm)
    return f"{number(z.real, 1)} {'−' if z.imag < 0 else '+'} j{abs(z.imag):.1f} Ω"


def count(how_many: int, noun: str) -> str:
    return f"{how_many} {noun}{'' if how_many == 1 else 's'}"


def band(frequencies: Sequence[float]) -> str:
    known = sorted(set(frequencies))
    if len(known) < 4:
        return ", ".join(map(units.hertz, known)) or NOTHING
    return f"{len(known)} from {units.hertz(known[0])} to {units.hertz(known[-1])}"


def bias(point: BiasPoint | None) -> str:
    return point.text.replace("-", "−") if point else ""


def stubs(volts: Sequence[float]) -> str:
    return f"{', '.join(f'{v:.3f}' for v in volts)} V" if any(volts) else "at 0 V"


def _level(state: State) -> str:
    if state.output is not None:
        return f"{state.output:g} dBm out"
    if state.compression is not None:
        return f"{state.compression:g} dB compression" + " from peak" * (
            state.gain_reference == "peak"
        )
    return "" if state.drive is None else f"drive {state.drive:.4g} dBm"


def facets(state: State) -> dict[str, str]:
    """What was asked for, in words, by the name of the part."""
    source, load = state.source_target, state.load_target
    return {
        "frequency": units.hertz(state.frequency),
        "drive": _level(state).replace("-", "−"),
        "bias": bias(state.bias),
        "source": f"source {stubs(state.source) if source is None else 'Γ ' + polar(source)}",
        "load": f"load {stubs(state.load) if load is None else 'Γ ' + polar(load)}",
        "method": "" if state.method == "adequate" else state.method,
    }


def describe(state: State, *without: str) -> str:
    return ", ".join(text for name, text in facets(state).items() if text and name not in without)


def fixture(calibration: Calibration) -> str:
    method, lead = calibration.fixture.method, calibration.fixture.lead
    return f"{method}, with {1e3 * lead:g} mm of strip before each plane" if lead else method
