"""A stub tuner at one frequency: its load and source terms, and the voltages for a wanted load.

The wave towards the device is ``a = s + L b``. A linear circuit is bilinear in each of its
elements, so with the stubs' capacitances ``C``::

    L = N(C) / D(C)        s = prod(1 + pole_k C_k) / D(C)

where ``N`` and ``D`` are of first degree in each capacitance.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.polynomial import polyval

from rfmath.arrays import Complexes, Reals

VOLT_DECIMALS = 4
LOSS_ALLOWANCE_DB = 0.3
"""The extra loss that is accepted in order to stay near given voltages."""
_SWEEP = 257
_GRID = 41


def products(capacitances: Reals) -> Reals:
    """The product of every subset of the capacitances. The first stub is the index's top bit."""
    terms = np.ones((*capacitances.shape[:-1], 1))
    for stub in reversed(range(capacitances.shape[-1])):
        terms = np.concatenate([terms, terms * capacitances[..., stub, None]], axis=-1)
    return terms


def capacitances(curves: Sequence[Sequence[float]], travel: Reals) -> Reals:
    """For shares of the greatest voltage, with the stubs along the last axis."""
    logs = [polyval(travel[..., stub], curve) for stub, curve in enumerate(curves)]
    return np.exp(np.stack(logs, axis=-1))


def overshoot(
    start: Sequence[float] | None, end: Sequence[float], backlash: float
) -> tuple[float, ...]:
    """Where the stubs go first, so that each arrives from below. An unknown start may be above."""
    return tuple(
        max(volts - backlash, 0.0) if start is None or volts < start[stub] else volts
        for stub, volts in enumerate(end)
    )


def _roots(square: Reals, linear: Reals, constant: Reals) -> Reals:
    """Both roots of each quadratic along a new first axis; not finite where there is none."""
    half = -(linear + np.copysign(np.sqrt(linear**2 - 4 * square * constant), linear)) / 2
    return np.stack([half / square, constant / half])


@dataclass(frozen=True)
class TunerModel:
    """One, two or three capacitive stubs. The unit of each capacitance is arbitrary."""

    max_volts: float
    curves: tuple[tuple[float, ...], ...]
    """Each stub's ``ln C`` in rising powers of ``volts / max_volts``."""
    numerator: tuple[complex, ...]
    """The coefficients of ``N``, in the order of `products`."""
    denominator: tuple[complex, ...]
    poles: tuple[complex, ...]

    def predict(self, volts: Reals) -> tuple[Complexes, Complexes]:
        """The load and source terms for voltages of shape ``(..., stubs)``."""
        return self._terms(capacitances(self.curves, np.asarray(volts, float) / self.max_volts))

    def solve(self, target: complex, near: Reals | None = None) -> Reals:
        """The voltages of least loss that give the load, or else the nearest load within reach.

        With `near`, the solution closest to those voltages among all whose loss is within
        `LOSS_ALLOWANCE_DB` of the least.
        """
        with np.errstate(all="ignore"):
            best = self._best_exact(target, self._loss_db)
            if best is None:
                best = self._nearest(target)
            elif near is not None:
                limit = self._loss_db(best) + LOSS_ALLOWANCE_DB

                def distance(states: Reals) -> Reals:
                    squares = np.sum((self._volts(states) - near) ** 2, axis=-1)
                    return np.where(self._loss_db(states) <= limit, squares, np.inf)

                closest = self._best_exact(target, distance)
                best = best if closest is None else closest
        return np.clip(np.round(self._volts(best), VOLT_DECIMALS), 0.0, self.max_volts)

    def _terms(self, capacitances: Reals) -> tuple[Complexes, Complexes]:
        terms = products(capacitances)
        denominator = np.einsum("...i,i", terms, np.array(self.denominator))
        numerator = np.einsum("...i,i", terms, np.array(self.numerator))
        through = np.prod(1 + np.array(self.poles) * capacitances, axis=-1)
        return np.asarray(numerator / denominator), np.asarray(through / denominator)

    def _loss_db(self, capacitances: Reals) -> Reals:
        load, source = self._terms(capacitances)
        return np.asarray(10 * np.log10(np.maximum(1 - abs(load) ** 2, 1e-9) / abs(source) ** 2))

    @cached_property
    def _tables(self) -> list[tuple[Reals, Reals]]:
        """For each stub, strictly rising values of ``ln C`` and their voltages."""
        travel = np.linspace(0.0, 1.0, 2001)
        tables = []
        for curve in self.curves:
            logs = polyval(travel, curve)
            low, high = int(logs.argmin()), int(logs.argmax())
            way = np.linspace(low, high, abs(high - low) + 1).round().astype(int)
            values, first = np.unique(np.maximum.accumulate(logs[way]), return_index=True)
            tables.append((values, travel[way[first]] * self.max_volts))
        return tables

    @cached_property
    def _limits(self) -> Reals:
        """The least and the greatest ``ln C``, one row for each stub."""
        return np.array([logs[[0, -1]] for logs, _ in self._tables])

    def _volts(self, capacitances: Reals) -> Reals:
        logs = np.log(capacitances)
        return np.stack([np.interp(logs[..., k], *t) for k, t in enumerate(self._tables)], axis=-1)

    def _miss(self, target: complex) -> Complexes:
        """The coefficients of ``N - target D``, with one axis for each stub."""
        miss = np.array(self.numerator) - target * np.array(self.denominator)
        return np.asarray(miss, complex).reshape((2,) * len(self.curves))

    def _best_exact(self, target: complex, cost: Callable[[Reals], Reals]) -> Reals | None:
        """The cheapest capacitances that give the target, if any do."""
        miss = self._miss(target)
        if miss.ndim == 1:
            return None
        low, high = np.exp(self._limits.T + np.array([[-1e-9], [1e-9]]))

        def priced(states: Reals) -> Reals:
            costs = cost(states)
            allowed = np.all((states >= low) & (states <= high), axis=-1) & np.isfinite(costs)
            return np.where(allowed, costs, np.inf)

        if miss.ndim == 2:
            states = _pairs(miss)
            costs = priced(states)
            return np.asarray(states[costs.argmin()]) if np.isfinite(costs.min()) else None

        # The solutions form curves. Sweeping each stub in turn lands exactly on their ends.
        windows, best, least = self._limits.copy(), None, np.inf
        for count in (_SWEEP, 33, 33):
            sweeps = np.linspace(windows[:, 0], windows[:, 1], count, axis=-1)
            states = np.stack([_triples(miss, k, np.exp(sweeps[k])) for k in range(3)])
            costs = priced(states).reshape(3, -1)
            if costs.min() < least:
                best, least = states.reshape(-1, 3)[costs.argmin()], costs.min()
            if best is None:
                return None
            centres = sweeps[np.arange(3), costs.argmin(axis=1) % count]
            steps = sweeps[:, 1] - sweeps[:, 0]
            windows = np.clip(centres + np.outer([-1, 1], steps), *self._limits.T).T
        return best

    def _nearest(self, target: complex) -> Reals:
        """The capacitances of the nearest load: one stub in closed form, the rest on grids."""
        stubs = len(self.curves)
        miss = self._miss(target)
        both = np.stack([miss, np.reshape(self.denominator, miss.shape)], axis=-1)
        found = []
        for free in range(stubs):
            terms = np.moveaxis(both, free, -2).reshape(-1, 4)
            low, high = np.delete(self._limits, free, axis=0).T
            centre, reach = (low + high) / 2, (high - low) / 2
            for count in (_GRID, 17, 17, 17) if stubs > 1 else (1,):
                grid = np.indices((count,) * (stubs - 1)).reshape(stubs - 1, count ** (stubs - 1))
                step = 2 * reach / max(count - 1, 1)
                logs = np.clip(centre - reach + grid.T * step, low, high)
                arcs = np.einsum("ni,ij->jn", products(np.exp(logs)), terms)
                values, distances = _nearest_on_arcs(arcs, np.exp(self._limits[free]))
                row = distances.argmin()
                centre, reach = logs[row], 1.5 * step
            found.append((distances[row], np.insert(np.exp(centre), free, values[row])))
        return min(found, key=lambda entry: entry[0])[1]


def _pairs(miss: Complexes) -> Reals:
    """Both real ``(x, y)`` with ``a + b x + (c + d x) y = 0``, along a new first axis."""
    (a, c), (b, d) = miss
    x = _roots((b * d.conj()).imag, (a * d.conj() + b * c.conj()).imag, (a * c.conj()).imag)
    return np.stack([x, -((a + b * x) / (c + d * x)).real], axis=-1)


def _triples(miss: Complexes, stub: int, capacitances: Reals) -> Reals:
    """The solutions in which one of three stubs takes each of the given capacitances."""
    constant, slope = np.moveaxis(miss, stub, 0)[..., None]
    return np.insert(_pairs(constant + slope * capacitances), stub, capacitances, axis=-1)


def _nearest_on_arcs(arcs: Complexes, ends: Reals) -> tuple[Reals, Reals]:
    """The ``x`` between the ends that minimises each ``|a + b x| / |c + d x|``, and the minimum."""
    a, c, b, d = arcs
    p0, p1, p2 = abs(a) ** 2, (a * b.conj()).real, abs(b) ** 2
    q0, q1, q2 = abs(c) ** 2, (c * d.conj()).real, abs(d) ** 2
    turning = _roots(p2 * q1 - p1 * q2, p2 * q0 - p0 * q2, p1 * q0 - p0 * q1)
    x = np.concatenate(
        [np.outer(ends, np.ones(len(a))), np.fmin(np.fmax(turning, ends[0]), ends[1])]
    )
    distances = abs((a + b * x) / (c + d * x))
    return x[distances.argmin(axis=0), np.arange(len(a))], distances.min(axis=0)
