"""Matching networks for the reflections that a run measured, and what they should give."""

import cmath
from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from bench.errors import InputError
from bench.formats import units
from bench.settings.network import NetworkConfig
from procedures.offline.matching.stability import SmallSignal, Stability
from procedures.results import files
from procedures.results.groups import goals, pull
from procedures.results.groups.amplifier import (
    LARGE_MISS,
    Amplifier,
    Figures,
    drive_for,
    noise_through,
)
from procedures.results.point import Point
from procedures.results.run import Run
from rfmath import presenting
from rfmath.arrays import Complexes, Reals
from rfmath.methods import s_error
from rfmath.microstrip import Substrate
from rfmath.networks import Network

COPIES = 2000
NEAR_DB = 0.5
"""With no bounds to meet, a copy is good if its power is this near the nominal one."""
OTHER_S = 0.25


@dataclass(frozen=True, eq=False)
class Side:
    """One network. Its arrays have a value for each point."""

    name: str
    """``input`` or ``output``."""
    network: Network
    wanted: Complexes
    presented: Complexes
    loss: Reals
    """In dB."""

    @property
    def misses(self) -> Reals:
        return np.abs(self.presented - self.wanted)


@dataclass(frozen=True)
class Yield:
    """Of copies whose parts are spread evenly over their tolerances. The transistor stays."""

    share: float
    criterion: str
    output_spread: float
    """In dB: 95 % of the copies are this near the nominal power at every frequency."""


@dataclass(frozen=True, eq=False)
class Design:
    """Both networks in one technology. Its arrays have a value for each point."""

    name: str
    """``lumped`` or ``microstrip``."""
    input: Side
    output: Side
    drive: Reals
    """In dBm from the 50 ohm source. An oscillator's is NaN."""
    figures: Figures
    """At the connectors. NaN where the miss is too large to predict across."""
    is_proved: bool
    """Whether the run was measured between these very networks' reflections."""
    bounds: tuple[goals.Bound, ...]
    production: Yield | None
    stability: Stability

    @property
    def output_power(self) -> Reals:
        return self.figures["output_power"]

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
    config: NetworkConfig
    lumped: Design
    microstrip: Design
    small_signal: SmallSignal
    remarks: tuple[str, ...]
    """On the run."""

    @property
    def substrate(self) -> Substrate:
        return self.config.substrate

    @property
    def designs(self) -> tuple[Design, Design]:
        return self.lumped, self.microstrip

    @property
    def frequencies(self) -> Reals:
        return np.array([point.frequency for point in self.points])

    @property
    def matches_input(self) -> bool:
        return is_untuned(self.run, self.points)

    @property
    def problems(self) -> tuple[str, ...]:
        """Reasons not to build a design. If one was proved, the other's are only warnings."""
        return tuple(text for design in self._offered for text in self._problems(design))

    @property
    def warnings(self) -> tuple[str, ...]:
        found = list(self.remarks)
        for design in self.designs:
            found += self._problems(design) if design not in self._offered else ()
            found += design.stability.warnings(design.name) if self._is_amplifier else ()
            found += [
                f"the {design.name} amplifier's {bound.name} is {bound.found}, not {bound.wanted}"
                for bound in design.bounds
                if not bound.met
            ]
        return tuple(found)

    @property
    def limits(self) -> tuple[str, ...]:
        """What the designs leave out."""
        parts = (
            "Each feed must end in a good RF ground. Its bypass capacitors, the parts' pads and "
            "vias, and the inductors' self-resonance are not modelled."
            if self.lumped.input.network.parts
            else "Lumped elements are ideal. Bias feeds and DC blocks are not included."
        )
        starting = "Nothing here shows that the oscillator starts at this frequency and no other."
        return (
            parts,
            "Strips have loss and dispersion, but no junctions, steps or open ends.",
            "The loads at the harmonics were not measured and differ from the tuners', which moves "
            "a compressed transistor's power and an oscillator's frequency.",
            self.small_signal.statement if self._is_amplifier else starting,
        )

    @property
    def _is_amplifier(self) -> bool:
        return self.points[0].drive is not None

    @property
    def _offered(self) -> list[Design]:
        return [design for design in self.designs if design.is_proved] or list(self.designs)

    def _problems(self, design: Design) -> Iterator[str]:
        for side in design.sides[self.matches_input :]:
            if (miss := side.misses.max()) > LARGE_MISS:
                at = units.hertz(self.frequencies[side.misses.argmax()])
                yield (
                    f"the {design.name} {side.name} network misses by {miss:.3f} at {at}, more "
                    f"than {LARGE_MISS}. Let `tune` search the band for networks, or narrow it"
                )
        if self._is_amplifier:
            yield from design.stability.problems(design.name)


def is_untuned(run: Run, points: tuple[Point, ...]) -> bool:
    """Whether nobody chose the source, so that the input network should match the transistor."""
    if run.amplifier and run.amplifier.input:
        return False
    return all(
        p.drive is not None
        and not (run.record.plan.source or any(p.state.source))
        and p.state.source_target is None
        and abs(p.b[0]) < abs(p.a[0])
        for p in points
    )


def states(run: Run) -> list[list[Point]]:
    """The points of each state, flagged ones too. Of a pull, the best on each chart."""
    points, plan = list(run.points), run.record.plan
    if run.record.command == "loadpull":
        best = [chart.best(pull.METRICS[plan.objective]) for chart in run.pulls]
        charted = {pull.chart_of(plan.pull, point.state) for point in best}
        lost = {pull.chart_of(plan.pull, point.state): point for point in points}
        points = best + [point for chart, point in lost.items() if chart not in charted]
        blank = {replace(p, state=pull.chart_of(plan.pull, p.state)): p for p in points}
        return [[blank[p] for p in group] for group in files.by_state(run.record, list(blank))]
    return files.by_state(run.record, points)


def design(
    run: Run,
    config: NetworkConfig,
    state: int | None = None,
    is_ideal: bool = False,
    small_signal: tuple[Reals, Complexes] | None = None,
) -> Match:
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
    own = {p.frequency: p.s for p in run.small_signal if _judges(p, points[0])}
    hertz = np.array(sorted(own))
    hertz, s = small_signal or (hertz, np.array([own[f] for f in hertz]))
    known = SmallSignal.of(hertz, s, run.record.device.limits.frequency_max)
    for frequency, measured in own.items():
        given = known.s[np.abs(known.hertz - frequency).argmin()]
        if s_error(given, measured).max() > OTHER_S:
            warnings.append(
                f"at {units.hertz(frequency)} the small-signal S that was given is unlike the "
                "measured one. Is it of this bias, and at the same planes?"
            )
    lumped, strips = (
        _design(run, points, config, on, is_ideal, known) for on in (None, config.substrate)
    )
    return Match(run, points, config, lumped, strips, known, tuple(warnings))


def _judges(small: Point, point: Point) -> bool:
    return small.state.bias == point.state.bias and not small.flags


def _objection(point: Point) -> str:
    known = cmath.isfinite(point.source_reflection + point.load_reflection)
    return "; ".join(point.flags) or ("" if known else "its reflections are unknown")


def _design(
    run: Run,
    points: tuple[Point, ...],
    config: NetworkConfig,
    substrate: Substrate | None,
    is_ideal: bool,
    known: SmallSignal,
) -> Design:
    at, ohm = np.array([point.frequency for point in points], float), points[0].ohm
    parts = None if is_ideal else config.parts(float(np.mean(at)))
    tuned = run.amplifier or Amplifier(None, None, 0.0)

    def side(name: str, wanted: Complexes, network: Network | None) -> Side:
        if not network or (network.substrate, network.parts) != (substrate, parts):
            network = presenting.fit(at, wanted, substrate, parts, ohm)
        return Side(name, network, wanted, network.reflection(at, ohm), network.loss(at))

    wanted = np.array([point.source_reflection for point in points])
    if is_untuned(run, points):
        wanted = np.conj([point.b[0] / point.a[0] for point in points])
    source = side("input", wanted, tuned.input)
    load = side("output", np.array([point.load_reflection for point in points]), tuned.output)
    name, networks = "microstrip" if substrate else "lumped", (source.network, load.network)
    stability = Stability.of(known, *networks, ohm)
    if points[0].drive is None:
        is_near = np.maximum(source.misses, load.misses) <= LARGE_MISS
        power = np.where(is_near, [p.output_power for p in points] - load.loss, np.nan)
        figures = {"output_power": power}
        return Design(name, source, load, at * np.nan, figures, False, (), None, stability)

    drive = list(map(drive_for, points, source.presented)) + source.loss
    drive = np.full(len(at), tuned.drive) if tuned.input else drive
    amplifier, goal = Amplifier(*networks, tuple(drive)), run.record.plan.goal
    figures = amplifier.response(points).trusted
    pairs = zip(networks, tuned.sides, strict=True)
    is_proved = any(tuned.sides) and all(own is kept for own, kept in pairs if kept)
    bounds = goals.bounds(goal, points, figures) if goal else ()
    has_yield = parts and run.record.plan.reads_s and np.isfinite(figures["gain"]).all()
    production = _yield(run, amplifier, points, figures) if has_yield else None
    return Design(name, source, load, drive, figures, is_proved, bounds, production, stability)


def _yield(run: Run, amplifier: Amplifier, points: tuple[Point, ...], nominal: Figures) -> Yield:
    goal = run.record.plan.goal
    fits = {fit.frequency: fit for fit in run.noise_parameters if _judges(fit.points[0], points[0])}
    noise = [noise_through(point, fits.get(point.frequency)) for point in points]
    figures = amplifier.response(points, amplifier.draws(COPIES), noise=noise).figures
    off = np.nan_to_num(np.abs(figures["output_power"] - nominal["output_power"]), nan=99.0)
    good, criterion = off <= NEAR_DB, f"are within {NEAR_DB} dB of the predicted power"
    if limits := goals.limits(goal) if goal else []:
        good = np.all([limit.margin(figures[limit.figure]) >= 0 for limit in limits], axis=0)
        criterion = "meet every bound"
    spread = float(np.quantile(off.max(axis=-1), 0.95))
    return Yield(float(np.mean(good.all(axis=-1))), criterion, spread)
