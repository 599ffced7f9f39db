"""The tables of a run's report."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from bench.formats import units
from bench.records.run import State
from procedures.results.one_port import OnePort
from procedures.results.point import Point, predict_waves
from procedures.results.run import Run
from rfmath import stability
from rfmath.methods import s_error
from rfmath.uncertainty import QUANTITIES
from simalyzer.reports import formats
from simalyzer.reports.formats import NOTHING, number, polar, within
from simalyzer.reports.page import MAX_ROWS, Row, Table
from simalyzer.reports.pull_charts import METRICS, metrics_of
from simalyzer.reports.smith_charts import reflection, usable
from simalyzer.reports.sweeps import S_NAMES

Columns = dict[str, Callable[[Point], str]]

_FREQUENCY: Columns = {"Frequency": lambda p: "~" * p.interpolated + units.hertz(p.frequency)}
_BIAS: Columns = {
    "Gate\nV": lambda p: number(p.gate_voltage),
    "Drain\nV": lambda p: number(p.state.bias.drain if p.state.bias else None),
}
_POWER: Columns = {
    "Drive\ndBm": lambda p: number(p.drive),
    "Output\ndBm": lambda p: number(p.output_power),
    "Gain\ndB": lambda p: number(p.gain),
    "Compr.\ndB": lambda p: number(p.compression),
    "Drain\nmA": lambda p: number(p.drain_current, 1, 1e3),
    "Eff.\n%": lambda p: number(p.efficiency, 1, 100),
    "PAE\n%": lambda p: number(p.power_added_efficiency, 1, 100),
}


def _input(point: Point) -> str:
    if point.drive is None:
        return NOTHING
    shown, spread = formats.impedance(point.b[0] / point.a[0], point.ohm), point.input_impedance_u95
    return shown if spread is None else f"{shown}\xa0±\xa0{spread:.1f}"


_DETAILS: Columns = {
    "NF\ndB": lambda p: within(p.noise_figure, p.noise_figure_u95, 2),
    "PAE\n%": lambda p: within(p.power_added_efficiency, p.power_added_efficiency_u95, 1, 100),
    "Power gain\ndB": lambda p: within(p.power_gain, p.power_gain_u95, 2),
    "Input impedance": _input,
    "Reference gain\ndB": lambda p: number(p.reference_gain),
    "Compression\ndB": lambda p: within(p.compression, p.compression_u95, 2),
    "AM/PM\n°": lambda p: within(p.am_pm, p.am_pm_u95, 1),
    "2f\ndBc": lambda p: within(p.harmonics.get(2), p.harmonics_u95, 1),
    "3f\ndBc": lambda p: within(p.harmonics.get(3), p.harmonics_u95, 1),
}
_LOADS: Columns = {
    "Source Γ": lambda p: polar(p.source_reflection),
    "Load Γ": lambda p: polar(p.load_reflection),
}


def _element(at: tuple[int, int]) -> Callable[[Point], str]:
    return lambda point: polar(point.s[at])


_S: Columns = {name: _element(at) for name, at in S_NAMES.items()}


def _table(points: Sequence[Point], columns: Columns, caption: str = "") -> Table:
    """Numbered as in ``points.csv``, without the columns that no point has."""
    shown = points[:MAX_ROWS]
    cells = {name: [cell(point) for point in shown] for name, cell in columns.items()}
    cells = {name: column for name, column in cells.items() if set(column) != {NOTHING}}
    rows = [
        Row(
            [f"{n + 1}{_standing(point)}", *(column[n] for column in cells.values())],
            bool(point.flags),
        )
        for n, point in enumerate(shown)
    ]
    if len(points) > len(shown):
        caption = f"The first {len(shown)} of {len(points)} points. {caption}"
    return Table(["No.", *cells], rows, caption=caption)


def _standing(point: Point) -> str:
    return "\xa0flagged" if point.flags else "\xa0warned" if point.warnings else ""


def _swept(points: Sequence[Point]) -> Iterator[str]:
    """The columns of what differs from state to state."""
    parts: dict[str, Callable[[State], object]] = {
        "Frequency": lambda s: s.frequency,
        "Gate\nV": lambda s: s.bias and s.bias.setting,
        "Drain\nV": lambda s: s.bias and s.bias.drain,
        "Source Γ": lambda s: formats.facets(s)["source"],
        "Load Γ": lambda s: formats.facets(s)["load"],
        "Drive\ndBm": lambda s: s.drive,
        "Method": lambda s: s.method,
    }
    return (name for name, part in parts.items() if len({part(p.state) for p in points}) > 1)


def powers(run: Run) -> Iterator[Table]:
    rows = []
    for sweep in (found for found in run.sweeps[:MAX_ROWS] if found.reference):
        last = sweep.points[-1]
        cells = [formats.describe(last.state, "drive"), number(last.reference_gain)]
        for at in (sweep.p1db, sweep.p3db, sweep.saturated):
            cells += [
                within(at.output, at.output_u95, 2) if at else NOTHING,
                within(at.power_added_efficiency, at.power_added_efficiency_u95, 1, 100)
                if at
                else NOTHING,
            ]
        rows.append(Row(cells))
    if rows:
        names = [
            f"{n}\n{unit}"
            for at in ("P1dB", "P3dB", "Psat")
            for n, unit in ((at, "dBm"), ("PAE", "%"))
        ]
        caption = (
            f"Compression is from the measured {run.record.plan.gain_reference} gain. A dash "
            "means that the sweep did not pass through that point. sweeps.csv has all digits."
        )
        yield Table(["At", "Reference gain\ndB", *names], rows, caption=caption)


def points(run: Run) -> Iterator[Table]:
    if not run.points:
        return
    first = dict(_FREQUENCY)
    if any(point.state.method != "adequate" for point in run.points):
        first["Method"] = lambda point: point.state.method
    between = " ~ marks a frequency between calibrated ones."
    note = "points.csv holds every point, with all digits."
    note += between * any(point.interpolated for point in run.points)
    columns = first | _BIAS | _LOADS | _POWER
    swept = {name: columns[name] for name in _swept(run.points)}
    yield _table(run.points, swept | columns, note)
    first = swept or first
    if any(point.drive is not None for point in run.points):
        note = (
            "± gives the 95 % uncertainty. Harmonics are as the analyzer sees them, behind tuner 2."
        )
        yield _table(run.points, first | _DETAILS, note)
    if any(np.isfinite(point.s).all() for point in run.points):
        yield _table(run.points, first | _S)


def one_port(run: Run, port: int) -> Table:
    def found(point: Point) -> OnePort:
        return OnePort.of(point, port)

    columns = _FREQUENCY | _BIAS | {"Drive\ndBm": lambda p: number(p.drive if port == 1 else None)}
    columns |= {
        "Γ": lambda p: polar(found(p).reflection),
        "± Γ": lambda p: number(found(p).reflection_u95, 4),
        "Impedance": lambda p: formats.impedance(found(p).reflection, p.ohm),
        "± Ω": lambda p: number(found(p).impedance_u95, 1),
    }
    return _table(run.points, columns, "± is the radius of the 95 % region.")


def uncertainty(run: Run) -> Iterator[Table]:
    known = [point.uncertainty for point in run.points if point.uncertainty]
    if not known:
        return
    rows = [
        Row(
            [
                source,
                *(f"{f([u.budget.get(source, 0.0) for u in known]):.4f}" for f in (np.median, max)),
            ]
        )
        for source in {source: None for found in known for source in found.budget}
    ]
    what = "the four S-parameters" if run.record.plan.reads_s else "the drive's own waves"
    caption = f"What each source adds to the rms error of {what}. They add in squares."
    yield Table(["Source", "Median", "Largest"], rows, caption=caption)

    def radius(name: str) -> Callable[[Point], str]:
        return lambda p: number(p.uncertainty.radius(name) if p.uncertainty else None, 4)

    def width(get: Callable[[Point], float | None], scale: float = 1.0) -> Callable[[Point], str]:
        return lambda p: number(None if (value := get(p)) is None else scale * value, 3)

    columns = {name.capitalize(): radius(name) for name in QUANTITIES} | {
        "Output\ndB": width(lambda p: p.uncertainty.output_power if p.uncertainty else None),
        "Gain\ndB": width(lambda p: p.uncertainty.gain if p.uncertainty and p.gain else None),
        "Drain\nmA": width(lambda p: p.drain_current_u95, 1e3),
        "Efficiency\n%": width(lambda p: p.efficiency_u95, 100),
    }
    yield _table(run.points, _FREQUENCY | columns, "Radii and half widths of the 95 % regions.")


def small_signal(run: Run) -> Table:
    factors: Columns = {
        "K": lambda p: NOTHING if p.flags else number(stability.rollett(p.s), 3),
        "μ": lambda p: NOTHING if p.flags else number(stability.mu(p.s), 3),
    }
    caption = (
        "With μ above 1, no passive source or load makes the device unstable at that frequency."
    )
    return _table(run.small_signal, _FREQUENCY | _BIAS | _S | factors, caption)


def optima(run: Run) -> Iterator[Table]:
    ohm, rows = run.record.bench.fixture.strip_impedance, []
    names = ("Output\ndBm", "Gain\ndB", "Eff.\n%", "PAE\n%")
    for pull in run.pulls:
        for metric in dict.fromkeys((*metrics_of(run, pull), "efficiency")):
            if usable(pull.points, metric):
                best = pull.best(metric)
                at = reflection(best, pull.side)
                goal = f"{pull.side} for {METRICS[metric][0].lower().replace('pae', 'PAE')}"
                what = [formats.describe(best.state, pull.side), goal]
                figures = [_POWER[column](best) for column in names]
                rows.append(Row([*what, polar(at), formats.impedance(at, ohm), *figures]))
    if rows:
        yield Table(["At", "Best measured", "Γ", "Impedance", *names], rows, text=2)


def bounds(run: Run) -> Iterator[Table]:
    if rows := [
        Row([b.name, b.wanted, b.found, "met" if b.met else "NOT MET"], not b.met)
        for b in run.bounds
    ]:
        yield Table(["Bound", "Wanted", "Found", "Result"], rows, text=4)


def settings(run: Run) -> Iterator[Table]:
    """What to set, or to build, to have a search's result again."""
    ohm = run.record.bench.fixture.strip_impedance
    columns: Columns = {
        "Source": lambda p: formats.impedance(p.source_reflection, ohm),
        "Load": lambda p: formats.impedance(p.load_reflection, ohm),
        "Source stubs": lambda p: formats.stubs(p.state.source),
        "Load stubs": lambda p: formats.stubs(p.state.load),
    }
    if run.points:
        yield _table(run.points, _FREQUENCY | columns)


def oscillator(run: Run) -> Iterator[Table]:
    columns: Columns = {
        **{name: _POWER[name] for name in ("Output\ndBm", "Drain\nmA", "Eff.\n%")},
        "Output\nmW": lambda p: number(p.output_watts, 2, 1e3),
        "Probe offset\nkHz": lambda p: number(p.offset or None, 0, 1e-3),
        "|Γ₂ L₂ − 1|": lambda p: number(p.oscillation_miss, 4),
    }
    if run.record.plan.mode == "oscillator" and run.points:
        caption = "|Γ₂ L₂ − 1| is how far the measured S misses the condition for oscillation."
        yield _table(run.points, _FREQUENCY | columns, caption)


def methods(run: Run) -> Iterator[Table]:
    if len({point.state.method for point in run.points}) < 2:
        return
    adequate = {p.state: p for p in run.points if p.state.method == "adequate" and not p.flags}
    rows = []
    for point in run.points:
        reference = adequate.get(point.state.model_copy(update={"method": "adequate"}))
        distance = predicted = None
        if not point.flags and np.isfinite(point.s).all() and point.drive is not None:
            predicted = predict_waves(point, conjugate_terms=False).output_power
            distance = float(s_error(point.s, reference.s).max()) if reference else None
        cells = [
            formats.describe(point.state, "method", "bias", "source", "load"),
            point.state.method + _standing(point),
            *(cell(point) for cell in _S.values()),
            number(distance, 3),
            number(predicted),
            number(point.output_power),
        ]
        rows.append(Row(cells, bool(point.flags)))
    yield Table(
        ["At", "Method", *_S, "Distance", "Predicted\ndBm", "Measured\ndBm"],
        rows,
        text=2,
        caption="Distance is the largest difference from the adequate method's S: absolute for "
        "reflections, relative for transmissions. Predicted is the output power that each S gives "
        "between the measured source and load.",
    )
