"""Noise in a run's report: noise circles beside the gain, and phase noise against offset."""

from collections.abc import Iterator

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import EngFormatter, MaxNLocator

from bench.formats import units
from procedures.results.groups.noise_fit import NoiseFit
from procedures.results.noise_files import small_signal_of
from procedures.results.point import Point
from procedures.results.run import Run
from rfmath import noise
from simalyzer.reports import drawing, formats
from simalyzer.reports.drawing import BLUE, GREY, ORANGE, mark
from simalyzer.reports.formats import number, within
from simalyzer.reports.page import Chart, Row, Table
from simalyzer.reports.smith_charts import GRID, STAR, unstable
from simalyzer.reports.sweeps import sheet

MAX_CHARTS = 4
ABOVE_DB = (0.1, 0.25, 0.5, 1.0, 2.0)
"""Of the circles, over the least noise figure."""


def parts(run: Run) -> Iterator[Chart | Table]:
    if fits := run.noise_parameters:
        rows = [
            Row(
                [
                    _where(fit),
                    within(fit.minimum, fit.minimum_u95, 2),
                    f"{formats.polar(fit.optimum)}\xa0±\xa0{fit.optimum_u95:.3f}",
                    formats.impedance(fit.optimum, fit.points[0].ohm),
                    within(fit.resistance, fit.resistance_u95, 1),
                    str(len(fit.points)),
                ]
            )
            for fit in fits
        ]
        headings = ["At", "Fmin\ndB", "Γopt", "Zopt", "Rn\nΩ", "Sources"]
        yield Table(
            headings, rows, caption="At small signal, against 290 K. ± gives the 95 % uncertainty."
        )
        for pick in np.linspace(0, len(fits) - 1, min(len(fits), MAX_CHARTS)):
            yield _fit_chart(run, fits[round(pick)], round(pick) + 1)
    if points := [point for point in run.points if point.phase_noise and not point.flags]:
        yield _phase_chart(run, points[: len(drawing.COLOURS)])
        rows = [
            Row(
                [
                    f"{run.points.index(point) + 1}",
                    units.hertz(one.offset),
                    "at most " * one.is_bound + within(one.level, one.u95, 1),
                    number(one.floor, 1),
                ]
            )
            for point in points
            for one in point.phase_noise
        ]
        caption = "One sideband, with amplitude noise. Within 6 dB of the floor it is only a bound."
        yield Table(
            ["No.", "Offset", "Phase noise\ndBc/Hz", "Floor\ndBc/Hz"], rows, caption=caption
        )


def circles(panel: Axes, fit: NoiseFit) -> None:
    """Each is labelled on its side towards the chart's centre."""
    turn = np.exp(2j * np.pi * np.linspace(0, 1, 181))
    inwards = -np.exp(1j * (np.angle(fit.optimum) + 0.5))
    for above in ABOVE_DB:
        level = round(fit.minimum + above, 1)
        centre, radius = fit.parameters.circle(10 ** (level / 10))
        mark(panel, centre + radius * turn, "-", "noise figure (dB)", color=ORANGE, lw=1, zorder=3)
        drawing.label(panel, centre + radius * inwards, f"{level:g}", ORANGE)
    label = f"Fmin {fit.minimum:.2f} dB at {formats.polar(fit.optimum)}"
    mark(panel, [fit.optimum], "*", label, **STAR)


def _where(fit: NoiseFit) -> str:
    return formats.describe(fit.points[0].state, "drive", "source", "load")


def _fit_chart(run: Run, fit: NoiseFit, count: int) -> Chart:
    page = sheet(run, f"noise at {_where(fit)}", 1, 2, 4.6)
    chart, misses = page.panels
    drawing.smith(chart, "", fit.points[0].ohm)
    unstable(chart, run, fit.points[0], "source")
    with np.errstate(all="ignore"):
        gain = 10 * np.log10(noise.available_gain(small_signal_of(fit, run.small_signal).s, GRID))
    gain[np.abs(GRID) > 0.97] = np.nan
    low, high = np.nanpercentile(gain, [30, 98])
    levels = MaxNLocator(5, steps=[1, 2, 5, 10]).tick_values(low, high)
    lines = chart.contour(
        GRID.real, GRID.imag, gain, levels, colors=BLUE, linewidths=0.9, linestyles="-"
    )
    chart.clabel(lines, fmt="%g", fontsize=7.5)
    chart.plot([], [], color=BLUE, lw=0.9, label="available gain (dB)")
    circles(chart, fit)
    figures = [point.noise for point in fit.points if point.noise]
    mark(chart, [one.source for one in figures], "o", "measured source", color="#333333", ms=3)
    fitted, read = np.array([(fit.at(one.source), one.decibels) for one in figures]).T
    spreads = [one.u95 for one in figures]
    misses.errorbar(fitted, read - fitted, spreads, fmt="o", color="#333333", elinewidth=0.7)
    misses.axhline(0, color=ORANGE, lw=1)
    misses.set(xlabel="Fitted noise figure (dB)", ylabel="Measured less fitted (dB)")
    caption = "Noise circles and available gain in the source's plane. The bars are of 95 %."
    return page.chart(f"noise-{count}", caption)


def _phase_chart(run: Run, points: list[Point]) -> Chart:
    page = sheet(run, "phase noise", 1, 1, 3.6)
    (panel,) = page.panels
    for point, colour in zip(points, drawing.COLOURS, strict=False):
        rows = [(one.offset, one.level, one.u95, one.floor) for one in point.phase_noise]
        offsets, levels, spreads, floors = np.array(rows, float).T
        bound = np.isnan(spreads)
        panel.errorbar(
            offsets,
            np.where(bound, np.nan, levels),
            np.nan_to_num(spreads),
            fmt="o-",
            color=colour,
            label=units.hertz(point.frequency),
        )
        if bound.any():
            panel.plot(offsets[bound], levels[bound], "v", color=colour, ms=7, label="upper bound")
        panel.plot(offsets, floors, ":", color=GREY, label="the bench's floor")
    if limits := run.record.plan.goal and run.record.plan.goal.phase_noise_max:
        panel.plot(*np.array(limits).T, "_", color="k", ms=16, mew=1.5, label="limit")
    panel.set(xscale="log", xlabel="Offset", ylabel="Phase noise (dBc/Hz)")
    panel.xaxis.set_major_formatter(EngFormatter("Hz"))
    return page.chart("phase-noise", "With bars of 95 %.")
