"""A calibration's report: how well it passed its checks, and the constants that it found."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from bench.formats import units
from bench.records.calibration import Calibration
from bench.records.constants import Constants
from bench.settings.bench import PORTS
from rfmath.arrays import Complexes
from simalyzer.reports import drawing, formats
from simalyzer.reports.drawing import COLOURS, Sheet, curve, decibels
from simalyzer.reports.page import Chart, Page, Row, Section, Table

MAX_REACHES = 4
SECTORS = 48


def write_calibration(calibration: Calibration) -> Path:
    """Writes ``report.html`` and ``figures/`` into its folder, and returns the page."""
    if calibration.path is None:
        raise ValueError("this calibration has no folder; open it with Calibration.load")
    facts = {
        "Frequencies": formats.band(calibration.frequencies),
        "Short positions": ", ".join(f"{1e3 * x:.1f}" for x in calibration.short_offsets) + " mm",
        "Strip": f"{calibration.bench.fixture.strip_impedance:g} Ω",
        "Fixture": formats.fixture(calibration),
    }
    if found := calibration.standards:
        facts["Through"] = f"{found.through_length * 1e3:.2f} mm of air, as the short sees it"
        if found.short_zero is not None:
            facts["Short's zero"] = f"{found.short_zero * 1e3:+.2f} mm off, which is corrected"
    if calibration.caveats:
        facts["Warning"] = "; ".join(calibration.caveats)
    if singular := calibration.fixture.singular:
        facts["Singular, so unusable"] = ", ".join(map(units.hertz, singular))
    with drawing.style():
        name = calibration.bench.name
        page = Page("Calibration", name, calibration, facts, _sections(calibration))
        return page.write(calibration.path)


def _sections(calibration: Calibration) -> Iterator[Section]:
    if calibration.checks:
        yield Section("Checks", [_checks(calibration)])
    if calibration.carriers:
        yield Section("Bridges and transitions", [_ports(calibration), _constants(calibration)])
        if calibration.fixture.permittivity:
            yield Section("The strip", [_strip(calibration)])
        yield Section("Level steps", [_levels(calibration)])
    if len(calibration.laws) == len(PORTS):
        yield Section("Detector law", [_laws(calibration)])
    if tuned := [c for c in calibration.carriers if c.is_tuned]:
        yield Section("The tuners' reach", [_reach(calibration, tuned)])


def _sheet(calibration: Calibration, title: str, columns: int, height: float) -> Sheet:
    bench = calibration.bench
    return Sheet(bench.name, bench.simulator is not None, title, 1, columns, height)


def _checks(calibration: Calibration) -> Table:
    rows = []
    for check in calibration.checks:
        share = check.value / check.limit
        numbers = [f"{check.value:.3g}", f"{check.limit:.3g}", f"{share:.0%}"]
        cells = [check.step, check.what, units.hertz(check.frequency), *numbers]
        rows.append(Row(cells, not share <= 1, share))
    headings = ["Step", "Test", "Worst at", "Value", "Limit", "Of limit", ""]
    return Table(headings, rows, text=2)


def _ports(calibration: Calibration) -> Chart:
    page = _sheet(calibration, "bridges and transitions", 3, 2.9)
    gigahertz = [constants.frequency / 1e9 for constants in calibration.carriers]
    known = [c.frequency not in calibration.fixture.singular for c in calibration.carriers]
    for port, colour in zip(PORTS, COLOURS, strict=False):
        nodes = [constants.port(port) for constants in calibration.carriers]
        curves = {
            "Directivity (dB)": -decibels([node.alpha / node.beta for node in nodes]),
            "Tuner at 0 V, |Γ|": np.abs([node.home_load for node in nodes]),
            "Transition |R11|": np.where(known, np.abs([node.r11 for node in nodes]), np.nan),
        }
        for panel, (label, values) in zip(page.panels, curves.items(), strict=True):
            curve(panel, gigahertz, values, colour, f"port {port}")
            panel.set(xlabel="Frequency (GHz)", ylabel=label)
    for panel, span in zip(page.panels, (2, 0.02, 0.02), strict=True):
        drawing.at_least(panel, span)
        panel.set_xlim(page.panels[0].get_xlim())  # singular frequencies must not shorten it
    return page.chart(
        "ports",
        "At the coaxial planes. Directivity is |β/α|; the tuner's reflection is that with "
        "all its stubs at 0 V.",
    )


def _constants(calibration: Calibration) -> Table:
    rows = []
    for constants in calibration.carriers:
        cells = [units.hertz(constants.frequency)]
        for node in constants.ports:
            cells.append(formats.number(-float(decibels(node.alpha / node.beta)), 1))
            is_singular = constants.frequency in calibration.fixture.singular
            cells += [
                formats.polar(node.home_load),
                "singular" if is_singular else formats.polar(node.r11),
            ]
        rows.append(Row(cells))
    names = ("directivity, dB", "reflection of the tuner at 0 V", "transition R11")
    return Table(["Frequency", *(f"Port {p}\n{name}" for p in PORTS for name in names)], rows)


def _strip(calibration: Calibration) -> Table:
    found = zip(
        calibration.frequencies,
        calibration.fixture.permittivity,
        calibration.fixture.loss,
        strict=True,
    )
    rows = [
        Row([units.hertz(f), formats.number(e, 3), formats.number(loss, 1)]) for f, e, loss in found
    ]
    return Table(["Frequency", "Effective permittivity", "Loss\ndB/m"], rows)


def _levels(calibration: Calibration) -> Chart:
    page = _sheet(calibration, "level steps", 4, 2.9)
    for port, colour in zip(PORTS, COLOURS, strict=False):
        tables = [constants.port(port).levels for constants in calibration.carriers]
        references = sorted(tables[0].references, key=float)
        levels, ranges = np.array(references, float), sorted(tables[0].probes)
        nominal = 10 ** ((levels - levels[0]) / 20)
        probes = np.array([[table.probes[start] for start in ranges] for table in tables])
        steps = (
            (
                "Reference",
                levels,
                [[t.references[k] for k in references] for t in tables] / nominal,
            ),
            ("Probe", np.array(ranges), probes / probes[:, :1]),
        )
        for n, (name, x, errors) in enumerate(steps):
            parts = (("dB", decibels(errors)), ("°", np.angle(errors, deg=True)))
            for panel, (unit, y) in zip(page.panels[2 * n :], parts, strict=False):
                curve(panel, x, y.mean(axis=0), colour, f"port {port}")
                panel.fill_between(x, y.min(axis=0), y.max(axis=0), color=colour, alpha=0.15, lw=0)
                panel.set(xlabel=f"{name} level (dBm)", ylabel=f"Step error ({unit})")
    return page.chart(
        "level-steps",
        "Each level's departure from its nominal step above the lowest. Measurements correct "
        "the reference by these, and read the probes again at their own levels. The line is the "
        "mean over frequency; the band is the range.",
    )


def _laws(calibration: Calibration) -> Chart:
    page = _sheet(calibration, "detector law", 1, 2.6)
    below = np.linspace(-30, 0, 121)
    readings = 10 ** (below / 10)
    for (port, law), colour in zip(calibration.detector_laws.items(), COLOURS, strict=False):
        correction = 100 * (law.power(readings) / readings - 1)
        curve(page.panels[0], below, correction, colour, f"port {port}")
    page.panels[0].set(xlabel="Reading (dB from full scale)", ylabel="Correction to power (%)")
    drawing.at_least(page.panels[0], 1)
    return page.chart("detector-law", "The fitted departure from square law.")


def _reach(calibration: Calibration, tuned: list[Constants]) -> Chart:
    page = _sheet(calibration, "the tuners' reach", 2, 4.5)
    picks = np.linspace(0, len(tuned) - 1, min(len(tuned), MAX_REACHES))
    for port, panel in zip(PORTS, page.panels, strict=True):
        wires = calibration.bench.port(port).tuner
        drawing.smith(panel, f"Port {port}", calibration.bench.fixture.strip_impedance)
        shape = (40_000, len(wires.channels))
        settings = np.random.default_rng(0).uniform(0, wires.max_volts, shape)
        for pick, colour in zip(picks, COLOURS, strict=False):
            constants = tuned[round(pick)]
            node = constants.port(port)
            if node.tuner:
                edge = _outline(node.strip_loads(settings))
                drawing.mark(panel, edge, "-", units.hertz(constants.frequency), color=colour)
    some = f" {len(picks)} of {len(tuned)} frequencies are drawn." * (len(picks) < len(tuned))
    return page.chart(
        "tuner-reach",
        "The largest reflection in each direction at the microstrip planes, from each tuner's "
        f"model sampled over its stub voltages.{some}",
    )


def _outline(loads: Complexes) -> Complexes:
    """The largest load in each sector of the chart, as a closed line."""
    falling = loads[np.argsort(-np.abs(loads))]
    sectors = np.floor(np.angle(falling) / (2 * np.pi) * SECTORS)
    edge = falling[np.unique(sectors, return_index=True)[1]]
    return np.append(edge, edge[:1])
