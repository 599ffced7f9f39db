"""Noise parameters, from the points of one frequency and bias that differ in their source."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from bench.formats import units
from procedures.results.noise_figure import SHARE_PER_DB, NoiseFigure
from procedures.results.point import Point
from rfmath import noise
from rfmath.decibels import db
from rfmath.uncertainty import ELLIPSE_95, INTERVAL_95

LEAST_SOURCES = 4
MISFIT = 3.0


@dataclass(frozen=True, eq=False)
class NoiseFit:
    """Fmin in dB, Γopt, and Rn in ohms. Half widths and the radius are of 95 %."""

    points: tuple[Point, ...]
    parameters: noise.NoiseParameters
    minimum_u95: float
    optimum_u95: float
    resistance_u95: float
    warnings: tuple[str, ...]

    @property
    def frequency(self) -> float:
        return self.points[0].frequency

    @property
    def minimum(self) -> float:
        return db(self.parameters.least)

    @property
    def optimum(self) -> complex:
        return self.parameters.optimum

    @property
    def resistance(self) -> float:
        return self.parameters.resistance * self.points[0].ohm

    def at(self, source: complex) -> float:
        """The noise figure with this source reflection, in dB."""
        return db(float(self.parameters.factor(source)))


def fitted(points: Sequence[Point]) -> NoiseFit:
    """Raises ``ValueError``, which says why not."""
    found: list[NoiseFigure] = [point.noise for point in points if point.noise]
    sources, factors = np.array([n.source for n in found]), np.array([n.factor for n in found])
    own, misplaced = np.array([(n.own_error, n.source_error) for n in found]).reshape(-1, 2).T
    steepness = noise.fit(sources, factors, own).parameters.steepness(sources)
    fit = noise.fit(sources, factors, np.hypot(own, steepness * misplaced / math.sqrt(2)))
    parameters, shared = fit.parameters, float(np.median([n.shared_error for n in found]))
    shift = float(np.median(misplaced))  # which a calibration's error gives all sources alike
    least = math.hypot(math.sqrt(fit.covariance[0, 0]) / parameters.least, shared)
    spread = np.linalg.eigvalsh(fit.covariance[1:3, 1:3])[-1]
    share = math.hypot(shared, 2 * shift / abs(1 - parameters.optimum**2))
    resistance = math.hypot(math.sqrt(fit.covariance[3, 3]), share * parameters.resistance)
    doubts = {
        "the noise figures do not lie on a linear two-port's surface": fit.misfit > MISFIT,
        "no two-port has these noise parameters. Add sources": not parameters.is_physical,
        "the optimum is beyond the sources that were measured": (
            abs(parameters.optimum) > np.abs(sources).max() + 0.05
        ),
    }
    return NoiseFit(
        tuple(points),
        parameters,
        INTERVAL_95 * least / SHARE_PER_DB,
        math.hypot(math.sqrt(ELLIPSE_95 * spread), INTERVAL_95 * shift),
        INTERVAL_95 * resistance * points[0].ohm,
        tuple(text for text, holds in doubts.items() if holds),
    )


def group(points: Iterable[Point]) -> Iterator[NoiseFit | str]:
    """For each frequency and bias with enough sources: the fit, or why there is none."""
    groups: dict[object, dict[int, Point]] = {}
    for point in points:
        if point.noise and not point.flags:
            alike = groups.setdefault((point.frequency, point.state.bias), {})
            alike.setdefault(point.noise.reading, point)
    for once in (list(alike.values()) for alike in groups.values()):
        if len({point.state.source for point in once}) >= LEAST_SOURCES:
            try:
                yield fitted(once)
            except ValueError as error:
                yield f"there are no noise parameters at {units.hertz(once[0].frequency)}: {error}"
