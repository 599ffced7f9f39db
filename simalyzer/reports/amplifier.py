"""An amplifier's networks, and its figures over the band against their bounds."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from procedures.offline.matching.netlists import size
from procedures.results.groups import goals
from procedures.results.groups.amplifier import Figures
from procedures.results.run import Run
from rfmath.arrays import Reals
from rfmath.networks import IN_SERIES, Element, Network
from simalyzer.reports import drawing, match_tables
from simalyzer.reports.page import Chart, Row, Table
from simalyzer.reports.sweeps import sheet

_WIRE: dict[str, Any] = {"color": "#222222", "linewidth": 1.2}
_TEXT: dict[str, Any] = {"ha": "center", "size": 7.5}
_PANELS = {
    "output_power": "Output (dBm)",
    "gain": "Gain (dB)",
    "efficiency": "Drain efficiency (%)",
    "power_added_efficiency": "PAE (%)",
    "input_return_loss": "Input return loss (dB)",
    "noise_figure": "Noise figure (dB)",
}
_SIDES = ("input", "output")


def of_search(run: Run) -> Iterator[Chart | Table]:
    if not (run.amplifier and (figures := run.at_connectors)):
        return
    sides, hertz = run.amplifier.sides, np.array([point.frequency for point in run.points])
    yield circuit(run, "chosen", sides)
    yield band_chart(run, hertz, {"amplifier": figures})
    headings, rows = match_tables.response(hertz, {"amplifier": with_drive(run, figures)})
    caption = "From the points below, which were measured between these networks' reflections."
    yield Table(headings, list(map(Row, rows)), 2, caption)


def with_drive(run: Run, figures: Figures) -> Figures:
    assert run.amplifier
    return {"drive": np.full(len(run.points), run.amplifier.drive), **figures}


def band_chart(run: Run, hertz: Reals, designs: Mapping[str, Figures]) -> Chart:
    goal = run.record.plan.goal
    shown = [
        name
        for name in _PANELS
        if any(np.isfinite(own.get(name, np.nan)).any() for own in designs.values())
    ] or ["output_power"]
    columns = min(len(shown), 3)
    page = sheet(run, "at the connectors", -(-len(shown) // columns), columns, 2.3)
    for panel, name in zip(page.panels, shown, strict=False):
        for (label, own), colour in zip(designs.items(), drawing.COLOURS, strict=False):
            values = own[name] * match_tables.FIGURES[name][2]
            drawing.curve(panel, hertz / 1e9, values, colour, label)
        for limit in goals.limits(goal) if goal else ():
            if limit.figure == name:
                panel.axhline(limit.value, color=drawing.GREY, ls="--", label="bound")
        panel.set(xlabel="GHz", ylabel=_PANELS[name])
        drawing.at_least(panel, 1.0)
    for panel in page.panels[len(shown) :]:
        panel.set_visible(False)
    return page.chart("band", "Between 50 Ω, with the networks' loss counted.")


def circuit(run: Run, name: str, sides: Sequence[Network | None]) -> Chart:
    page = sheet(run, f"{name} networks", 1, 1, 1.9)
    panel = page.panels[0]
    ends = [_side(panel, *side) for side in zip(sides, _SIDES, (-1, 1), strict=True)]
    panel.add_patch(Rectangle((-0.5, -0.35), 1, 0.7, fc="#e4e8ed", ec="#222222"))
    panel.text(0, 0, "transistor", va="center", **_TEXT)
    panel.set(xlim=(ends[0] - 0.5, ends[1] + 0.5), ylim=(-1.6, 1.2))
    panel.set_axis_off()
    return page.chart(name, "Not to scale.")


def _side(panel: Axes, network: Network | None, name: str, way: int) -> float:
    """Draws outwards from the transistor, and returns where it ends."""
    chain = network.chain if network else ()
    for n, element in enumerate(chain, 1):
        _element(panel, element, way * n)
    end = way * (len(chain) + 0.8)
    panel.plot([end - way * 0.3, end], [0, 0], "o-", markevery=[1], **_WIRE)
    panel.text(end, -0.2, f"50 Ω\n{name}" if network else "as\nmeasured", va="top", **_TEXT)
    return end


def _element(panel: Axes, element: Element, x: float) -> None:
    kind, turn = element.kind, np.linspace(-1, 1, 81)
    coil, is_feed = np.abs(np.sin(2 * np.pi * turn)), kind in ("shunt L", "shorted stub")
    label = size(element).replace(" mm wide, ", " ×\n").removesuffix(" long")
    height = 0.3 if kind in IN_SERIES else -0.15 if is_feed else -1.1
    panel.text(x, height, label, va="bottom" if height > 0 else "top", **_TEXT)
    gap = {"series L": 0.3, "series C": 0.06}.get(kind, 0.0)
    panel.plot(x + np.array([-0.5, -gap, np.nan, gap, 0.5]), np.zeros(5), **_WIRE)
    if is_feed:
        panel.plot([x, x, np.nan, x, x], [0, 0.2, 0, 0.8, 0.95], "o-", markevery=[4], **_WIRE)
        panel.text(x, 1.05, "supply", va="bottom", **_TEXT)
    if kind == "series L":
        panel.plot(x + 0.3 * turn, 0.2 * coil, **_WIRE)
    elif kind == "shunt L":
        panel.plot(x + 0.1 * coil, 0.5 + 0.3 * turn, **_WIRE)
    elif kind == "series C":
        panel.vlines([x - gap, x + gap], -0.22, 0.22, **_WIRE)
    elif kind == "shunt C":
        panel.vlines([x, x], [0, -0.52], [-0.4, -0.85], **_WIRE)
        half = np.array([0.16, 0.16, 0.12, 0.07, 0.02])
        panel.hlines([-0.4, -0.52, -0.85, -0.92, -0.99], x - half, x + half, **_WIRE)
    else:
        shapes = {"line": (-0.45, -0.07, 0.9, 0.14), "open stub": (-0.1, -1, 0.2, 1.07)}
        left, low, wide, high = shapes.get(kind, (-0.04, 0, 0.08, 0.85))
        panel.add_patch(Rectangle((x + left, low), wide, high, fc=drawing.ORANGE, zorder=3))
