"""A bench's drift page: its verifications over time, and its calibrations."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from bench.formats import units
from bench.records import verification
from bench.records.verification import Verification
from procedures.planning.choose_calibration import Standing
from simalyzer.reports import drawing
from simalyzer.reports.drawing import BLUE, GREY, RED, Sheet
from simalyzer.reports.page import Chart, Page, Row, Section, Table

FILE = "drift.html"
DATE = "%Y-%m-%d %H:%M"


def write_drift(history: Sequence[Standing], folder: Path) -> Path:
    """``history`` is newest first."""
    newest = history[0].calibration
    checks = [check for one in history[::-1] for check in verification.history(one.calibration)]
    rows = [
        Row(
            [f"{one.calibration.started:{DATE}}", one.state, units.duration(one.age)],
            one.state == "drifted",
        )
        for one in history
    ]
    facts = {"Newest calibration": history[0].state, "Verifications": str(len(checks))}
    with drawing.style():
        judged = any(check.changes for check in checks)
        chart = _chart(history, checks) if judged else "No standard has been verified yet."
        sections = [
            Section("Drift", [chart]),
            Section("Verifications", [_table(checks[::-1])] if checks else []),
            Section("Calibrations", [Table(["Started, UTC", "State", "Age"], rows, text=2)]),
        ]
        return Page("Drift", newest.bench.name, newest, facts, sections).write(folder, FILE)


def _table(checks: Sequence[Verification]) -> Table:
    rows = []
    for check in checks:
        row = Row([f"{check.started:{DATE}}", check.standard or "no standard", "", "", ""])
        if worst := check.worst:
            numbers = [units.hertz(worst.frequency), f"{worst.drift:.2%}", f"{worst.limit:.2%}"]
            row = Row([*row.cells[:2], *numbers], check.drifted, worst.drift / worst.limit)
        if check.standard or not check.two_port:
            rows.append(row)
        rows += _other_tests(check)
    return Table(["Date, UTC", "Connected", "Worst at", "Drift", "Limit", ""], rows, text=2)


def _other_tests(check: Verification) -> Iterator[Row]:
    date = f"{check.started:{DATE}}"
    if loads := check.loads:
        gain = loads.worst
        numbers = [units.hertz(gain.frequency), f"{gain.delta:+.3f} dB", f"{gain.limit:.3f} dB"]
        yield Row([date, f"the through, loads: {loads.count}", *numbers], loads.failed, gain.share)
    if two_port := check.two_port:
        numbers, share = ["", "flagged", ""], None
        if not two_port.flags and (miss := two_port.worst):
            numbers = [units.hertz(miss.frequency), f"{miss.error:.4f}", f"{miss.limit:.4f}"]
            share = miss.error / miss.limit
        yield Row([date, Path(two_port.file).name, *numbers], two_port.failed, share)


def _chart(history: Sequence[Standing], checks: Sequence[Verification]) -> Chart:
    bench = history[0].calibration.bench
    sheet = Sheet(bench.name, bench.simulator is not None, "drift", 1, 1, 3.4)
    (panel,) = sheet.panels
    first = min(one.calibration.started for one in history)
    for one in history:
        day = (one.calibration.started - first).total_seconds() / 86400
        panel.axvline(day, color=GREY, lw=0.8, label="calibration")
    points = [
        ((check.started - first).total_seconds() / 86400, 100 * worst.drift / worst.limit, check)
        for check in checks
        if (worst := check.worst)
    ]
    for drifted, colour, label in ((False, BLUE, "holds"), (True, RED, "drifted")):
        if chosen := [point for point in points if point[2].drifted == drifted]:
            days, shares = [p[0] for p in chosen], [p[1] for p in chosen]
            panel.plot(days, shares, "o", color=colour, label=label, ms=5)
    panel.axhline(100, color=RED, ls="--", lw=1, label="limit")
    panel.set(xlabel=f"Days since {first:{DATE}} UTC", ylabel="Drift (% of its limit)")
    panel.set_ylim(0, 1.1 * max(100, *(point[1] for point in points)))
    panel.grid(False, axis="x")
    return sheet.chart("drift", "Each verification's reading that is highest against its limit.")
