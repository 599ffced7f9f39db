"""The page of a run's matching networks."""

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from procedures.offline.matching import files
from procedures.offline.matching.networks import Design, Match, Side
from simalyzer.reports import drawing, match_tables
from simalyzer.reports.page import Chart, Notice, Page, Row, Section, Table

_WIRE: dict[str, Any] = {"color": "#222222", "linewidth": 1.2}
_TEXT: dict[str, Any] = {"ha": "center", "size": 8}


def page(match: Match) -> Page:
    notices = [Notice("Do not build these", match.problems)] if match.problems else []
    if match.warnings:
        notices.append(Notice("About the run", match.warnings, grave=False))
    notices.append(Notice("What the designs leave out", match.limits, grave=False))
    rows = [Row(cells) for cells in match_tables.response(match, *match.designs)]
    caption = (
        "A miss is the distance from the measured reflection. The drive needed makes up for the "
        "input network's loss. An oscillator's prediction is its measured power less the loss."
    )
    with drawing.style():
        sections = [
            Section(
                f"{design.name.capitalize()} networks",
                [
                    _circuit(match, design),
                    Table(match_tables.ELEMENTS, list(map(Row, match_tables.elements(design))), 4),
                ],
            )
            for design in match.designs
        ]
        table = Table(match_tables.RESPONSE, rows, 2, caption)
        sections.append(Section("Predicted response", [table, _smith(match), _response(match)]))
    record = match.run.record
    facts = {"Run": match.run.path.name} | match_tables.facts(match)
    return Page("Matching networks", record.device.name, record, facts, sections, notices)


def _sheet(match: Match, title: str, columns: int, height: float) -> drawing.Sheet:
    record = match.run.record
    return drawing.Sheet(
        record.device.name, bool(record.bench.simulator), title, 1, columns, height
    )


def _circuit(match: Match, design: Design) -> Chart:
    sheet = _sheet(match, f"{design.name} networks", 1, 1.9)
    panel = sheet.panels[0]
    ends = [_side(panel, side, way) for side, way in zip(design.sides, (-1, 1), strict=True)]
    panel.add_patch(Rectangle((-0.5, -0.35), 1, 0.7, fc="#e4e8ed", ec="#222222"))
    panel.text(0, 0, "transistor", va="center", **_TEXT)
    panel.set(xlim=(ends[0] - 0.5, ends[1] + 0.5), ylim=(-1.6, 0.9))
    panel.set_axis_off()
    return sheet.chart(design.name, "Not to scale. Bias feeds and DC blocks are not included.")


def _side(panel: Axes, side: Side, way: int) -> float:
    """Draws outwards from the transistor, and returns where it ends."""
    for n, element in enumerate(side.network.elements, 1):
        x, is_series = way * n, element.kind in ("series L", "line")
        label = files.size(element).replace(", ", "\n")
        panel.text(
            x, 0.3 if is_series else -1.1, label, va="bottom" if is_series else "top", **_TEXT
        )
        if element.kind == "series L":
            turn = np.linspace(-1, 1, 81)
            panel.plot(x + 0.3 * turn, 0.2 * np.abs(np.sin(2 * np.pi * turn)), **_WIRE)
            panel.plot(x + np.array([-0.5, -0.3, np.nan, 0.3, 0.5]), np.zeros(5), **_WIRE)
            continue
        panel.plot([x - 0.5, x + 0.5], [0, 0], **_WIRE)
        if element.kind == "shunt C":
            panel.vlines([x, x], [0, -0.52], [-0.4, -0.85], **_WIRE)
            half = np.array([0.16, 0.16, 0.12, 0.07, 0.02])
            panel.hlines([-0.4, -0.52, -0.85, -0.92, -0.99], x - half, x + half, **_WIRE)
        else:
            left, low, wide, high = (
                (-0.45, -0.07, 0.9, 0.14) if is_series else (-0.1, -1, 0.2, 1.07)
            )
            panel.add_patch(Rectangle((x + left, low), wide, high, fc=drawing.ORANGE, zorder=3))
    end = way * (len(side.network.elements) + 0.8)
    panel.plot([end - way * 0.3, end], [0, 0], "o-", markevery=[1], **_WIRE)
    panel.text(end, -0.2, f"50 Ω\n{side.name}", va="top", **_TEXT)
    return end


def _smith(match: Match) -> Chart:
    sheet, at = _sheet(match, "reflections at the transistor", 2, 4.2), match.frequencies
    ohm, band = match.run.record.bench.fixture.strip_impedance, np.linspace(at[0], at[-1], 60)
    for n, (panel, title) in enumerate(zip(sheet.panels, ("Source", "Load"), strict=True)):
        drawing.smith(panel, title, ohm)
        drawing.mark(panel, match.lumped.sides[n].wanted, "o", "measured", c="k", mfc="none", ms=10)
        for design, colour, shape in zip(match.designs, drawing.COLOURS, "+x", strict=False):
            side = design.sides[n]
            drawing.mark(panel, side.network.reflection(band, ohm), "-", "", color=colour)
            drawing.mark(panel, side.presented, shape, design.name, color=colour, ms=7)
    return sheet.chart("reflections", "What was measured, and what the networks present.")


def _response(match: Match) -> Chart:
    sheet, grid = _sheet(match, "predicted response", 3, 2.8), files.sweep(match)
    power, ghz = sheet.panels[0], match.frequencies / 1e9
    measured = [point.output_power for point in match.points]
    power.plot(ghz, measured, "o", c="k", mfc="none", ms=8, label="measured at the transistor")
    for design, colour in zip(match.designs, drawing.COLOURS, strict=False):
        drawing.curve(power, ghz, design.output_power, colour, design.name)
        for panel, side in zip(sheet.panels[1:], design.sides, strict=True):
            panel.plot(grid / 1e9, drawing.decibels(side.network.s(grid)[:, 1, 0]), color=colour)
            panel.set(xlabel="GHz", ylabel=f"S21 of the {side.name} network, dB", ylim=(-40, 2))
    power.set(xlabel="GHz", ylabel="Output, dBm")
    drawing.at_least(power, 1.0)
    return sheet.chart(
        "response", "The power into 50 Ω, and each network alone between 50 Ω ports."
    )
