"""Calibrations and runs, for the terminal and for ``--json``."""

import cmath
import math

import numpy as np

from bench import units
from bench.calibration import Calibration
from bench.config import BenchConfig
from procedures.point import Point, predict_waves
from procedures.run import Run
from rfmath.arrays import Complexes
from rfmath.methods import s_error
from simalyzer.screen import Screen

S_NAMES = ("S11", "S21", "S12", "S22")
HEADINGS = (
    "Frequency",
    "Source",
    "Load",
    "Drive\ndBm",
    "Output\ndBm",
    "Gain\ndB",
    "Drain\nmA",
    "Eff.\n%",
)


def polar(value: complex) -> str:
    """Magnitude and degrees, as in ``0.500@120.0``."""
    digits = 4 if abs(value) < 0.1 else 3 if abs(value) < 10 else 2
    return f"{abs(value):.{digits}f}@{math.degrees(cmath.phase(value)):.1f}"


def polar_row(s: Complexes) -> list[str]:
    return [polar(value) for value in s.T.ravel()]


def bench_name(config: BenchConfig) -> str:
    return f"{config.name} (simulated)" if config.simulator else config.name


def show_calibration(screen: Screen, calibration: Calibration) -> None:
    worst: dict[str, float] = {}
    for check in calibration.checks:
        step = check.step.partition(",")[0]
        worst[step] = max(worst.get(step, 0.0), check.value / check.limit)
    screen.table(
        ("Step", "Worst residual, of its limit"),
        ((step, f"{share:.0%}") for step, share in worst.items()),
        text=1,
    )
    band = calibration.frequencies
    span = units.hertz(band[0])
    if len(band) > 1:
        span = f"{len(band)} frequencies from {span} to {units.hertz(band[-1])}"
    screen.say(f"Calibrated {bench_name(calibration.bench)} at {span}.")
    screen.say(f"Bench time {units.duration(calibration.bench_time)}. Saved in {calibration.path}")
    screen.result(
        path=str(calibration.path),
        bench=calibration.bench.name,
        simulated=bool(calibration.bench.simulator),
        frequencies_Hz=band,
        bench_time_s=calibration.bench_time,
        checks=[check.model_dump() for check in calibration.checks],
    )


def show_run(screen: Screen, run: Run) -> None:
    record = run.record
    screen.say(f"{record.device.name} on {bench_name(record.bench)}, at the microstrip planes")
    screen.say()
    measured = [point for point in run.points if np.isfinite(point.s).all()]
    if record.plan.method == "all":
        _compare(screen, measured)
    elif measured:
        screen.table(("Frequency", *S_NAMES), ([_label(p), *polar_row(p.s)] for p in measured))
    if shown := [
        p for p in measured if record.plan.method != "all" or p.state.method == "adequate"
    ]:
        screen.table(HEADINGS, ([_label(point), *_operating_point(point)] for point in shown))
    for point in measured:
        if point.oscillation_miss is not None:
            screen.say(
                f"It oscillates at {units.hertz(point.frequency)} with "
                f"{point.output_power:.2f} dBm. Probed {units.hertz(round(point.offset, -3))} to "
                "either side, S meets the "
                f"oscillation condition within {point.oscillation_miss:.4f}."
            )
    if any(point.interpolated for point in measured):
        screen.say("~ between calibrated frequencies")
    for point in run.points:
        for warning in point.warnings:
            screen.warn(f"{units.hertz(point.frequency)}: {warning}")
        if point.flags:
            screen.say(f"! {units.hertz(point.frequency)}: {'; '.join(point.flags)}")
    screen.say(f"Bench time {units.duration(run.bench_time)}. Saved in {run.path}")
    screen.result(
        path=str(run.path),
        bench=record.bench.name,
        simulated=bool(record.bench.simulator),
        calibration=record.calibration_folder,
        bench_time_s=run.bench_time,
        points=run.rows(),
    )
    if run.flagged:
        screen.fail(
            1,
            f"{len(run.flagged)} of {len(run.points)} points cannot be trusted "
            f"({run.flagged[0].flags[0]}). points.csv flags them; no .s2p file holds them",
        )


def _compare(screen: Screen, points: list[Point]) -> None:
    """Each method beside the adequate one, and the output power that its S predicts."""
    adequate = {p.frequency: p.s for p in points if p.state.method == "adequate"}
    for frequency, reference in adequate.items():
        group = [point for point in points if point.frequency == frequency]
        screen.table(
            (units.hertz(frequency), *S_NAMES),
            ([("!" if p.flags else "") + p.state.method, *polar_row(p.s)] for p in group),
            text=1,
        )
        screen.table(
            ("", "Distance from adequate", "Predicted output, dBm", "Measured"),
            (
                (
                    point.state.method,
                    f"{s_error(point.s, reference).max():.3f}",
                    _number(predict_waves(point, conjugate_terms=False).output_power, 2),
                    _number(point.output_power, 2),
                )
                for point in group
            ),
            text=1,
        )


def _label(point: Point) -> str:
    return ("!" if point.flags else "~" if point.interpolated else "") + units.hertz(
        point.frequency
    )


def _operating_point(point: Point) -> list[str]:
    return [
        polar(point.source_reflection),
        polar(point.load_reflection),
        *(_number(value, 2) for value in (point.drive, point.output_power, point.gain)),
        _number(point.drain_current, 1, 1e3),
        _number(point.efficiency, 1, 100),
    ]


def _number(value: float | None, digits: int, scale: float = 1.0) -> str:
    return "-" if value is None or not math.isfinite(value) else f"{value * scale:.{digits}f}"
