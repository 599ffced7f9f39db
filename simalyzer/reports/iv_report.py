"""The report of a device's DC curves."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps

from procedures.iv import OSCILLATES, Curves
from simalyzer.reports import drawing
from simalyzer.reports.page import Chart, Notice, Page, Section


def write_curves(found: Curves) -> Path:
    record = found.record
    facts = {"Device": record.device.name, "Curves": str(len(found.curves))}
    notices = [
        Notice(title, lines, grave)
        for title, grave in (("It oscillates", True), ("Curves that end at a limit", False))
        if (
            lines := [
                f"gate {curve.gate:g} V: {curve.ended_by}"
                for curve in found.curves
                if curve.ended_by and (curve.ended_by == OSCILLATES) == grave
            ]
        )
    ]
    with drawing.style():
        sections = [Section("DC curves", [_chart(found)] if found.rows() else [])]
        return Page("DC curves", record.device.name, record, facts, sections, notices).write(
            found.path
        )


def _chart(found: Curves) -> Chart:
    record = found.record
    page = drawing.Sheet(record.device.name, bool(record.bench.simulator), "DC curves", 1, 1, 4.5)
    (panel,) = page.panels
    shades = colormaps["viridis"](np.linspace(0, 0.85, len(found.curves)))
    for curve, shade in zip(found.curves, shades, strict=True):
        volts = [sample.drain for sample in curve.samples]
        milliamperes = [1e3 * sample.drain_current for sample in curve.samples]
        drawing.curve(panel, volts, milliamperes, shade, f"gate {curve.gate:g} V".replace("-", "−"))
    panel.set(
        xlabel="Drain (V)",
        ylabel="Drain current (mA)",
        xlim=panel.get_xlim(),
        ylim=panel.get_ylim(),
    )
    heat, fine = (
        record.device.limits.dissipation or 0.0,
        np.linspace(0, panel.get_xlim()[1], 200)[1:],
    )
    panel.plot(fine, 1e3 * heat / fine, "--", color=drawing.RED, label=f"dissipation, {heat:g} W")
    return page.chart(
        "iv", "The currents are steady ones, so they include the device's own heating."
    )
