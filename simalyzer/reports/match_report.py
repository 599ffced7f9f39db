"""The page of a run's matching networks."""

import numpy as np

from procedures.offline.matching import files
from procedures.offline.matching.networks import Match
from simalyzer.reports import amplifier, drawing, match_tables
from simalyzer.reports.page import Chart, Notice, Page, Row, Section, Table
from simalyzer.reports.sweeps import sheet


def page(match: Match) -> Page:
    run, built = match.run, match_tables.built(match)
    notices = [Notice("Do not build these", match.problems)] if match.problems else []
    if match.warnings:
        notices.append(Notice("Warnings", match.warnings, grave=False))
    notices.append(Notice("What the designs leave out", match.limits, grave=False))
    headings, rows = match_tables.response(match.frequencies, built)
    caption = (
        "A miss is the distance of the network's reflection from the wanted one. The measured "
        "power is at the transistor."
    )
    with drawing.style():
        sections = [
            Section(
                f"{design.name.capitalize()} networks",
                [
                    amplifier.circuit(run, design.name, [side.network for side in design.sides]),
                    Table(match_tables.ELEMENTS, list(map(Row, match_tables.elements(design))), 4),
                ],
            )
            for design in match.designs
        ]
        predicted: list[Chart | Table | str] = [
            amplifier.band_chart(run, match.frequencies, built),
            Table(headings, list(map(Row, rows)), 2),
            *match_tables.verdicts(match),
        ]
        table = Table(match_tables.NETWORKS, [*map(Row, match_tables.networks(match))], 2, caption)
        is_judged = match.small_signal.is_known.any() and match.points[0].drive is not None
        sections += [
            Section("Predicted response", predicted),
            Section("Stability", [_stability(match)] if is_judged else []),
            Section("The networks alone", [table, _smith(match), _passed(match)]),
        ]
    facts = {"Run": run.path.name} | match_tables.facts(match)
    return Page("Matching networks", run.record.device.name, run.record, facts, sections, notices)


def _smith(match: Match) -> Chart:
    page, at = sheet(match.run, "reflections at the transistor", 1, 2, 4.2), match.frequencies
    ohm, band = match.run.record.bench.fixture.strip_impedance, np.linspace(at[0], at[-1], 60)
    for n, (panel, title) in enumerate(zip(page.panels, ("Source", "Load"), strict=True)):
        drawing.smith(panel, title, ohm)
        drawing.mark(panel, match.lumped.sides[n].wanted, "o", "wanted", c="k", mfc="none", ms=10)
        for design, colour, shape in zip(match.designs, drawing.COLOURS, "+x", strict=False):
            side = design.sides[n]
            drawing.mark(panel, side.network.reflection(band, ohm), "-", "", color=colour)
            drawing.mark(panel, side.presented, shape, design.name, color=colour, ms=7)
    return page.chart("reflections", "What is wanted, and what the networks present.")


def _passed(match: Match) -> Chart:
    page, grid = sheet(match.run, "transmission", 1, 2, 2.6), files.sweep(match)
    for design, colour in zip(match.designs, drawing.COLOURS, strict=False):
        for panel, side in zip(page.panels, design.sides, strict=True):
            passed = drawing.decibels(side.network.s(grid)[:, 1, 0])
            panel.plot(grid / 1e9, passed, color=colour, label=design.name)
            panel.set(xlabel="GHz", ylabel=f"S21 of the {side.name} network (dB)", ylim=(-40, 2))
    return page.chart("response", "Each network alone, between 50 Ω ports.")


def _stability(match: Match) -> Chart:
    page, ghz = sheet(match.run, "stability", 1, 2, 2.6), match.small_signal.hertz / 1e9
    for design, colour in zip(match.designs, drawing.COLOURS, strict=False):
        curves = design.stability.mu, np.abs(design.stability.loops).max(axis=0)
        for panel, values in zip(page.panels, curves, strict=True):
            drawing.curve(panel, ghz, values, colour, design.name)
    for panel, label in zip(page.panels, ("μ of the amplifier", "Loop gain in 50 Ω"), strict=True):
        unknown = ~match.small_signal.is_known
        panel.fill_between(ghz, 0, 3, unknown, color="#e4e8ed", label="S is not known")
        panel.axhline(1, color=drawing.RED, lw=0.8)
        panel.set(xlabel="GHz", ylabel=label, xscale="log", xlim=ghz[[0, -1]], ylim=(0, 3))
        panel.xaxis.set_major_formatter("{x:g}")
    return page.chart(
        "stability",
        "With μ above 1, no passive source or load makes it oscillate. With a loop gain below 1, "
        "50 Ω does not.",
    )
