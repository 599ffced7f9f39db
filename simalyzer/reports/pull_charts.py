"""A pull's contours: power and PAE together, on the Smith chart and in ohms."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from bench.records.run import End
from procedures.results.groups.pull import Pull, chart_of
from procedures.results.point import Point
from procedures.results.run import Run
from rfmath.arrays import Complexes, Reals
from simalyzer.reports import drawing, formats, noise
from simalyzer.reports.drawing import BLUE, GREEN, GREY, RED, mark
from simalyzer.reports.page import Chart
from simalyzer.reports.smith_charts import GRID, STAR, reflection, unstable, usable
from simalyzer.reports.sweeps import sheet

METRICS = {
    "output_power": ("Output power", "dBm", 1.0, BLUE),
    "gain": ("Transducer gain", "dB", 1.0, BLUE),
    "efficiency": ("Drain efficiency", "%", 100.0, GREEN),
    "power_added_efficiency": ("PAE", "%", 100.0, GREEN),
}
SAMPLES, REACHED = 400_000, 0.015
"""A reflection this near to a sample of the stubs' travel is drawn as within reach."""
LEAST_LOADS = 5
CLEARANCE = 0.085
"""Between two labels, as a share of the panel's width."""


@dataclass(frozen=True)
class Layer:
    name: str
    unit: str
    colour: str
    places: Complexes
    values: Reals


def surface(good: Complexes, values: Reals, bad: Complexes) -> Reals:
    """On ``GRID``. NaN outside the good reflections, and in every triangle that has a bad one."""
    from scipy.interpolate import CloughTocher2DInterpolator, LinearNDInterpolator  # slow
    from scipy.spatial import QhullError

    every = np.append(good, bad[np.isfinite(bad)])
    places = np.column_stack([every.real, every.imag])
    try:
        height = CloughTocher2DInterpolator(places[: len(good)], values)(GRID.real, GRID.imag)
        is_bad = (np.arange(len(every)) >= len(good)).astype(float)
        doubt = LinearNDInterpolator(places, is_bad)(GRID.real, GRID.imag)
    except (QhullError, ValueError):  # too few, or all in a line
        return np.full(GRID.shape, np.nan)
    return np.where(doubt < 1e-9, height, np.nan)


def metrics_of(run: Run, pull: Pull) -> list[str]:
    """At a fixed drive, gain has the contours of output power; a levelled output has none."""
    state, objective = pull.points[0].state, run.record.plan.objective
    if pull.side == "source" and run.record.plan.reads_noise:
        return ["gain"]
    first = "gain" if state.output is not None or objective == "gain" else "output_power"
    second = "efficiency" if objective == "efficiency" else "power_added_efficiency"
    return [first, second] if usable(pull.points, second) else [first]


def pull_chart(run: Run, pull: Pull, number: int) -> Chart:
    side, state, layers = pull.side, pull.points[0].state, []
    chart = chart_of(side, state)
    for metric in metrics_of(run, pull):
        name, unit, scale, colour = METRICS[metric]
        if good := usable(pull.points, metric):
            places = np.array([reflection(point, side) for point in good], complex)
            values = scale * np.array([getattr(point, metric) for point in good])
            layers.append(Layer(name, unit, colour, places, values))
    flagged = [reflection(p, side) for p in run.flagged if chart_of(side, p.state) == chart]
    skipped = [
        target
        for other, _ in run.skipped
        if (target := other.target(side)) is not None and chart_of(side, other) == chart
    ]
    title = f"{side}-pull at {formats.describe(state, 'source', 'load')}"
    page = _draw(run, title, side, pull.points, layers, flagged + skipped)
    for fit in run.noise_parameters if side == "source" else ():
        if (fit.frequency, fit.points[0].state.bias) == (state.frequency, state.bias):
            noise.circles(page.panels[0], fit)
    mark(page.panels[0], flagged, "x", "flagged", color=RED, ms=6)
    mark(page.panels[0], skipped, "s", "skipped", mfc="none", color=GREY, ms=4)
    return page.chart(
        f"{side}pull-{number}",
        f"At {formats.describe(state, side)}. Contours are interpolated between trusted "
        "points, and stop short of flagged and skipped ones.",
    )


def compression_chart(run: Run) -> Iterator[Chart]:
    """Of a pull with a sweep of the drive at each load: its first frequency and bias."""
    side, sweeps = run.record.plan.pull, run.sweeps if run.pulls else ()
    charts = [chart_of(side, sweep.points[0].state).but(drive=None) for sweep in sweeps]
    for decibels in (1, 3):
        found = [
            (sweep.points[-1], power)
            for sweep, chart in zip(sweeps, charts, strict=True)
            if chart == charts[0] and (power := sweep.at_compression(decibels))
        ]
        if len(found) < LEAST_LOADS:
            continue
        points, name = [point for point, _ in found], f"P{decibels}dB"
        places = np.array([point.reflection(side) for point in points])
        layers = [Layer(name, "dBm", BLUE, places, np.array([at.output for _, at in found]))]
        if found[0][1].power_added_efficiency is not None:
            pae = np.array([at.power_added_efficiency for _, at in found], float)
            layers.append(Layer("PAE", "%", GREEN, places, 100 * pae))
        title = f"{name} at {formats.describe(charts[0], 'source', 'load')}"
        caption = f"Only the {side}s whose sweep passed through {decibels} dB of compression."
        yield _draw(run, title, side, points, layers, []).chart(name.lower(), caption)


def _draw(
    run: Run,
    title: str,
    side: End,
    points: Sequence[Point],
    layers: Sequence[Layer],
    bad: Sequence[complex],
) -> drawing.Sheet:
    ohm = run.record.bench.fixture.strip_impedance

    def in_ohms(reflections: Complexes) -> Complexes:
        return np.asarray(ohm * (1 + reflections) / (1.0000001 - reflections))

    page = sheet(run, title, 1, 2, 5.0)
    chart, plane = page.panels
    drawing.smith(chart, "", ohm)
    _bounds(chart, run, points[0], side)
    unstable(chart, run, points[0], side)
    places = np.array([reflection(point, side) for point in points])
    bests = [layer.places[layer.values.argmax()] for layer in layers]
    _frame(
        plane, in_ohms(np.array([z + 0.3 * 1j**n for z in bests or [0j] for n in range(4)])), side
    )
    heights = [surface(layer.places, layer.values, np.array(bad, complex)) for layer in layers]
    for panel, place in ((chart, np.asarray), (plane, in_ohms)):
        taken = [complex(*text.get_position()) for text in panel.texts]
        taken += place(np.array(bests, complex)).tolist()
        for layer, height, best in zip(layers, heights, bests, strict=True):
            _contours(panel, place, height, layer, taken)
            label = (
                f"{layer.name}: best {layer.values.max():.{1 if layer.unit == '%' else 2}f} "
                f"{layer.unit} at {formats.polar(best)}, {formats.impedance(best, ohm)}"
            )
            mark(panel, place(np.array([best])), "*", label, **STAR | {"color": layer.colour})
        size = 3 if len(points) < 300 else 1.2
        mark(panel, place(places), "o", f"measured {side}", color="#333333", ms=size, mew=0)
    warned = [reflection(point, side) for point in points if point.warnings]
    mark(chart, warned, "o", "with a warning", **drawing.WARNED)
    return page


def _frame(panel: Axes, impedances: Complexes, side: End) -> None:
    """A square round the optima."""
    parts = np.clip([impedances.real, impedances.imag], [[0], [-300]], 300)
    half, (x, y) = np.ptp(parts, axis=1).max() / 2, (parts.max(axis=1) + parts.min(axis=1)) / 2
    left = max(x - half, 0.0)
    panel.set(xlim=(left, left + 2 * half), ylim=(y - half, y + half), aspect="equal")
    panel.set(xlabel=f"{side.capitalize()} resistance (Ω)", ylabel="Reactance (Ω)")


def _contours(
    panel: Axes,
    place: Callable[[Complexes], Complexes],
    height: Reals,
    layer: Layer,
    taken: list[complex],
) -> None:
    """Each label goes where it is furthest from the others, and is left out if that is too near."""
    known, values = height[np.isfinite(height)], layer.values
    if len(known) < 4:
        return
    low, high = max(np.percentile(values, 15), known.min()), min(values.max(), known.max())
    ticks = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high)
    if not (levels := [level for level in ticks if low < level < high]):
        return
    grid, (left, right), (bottom, top) = place(GRID), panel.get_xlim(), panel.get_ylim()
    style = "-" if layer.colour == BLUE else "--"
    lines = panel.contour(
        grid.real, grid.imag, height, levels, colors=layer.colour, linewidths=1, linestyles=style
    )
    panel.set(xlim=(left, right), ylim=(bottom, top))
    room = CLEARANCE * (right - left)
    for level, path in reversed(list(zip(levels, lines.get_paths(), strict=True))):
        x, y = np.asarray(path.vertices).T
        is_inside = (abs(2 * x - left - right) < right - left - room) & (
            abs(2 * y - bottom - top) < top - bottom - room
        )
        spots = (x + 1j * y)[is_inside]
        gaps = np.abs(spots[:, None] - np.array([*taken, np.inf])).min(axis=1)
        if len(spots) and gaps.max() > room / 2:
            taken.append(spot := complex(spots[np.minimum(gaps, room).argmax()]))
            drawing.label(panel, spot, f"{level:g}", layer.colour)


def _bounds(panel: Axes, run: Run, point: Point, side: End) -> None:
    """Shades what the tuner cannot reach, and draws the job's own bound."""
    from scipy.ndimage import distance_transform_edt, gaussian_filter

    reach, turn = run.reach, np.exp(2j * np.pi * np.linspace(0, 1, 181))
    mark(panel, reach.bound(side) * turn, ":", "bound", color="#333333", lw=0.9, zorder=2)
    port = reach.port(point.state.frequency, side)
    if not port.tuner:
        return
    stubs, pitch = len(port.tuner.curves), 2 / (len(GRID) - 1)
    volts = np.random.default_rng(0).uniform(0, port.tuner.max_volts, (SAMPLES, stubs))
    loads, is_beyond = (port.strip_loads(volts) + 1 + 1j) / pitch, np.ones(GRID.shape, bool)
    rows, columns = np.clip(np.round([loads.imag, loads.real]).astype(int), 0, len(GRID) - 1)
    is_beyond[rows, columns] = False
    away = gaussian_filter(pitch * distance_transform_edt(is_beyond), 1)
    away = np.where(np.abs(GRID) <= 1, away, np.nan)
    panel.contourf(GRID.real, GRID.imag, away, [REACHED, 2], colors=GREY, alpha=0.2)
    panel.plot([], [], "s", color=GREY, alpha=0.3, ms=8, label="beyond the tuner's reach")
