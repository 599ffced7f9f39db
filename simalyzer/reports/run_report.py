"""A run's report: which sections it has, and what it warns of."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np

from bench.formats import units
from procedures.results.point import Point
from procedures.results.run import Run
from rfmath import stability
from simalyzer.reports import (
    amplifier,
    drawing,
    formats,
    noise,
    pull_charts,
    run_tables,
    smith_charts,
    sweeps,
)
from simalyzer.reports.formats import count
from simalyzer.reports.non_standard import non_standard_table
from simalyzer.reports.page import Chart, Notice, Page, Section, Table

MAX_PULLS = 8
MAX_REASONS = 8


def write_run(run: Run) -> Path:
    """Writes ``report.html`` and ``figures/`` into the run's folder, and returns the page."""
    record = run.record
    pulled = f"{record.plan.pull.capitalize()}-pull"
    kind = {"measure": "Measurement", "loadpull": pulled, "tune": "Tuning"}[record.command]
    with drawing.style():
        page = Page(kind, record.device.name, record, _facts(run), _sections(run), [*_notices(run)])
        return page.write(run.path)


def _facts(run: Run) -> dict[str, str]:
    record, calibration = run.record, run.record.calibration
    age = (record.started - calibration.started).total_seconds()
    old = f"{age / 86400:.1f} days" if age > 172800 else units.duration(max(age, 0))
    trials = f", after {count(len(run.trials), 'trial')}" if run.trials else ""
    role = "a one-port" if record.plan.port else f"an {record.plan.mode}"
    return {
        "Device": f"{record.device.name}, as {role}",
        "Method": record.plan.method if record.plan.reads_s else "power only",
        "Frequencies": formats.band([point.frequency for point in run.points]),
        "Points": f"{len(run.points)} ({len(run.flagged) or 'none'} flagged){trials}",
        **({"Bias": "; ".join(one.text for one in run.quiescent)} if run.quiescent else {}),
        "Fixture": formats.fixture(run.record.calibration),
        "Reference": f"{calibration.fixture.planes}, {record.bench.fixture.strip_impedance:g} Ω",
        "Calibration": f"{calibration.started:%Y-%m-%d %H:%M} UTC, {old} before this run",
        "Calibration folder": record.calibration_folder or "",
    }


def _notices(run: Run) -> Iterator[Notice]:
    if missed := [bound for bound in run.bounds if not bound.met]:
        lines = [f"{b.name}: wanted {b.wanted}, found {b.found}" for b in missed]
        yield Notice(f"{count(len(missed), 'bound')} not met", lines)
    if run.optima_on_bounds:
        yield Notice("An optimum is on a bound", list(run.optima_on_bounds), grave=False)
    if run.noise_warnings:
        yield Notice("The noise parameters are in doubt", run.noise_warnings, grave=False)
    if not run.points:
        yield Notice("This run has no measured points")
    for noun, points in (("point", run.points), ("small-signal point", run.small_signal)):
        named = [(f"no. {n} ({units.hertz(p.frequency)})", p) for n, p in enumerate(points, 1)]
        if flagged := [(name, "; ".join(p.flags)) for name, p in named if p.flags]:
            title = f"{len(flagged)} of {count(len(points), noun)} flagged: not to be trusted"
            yield Notice(title, _by_reason(flagged))
        if warned := [(name, "; ".join(p.warnings)) for name, p in named if p.warnings]:
            yield Notice(f"{count(len(warned), noun)} with a warning", _by_reason(warned), False)
    if run.skipped:
        lines = _by_reason((formats.describe(s, "bias"), why) for s, why in run.skipped)
        yield Notice(f"{count(len(run.skipped), 'state')} skipped", lines, grave=False)


def _by_reason(cases: Iterable[tuple[str, str]]) -> list[str]:
    groups: dict[str, list[str]] = {}
    for name, reason in cases:
        groups.setdefault(reason, []).append(name)
    lines = [
        f"{reason}: {'; '.join(names[:3])}" + (f" and {len(names) - 3} more" * (len(names) > 3))
        for reason, names in groups.items()
    ]
    if rest := sum(len(names) for names in list(groups.values())[MAX_REASONS:]):
        return [*lines[:MAX_REASONS], f"and {rest} more, for other reasons"]
    return lines


def _trusted(points: Iterable[Point]) -> list[Point]:
    return [point for point in points if not point.flags and np.isfinite(point.s).all()]


def _sections(run: Run) -> Iterator[Section]:
    if port := run.record.plan.port:
        trusted = _trusted(run.points)
        charts = [smith_charts.reflections_chart(run, trusted)] if trusted else []
        yield Section(f"Reflection at port {port}", [*charts, run_tables.one_port(run, port)])
        return
    if run.record.command == "tune":
        yield Section("Result", [*run_tables.bounds(run), *run_tables.settings(run)])
    yield Section("The amplifier", [*amplifier.of_search(run)])
    yield Section("Non-standard set", [*non_standard_table(run)])
    yield Section("Oscillation", [*run_tables.oscillator(run)])
    if run.trials and run.record.command == "tune":
        yield Section("Search", [smith_charts.search_chart(run), smith_charts.progress_chart(run)])
    yield Section("Contours", [*_pulls(run)])
    yield Section("Noise", [*noise.parts(run)])
    yield Section("Compression and saturation", [*run_tables.powers(run)])
    yield Section("Comparison of methods", [*run_tables.methods(run)])
    for title, axis in (
        ("Against drive", sweeps.DRIVE),
        ("Against frequency", sweeps.FREQUENCY),
        ("Against gate voltage", sweeps.GATE),
        ("Against drain voltage", sweeps.DRAIN),
    ):
        sweep = sweeps.Sweep(run, run.points, axis)
        yield Section(title, [*sweep.power_charts(), *sweep.s_charts()])
    if not run.pulls and (trusted := _trusted(run.points)):
        yield Section("Reflections", [smith_charts.reflections_chart(run, trusted)])
    if run.small_signal:
        doubtful = [p for p in _trusted(run.small_signal) if not stability.mu(p.s) > 1]
        charts = [smith_charts.stability_chart(run, doubtful)] if doubtful else []
        yield Section("Small-signal stability", [run_tables.small_signal(run), *charts])
    yield Section("Points", [*run_tables.points(run)])
    yield Section("Uncertainty", [*run_tables.uncertainty(run)])


def _pulls(run: Run) -> Iterator[Chart | Table | str]:
    yield from run_tables.optima(run)
    pulls = run.pulls
    total = len(pulls)
    for pick in np.linspace(0, total - 1, min(total, MAX_PULLS)):
        yield pull_charts.pull_chart(run, pulls[round(pick)], round(pick) + 1)
    yield from pull_charts.compression_chart(run)
    if total > MAX_PULLS:
        yield f"{MAX_PULLS} of {total} pulls are drawn."
