"""The plot of an offline de-embedding."""

import numpy as np
from matplotlib.axes import Axes

from procedures.offline.deembed.solve import Deembedded
from rfmath.arrays import Reals
from simalyzer.reports import drawing


def svg(done: Deembedded) -> str:
    with drawing.style():
        return sheet(done).chart("deembedding", "The device and its fixture").svg


def sheet(done: Deembedded) -> drawing.Sheet:
    title = f"{done.request.method}, planes at {done.planes}"
    rows = 2 if done.fixture.gamma is None else 3
    page = drawing.Sheet(done.request.dut.name, False, title, rows, 2, 2.5)
    panels, ghz = page.panels, done.frequencies / 1e9

    def draw(panel: int, values: Reals, colour: str, label: str = "") -> None:
        drawing.curve(panels[panel], ghz, np.where(done.singular, np.nan, values), colour, label)

    for colour, (i, j) in zip(drawing.COLOURS, ((0, 0), (1, 0), (0, 1), (1, 1)), strict=False):
        draw(0, drawing.decibels(done.s[:, i, j]), colour, f"S{i + 1}{j + 1}")
        draw(1, np.angle(done.s[:, i, j], deg=True), colour)
    halves = {"left half": done.fixture.left, "right half": done.fixture.right}
    for colour, (name, half) in zip(drawing.COLOURS[4:], halves.items(), strict=False):
        draw(2, drawing.decibels(half[:, 0, 0]), colour, name)
        draw(3, drawing.decibels(half[:, 1, 0]), colour)
    if done.permittivity is not None and done.loss is not None:
        draw(4, done.permittivity, drawing.COLOURS[7])
        draw(5, done.loss, drawing.COLOURS[7])
        for panel, values in zip(panels[4:], (done.permittivity, done.loss), strict=True):
            _fit_most(panel, values[~done.singular])
        drawing.at_least(panels[4], 0.2)
    labels = ("Device, dB", "Device, degrees", "Halves' S11, dB", "Halves' S21, dB")
    labels_of_line = ("Effective permittivity", "Line's loss, dB/m")
    for panel, label in zip(panels, labels + labels_of_line, strict=False):
        panel.set(xlabel="GHz", ylabel=label)
        for low, high in done.singular_bands:
            panel.axvspan(low / 1e9, high / 1e9, color=drawing.RED, alpha=0.12, label="singular")
    return page


def _fit_most(panel: Axes, values: Reals) -> None:
    """A line is too short to measure at the lowest frequencies, whose spikes may leave the axis."""
    if (finite := values[np.isfinite(values)]).size:
        low, high = np.percentile(finite, [2, 98])
        room = (high - low) / 2
        if finite.min() < low - room or finite.max() > high + room:
            panel.set_ylim(max(finite.min(), low - room), min(finite.max(), high + room))
