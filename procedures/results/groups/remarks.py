"""What a run's points cannot say one by one: optima on a bound, and a drifting bias."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from bench.records.log import Log
from bench.records.marks import QuiescentMark
from bench.records.run import ENDS, State
from bench.settings.device import BiasPoint
from bench.settings.specification import Search
from procedures.results.groups.pull import Pull, chart_of
from procedures.results.groups.reach import Reach
from procedures.results.point import Point

DRIFTED = 0.05
NEIGHBOURS = 3


@dataclass(frozen=True)
class Quiescent:
    """In volts and amperes. ``end`` is None if the job did not come so far."""

    bias: BiasPoint
    gate: float
    start: float
    end: float | None

    @property
    def has_drifted(self) -> bool:
        return self.end is not None and abs(self.end - self.start) > DRIFTED * self.start

    @property
    def text(self) -> str:
        end = "" if self.end is None else f", and {1e3 * self.end:.3g} mA at the end"
        return f"a gate of {self.gate:.3f} V gave {1e3 * self.start:.3g} mA with no drive{end}"


def quiescent(log: Log) -> tuple[Quiescent, ...]:
    """A job that is resumed finds each voltage again."""
    found: list[Quiescent] = []
    for mark in log.marked(QuiescentMark):
        if not mark.is_last:
            found.append(Quiescent(mark.bias, mark.gate, mark.amps, None))
            continue
        index = max(n for n, known in enumerate(found) if known.bias == mark.bias)
        found[index] = replace(found[index], end=mark.amps)
    return tuple(found)


def against_drift(points: Sequence[Point], found: Sequence[Quiescent]) -> tuple[Point, ...]:
    drifted = {one.bias: f"the bias drifted: {one.text}" for one in found if one.has_drifted}
    return tuple(
        replace(point, warnings=(*point.warnings, drifted[bias]))
        if (bias := point.state.bias) in drifted and bias
        else point
        for point in points
    )


def pull_edges(reach: Reach, pull: Pull, best: Point, failed: Sequence[State]) -> list[str]:
    """What hems in a pull's best point. ``failed`` are the flagged and the skipped states."""
    side, at = pull.side, best.reflection(pull.side)
    found = reach.edges(best.frequency, side, at)
    chart = chart_of(side, best.state)
    lost = [state.target(side) for state in failed if chart_of(side, state) == chart]
    distances = sorted(abs(pull.reflections - at))[: NEIGHBOURS + 1]
    if any(target is not None and abs(target - at) <= distances[-1] for target in lost):
        found.append(f"the {side}s that could be measured")
    return found


def search_edges(reach: Reach, point: Point) -> list[str]:
    """What hems in the point at which a search has ended."""
    search, state, found = reach.plan.search or Search(), point.state, []
    for side in ENDS:
        if state.target(side) is not None and getattr(search, side) is not False:
            edges = reach.edges(state.frequency, side, point.reflection(side))
            found += [f"{edge}, for the {side}" for edge in edges]
    values = {"drive": state.drive, **(vars(state.bias) if state.bias else {})}
    for name in ("drive", "gate", "drain"):
        span, value = search.span(name), values.get(name)
        if span and value is not None and min(abs(value - end) for end in span) < 1e-3:
            found.append(f"search.{name}")
    return found
