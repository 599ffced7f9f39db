"""A run as the files that circuit simulators read. Each format gives one text for each file."""

from collections import Counter
from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence

import numpy as np

from bench.errors import InputError
from bench.formats import large_signal, notices
from bench.formats.large_signal import Block, Number, Waves
from bench.records.run import End, State
from procedures.results import files
from procedures.results.groups.power_sweep import sweep_of
from procedures.results.point import Point
from procedures.results.run import Run
from rfmath.conjugate import XParameters

BEYOND = 0.05
"""The share of the input wave by which a table is carried on at each end, along its slope."""
_COLUMNS = (
    *("drive_dBm", "output_dBm", "gain_dB", "power_gain_dB", "compression_dB", "am_pm_deg"),
    *("efficiency", "power_added_efficiency", "gate_A", "drain_A", "noise_figure_dB"),
    *("input_return_loss_dB", "input_ohm_re", "input_ohm_im", "output_u95_dB"),
)
"""Of ``points.csv``."""


def awr(run: Run) -> list[str]:
    """The header has room for one frequency and one source, and each bias gets its own file too."""
    texts = []
    for points in _grouped(_usable(run), lambda s: (s.frequency, s.bias, _setting(s, "source"))):
        drives = sorted({point.state.drive or 0.0 for point in points})
        loads = _grouped(points, lambda state: _setting(state, "load"))
        if any(len(own) < len(drives) for own in loads):
            notices.give("some loads lack a drive, and AWR may not accept such a ragged sweep")
        states = [
            Waves(drives.index(point.state.drive or 0.0) + 1, n, _waves(point), _supplies(point))
            for n, own in enumerate(loads, 1)
            for point in own
        ]
        source = complex(np.mean([point.source_reflection for point in points]))
        comments = [*_comments(run, points), "The harmonics' sources are not known, and are 0 here"]
        texts.append(large_signal.awr(comments, points[0].ohm, points[0].frequency, source, states))
    return texts


def xnp(run: Run) -> list[str]:
    """X-parameters hold near one load, so each load gets its own file."""
    points = _usable(run)
    swept = {point.state: point.x_parameters for point in (*run.trials, *points) if not point.flags}
    terms = {point: swept.get(point.state.but(detection="swept")) for point in points}
    known = {point: own for point, own in terms.items() if own}
    if len(known) < len(points):
        raise InputError(
            f"{run.path}: it has no X-parameters. Measure it with --detection swept, and without "
            "--power-only or --active"
        )

    def loads(state: State) -> Hashable:
        return run.record.command == "tune" or (_setting(state, "source"), _setting(state, "load"))

    texts = []
    for group in _grouped(points, loads):
        blocks = []
        for sweep in _grouped(group, lambda state: (state.frequency, state.bias)):
            sweep.sort(key=lambda point: known[point].a[0].real)
            ends = [(sweep[0], -BEYOND), *((point, 0.0) for point in sweep), (sweep[-1], BEYOND)]
            gate, _, drain, _ = _supplies(sweep[0])
            variables = {"fund_1": sweep[0].frequency, "VDC_1": gate, "VDC_2": drain}
            blocks.append(Block(variables, [_terms(p, known[p], step) for p, step in ends]))
        comments = [
            *_comments(run, group),
            "The fundamental only, for loads near the measured one. The first and the last row "
            f"of each block are not measured: they follow the measured slope for {BEYOND:.0%}",
        ]
        texts.append(large_signal.xnp(comments, group[0].ohm, blocks))
    return texts


def mdif(run: Run) -> list[str]:
    """A block for each sweep of the drive. It has the columns that every point has."""
    points = _usable(run, needs_drive=False)
    rows = dict(zip(run.points, run.rows(), strict=True))
    columns = [name for name in _COLUMNS if all(rows[p][name] is not None for p in points)]
    blocks = []
    for number, sweep in enumerate(_grouped(points, sweep_of), 1):
        first, (gate, _, drain, _) = sweep[0], _supplies(sweep[0])
        variables = {"state": number, "frequency": first.frequency, "gate": gate, "drain": drain}
        for name, value in (("source", first.source_reflection), ("load", first.load_reflection)):
            variables |= {f"{name}_re": value.real, f"{name}_im": value.imag}
        table = [{name: float(rows[p][name] or 0.0) for name in columns} for p in sweep]
        blocks.append(Block(variables, table))
    return [large_signal.mdif(_comments(run, points), blocks)]


FORMATS: dict[str, tuple[Callable[[Run], list[str]], str]] = {
    "awr": (awr, ".mdf"),
    "xnp": (xnp, ".xnp"),
    "mdif": (mdif, ".mdf"),
}
"""With the usual ending of each."""


def _usable(run: Run, needs_drive: bool = True) -> list[Point]:
    plan = run.record.plan
    if plan.port or (needs_drive and plan.mode == "oscillator"):
        what, mend = ("a one-port", "its .s1p file") if plan.port else ("an oscillator", "mdif")
        raise InputError(f"{run.path}: this format is not for {what}. Use {mend}")
    method = "adequate" if plan.method == "all" else plan.method
    points = [p for p in run.points if not p.flags and p.state.method == method]
    if not points:
        raise InputError(f"{run.path}: it has no point that can be trusted. Measure it again")
    if run.flagged:
        notices.give(f"{len(run.flagged)} of the {len(run.points)} points are flagged and left out")
    if run.record.status != "complete":
        notices.give(f"the run is {run.record.status}, so points may be missing")
    return points


def _grouped(points: Iterable[Point], key: Callable[[State], Hashable]) -> list[list[Point]]:
    groups: dict[Hashable, list[Point]] = {}
    for point in points:
        groups.setdefault(key(point.state), []).append(point)
    return list(groups.values())


def _setting(state: State, end: End) -> Hashable:
    return state.stubs(end) if state.target(end) is None else state.target(end)


def _comments(run: Run, points: Sequence[Point]) -> Iterator[str]:
    yield from files.identity(run.record)
    yield from files.conditions(points)
    for text, count in Counter(text for point in points for text in point.warnings).items():
        yield f"Warning, at {count} of {len(points)} points: {text}"


def _waves(point: Point) -> list[complex]:
    turn = abs(point.a[0]) / point.a[0]
    return [complex(wave * turn) for wave in (point.a[0], point.b[0], point.a[1], point.b[1])]


def _supplies(point: Point) -> list[float]:
    """A device with no bias has zeros. The drain's voltage is the one that was set."""
    drain = point.state.bias and point.state.bias.drain
    return [v or 0.0 for v in (point.gate_voltage, point.gate_current, drain, point.drain_current)]


def _terms(point: Point, x: XParameters, step: float) -> dict[str, Number]:
    """The large term is for no wave into port 2, so that the measured wave gives the point."""
    a = np.array([x.a[0] * (1 + step), 0j])
    row: dict[str, Number] = {"AN_1_1": float(a[0].real)}
    row |= {f"FB_{p + 1}_1": complex(wave) for p, wave in enumerate(x.outgoing(a))}
    for p in (0, 1):
        row[f"S_{p + 1}_1_1_1"], row[f"T_{p + 1}_1_1_1"] = complex(x.xs[p, 0] + x.xt[p, 0]), 0j
        row[f"S_{p + 1}_1_2_1"], row[f"T_{p + 1}_1_2_1"] = complex(x.xs[p, 1]), complex(x.xt[p, 1])
    _, gate_amps, _, drain_amps = _supplies(point)
    row |= {"FI_1": gate_amps, "FI_2": drain_amps + float(x.current_change(a))}
    return row | {"XY_1_2_1": 0j, "XY_2_2_1": complex(2 * x.xi[1])}
