"""A run on the Smith chart: stability circles, S, and a search's path."""

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Circle
from matplotlib.ticker import MaxNLocator

from bench.formats import units
from bench.records.run import ENDS, End
from procedures.results.point import UNKNOWN, Point
from procedures.results.run import Run
from rfmath import stability
from rfmath.arrays import Complexes
from simalyzer.reports import drawing, formats
from simalyzer.reports.drawing import BLUE, COLOURS, ORANGE, RED, mark
from simalyzer.reports.page import Chart
from simalyzer.reports.sweeps import sheet

STAR = {"ms": 13, "color": ORANGE, "mec": "k", "mew": 0.5, "zorder": 5}
_AXIS = np.linspace(-1, 1, 161)
GRID: Complexes = _AXIS + 1j * _AXIS[:, None]


def reflection(point: Point, side: End) -> complex:
    """The measured one, or else the one that was aimed at."""
    measured: complex = point.reflection(side)
    target: complex | None = point.state.target(side)
    return measured if np.isfinite(measured) or target is None else target


def usable(points: Sequence[Point], metric: str) -> list[Point]:
    pairs = ((point, getattr(point, metric)) for point in points if not point.flags)
    return [point for point, value in pairs if value is not None and math.isfinite(value)]


def unstable(panel: Axes, run: Run, point: Point, side: End) -> None:
    """Shades what the small-signal S at this point's frequency and bias makes unstable."""
    for small in run.small_signal:
        same = (small.state.frequency, small.state.bias) == (
            point.state.frequency,
            point.state.bias,
        )
        if same and not small.flags and np.isfinite(small.s).all():
            circle = stability.circle(small.s, ENDS.index(side) + 1)
            depth = (np.abs(GRID - circle.centre) - circle.radius) * (
                1 if circle.stable_inside else -1
            )
            if (depth[np.abs(GRID) <= 1] > 0).any():
                edge = Circle((0, 0), 1, transform=panel.transData)
                x, y, top = GRID.real, GRID.imag, depth.max() + 1
                panel.contourf(x, y, depth, [0, top], colors=RED, alpha=0.12).set_clip_path(edge)
                _rim(panel, circle, RED, "unstable (small signal)")
            return


def _rim(panel: Axes, circle: stability.Circle, colour: str, label: str) -> None:
    """The part of a circle that is on the chart, with ticks on its unstable side."""
    half = min(np.pi, 2.5 / max(circle.radius, 1e-9))
    turn = np.exp(1j * (np.angle(-circle.centre) + np.linspace(-half, half, 601)))
    rim = circle.centre + circle.radius * turn
    rim[np.abs(rim) > 1] = UNKNOWN
    mark(panel, rim, "-", label, color=colour, lw=1.1, zorder=3)
    tips = rim + turn * (0.035 if circle.stable_inside else -0.035)
    ticks = np.column_stack([rim, tips, np.full_like(rim, UNKNOWN)])[::6]
    mark(panel, ticks.ravel(), "-", "", color=colour, lw=0.6, zorder=3)


def _planes(run: Run, title: str) -> drawing.Sheet:
    page = sheet(run, title, 1, 2, 4.3)
    for panel, side in zip(page.panels, ENDS, strict=True):
        drawing.smith(panel, f"{side.capitalize()} plane", run.record.bench.fixture.strip_impedance)
    return page


def stability_chart(run: Run, points: Sequence[Point]) -> Chart:
    page = _planes(run, "small-signal stability circles")
    picks = np.linspace(0, len(points) - 1, min(len(points), len(COLOURS)))
    biases = len({point.state.bias for point in points}) > 1
    for pick, colour in zip(picks, COLOURS, strict=False):
        point = points[round(pick)]
        label = units.hertz(point.frequency) + biases * f", {formats.bias(point.state.bias)}"
        for port, panel in enumerate(page.panels, 1):
            _rim(panel, stability.circle(point.s, port), colour, label)
    some = f" {len(picks)} of {len(points)} are drawn." if len(picks) < len(points) else ""
    return page.chart("stability", f"The ticks are on each circle's unstable side.{some}")


def search_chart(run: Run) -> Chart:
    page = _planes(run, "the search's path")
    for panel, side in zip(page.panels, ENDS, strict=True):
        unstable(panel, run, (*run.points, *run.trials)[0], side)
        path = [reflection(point, side) for point in run.trials]
        good = [z for z, point in zip(path, run.trials, strict=True) if not point.flags]
        mark(panel, good, "o-", "trials", color=BLUE, lw=0.6, ms=3)
        mark(panel, good[:1], "s", "first", color=BLUE, mfc="white", ms=7)
        final = [reflection(point, side) for point in run.points if not point.flags]
        mark(panel, final, "*", "final", **STAR)
        bad = [reflection(point, side) for point in (*run.trials, *run.points) if point.flags]
        mark(panel, bad, "x", "flagged", color=RED, ms=6)
    return page.chart("search-path", "The reflections that were tried, in order.")


def progress_chart(run: Run) -> Chart:
    figures = {"Output power (dBm)": ("output_power", 1.0)}
    if run.record.plan.mode == "oscillator":
        figures["Frequency (MHz)"] = ("frequency", 1e-6)
    else:
        figures["Transducer gain (dB)"] = ("gain", 1.0)
    if usable(run.trials, "efficiency"):
        figures["Drain efficiency (%)"] = ("efficiency", 100.0)
    page = sheet(run, "the search's progress", 1, len(figures), 2.6)
    for panel, (label, (name, scale)) in zip(page.panels, figures.items(), strict=True):
        values = np.array([None if p.flags else getattr(p, name) for p in run.trials])
        drawing.curve(panel, np.arange(len(values)) + 1, values.astype(float) * scale, BLUE)
        panel.set(xlabel="Trial", ylabel=label)
        panel.xaxis.set_major_locator(MaxNLocator(6, integer=True))
    return page.chart("search-progress", "A gap is a flagged trial, or one with no output.")


def reflections_chart(run: Run, points: Sequence[Point]) -> Chart:
    """S11 and S22 of trusted points, each beside the reflection that faces it."""
    ports = (run.record.plan.port - 1,) if run.record.plan.port else (0, 1)
    page = sheet(run, "reflections", 1, len(ports), 4.3)
    methods = dict.fromkeys(point.state.method for point in points)
    for port, panel in zip(ports, page.panels, strict=True):
        side = ENDS[port]
        title = f"S{port + 1}{port + 1} and the {side}"
        drawing.smith(panel, title, run.record.bench.fixture.strip_impedance)
        for method, colour, shape in zip(methods, COLOURS, "o^vD", strict=False):
            own = [point.s[port, port] for point in points if point.state.method == method]
            mark(panel, own, shape, f"S, {method}", color=colour, ms=5 if len(own) < 50 else 2)
        mark(panel, [reflection(p, side) for p in points], "+", "source, load", color="k", ms=6)
        warned = [point.s[port, port] for point in points if point.warnings]
        mark(panel, warned, "o", "with a warning", **drawing.WARNED)
        if len({point.state.frequency for point in points}) > 1:
            ends = [end(points, key=lambda p: p.frequency) for end in (min, max)]
            for point, other in (ends, ends[::-1]):
                here = point.s[port, port]
                at = here + 0.14 * np.exp(1j * np.angle(here - other.s[port, port]))
                text = units.hertz(point.frequency)
                panel.text(at.real, at.imag, text, size=8, ha="center", va="center")
        reach = max(1.13, *(1.1 * abs(point.s[port, port]) for point in points))
        panel.set(xlim=(-reach, reach), ylim=(-reach, reach))
    return page.chart("reflections", "Flagged points are left out.")
