"""How points stand against a specification."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from bench.formats import units
from bench.settings.specification import Goal
from procedures.results.groups.pull import METRICS
from procedures.results.point import Point
from rfmath.decibels import db

SPARE = 0.1
"""A search aims this far inside each bound, in dB, so that the final measurement meets it too."""
PENALTY = 10.0
HOPELESS = -1e6
RETURN_LOSS_WEIGHT, NOISE_FIGURE_WEIGHT, PHASE_NOISE_WEIGHT = 0.3, 1.5, 0.3
DOUBTFUL = 1.0
"""A return loss that may be this many dB lower says so."""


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


def bounds(goal: Goal, points: Sequence[Point]) -> tuple[Bound, ...]:
    """Each at the point that meets it least."""
    worst: dict[str, Bound] = {}
    for point in points:
        at = f" at {units.hertz(point.frequency)}" if len(points) > 1 else ""
        for name, wanted, found, margin in _margins(goal, point):
            margin = margin if math.isfinite(margin) and not point.flags else HOPELESS
            if name not in worst or margin < worst[name].margin:
                shown = "no valid result" if margin == HOPELESS else found
                worst[name] = Bound(name, wanted, shown + at, margin)
    return tuple(worst.values())


def score(goal: Goal, point: Point) -> float:
    """What a search makes as large as it can."""
    total = PENALTY * sum(min(margin - SPARE, 0.0) for *_, margin in _margins(goal, point, True))
    if goal.objective:
        value = _number(getattr(point, METRICS[goal.objective]))
        total += db(value) if goal.maximise in ("efficiency", "pae") else value
    return total if math.isfinite(total) and not point.flags else HOPELESS


def _margins(
    goal: Goal, point: Point, is_wary: bool = False
) -> Iterator[tuple[str, str, str, float]]:
    """A wary one allows for the noise figure's uncertainty, which is large beside `SPARE`."""
    for stem, attribute, unit in (
        ("output", "output_power", "dBm"),
        ("gain", "gain", "dB"),
        ("input_return_loss", "input_return_loss", "dB"),
    ):
        for end, sign, word in (("min", 1, "at least"), ("max", -1, "at most")):
            if (limit := getattr(goal, f"{stem}_{end}", None)) is not None:
                value = _number(getattr(point, attribute))
                weight = RETURN_LOSS_WEIGHT if stem == "input_return_loss" else 1.0
                margin = sign * weight * (min(value, 200) - limit)
                found, least = f"{value:.2f} {unit}", point.least_return_loss
                if stem == "input_return_loss" and least is not None and value - least > DOUBTFUL:
                    found += f" (sure of {least:.0f} dB)"
                yield f"{stem}_{end}", f"{word} {limit:g} {unit}", found, margin
    for name, least in (("efficiency", goal.efficiency_min), ("pae", goal.pae_min)):
        if least:
            percent = 100 * _number(getattr(point, METRICS[name]))
            yield f"{name}_min", f"at least {least:g} %", f"{percent:.1f} %", db(percent / least)
    if most := goal.noise_figure_max:
        value = _number(point.noise_figure)
        doubt = point.noise.u95 if is_wary and point.noise else 0.0
        margin = NOISE_FIGURE_WEIGHT * (most - value - doubt)
        yield "noise_figure_max", f"at most {most:g} dB", f"{value:.2f} dB", margin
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
