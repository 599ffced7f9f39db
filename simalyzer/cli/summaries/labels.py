"""Numbers and the names of points, as the terminal shows them."""

import math
from collections.abc import Callable, Sequence

from bench.formats import units
from bench.records.run import End, State
from bench.settings.tuning import polar
from procedures.results.point import Point


def number(value: float | None, digits: int, scale: float = 1.0) -> str:
    return "-" if value is None or not math.isfinite(value) else f"{value * scale:z.{digits}f}"


def half_width(value: float | None, digits: int, scale: float = 1.0) -> str:
    """No less than the last digit shown, so that nothing looks exact."""
    if value is None or not math.isfinite(value):
        return ""
    return f"±{max(value * scale, 10**-digits):.{digits}f}"


def level(state: State) -> str:
    if state.output is not None:
        return f"{state.output:g} dBm out"
    if state.compression is not None:
        return f"{state.compression:g} dB below the {state.gain_reference} gain"
    return "" if state.drive is None else f"{state.drive:.4g} dBm"


def _tuning(state: State, side: End) -> str:
    target = state.target(side)
    return (
        ",".join(f"{volts:g}V" for volts in state.stubs(side)) if target is None else polar(target)
    )


FACETS: dict[str, Callable[[Point], str]] = {
    "Frequency": lambda p: units.hertz(p.frequency),
    "Gate": lambda p: p.state.bias.setting.removeprefix("gate ") if p.state.bias else "",
    "Drain": lambda p: f"{p.state.bias.drain:g} V" if p.state.bias else "",
    "Source": lambda p: _tuning(p.state, "source"),
    "Load": lambda p: _tuning(p.state, "load"),
    "Drive": lambda p: level(p.state),
}


def of(points: Sequence[Point], *without: str) -> tuple[str, list[str]]:
    """What was swept, or else the frequency: its heading, and each point's value."""
    cells = {
        name: [cell(p) for p in points] for name, cell in FACETS.items() if name not in without
    }
    swept = [name for name, column in cells.items() if len(set(column)) > 1] or ["Frequency"]
    rows = zip(*(cells[name] for name in swept), strict=True)
    return ", ".join(swept), [", ".join(row) for row in rows]
