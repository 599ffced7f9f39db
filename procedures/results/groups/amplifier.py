"""The transistor between its two networks, as the amplifier's connectors see it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from procedures.results.groups.noise_fit import NoiseFit
from procedures.results.point import Point
from rfmath import networks
from rfmath.arrays import Complexes, Reals
from rfmath.conjugate import XParameters
from rfmath.decibels import dbm
from rfmath.networks import Network
from rfmath.waves import Side, available_power

LARGE_MISS, LARGE_CHANGE_DB = 0.05, 1.0
"""Of a reflection, and of the wave into the transistor, from the measured ones."""

Figures = dict[str, Reals]
"""By the names that a point has for them."""
NoiseFactor = Callable[[Complexes], Reals]


@dataclass(frozen=True, eq=False)
class Response:
    """The last axis of each array is the frequency's."""

    source: Complexes
    load: Complexes
    available: Reals
    """To the transistor, in dBm."""
    load_step: Reals
    wave_step: Reals
    """How far the load is from the measured one; and the wave into the transistor, in dB."""
    figures: Figures

    @property
    def trusted(self) -> Figures:
        """NaN where the prediction reaches too far from what was measured."""
        is_near = (self.load_step <= LARGE_MISS) & (self.wave_step <= LARGE_CHANGE_DB)
        return {name: np.where(is_near, value, np.nan) for name, value in self.figures.items()}


@dataclass(frozen=True)
class Amplifier:
    """A side with no network keeps the reflection that was measured, and loses nothing."""

    input: Network | None
    output: Network | None
    drive: tuple[float, ...] | float
    """At the connector in dBm, perhaps for each frequency."""

    @property
    def sides(self) -> tuple[Network | None, Network | None]:
        return self.input, self.output

    def draws(self, count: int) -> list[Reals | None]:
        rng = np.random.default_rng(0)
        return [side.draws(count, rng) if side else None for side in self.sides]

    def response(
        self,
        points: Sequence[Point],
        draws: Sequence[Reals | None] = (None, None),
        values: Sequence[Reals | None] = (None, None),
        drive: Reals | None = None,
        noise: Sequence[NoiseFactor | None] = (),
    ) -> Response:
        """Predicted from one measured point for each frequency. See `Network.s` for the arrays."""
        at, ohm = np.array([point.frequency for point in points]), points[0].ohm
        measured = np.array([[p.source_reflection, p.load_reflection] for p in points]).T
        first, second = (
            side.s(at, ohm, own, drawn) if side else _lossless(reflection)
            for side, own, drawn, reflection in zip(
                self.sides, values, draws, measured, strict=True
            )
        )
        level = np.asarray(self.drive if drive is None else drive)
        source, load, lost = np.broadcast_arrays(
            first[..., 0, 0], second[..., 0, 0], networks.loss(first)
        )
        available = level - lost
        columns = [
            _predicted(point, source[..., n], load[..., n], available[..., n], factor)
            for n, (point, factor) in enumerate(
                zip(points, noise or [None] * len(points), strict=True)
            )
        ]
        a1, b1, b2, supplied, factor = (np.stack(own, -1) for own in zip(*columns, strict=True))
        entering = (a1 - source * b1) / first[..., 0, 1]
        returned = np.abs(first[..., 1, 1] + first[..., 1, 0] * b1 / entering) ** 2
        output, offered = np.abs(second[..., 1, 0] * b2) ** 2, 1e-3 * 10 ** (level / 10)
        with np.errstate(all="ignore"):
            behind = (10 ** (networks.loss(second) / 10) - 1) * offered / np.abs(b2) ** 2
            figures = {
                "output_power": 10 * np.log10(output / 1e-3),
                "gain": 10 * np.log10(output / offered),
                "input_return_loss": -10 * np.log10(returned),
                "efficiency": output / supplied,
                "power_added_efficiency": (output - offered * (1 - returned)) / supplied,
                "noise_figure": 10 * np.log10(factor * 10 ** (lost / 10) + behind),
            }
            step = np.abs(20 * np.log10(np.abs(a1 / [point.a[0] for point in points])))
        return Response(source, load, available, np.abs(load - measured[1]), step, figures)


def drive_for(point: Point, source: complex) -> float:
    """The dBm available from this source that give the transistor its measured input wave."""
    return dbm(available_power(Side(source, point.a[0] - source * point.b[0])))


def noise_through(point: Point, fit: NoiseFit | None) -> NoiseFactor | None:
    """By the fitted parameters, but through this point's own figure."""
    if not (point.noise and fit):
        return None
    scale = point.noise.factor / float(fit.parameters.factor(point.noise.source))
    return lambda source: scale * fit.parameters.factor(source)


def model_of(point: Point) -> XParameters:
    """With no S, the load is taken to be the best one, where the power does not change with it."""
    if not point.state.power_only:
        return point.x_parameters or XParameters.from_s(point.a, point.s)
    (a1, a2), (b1, b2), output = point.a, point.b, point.load_reflection.conjugate()
    return XParameters.from_s(point.a, np.array([[b1 / a1, 0], [(b2 - output * a2) / a1, output]]))


def _predicted(
    point: Point, source: Complexes, load: Complexes, available: Reals, noise: NoiseFactor | None
) -> tuple[Complexes, Complexes, Complexes, Reals, Reals]:
    model = model_of(point)
    a, b = model.predict(source, load, 1e-3 * 10 ** (available / 10))
    amps = (point.drain_current or np.nan) + model.current_change(a)
    factor = np.full(source.shape, np.nan)
    if noise:
        factor = noise(source)
    elif point.noise:
        factor[np.abs(source - point.noise.source) <= LARGE_MISS] = point.noise.factor
    return a[..., 0], b[..., 0], b[..., 1], amps * (point.drain_voltage or np.nan), factor


def _lossless(reflection: Complexes) -> Complexes:
    passed = np.sqrt(1 - np.abs(reflection) ** 2)
    return np.array([[reflection, passed], [passed, -reflection.conj()]]).transpose(2, 0, 1)
