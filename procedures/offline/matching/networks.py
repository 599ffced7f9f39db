"""Matching networks for the reflections that a run measured, and what they should give."""

import cmath
from dataclasses import dataclass, replace

import numpy as np

from bench.errors import InputError
from bench.formats import units
from procedures.results import files
from procedures.results.groups import pull
from procedures.results.point import Point, predict_waves
from procedures.results.run import Run
from rfmath import presenting
from rfmath.arrays import Complexes, Reals
from rfmath.microstrip import Substrate

LARGE_MISS = 0.05
"""Between a presented reflection and the measured one."""


@dataclass(frozen=True, eq=False)
class Side:
    """One network. Its arrays have a value for each point."""

    name: str
    """``input`` or ``output``."""
    network: presenting.Network
    wanted: Complexes
    presented: Complexes
    loss: Reals
    """In dB."""

    @property
    def misses(self) -> Reals:
        return np.abs(self.presented - self.wanted)


@dataclass(frozen=True, eq=False)
class Design:
    """Both networks in one technology. Its arrays have a value for each point, in dBm."""

    name: str
    """``lumped`` or ``microstrip``."""
    input: Side
    output: Side
    drive: Reals
    """From the 50 ohm source, to give the transistor its measured drive. An oscillator's is NaN."""
    output_power: Reals
    """Predicted, into the 50 ohm load. NaN where the miss is too large to predict across."""

    @property
    def sides(self) -> tuple[Side, Side]:
        return self.input, self.output

    @property
    def worst_miss(self) -> float:
        return float(max(side.misses.max() for side in self.sides))


@dataclass(frozen=True, eq=False)
class Match:
    run: Run
    points: tuple[Point, ...]
    """In rising order of frequency."""
    substrate: Substrate
    lumped: Design
    microstrip: Design
    warnings: tuple[str, ...]

    @property
    def designs(self) -> tuple[Design, Design]:
        return self.lumped, self.microstrip

    @property
    def frequencies(self) -> Reals:
        return np.array([point.frequency for point in self.points])

    @property
    def problems(self) -> tuple[str, ...]:
        """Reasons not to build a design."""
        return tuple(
            f"the {design.name} {side.name} network misses by {side.misses.max():.3f} at "
            f"{units.hertz(self.frequencies[side.misses.argmax()])}, more than {LARGE_MISS}"
            for design in self.designs
            for side in design.sides
            if side.misses.max() > LARGE_MISS
        )

    @property
    def limits(self) -> tuple[str, ...]:
        """What the designs leave out."""
        return (
            "Bias feeds and DC blocks are not included; both networks pass DC.",
            "Lumped elements are ideal. Strips have loss and dispersion, but their junctions, "
            "steps and open ends are not modelled.",
            "The loads at the harmonics were not measured and differ from the tuners', which moves "
            "a compressed transistor's power and an oscillator's frequency.",
            "Away from the measured frequencies, nothing here shows that the circuit will not "
            "oscillate. Check that with small-signal S-parameters over a wide band.",
        )


def states(run: Run) -> list[list[Point]]:
    """The points of each state, flagged ones too. Of a pull, the best on each chart."""
    points, plan = list(run.points), run.record.plan
    if run.record.command == "loadpull":
        best = [chart.best(pull.METRICS[plan.objective]) for chart in run.pulls]
        charted = {pull.chart_of(plan.pull, point.state) for point in best}
        lost = {pull.chart_of(plan.pull, point.state): point for point in points}
        points = best + [point for chart, point in lost.items() if chart not in charted]
        points = [replace(p, state=pull.chart_of(plan.pull, p.state)) for p in points]
    return files.by_state(run.record, points)


def design(run: Run, substrate: Substrate, state: int | None = None) -> Match:
    """``state`` counts from 1, as the run's ``result-NNN.s2p`` files do."""
    groups = states(run)
    if not groups:
        raise InputError(f"{run.path}: it has no points. Resume it, or measure again")
    if state is None and len(groups) > 1:
        raise InputError(
            f"{run.path}: it has {len(groups)} states. Choose one with --state 1 to {len(groups)}"
        )
    if state is not None and not 1 <= state <= len(groups):
        raise InputError(f"state: {run.path} has no state {state}. Give 1 to {len(groups)}")
    group = groups[(state or 1) - 1]
    points = tuple(sorted((p for p in group if not _objection(p)), key=lambda p: p.frequency))
    if not points:
        raise InputError(
            f"{run.path}: no point of this state can be used ({_objection(group[0])}). "
            "Measure it again"
        )
    warnings = [
        f"{units.hertz(p.state.frequency)} is left out: {why}"
        for p in group
        if (why := _objection(p))
    ]
    warnings += [f"{units.hertz(p.frequency)}: {text}" for p in points for text in p.warnings]
    if run.record.status != "complete":
        warnings.append(f"the run is {run.record.status}, so points may be missing")
    if not all(bound.met for bound in run.bounds):
        warnings.append("the run did not meet its specification")
    ohm = run.record.bench.fixture.strip_impedance
    lumped, strips = (_design(points, on, ohm) for on in (None, substrate))
    return Match(run, points, substrate, lumped, strips, tuple(warnings))


def _objection(point: Point) -> str:
    known = cmath.isfinite(point.source_reflection + point.load_reflection)
    return "; ".join(point.flags) or ("" if known else "its reflections are unknown")


def _design(points: tuple[Point, ...], substrate: Substrate | None, ohm: float) -> Design:
    at = np.array([point.frequency for point in points], float)

    def side(name: str, wanted: Complexes) -> Side:
        if substrate:
            network = presenting.microstrip(at, wanted, substrate, ohm)
        else:
            network = presenting.lumped(at, wanted, ohm)
        return Side(name, network, wanted, network.reflection(at, ohm), network.loss(at))

    source = side("input", np.array([point.source_reflection for point in points]))
    load = side("output", np.array([point.load_reflection for point in points]))
    power = np.array(list(map(_power, points, source.presented, load.presented)))
    drive = np.array([point.drive for point in points], float)
    name = "microstrip" if substrate else "lumped"
    return Design(name, source, load, drive + source.loss, power - load.loss)


def _power(point: Point, source: complex, load: complex) -> float:
    """At the transistor. An oscillator's is the measured one."""
    if max(abs(source - point.source_reflection), abs(load - point.load_reflection)) > LARGE_MISS:
        return np.nan
    if point.drive is None:
        return point.output_power
    if point.state.power_only:  # with no S, the miss cannot be counted
        return point.output_power
    return predict_waves(point, source=source, load=load).output_power
