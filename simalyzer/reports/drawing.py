"""Figures, Smith charts, and their SVG. Nothing here uses pyplot or needs a display."""

import io
import re
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import matplotlib.style
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import Circle
from numpy.typing import ArrayLike

from rfmath.arrays import Complexes, Reals
from simalyzer.reports.page import Chart

COLOURS = ("#0b62a4", "#d9730d", "#1b8a5a", "#8e5bb5", "#2aa9c9", "#8a6d3b", "#d16ba5", "#444444")
BLUE, ORANGE, GREEN = COLOURS[:3]
RED, GREY = "#c1121f", "#7b8591"
"""Red is kept for what is flagged or unstable."""
WARNED: dict[str, Any] = {"color": "#c98a00", "mfc": "none", "ms": 9}
WIDTH = 10.0
MAX_MARKERS = 60
MAX_DOTS = 500

_STYLE: dict[str, Any] = {
    "font.size": 9,
    "font.sans-serif": ["DejaVu Sans", "Verdana", "Arial"],
    "svg.fonttype": "none",
    "text.parse_math": False,
    "axes.titlesize": 10,
    "axes.formatter.useoffset": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.grid": True,
    "grid.color": "#e4e8ed",
    "lines.linewidth": 1.4,
    "lines.markersize": 3.5,
    "legend.frameon": False,
    "legend.fontsize": 8.5,
}


@contextmanager
def style() -> Iterator[None]:
    """The same look whatever the user's own matplotlib settings, which are left as they were."""
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        # The reader's browser draws the text, with its own fonts.
        warnings.filterwarnings("ignore", "Glyph .* missing")
        warnings.filterwarnings("ignore", "Matplotlib currently does not support")
        yield


class Sheet:
    """A grid of panels that still says what it shows when it is pasted somewhere else."""

    def __init__(
        self, subject: str, simulated: bool, title: str, rows: int, columns: int, height: float
    ) -> None:
        """``height`` is a row's, in inches."""
        self._height, self._columns = rows * height + 0.6, columns
        self.figure = Figure(figsize=(WIDTH, self._height))
        self.panels: list[Axes] = list(self.figure.subplots(rows, columns, squeeze=False).flat)
        name = "".join(letter if letter.isprintable() else " " for letter in subject)
        name = name if len(name) <= 32 else name[:31] + "…"
        top = 1 - 0.2 / self._height
        self.figure.text(0.01, top, f"{name}: {title}", size=10)
        if simulated:
            self.figure.text(0.99, top, "SIMULATED", ha="right", weight="bold", color="#5b3fa8")

    def chart(self, name: str, caption: str) -> Chart:
        """Lays the panels out over one legend. Fixed margins are far quicker than fitted ones."""
        entries: dict[str, Any] = {}
        for panel in self.panels:
            handles, labels = panel.get_legend_handles_labels()
            entries |= dict(zip(labels, handles, strict=True))
        columns = max(1, min(5, 150 // (max(map(len, entries), default=0) + 6)))
        legend = 0.19 * -(-len(entries) // columns) + 0.1 * bool(entries)
        if entries:
            self.figure.legend(entries.values(), entries, loc="lower center", ncols=columns)
        framed = any(panel.axison for panel in self.panels)
        self.figure.subplots_adjust(
            left=0.075 if framed else 0.01,
            right=0.985,
            top=1 - (0.45 + 0.25 * any(p.get_title() for p in self.panels)) / self._height,
            bottom=(legend + (0.5 if framed else 0.05)) / self._height,
            wspace=0.125 * self._columns if framed else 0.02,
            hspace=0.3,
        )
        text = io.StringIO()
        with matplotlib.rc_context({"svg.hashsalt": name}):
            self.figure.savefig(text, format="svg", metadata=dict.fromkeys(_METADATA))
        svg = text.getvalue()
        # Every drawing numbers its groups alike, and a page's ids must differ.
        return Chart(name, re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :]), caption)


_METADATA = ("Date", "Creator", "Format", "Type")


def curve(panel: Axes, x: ArrayLike, y: ArrayLike, colour: str, label: str = "") -> None:
    """A NaN leaves a gap. A point between two gaps keeps its marker even on a dense curve."""
    values = np.asarray(y, dtype=float)
    known = np.pad(np.isfinite(values), 1)
    marked = ~(known[:-2] | known[2:]) | (len(values) <= MAX_MARKERS)
    panel.plot(x, values, "o-", color=colour, label=label, markevery=marked.tolist())


def at_least(panel: Axes, span: float) -> None:
    """Keeps noise on a flat curve from filling the panel."""
    low, high = panel.get_ylim()
    if high - low < span:
        panel.set_ylim((low + high - span) / 2, (low + high + span) / 2)


def decibels(waves: ArrayLike) -> Reals:
    with np.errstate(divide="ignore"):
        return np.asarray(20 * np.log10(np.abs(waves)))


def degrees(waves: ArrayLike) -> Reals:
    """Unwrapped, across gaps too."""
    angles = np.angle(np.asarray(waves, dtype=complex), deg=True)
    known = np.isfinite(angles)
    angles[known] = np.unwrap(angles[known], period=360)
    return np.asarray(angles)


def smith(panel: Axes, title: str, ohm: float) -> None:
    """An impedance chart, labelled in ohms."""
    sweep = np.tan(np.linspace(0, np.pi / 2, 40)[:-1])
    sweep, marks = np.append(sweep, 1e6), (0.2, 0.5, 1.0, 2.0, 5.0)
    lines = [r + 1j * (1 + r) * np.append(-sweep[::-1], sweep) for r in marks]
    lines += [sweep * max(1, abs(x)) + 1j * x for x in (0, *marks, *(-m for m in marks))]
    paths = [(z - 1) / (z + 1) for z in lines]
    grid = [np.column_stack([path.real, path.imag]) for path in paths]
    panel.add_collection(LineCollection(grid, colors="#d3d9e0", linewidths=0.6, zorder=1))
    panel.add_patch(Circle((0, 0), 1, fill=False, color=GREY, linewidth=0.9))
    small: dict[str, Any] = {"size": 6.5, "color": GREY, "ha": "center", "zorder": 1}
    for mark in marks:
        panel.text((mark - 1) / (mark + 1), 0.015, f"{mark * ohm:g}", **small)
        for sign, prefix in ((1, "j"), (-1, "−j")):
            at = 1.075 * (sign * 1j * mark - 1) / (sign * 1j * mark + 1)
            panel.text(at.real, at.imag, f"{prefix}{mark * ohm:g}", va="center", **small)
    panel.text(1.03, 0, "Ω", size=7, color=GREY, va="center")
    panel.set(xlim=(-1.13, 1.13), ylim=(-1.13, 1.13), aspect="equal", title=title)
    panel.set_axis_off()


def label(panel: Axes, at: complex, text: str, colour: str) -> None:
    """On a contour."""
    box = {"fc": "white", "ec": "none", "pad": 0.4, "alpha": 0.85}
    look = {"color": colour, "size": 7.5, "ha": "center", "va": "center"}
    panel.text(at.real, at.imag, text, look, bbox=box, zorder=4.5)


def mark(
    panel: Axes, reflections: Sequence[complex] | Complexes, shape: str, label: str, **look: Any
) -> None:
    values = np.asarray(reflections, dtype=complex)
    if "-" not in shape and len(values) > MAX_DOTS:  # dots that would cover each other
        values = values[np.unique(np.round(values * 100), return_index=True)[1]]
    if np.isfinite(values).any():
        panel.plot(values.real, values.imag, shape, label=label, **{"zorder": 4, **look})
