"""Choosing an amplifier's two networks, by what the measured X-parameters predict of them."""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import Bounds, differential_evolution

from bench.settings.specification import Goal
from procedures.results.groups import goals
from procedures.results.groups.amplifier import Amplifier, NoiseFactor, Response
from procedures.results.point import Point
from rfmath import stability
from rfmath.arrays import Complexes, Reals

COPIES = 8
"""Each candidate is judged by so many copies, whose parts scatter within their tolerances."""
POPULATION, GENERATIONS = 120, 160
LARGEST = {"series L": 6.0, "shunt C": 8.0, "line": 2.5, "open stub": 1.4}
"""Reactance or susceptance against 50 ohm, or radians."""
ELEMENT_DB, BEYOND_DB = 0.02, 200.0
"""What an element costs, and a unit of reflection beyond what is allowed."""
WAVE_TRUST_DB = 8.0
"""For each unit of the trust in a reflection."""


@dataclass(frozen=True, eq=False)
class Known:
    """An entry for each frequency."""

    points: Sequence[Point]
    small_signal: Sequence[Complexes]
    noise: Sequence[NoiseFactor | None]
    reach: Reals
    """The largest reflection of each tuner in each sector of the chart: (2, n, sectors)."""


class Choice:
    """A candidate is a vector: the square root of each element's size, and then the drive."""

    def __init__(self, goal: Goal, ladders: Amplifier, drives: tuple[float, float]) -> None:
        """``ladders`` have every element that may be used, each of unit size."""
        self._goal, self._ladders = goal, ladders
        elements = [side.elements if side else () for side in ladders.sides]
        self._edges = np.cumsum([0, *map(len, elements)])
        self._units = np.array([element.value for element in itertools.chain(*elements)])
        self._bounds = [(0.0, LARGEST[e.kind] ** 0.5) for e in itertools.chain(*elements)]
        self._bounds.append((drives[0], drives[1] + 1e-6))
        # The first copy is the nominal one, and the others come in opposite pairs.
        self._draws = [
            None if drawn is None else np.vstack([0 * drawn[:1], drawn, -drawn])
            for drawn in ladders.draws(COPIES // 2)
        ]

    def bare(self, drive: float) -> Reals:
        return np.append(0 * self._units, drive)

    def amplifier(self, x: Reals) -> Amplifier:
        first, second = (
            side.with_values(values) if side and values is not None else None
            for side, values in zip(self._ladders.sides, self._values(x), strict=True)
        )
        return Amplifier(first, second, round(float(x[-1]), 2))

    def score(self, x: Reals, known: Known) -> float:
        return float(self._scores(self._response(x[None], known), known)[0])

    def best(self, start: Reals, known: Known, trust: float, seed: int) -> tuple[Reals, float]:
        """Within ``trust`` of the measured loads. The search is global, and its score comes too."""

        def cost(columns: Reals) -> Reals:
            x = columns.reshape(len(start), -1).T
            response = self._response(x, known)
            beyond = _beyond(response, known, trust)
            count = sum(np.count_nonzero(v, axis=-1) for v in self._values(x) if v is not None)
            return ELEMENT_DB * count + BEYOND_DB * beyond - self._scores(response, known)

        rng, (low, high) = np.random.default_rng(seed), np.array(self._bounds).T
        spread = (high - low) * rng.uniform(0, 0.3, (POPULATION, 1))
        first = np.clip(start + spread * rng.normal(size=(POPULATION, len(start))), low, high)
        first[::2] = low + (high - low) * rng.random(first[::2].shape) ** 2
        first[0] = np.clip(start, low, high)
        with np.errstate(all="ignore"):
            x = differential_evolution(
                cost,  # type: ignore[arg-type]  # it is vectorised
                Bounds(low, high),
                strategy="currenttobest1bin",
                maxiter=GENERATIONS,
                tol=0,
                atol=0.003,
                mutation=(0.4, 0.9),
                recombination=0.9,
                seed=rng,
                polish=False,
                init=first,
                updating="deferred",
                vectorized=True,
            ).x
        return x, self.score(x, known)

    def _values(self, x: Reals) -> list[Reals | None]:
        values = x[..., :-1] ** 2 * self._units
        parts = (values[..., start:end] for start, end in itertools.pairwise(self._edges))
        return [
            side.available(own) if side else None
            for side, own in zip(self._ladders.sides, parts, strict=True)
        ]

    def _response(self, x: Reals, known: Known) -> Response:
        """Its axes are the candidate's, the copy's and the frequency's."""
        drive = np.round(x[:, -1], 2)[:, None, None]
        values = self._values(x[:, None])
        return self._ladders.response(known.points, self._draws, values, drive, known.noise)

    def _scores(self, response: Response, known: Known) -> Reals:
        doubts = [point.noise.u95 if point.noise else 0.0 for point in known.points]
        figures = response.figures | {"noise_figure": response.figures["noise_figure"] + doubts}
        return np.asarray(goals.scores(self._goal, figures).min(axis=-1).mean(axis=-1))


def _beyond(response: Response, known: Known, trust: float) -> Reals:
    """How far each candidate is outside the tuners' reach, the trust or the stable loads."""
    sides = response.source[:, 0], response.load[:, 0]
    excesses = [response.load_step[:, 0] - trust, response.wave_step[:, 0] / WAVE_TRUST_DB - trust]
    for reflection, reach in zip(sides, known.reach, strict=True):
        sector = sectors(reflection, reach.shape[-1])
        excesses.append(np.abs(reflection) - reach[np.arange(len(reach)), sector])
    stable = [
        stability.is_stable(s, sides[0][:, n], sides[1][:, n], 0.98)
        for n, s in enumerate(known.small_signal)
    ]
    worst = np.nan_to_num(np.maximum(excesses, 0), nan=1.0).max(axis=-1).sum(axis=0)
    return np.asarray(worst + ~np.all(stable, axis=0))


def sectors(reflections: Complexes, count: int) -> np.ndarray[tuple[int, ...], np.dtype[np.intp]]:
    return np.floor(np.angle(reflections) / (2 * np.pi) * count).astype(np.intp) % count
