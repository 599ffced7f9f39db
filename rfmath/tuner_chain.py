"""A tuner over a band: its stubs in cascade, with curves that every frequency shares.

A side is the row ``(1, −L) / s``, which takes the waves ``(a, b)`` to the generator's. A stub that
leaves home multiplies that row by::

    I + y strength (blocked, 1)ᵀ (1, −blocked)        y = (C − C₀) / (1 + pole C)

``blocked`` is the load when that stub alone blocks the line. None of the three depends on what is
behind the stub, so they vary slowly with frequency, while the load at home ripples with the cables.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from rfmath import interpolation
from rfmath.arrays import Complexes, Reals
from rfmath.tuner import TunerModel, capacitances
from rfmath.tuner_fit import alone, source_scale
from rfmath.waves import Side

Curves = tuple[tuple[float, ...], ...]
_STEPS = 20
_MOST_ADVANCE = 0.5
"""Radians by which a reflection may seem to turn forwards between two frequencies."""


@dataclass(frozen=True)
class Chain:
    """At one frequency. All but ``order`` have one entry for each stub."""

    max_volts: float
    curves: Curves
    order: tuple[int, ...]
    """The stubs, from the generator towards the device."""
    blocked: tuple[complex, ...]
    strengths: tuple[complex, ...]
    poles: tuple[complex, ...]

    def model(self, home: Side) -> TunerModel:
        rest = capacitances(self.curves, np.zeros(len(self.order)))
        rows = np.array([1, -home.load]) / home.source
        for stub in self.order:
            blocked = self.blocked[stub]
            acts = self.strengths[stub] * np.outer([blocked, 1], [1, -blocked])
            parts = np.eye(2) - rest[stub] * acts, self.poles[stub] * np.eye(2) + acts
            rows = np.stack([rows @ part for part in parts], axis=-2)
        rows = rows.transpose(*np.argsort(self.order), -1).reshape(-1, 2)
        numerator, denominator = tuple((-rows[:, 1]).tolist()), tuple(rows[:, 0].tolist())
        return TunerModel(self.max_volts, self.curves, numerator, denominator, self.poles)


@dataclass(frozen=True)
class Fit:
    chain: Chain
    home: Side
    misfit: float
    """As `fit_tuner` gives it."""

    @property
    def model(self) -> TunerModel:
        return self.chain.model(self.home)


def fit_chain(
    known: TunerModel | Chain,
    order: Sequence[int],
    volts: Reals,
    loads: Complexes,
    sources: Complexes,
    doubts: Reals | float = 1.0,
) -> Fit:
    """With the curves of a ``known`` tuner. It needs home, and two states of each stub alone."""
    stubs, scale = len(order), source_scale(sources, doubts)
    c = capacitances(known.curves, volts / known.max_volts)
    moved = c - capacitances(known.curves, np.zeros(stubs))

    def misses(x: Complexes) -> Complexes:
        """For each row of unknowns."""
        load, source, *rest = x.T[..., None]
        first, second = 1 / source, -load / source
        for stub in order:
            blocked, strength, pole = rest[stub::stubs]
            added = moved[:, stub] / (1 + pole * c[:, stub]) * strength * (first * blocked + second)
            first, second = first + added, second - added * blocked
        return np.hstack([-second / first - loads, (1 / first - sources) / scale])

    x, damping = _start(volts, loads, sources, c, moved), 1e-6
    units = np.concatenate([[1, abs(x[1])], np.ones(stubs), *[abs(x[2 + stubs : -stubs])] * 2])
    for _ in range(_STEPS):
        miss, *nudged = misses(x + np.vstack([0 * units, 1e-7 * np.diag(units)]))
        slopes = (np.array(nudged) - miss).T / 1e-7
        weight, before = slopes.conj().T @ slopes, np.linalg.norm(miss)
        step = np.linalg.solve(weight + damping * np.eye(len(x)), slopes.conj().T @ miss)
        after = np.linalg.norm(misses((x - step * units)[None]))
        if abs(after - before) <= 1e-3 * before + 1e-9:
            break
        x, damping = (x - step * units, damping / 10) if after < before else (x, damping * 100)
    blocked, strengths, poles = (tuple(row) for row in x[2:].reshape(3, -1).tolist())
    chain = Chain(known.max_volts, known.curves, tuple(order), blocked, strengths, poles)
    misfit = np.linalg.norm(misses(x[None])) / np.sqrt(max(2 * len(volts) - len(x), 1))
    return Fit(chain, Side(complex(x[0]), complex(x[1])), float(misfit))


def _start(volts: Reals, loads: Complexes, sources: Complexes, c: Reals, moved: Reals) -> Complexes:
    """Each stub alone is linear in its unknowns, by ``z = s₀ / s − 1``."""
    home = alone(volts, 0)[0]
    found = []
    for stub in range(volts.shape[1]):
        rows = alone(volts, stub)
        passed = sources[rows] / sources[home]
        lost = 1 - passed
        blocked = np.vdot(lost, loads[rows] - loads[home] * passed) / (np.vdot(lost, lost) + 1e-12)
        matrix = np.column_stack([moved[rows, stub] * passed, -c[rows, stub] * lost])
        weights = 1 / np.sqrt(1 + c[rows, stub])
        gain, pole = np.linalg.lstsq(matrix * weights[:, None], lost * weights, rcond=None)[0]
        found.append((blocked, gain / (blocked - loads[home]) + 1e-12, pole))
    return np.concatenate([[loads[home], sources[home]], np.transpose(found).ravel()])


def between(frequency: float, known: Reals, chains: Sequence[Chain]) -> Chain:
    """From a few neighbours with the same curves. A blocked line turns less than once per gap."""
    blocked, strengths, poles = [], [], []
    for stub in range(len(chains[0].order)):
        ends, sizes, own = np.array(
            [(chain.blocked[stub], chain.strengths[stub], chain.poles[stub]) for chain in chains]
        ).T
        turns = (_MOST_ADVANCE - np.angle(ends[1:] / ends[:-1])) % (2 * np.pi) - _MOST_ADVANCE
        delay = turns.sum() / (2 * np.pi * (known[-1] - known[0]))
        blocked.append(interpolation.rotating(frequency, known, ends, delay))
        strengths.append(interpolation.polynomial(frequency, known, sizes * ends) / blocked[-1])
        poles.append(interpolation.polynomial(frequency, known, own))
    first = chains[0]
    return Chain(
        first.max_volts, first.curves, first.order, tuple(blocked), tuple(strengths), tuple(poles)
    )
