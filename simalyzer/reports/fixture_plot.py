"""The plots of an offline de-embedding, and of the circuit that is fitted to its result."""

import numpy as np
from matplotlib.axes import Axes

from procedures.offline.component import Component
from procedures.offline.deembed.solve import Deembedded
from rfmath.arrays import Reals
from simalyzer.reports import drawing


def svg(done: Deembedded) -> str:
    with drawing.style():
        return sheet(done).chart("deembedding", "The device and its fixture").svg


def sheet(done: Deembedded) -> drawing.Sheet:
    title = f"{done.request.method}, planes at {done.planes}"
    rows = 2 if done.fixture.gamma is None else 4
    page = drawing.Sheet(done.request.dut.name, False, title, rows, 2, 2.5)
    panels, ghz = page.panels, done.frequencies / 1e9

    def draw(panel: int, values: Reals, colour: str, label: str = "") -> None:
        drawing.curve(panels[panel], ghz, np.where(done.singular, np.nan, values), colour, label)

    for colour, (j, i) in zip(drawing.COLOURS, np.ndindex(done.s.shape[1:]), strict=False):
        draw(0, drawing.decibels(done.s[:, i, j]), colour, f"S{i + 1}{j + 1}")
        draw(1, np.angle(done.s[:, i, j], deg=True), colour)
        if done.s_u95 is not None:
            draw(6, done.s_u95[:, i, j], colour)
    halves = {"left half": done.fixture.left, "right half": done.fixture.right}
    for colour, (name, half) in zip(drawing.COLOURS[4:], halves.items(), strict=False):
        draw(2, drawing.decibels(half[:, 0, 0]), colour, name)
        draw(3, drawing.decibels(half[:, 1, 0]), colour)
    if done.permittivity is not None and done.loss is not None:
        draw(4, done.permittivity, drawing.COLOURS[7])
        draw(5, done.loss, drawing.COLOURS[7])
        for panel, values in zip(panels[4:6], (done.permittivity, done.loss), strict=True):
            _fit_most(panel, values[~done.singular])
        drawing.at_least(panels[4], 0.2)
    if found := done.impedance:
        for colour, ohms in zip(drawing.COLOURS[4:], found.ports, strict=False):
            draw(7, ohms, colour)
        draw(7, found.fitted, drawing.COLOURS[7], "fitted to the strip")
        panels[7].set(xlim=(0, 2e-9 * found.band[1]), ylim=(0.85 * found.ohm, 1.15 * found.ohm))
    elif rows > 2:
        panels[7].set_visible(False)
    labels = ("Device, dB", "Device, degrees", "Halves' S11, dB", "Halves' S21, dB")
    labels_of_line = ("Effective permittivity", "Line's loss, dB/m", "95 % radius", "Strip, Ω")
    for panel, label in zip(panels, labels + labels_of_line, strict=False):
        panel.set(xlabel="GHz", ylabel=label)
        for low, high in done.singular_bands:
            panel.axvspan(low / 1e9, high / 1e9, color=drawing.RED, alpha=0.12, label="singular")
    return page


def component_svg(found: Component) -> str:
    with drawing.style():
        title = f"a {found.model.circuit} circuit, dashed, on the data"
        page, f = drawing.Sheet(found.path.name, False, title, 2, 2, 2.6), found.frequencies
        for s, y, style in (
            (found.s, found.admittances, "."),
            (found.fitted, found.model.admittance(f), "--"),
        ):
            look = {"color": "k", "lw": 1} if style == "--" else {}
            for i in range(s.shape[1]):
                own = {"color": drawing.COLOURS[i], "label": f"S{i + 1}1" * (not look)} | look
                page.panels[0].plot(f / 1e9, drawing.decibels(s[:, i, 0]), style, **own)  # type: ignore[arg-type]
                data = found.s[:, i, 0]  # the circuit's phase takes the data's whole turns
                phase = drawing.degrees(data) + np.angle(s[:, i, 0] * data.conj(), deg=True)
                page.panels[1].plot(f / 1e9, phase, style, **own)  # type: ignore[arg-type]
            with np.errstate(divide="ignore"):
                parts = (1 / y.real, y.imag / (2e-12 * np.pi * f))
            for panel, values in zip(page.panels[2:], parts, strict=True):
                panel.plot(f / 1e9, values, style, **{"color": drawing.GREEN} | look)  # type: ignore[arg-type]
                if not look:
                    _fit_most(panel, values)
        for panel, label in zip(page.panels, ("dB", "Degrees", "R, Ω", "C, pF"), strict=True):
            panel.set(xlabel="GHz", ylabel=label)
        return page.chart("component", "The data and the fitted circuit").svg


def _fit_most(panel: Axes, values: Reals) -> None:
    """A line is too short to measure at the lowest frequencies, whose spikes may leave the axis."""
    if (finite := values[np.isfinite(values)]).size:
        low, high = np.percentile(finite, [2, 98])
        room = (high - low) / 2
        if finite.min() < low - room or finite.max() > high + room:
            panel.set_ylim(max(finite.min(), low - room), min(finite.max(), high + room))
