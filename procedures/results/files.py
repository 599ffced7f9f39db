"""The files that are derived from a run's points."""

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from bench.formats import files, units
from bench.records.run import ENDS, RunRecord, State
from bench.settings.tuning import polar
from procedures.results.groups.power_sweep import PowerSweep
from procedures.results.point import Point
from rfmath.arrays import Complexes
from rfmath.uncertainty import QUANTITIES

if TYPE_CHECKING:
    import skrf

Cell = str | float | bool | None
Row = dict[str, Cell]

X_PARAMETERS_VERSION = 1
_CONDITIONS = ("Method", "Drive", "Bias", "Source", "Load")


def write(folder: Path, record: RunRecord, points: Sequence[Point]) -> None:
    from bench.formats import touchstone  # scikit-rf is slow to import

    if points:
        files.replace_text(folder / "points.csv", csv_text(rows(record, points)))
    for name, group in by_file(record, points).items():
        if not all(point.flags for point in group):
            text = touchstone.text(network(record, group), list(comments(record, group)))
            files.replace_text(folder / name, text)
    has_blocks = len(by_file(record, points)) > 1 and not record.plan.port
    if has_blocks and not all(point.flags for point in points):
        files.replace_text(folder / "result.mdf", _mdif(record, by_file(record, points).values()))
    if terms := [
        _x_parameters(point) for point in points if point.x_parameters and not point.flags
    ]:
        text = json.dumps({"version": X_PARAMETERS_VERSION, "points": terms})
        files.replace_text(folder / "x_parameters.json", text + "\n")


def by_state(record: RunRecord, points: Sequence[Point]) -> list[list[Point]]:
    """The points that differ in frequency alone."""
    groups: dict[object, list[Point]] = {}
    for point in points:
        key = None if record.command == "tune" else _across_frequency(point.state)
        groups.setdefault(key, []).append(point)
    return list(groups.values())


def by_file(record: RunRecord, points: Sequence[Point]) -> dict[str, list[Point]]:
    """Each state has a Touchstone file, if S was measured."""
    groups = by_state(record, points) if record.plan.reads_s else []
    suffix = "s1p" if record.plan.port else "s2p"
    if len(groups) == 1:
        return {f"result.{suffix}": groups[0]}
    return {f"result-{n:03d}.{suffix}": group for n, group in enumerate(groups, 1)}


def _across_frequency(state: State) -> State:
    """A reflection that was asked for takes other voltages at each frequency."""
    source = state.source if state.source_target is None else ()
    return state.but(
        frequency=0.0,
        active=False,
        source=source,
        load=state.load if state.load_target is None else (),
    )


def _mdif(record: RunRecord, groups: Iterable[Sequence[Point]]) -> str:
    from bench.formats import mdif

    blocks = []
    for number, points in enumerate(groups, 1):
        if good := [point for point in points if not point.flags]:
            state, variables = good[0].state, {"state": float(number)}
            if state.drive is not None:
                variables["drive"] = state.drive
            if state.bias:
                variables |= {"gate": good[0].gate_voltage or 0.0, "drain": state.bias.drain}
            for side in ENDS:
                target = state.target(side)
                value = good[0].reflection(side) if target is None else target
                variables |= {f"{side}_re": value.real, f"{side}_im": value.imag}
            blocks.append((variables, network(record, points)))
    return mdif.text(blocks)


def network(record: RunRecord, points: Sequence[Point]) -> "skrf.Network":
    from bench.formats import touchstone

    good = sorted((point for point in points if not point.flags), key=lambda p: p.frequency)
    own = slice(record.plan.port - 1, record.plan.port) if record.plan.port else slice(None)
    return touchstone.network(
        [point.frequency for point in good],
        np.array([point.s for point in good]).reshape(-1, 2, 2)[:, own, own],
        record.bench.fixture.strip_impedance,
        record.device.name,
    )


def rows(record: RunRecord, points: Sequence[Point]) -> list[Row]:
    names = {
        id(p): name for name, group in by_file(record, points).items() for p in group if not p.flags
    }
    return [
        {"device": record.device.name, **_row(p), "file": names.get(id(p)), **_later_columns(p)}
        for p in points
    ]


def csv_text(table: Sequence[Row]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(table[0])
    writer.writerows([_spreadsheet_cell(value) for value in row.values()] for row in table)
    return text.getvalue()


def _spreadsheet_cell(value: Cell) -> Cell:
    """Text that a spreadsheet would take for a formula gets the apostrophe that says it is not."""
    if isinstance(value, str) and value.lstrip()[:1] in ("=", "+", "-", "@"):
        return f"'{value}"
    return value


def identity(record: RunRecord) -> Iterator[str]:
    simulated = " (simulated)" if record.bench.simulator else ""
    yield f"Device {record.device.name}, at {record.calibration.fixture.planes}"
    yield f"Measured {record.started:%Y-%m-%d %H:%M} UTC on {record.bench.name}{simulated}"
    if record.status != "complete":
        yield f"INCOMPLETE: the run is {record.status}"


def conditions(points: Sequence[Point]) -> Iterator[str]:
    """What was asked for at all of these points."""
    each = [list(_conditions(point.state)) for point in points]
    for name, texts in zip(_CONDITIONS, zip(*each, strict=True), strict=True):
        if texts[0]:
            yield f"{name}: {texts[0] if len(set(texts)) == 1 else 'varies; see points.csv'}"


def _conditions(state: State) -> Iterator[str]:
    yield state.method
    if state.is_levelled:
        is_output = state.output is not None
        goal = f"{state.output:g} dBm out" if is_output else f"{state.compression:g} dB compression"
        yield f"levelled to {goal}"
    else:
        yield "none, since it oscillates" if state.drive is None else f"{state.drive:g} dBm"
    yield state.bias.text if state.bias else ""
    for end in ENDS:
        volts = f"stubs at {','.join(f'{v:g}V' for v in state.stubs(end))}"
        yield volts if (target := state.target(end)) is None else f"reflection {polar(target)}"


def comments(record: RunRecord, points: Sequence[Point]) -> Iterator[str]:
    yield from identity(record)
    yield from conditions(points)
    if record.plan.port:
        yield f"A one-port, on port {record.plan.port}"
    for point in points:
        if point.flags or point.warnings:
            what, why = ("Left out", point.flags) if point.flags else ("Warning", point.warnings)
            yield f"{what}: {units.hertz(point.frequency)}, {'; '.join(why)}"


def _row(point: Point) -> Row:
    state = point.state
    row: Row = {
        "method": state.method,
        "frequency_Hz": point.frequency,
        "drive_dBm": point.drive,
        "output_dBm": point.output_power,
        "gain_dB": point.gain,
        "compression_dB": point.compression,
        "input_return_loss_dB": point.input_return_loss,
        "gate_V": point.gate_voltage,
        "gate_A": point.gate_current,
        "drain_V": point.drain_voltage,
        "drain_A": point.drain_current,
        "efficiency": point.efficiency,
        "power_added_efficiency": point.power_added_efficiency,
    }
    values = {f"s{i + 1}{j + 1}": point.s[i, j] for j in (0, 1) for i in (0, 1)}
    values |= {"source": point.source_reflection, "load": point.load_reflection}
    for name, value in values.items():
        row[f"{name}_re"], row[f"{name}_im"] = float(value.real), float(value.imag)
    row |= _uncertainties(point)
    source, load = point.stubs or (state.source, state.load)
    row |= {
        "source_stubs": ",".join(f"{volts:g}V" for volts in source),
        "load_stubs": ",".join(f"{volts:g}V" for volts in load),
        "offset_Hz": point.offset,
        "oscillation_miss": point.oscillation_miss,
        "check": point.check,
        "residual": point.residual,
        "interpolated": point.interpolated,
        "flags": "; ".join(point.flags),
        "warnings": "; ".join(point.warnings),
    }
    return _finite(row)


def _uncertainties(point: Point) -> Row:
    """Of 95 %."""
    found = point.uncertainty
    row: Row = {f"{name}_u95": found.radius(name) if found else None for name in QUANTITIES}
    driven = found if point.drive is not None else None
    return row | {
        "drive_u95_dB": driven.drive if driven else None,
        "output_u95_dB": found.output_power if found else None,
        "gain_u95_dB": driven.gain if driven else None,
        "largest_uncertainty": found.largest_source if found else None,
    }


def _later_columns(point: Point) -> Row:
    """New columns go at the end, so that the others keep their places."""
    impedance = point.input_impedance
    row: Row = {
        "drain_u95_A": point.drain_current_u95,
        "efficiency_u95": point.efficiency_u95,
        "power_added_efficiency_u95": point.power_added_efficiency_u95,
        "least_return_loss_dB": point.least_return_loss,
        "reference_gain_dB": point.reference_gain,
        "compression_u95_dB": point.compression_u95,
        "am_pm_deg": point.am_pm,
        "am_pm_u95_deg": point.am_pm_u95,
        "power_gain_dB": point.power_gain,
        "power_gain_u95_dB": point.power_gain_u95,
        "input_ohm_re": None if impedance is None else impedance.real,
        "input_ohm_im": None if impedance is None else impedance.imag,
        "input_u95_ohm": point.input_impedance_u95,
        "harmonic_2_dBc": point.harmonics.get(2),
        "harmonic_3_dBc": point.harmonics.get(3),
        "harmonic_u95_dB": point.harmonics_u95,
        "noise_figure_dB": point.noise_figure,
        "noise_figure_u95_dB": point.noise_figure_u95,
        "noise_source_re": point.noise.source.real if point.noise else None,
        "noise_source_im": point.noise.source.imag if point.noise else None,
    }
    return _finite(row)


def sweep_row(sweep: PowerSweep) -> Row:
    last = sweep.points[-1]
    own = _row(last)
    kept = ("frequency_Hz", "gate_V", "drain_V", "source_re", "source_im", "load_re", "load_im")
    row: Row = {name: own[name] for name in kept}
    row |= {"reference": last.state.gain_reference, "reference_gain_dB": last.reference_gain}
    for name, power in (("p1db", sweep.p1db), ("p3db", sweep.p3db), ("psat", sweep.saturated)):
        row |= {
            f"{name}_dBm": power.output if power else None,
            f"{name}_u95_dB": power.output_u95 if power else None,
            f"{name}_drive_dBm": power.drive if power else None,
            f"{name}_pae": power.power_added_efficiency if power else None,
            f"{name}_pae_u95": power.power_added_efficiency_u95 if power else None,
        }
    return _finite(row)


def _finite(row: Row) -> Row:
    return {k: None if isinstance(v, float) and not math.isfinite(v) else v for k, v in row.items()}


def pairs(values: Complexes) -> object:
    """For JSON: ``[real, imaginary]`` in place of each number."""
    return np.stack([values.real, values.imag], axis=-1).tolist()


def _x_parameters(point: Point) -> dict[str, object]:
    return {
        "frequency_Hz": point.frequency,
        "drive_dBm": point.drive,
        "source": pairs(np.array(point.source_reflection)),
        "load": pairs(np.array(point.load_reflection)),
        **{name: pairs(value) for name, value in vars(point.x_parameters).items()},
    }
