"""Curves against frequency, drive and bias. A flagged point is a gap in its curve."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from operator import attrgetter

import numpy as np
from matplotlib.axes import Axes

from procedures.results.point import UNKNOWN, Point
from procedures.results.run import Run
from simalyzer.reports import drawing, formats
from simalyzer.reports.page import Chart

S_NAMES = {"S11": (0, 0), "S21": (1, 0), "S12": (0, 1), "S22": (1, 1)}


@dataclass(frozen=True)
class Axis:
    name: str
    facet: str
    """The part of the state that varies along it."""
    label: str
    value: Callable[[Point], float | None]


FREQUENCY = Axis("frequency", "frequency", "Frequency (GHz)", lambda p: p.frequency / 1e9)
DRIVE = Axis("drive", "drive", "Available drive (dBm)", lambda p: p.state.drive)
GATE = Axis("gate", "bias", "Gate (V)", lambda p: p.gate_voltage)
DRAIN = Axis("drain", "bias", "Drain (V)", lambda p: p.state.bias.drain if p.state.bias else None)

Figure = tuple[Callable[[Point], float | None], Callable[[Point], float | None], float]
"""Its value, its half width, and their scale."""
_FIGURES: dict[str, Figure] = {
    "Output power (dBm)": (
        attrgetter("output_power"),
        lambda p: p.uncertainty.output_power if p.uncertainty else None,
        1,
    ),
    "Transducer gain (dB)": (
        attrgetter("gain"),
        lambda p: p.uncertainty.gain if p.uncertainty else None,
        1,
    ),
    "Drain efficiency (%)": (attrgetter("efficiency"), attrgetter("efficiency_u95"), 100),
    "Drain current (mA)": (attrgetter("drain_current"), attrgetter("drain_current_u95"), 1e3),
    "PAE (%)": (
        attrgetter("power_added_efficiency"),
        attrgetter("power_added_efficiency_u95"),
        100,
    ),
    "Power gain (dB)": (attrgetter("power_gain"), attrgetter("power_gain_u95"), 1),
    "Noise figure (dB)": (attrgetter("noise_figure"), attrgetter("noise_figure_u95"), 1),
    "AM/PM (°)": (attrgetter("am_pm"), attrgetter("am_pm_u95"), 1),
    "Second harmonic (dBc)": (lambda p: p.harmonics.get(2), attrgetter("harmonics_u95"), 1),
}
COLUMNS = 4


def sheet(run: Run, title: str, rows: int, columns: int, height: float) -> drawing.Sheet:
    simulated = run.record.bench.simulator is not None
    return drawing.Sheet(run.record.device.name, simulated, title, rows, columns, height)


class Sweep:
    """The points that differ along one axis alone, as curves."""

    def __init__(self, run: Run, points: Sequence[Point], axis: Axis) -> None:
        self._run, self._axis = run, axis
        groups: dict[tuple[str, ...], list[Point]] = {}
        for point in points:
            if axis.value(point) is not None:
                groups.setdefault(self._rest(point), []).append(point)
        keys = [
            key
            for key, group in groups.items()
            if len(set(self._x(group))) > 1 and not all(p.flags for p in group)
        ]
        self.total = len(keys)
        most = min(len(keys), len(drawing.COLOURS))
        keys = [keys[round(n)] for n in np.linspace(0, len(keys) - 1, most)]
        varies = [len(set(words)) > 1 for words in zip(*keys, strict=True)]
        self._curves = [
            (
                ", ".join(w or "adequate" for w, v in zip(key, varies, strict=True) if v),
                sorted(groups[key], key=lambda p: axis.value(p) or 0),
            )
            for key in keys
        ]
        shared = zip(keys[0] if keys else (), varies, strict=True)
        self._shared = ", ".join(words for words, v in shared if words and not v)

    def _rest(self, point: Point) -> tuple[str, ...]:
        facets, bias = formats.facets(point.state), point.state.bias
        facets[self._axis.facet] = ""
        if bias and self._axis.facet == "bias":
            other = f"drain {bias.drain:g} V" if self._axis is GATE else bias.setting
            facets["bias"] = other
        return tuple(facets.values())

    def _x(self, points: Sequence[Point]) -> list[float]:
        return [self._axis.value(point) or 0.0 for point in points]

    def _draw(
        self,
        panel: Axes,
        label: str,
        pick: Callable[[list[Point]], object],
        spread: Callable[[Point], float] | None = None,
    ) -> None:
        for (name, points), colour in zip(self._curves, drawing.COLOURS, strict=False):
            x, y = np.array(self._x(points)), np.array(pick(points), float)
            drawing.curve(panel, x, y, colour, name)
            if spread:
                half = np.array([spread(p) if p.uncertainty else math.nan for p in points])
                panel.fill_between(x, y - half, y + half, color=colour, alpha=0.18, lw=0)
            if any(warned := [bool(point.warnings) for point in points]):
                panel.plot(x[warned], y[warned], "o", label="with a warning", **drawing.WARNED)
        if flagged := sorted({*self._x([p for _, ps in self._curves for p in ps if p.flags])}):
            on_axis = panel.get_xaxis_transform()
            look = {"color": drawing.RED, "ms": 6, "clip_on": False, "transform": on_axis}
            panel.plot(flagged, [0] * len(flagged), "x", label="flagged, left out", **look)  # type: ignore[arg-type]
        panel.set(xlabel=self._axis.label, ylabel=label)
        drawing.at_least(panel, 5 if "°" in label else 1)

    def _references(self, panel: Axes) -> None:
        for (_, points), colour in zip(self._curves, drawing.COLOURS, strict=False):
            if gains := [p.reference.gain for p in points if p.reference and not p.flags]:
                panel.axhline(gains[-1], color=colour, ls=":", lw=1, label="reference gain")

    def _caption(self, what: str) -> str:
        some = f" {len(self._curves)} of {self.total} curves are drawn."
        where = f", at {self._shared}" if self._shared else ""
        return f"{what}{where}.{some if self.total > len(self._curves) else ''}"

    def s_charts(self) -> Iterator[Chart]:
        if not any(np.isfinite(p.s).all() for _, points in self._curves for p in points):
            return
        page = sheet(self._run, f"S against {self._axis.name}", 2, 4, 2.5)
        for column, (name, at) in enumerate(S_NAMES.items()):

            def values(points: list[Point], at: tuple[int, int] = at) -> list[complex]:
                return [UNKNOWN if point.flags else point.s[at] for point in points]

            def share(point: Point, at: tuple[int, int] = at) -> float:
                assert point.uncertainty
                return min(float(point.uncertainty.s[at] / (abs(point.s[at]) or 1e-9)), 1.0)

            upper, lower = page.panels[column], page.panels[column + 4]
            self._draw(
                upper,
                f"|{name}| (dB)",
                lambda ps: drawing.decibels(values(ps)),
                lambda p: 20 * math.log10(1 + share(p)),
            )
            self._draw(
                lower,
                f"∠{name} (°)",
                lambda ps: drawing.degrees(values(ps)),
                lambda p: math.degrees(math.asin(share(p))),
            )
        yield page.chart(
            f"s-{self._axis.name}", self._caption("Magnitude and unwrapped phase, with 95 % bands")
        )

    def power_charts(self) -> Iterator[Chart]:
        good = [p for _, points in self._curves for p in points if not p.flags]
        shown = {k: f for k, f in _FIGURES.items() if any(f[0](p) is not None for p in good)}
        if not shown:
            return
        title = "compression" if self._axis is DRIVE else f"power against {self._axis.name}"
        page = sheet(self._run, title, -(-len(shown) // COLUMNS), min(len(shown), COLUMNS), 2.7)
        for panel in page.panels[len(shown) :]:
            panel.set_visible(False)
        for panel, (label, figure) in zip(page.panels, shown.items(), strict=False):

            def values(points: list[Point], own: Figure = figure) -> object:
                return own[2] * np.array([None if p.flags else own[0](p) for p in points], float)

            def spread(point: Point, own: Figure = figure) -> float:
                return own[2] * (own[1](point) or 0.0)

            self._draw(panel, label, values, spread)
            if label.startswith("Transducer") and self._axis is DRIVE:
                self._references(panel)
        yield page.chart(
            f"power-{self._axis.name}", self._caption("The operating point, with 95 % bands")
        )
