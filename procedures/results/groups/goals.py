"""How points stand against a specification."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from bench.formats import units
from bench.settings.specification import Goal
from procedures.results.groups.amplifier import Figures
from procedures.results.groups.pull import METRICS
from procedures.results.point import Point
from rfmath.arrays import Reals

SPARE = 0.1
"""A search aims this far inside each bound, in dB, so that the final measurement meets it too."""
PENALTY = 10.0
HOPELESS = -1e6
RETURN_LOSS_WEIGHT, NOISE_FIGURE_WEIGHT, PHASE_NOISE_WEIGHT = 0.3, 1.5, 0.3
DOUBTFUL = 1.0
"""A return loss that may be this many dB lower says so."""
_LIMITS = (
    ("output_min", "output_power", "dBm", 1.0),
    ("output_max", "output_power", "dBm", 1.0),
    ("gain_min", "gain", "dB", 1.0),
    ("gain_max", "gain", "dB", 1.0),
    ("input_return_loss_min", "input_return_loss", "dB", RETURN_LOSS_WEIGHT),
    ("efficiency_min", "efficiency", "%", 1.0),
    ("pae_min", "power_added_efficiency", "%", 1.0),
    ("noise_figure_max", "noise_figure", "dB", NOISE_FIGURE_WEIGHT),
)


@dataclass(frozen=True)
class Bound:
    name: str
    wanted: str
    found: str
    margin: float
    """Negative if it is not met. Margins are in dB, or scaled to be comparable."""

    @property
    def met(self) -> bool:
        return self.margin >= 0


@dataclass(frozen=True)
class Limit:
    """A bound on a figure that a point has."""

    name: str
    figure: str
    value: float
    unit: str
    weight: float = 1.0

    @property
    def is_least(self) -> bool:
        return self.name.endswith("min")

    @property
    def wanted(self) -> str:
        return f"at {'least' if self.is_least else 'most'} {self.value:g} {self.unit}"

    def text(self, found: float) -> str:
        return f"{100 * found:.1f} %" if self.unit == "%" else f"{found:.2f} {self.unit}"

    def margin(self, found: Reals | float) -> Reals:
        if self.unit == "%":
            return _decibels(100 * found / self.value)
        above = np.minimum(found, 200) - self.value
        return np.asarray(self.weight * (above if self.is_least else -above))


def limits(goal: Goal) -> list[Limit]:
    return [
        Limit(name, figure, value, unit, weight)
        for name, figure, unit, weight in _LIMITS
        if (value := getattr(goal, name)) is not None
    ]


def bounds(
    goal: Goal, points: Sequence[Point], figures: Figures | None = None
) -> tuple[Bound, ...]:
    """Each at the point that meets it least. ``figures`` stand in for the points' own."""
    worst: dict[str, Bound] = {}
    for n, point in enumerate(points):
        at = f" at {units.hertz(point.frequency)}" if len(points) > 1 else ""
        own = {name: float(values[n]) for name, values in (figures or {}).items()}
        for name, wanted, found, margin in _margins(goal, point, own):
            margin = margin if math.isfinite(margin) and not point.flags else HOPELESS
            if name not in worst or margin < worst[name].margin:
                shown = "no valid result" if margin == HOPELESS else found
                worst[name] = Bound(name, wanted, shown + at, margin)
    return tuple(worst.values())


def score(goal: Goal, point: Point) -> float:
    """What a search makes as large as it can. It allows for a noise figure's uncertainty."""
    figures = {name: np.array(_number(getattr(point, name))) for _, name, *_ in _LIMITS}
    figures["noise_figure"] += point.noise.u95 if point.noise else 0.0
    return HOPELESS if point.flags else float(scores(goal, figures))


def scores(goal: Goal, figures: Figures) -> Reals:
    total = np.zeros(figures["gain"].shape)
    for limit in limits(goal):
        total += PENALTY * np.minimum(limit.margin(figures[limit.figure]) - SPARE, 0.0)
    if goal.minimise:
        total -= figures["noise_figure"]
    elif goal.maximise:
        value = figures[METRICS[goal.maximise]]
        total += _decibels(value) if goal.maximise in ("efficiency", "pae") else value
    return np.where(np.isfinite(total), total, HOPELESS)


def _decibels(ratio: Reals | float) -> Reals:
    return np.asarray(10 * np.log10(np.maximum(ratio, 1e-9)))


def _margins(
    goal: Goal, point: Point, figures: Mapping[str, float]
) -> Iterator[tuple[str, str, str, float]]:
    for limit in limits(goal):
        value = figures[limit.figure] if figures else _number(getattr(point, limit.figure))
        found, least = limit.text(value), None if figures else point.least_return_loss
        if limit.figure == "input_return_loss" and least is not None and value - least > DOUBTFUL:
            found += f" (sure of {least:.0f} dB)"
        yield limit.name, limit.wanted, found, float(limit.margin(value))
    read = {one.offset: one for one in point.phase_noise}
    for offset, most in goal.phase_noise_max or ():
        level, is_bound = (one.level, one.is_bound) if (one := read.get(offset)) else (math.nan, 0)
        found = f"{'at most ' * is_bound}{level:.1f} dBc/Hz"
        name, margin = (
            f"phase_noise_max at {units.hertz(offset)}",
            PHASE_NOISE_WEIGHT * (most - level),
        )
        yield name, f"at most {most:g} dBc/Hz", found, margin
    if goal.frequency:
        off = 100 * abs(point.frequency / goal.frequency - 1) / goal.frequency_tolerance
        wanted = f"{units.hertz(goal.frequency)} ± {goal.frequency_tolerance:g} %"
        yield "frequency", wanted, units.hertz(point.frequency), (1 - off) / 6


def _number(value: float | None) -> float:
    return math.nan if value is None else value
