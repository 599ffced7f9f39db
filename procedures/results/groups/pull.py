"""The points of a load-pull or a source-pull that belong on one chart."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from bench.records.run import End, State
from procedures.results.point import Point
from rfmath.arrays import Complexes, Reals

METRICS = {
    "output": "output_power",
    "gain": "gain",
    "efficiency": "efficiency",
    "pae": "power_added_efficiency",
    "noise": "quietness",
}
"""The attribute of a point for each objective."""


@dataclass(frozen=True)
class Pull:
    side: End
    """``source`` or ``load``."""
    points: tuple[Point, ...]
    """Without the flagged ones."""

    @property
    def reflections(self) -> Complexes:
        return np.array([point.reflection(self.side) for point in self.points])

    def values(self, metric: str) -> Reals:
        """Minus infinity where a point has none."""
        values = (getattr(point, metric) for point in self.points)
        return np.array([-math.inf if v is None or math.isnan(v) else v for v in values])

    def best(self, metric: str = "output_power") -> Point:
        """``metric`` is ``output_power``, ``gain``, ``efficiency`` or the power-added one."""
        return self.points[int(self.values(metric).argmax())]


def chart_of(side: End, state: State) -> State:
    """What all states on one chart have in common."""
    return state.tuned(side, (), None)


def group(side: End, points: Iterable[Point]) -> tuple[Pull, ...]:
    charts: dict[State, list[Point]] = {}
    for point in points:
        if not point.flags:
            charts.setdefault(chart_of(side, point.state), []).append(point)
    return tuple(Pull(side, tuple(chart)) for chart in charts.values())
