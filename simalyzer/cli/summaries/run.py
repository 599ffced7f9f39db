"""A run or its estimate, for the terminal and for ``--json``."""

from collections import Counter

import numpy as np

from bench.formats import units
from bench.records.run import ENDS, State
from bench.settings.tuning import polar
from procedures.planning.estimate import Estimate
from procedures.results.groups.pull import METRICS
from procedures.results.one_port import OnePort
from procedures.results.point import Point, predict_waves
from procedures.results.run import Run
from rfmath import stability
from rfmath.arrays import Complexes
from rfmath.methods import s_error
from simalyzer.cli.screen import Screen
from simalyzer.cli.summaries import amplifier, labels, noise, non_standard, power
from simalyzer.cli.summaries.bench import bench_name
from simalyzer.cli.summaries.labels import half_width, number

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


def polar_row(s: Complexes) -> list[str]:
    return [polar(value) for value in s.T.ravel()]


def show_run(screen: Screen, run: Run) -> None:
    record = run.record
    planes = record.calibration.fixture.planes
    screen.say(f"{record.device.name} on {bench_name(record.bench)}, at {planes}")
    screen.say()
    for objection in record.waived:
        screen.warn(f"the calibration was used although {objection}")
    measured = [point for point in run.points if np.isfinite(point.b).all()]
    if record.plan.method == "all":
        _compare(screen, measured)
    if record.command == "loadpull":
        _pulls(screen, run)
    elif record.plan.port and measured:
        _one_port(screen, measured, record.plan.port)
    elif shown := [
        p for p in measured if record.plan.method != "all" or p.state.method == "adequate"
    ]:
        _tables(screen, shown)
    if not record.plan.port:
        power.sweeps(screen, run)
    noise.show(screen, run)
    for quiescent in run.quiescent:
        screen.say(f"For {quiescent.bias.text}, {quiescent.text}")
    for sentence in run.optima_on_bounds:
        screen.warn(sentence)
    amplifier.show(screen, run)
    if run.bounds:
        rows = [(b.name, b.wanted, b.found, "met" if b.met else "NOT MET") for b in run.bounds]
        screen.table(("Bound", "Wanted", "Found", ""), rows, text=4)
    non_standard.show(screen, run)
    for why, count in Counter(why for _, why in run.skipped).items():
        screen.say(f"Left out {count} of the states: {why}")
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
    names = dict(zip(run.points, labels.of(run.points)[1], strict=True))
    warned = Counter(warning for point in run.points for warning in point.warnings)
    everywhere = [warning for warning, count in warned.items() if count == len(measured) > 1]
    for warning in everywhere:
        screen.warn(f"every point: {warning}")
    for point in run.points:
        for warning in (warning for warning in point.warnings if warning not in everywhere):
            screen.warn(f"{names[point]}: {warning}")
        if point.flags:
            screen.say(f"! {names[point]}: {'; '.join(point.flags)}")
    screen.say(f"Bench time {units.duration(run.bench_time)}. Saved in {run.path}")
    if (run.path / "report.html").exists():
        screen.say(f"Report: {run.path / 'report.html'}")
    screen.result(
        path=str(run.path),
        bench=record.bench.name,
        simulated=bool(record.bench.simulator),
        calibration=record.calibration_folder,
        bench_time_s=run.bench_time,
        points=run.rows(),
        skipped=[
            {"state": state.model_dump(mode="json"), "why": why} for state, why in run.skipped
        ],
    )
    screen.result(sweeps=run.sweep_rows(), optima_on_bounds=list(run.optima_on_bounds))
    if record.command == "tune":
        screen.result(bounds=[{**vars(bound), "met": bound.met} for bound in run.bounds])
    unmet = [f"{b.name} is {b.found}, not {b.wanted}" for b in run.bounds if not b.met]
    if record.status != "complete":
        screen.fail(1, f"the run is {record.status}. `simalyzer resume {run.path}` finishes it")
    elif not run.points:
        screen.fail(1, f"nothing was measured: {run.skipped[0][1]}")
    elif unmet and not run.flagged:
        screen.fail(1, f"the specification is not met at the best point found: {'; '.join(unmet)}")
    elif run.flagged:
        screen.fail(
            1,
            f"{len(run.flagged)} of {len(run.points)} points cannot be trusted "
            f"({run.flagged[0].flags[0]}). points.csv flags them; no Touchstone file holds them",
        )


def show_estimate(screen: Screen, estimate: Estimate) -> None:
    steps = [
        (step.what, _state(step.state), units.duration(step.seconds)) for step in estimate.steps
    ]
    screen.table(("Step", "State", "Takes"), steps, text=2)
    screen.say(f"All limits are met. About {units.duration(estimate.seconds)} of bench time.")
    screen.result(
        bench_time_s=estimate.seconds,
        steps=[
            {**vars(step), "state": step.state and step.state.model_dump(mode="json")}
            for step in estimate.steps
        ],
    )


def _state(state: State | None) -> str:
    if state is None:
        return ""
    parts = [units.hertz(state.frequency)]
    parts += [labels.level(state)] * (state.drive is not None)
    parts += [state.bias.text] if state.bias else []
    for side in ENDS:
        if (target := state.target(side)) is not None:
            parts.append(
                f"{side} {polar(target)}" + " (active)" * (side == "load" and state.active)
            )
        elif any(volts := state.stubs(side)):
            parts.append(f"{side} {','.join(f'{v:g}V' for v in volts)}")
    return ", ".join(parts + [state.method] * (state.method != "adequate"))


def _tables(screen: Screen, points: list[Point]) -> None:
    """Narrow tables, each of which leads with what was swept."""
    swept, names = labels.of(points)
    rows = [(_standing(point) + name, point) for name, point in zip(names, points, strict=True)]
    if not points[0].state.power_only:
        lines = [
            line for name, p in rows for line in ([name, *polar_row(p.s)], _s_radii(p)) if line
        ]
        screen.table((swept, *S_NAMES), lines)
    lines = [line for name, p in rows for line in ([name, *_operating_point(p)], _radii(p)) if line]
    screen.table((swept, *HEADINGS[1:]), lines)
    power.details(screen, swept, rows)
    if known := [point.uncertainty for point in points if point.uncertainty]:
        largest = Counter(found.largest_source for found in known).most_common(1)[0][0]
        screen.say(f"± gives the 95 % uncertainty. Its largest source: {largest}.")
    biases = {point.state.bias for point in points}
    if len(biases) == 1 and (bias := biases.pop()) and not bias.idq:
        screen.say(bias.text.replace("gate", "Gate"))


def _one_port(screen: Screen, points: list[Point], port: int) -> None:
    swept, names = labels.of(points)
    rows = []
    for name, point in zip(names, points, strict=True):
        found = OnePort.of(point, port)
        reflection = polar(found.reflection), half_width(found.reflection_u95, 4)
        impedance = f"{found.impedance:.1f}", half_width(found.impedance_u95, 1)
        rows.append([_standing(point) + name, *reflection, *impedance])
    screen.table((swept, f"Reflection at port {port}", "95 %", "Impedance, ohm", "95 %"), rows)


def _s_radii(point: Point) -> list[str]:
    return ["", *(f"±{r:.2g}" for r in point.uncertainty.s.T.ravel())] if point.uncertainty else []


def _radii(point: Point) -> list[str]:
    if not (found := point.uncertainty):
        return []
    drive, gain = (None, None) if point.drive is None else (found.drive, found.gain)
    return [
        "",
        *(f"±{found.radius(side):.2g}" for side in ENDS),
        *(half_width(value, 2) for value in (drive, found.output_power, gain)),
        half_width(point.drain_current_u95, 1, 1e3),
        half_width(point.efficiency_u95, 1, 100),
    ]


def _pulls(screen: Screen, run: Run) -> None:
    optima = []
    for point in run.small_signal:
        if not point.flags:
            factors = f"K = {stability.rollett(point.s):.2f}, mu = {stability.mu(point.s):.2f}"
            screen.say(f"At {units.hertz(point.frequency)} and small signal, {factors}")
    for pull in run.pulls:
        state = pull.points[0].state.but(**{pull.side: (), f"{pull.side}_target": None})
        screen.say(f"{len(pull.points)} {pull.side}s at {_state(state)}")
        best = {
            name: pull.best(m) for name, m in METRICS.items() if np.isfinite(pull.values(m)).any()
        }
        rows = [r for n, p in best.items() for r in ([n, *_operating_point(p)], _radii(p)) if r]
        screen.table(("Best for", *HEADINGS[1:]), rows, text=1)
        power.details(screen, "Best for", list(best.items()))
        optima.append({name: run.points.index(point) for name, point in best.items()})
    screen.result(best=optima)


def _compare(screen: Screen, points: list[Point]) -> None:
    """Each method beside the adequate one, and the output power that its S predicts."""
    for adequate in (point for point in points if point.state.method == "adequate"):
        frequency, reference = adequate.frequency, adequate.s
        group = [p for p in points if p.state.but(method="adequate") == adequate.state]
        screen.table(
            (units.hertz(frequency), *S_NAMES),
            ([("!" if p.flags else "") + p.state.method, *polar_row(p.s)] for p in group),
            text=1,
        )
        screen.table(
            ("", "Difference from adequate", "Predicted output, dBm", "Measured"),
            (
                (
                    point.state.method,
                    f"{s_error(point.s, reference).max():.3f}",
                    number(predict_waves(point, conjugate_terms=False).output_power, 2),
                    number(point.output_power, 2),
                )
                for point in group
            ),
            text=1,
        )


def _standing(point: Point) -> str:
    return "!" if point.flags else "~" if point.interpolated else ""


def _operating_point(point: Point) -> list[str]:
    return [
        polar(point.source_reflection),
        polar(point.load_reflection),
        *(number(value, 2) for value in (point.drive, point.output_power, point.gain)),
        number(point.drain_current, 1, 1e3),
        number(point.efficiency, 1, 100),
    ]
