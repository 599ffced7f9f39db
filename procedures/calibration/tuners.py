"""The states in which the through is read to learn both tuners.

One frequency of a band is learnt alone, which gives the stubs' curves. The others then need a
dozen states, and each state is read at several of them.
"""

import itertools
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field

import numpy as np

from bench.settings.bench import PORTS, BenchConfig
from procedures.progress import LEARNING_TIME
from rfmath import tuner_chain, tuner_fit
from rfmath.arrays import Complexes, Reals
from rfmath.through import Sides
from rfmath.tuner import TunerModel
from rfmath.tuner_chain import Chain
from rfmath.tuner_fit import FITTED_SHARE
from rfmath.waves import Side

Volts = tuple[tuple[float, ...], tuple[float, ...]]
Read = Callable[[Volts, Sequence[float]], list[Sides]]
"""Sets both tuners, and gives their sides at each frequency. Sources are relative to home."""

LEAST_TRANSMISSION = 0.07
TRIAL_LOADS, TRIAL_ROUNDS = 6, 4
STRENGTHS = (0.5, 2.0)
"""Half the susceptance of a stub alone, in the two states from which its chain is first found."""
NODE_GAP, LEAST_NODES = 100e6, 4
"""Frequencies that lie closer than this are interpolated, if as many are left to do it from."""
BLOCK, BLOCK_RATIO = 6, 1.6
"""The most frequencies that share their states, and their highest over their lowest."""
BAND_RATIO = 6.0
"""Of the band over which the curves found at its middle are used."""
CHAIN_SHARE = 0.85
"""As `FITTED_SHARE`, for a chain that rests on a dozen states."""


@dataclass(frozen=True)
class Learnt:
    """One tuner at one frequency, with its source relative to that at home."""

    model: TunerModel
    misfit: float
    error: float
    chain: Chain | None = None


Both = tuple[Learnt, ...]


@dataclass(frozen=True)
class Band:
    """Frequencies that share the stubs' curves."""

    anchor: float
    blocks: tuple[tuple[float, ...], ...]
    others: tuple[float, ...]
    """Interpolated from the rest."""


def bands(frequencies: Sequence[float]) -> Iterator[Band]:
    count = math.ceil(math.log(frequencies[-1] / frequencies[0], BAND_RATIO) - 1e-9) or 1
    ratio = (frequencies[-1] / frequencies[0]) ** (1 / count) * (1 + 1e-9)
    for band in _runs(frequencies, len(frequencies), ratio):
        nodes = [band[0]]
        for frequency, following in itertools.pairwise((*band[1:], math.inf)):
            if following - nodes[-1] > NODE_GAP + 1:
                nodes.append(frequency)
        nodes = nodes if len(nodes) >= LEAST_NODES else list(band)
        anchor = min(nodes, key=lambda node: abs(math.log(node**2 / band[0] / band[-1])))
        blocks = _runs([node for node in nodes if node != anchor], BLOCK, BLOCK_RATIO)
        yield Band(anchor, tuple(blocks), tuple(f for f in band if f not in nodes))


def _runs(frequencies: Sequence[float], most: int, ratio: float) -> Iterator[tuple[float, ...]]:
    while frequencies:
        yield (run := tuple(f for f in frequencies[:most] if f <= ratio * frequencies[0]))
        frequencies = frequencies[len(run) :]


def state_counts(config: BenchConfig) -> tuple[int, int]:
    """For a frequency alone and for a block. About; for estimates of time."""
    stubs = max(len(config.port(port).tuner.channels) for port in PORTS)
    return (20, 37, 54)[stubs - 1] + TRIAL_LOADS, stubs * len(STRENGTHS) + TRIAL_LOADS


def misfit_limit(config: BenchConfig) -> float:
    """rms."""
    tolerances = config.tolerances
    precision = config.receiver.precision / 100 if tolerances.detector_noise else 0.0
    wander = abs(tolerances.wander(LEARNING_TIME))
    return 3 * math.hypot(tolerances.tuner_return, precision, wander, 3e-4)


@dataclass
class _Seen:
    """One tuner's states at one frequency."""

    rows: list[tuple[tuple[float, ...], complex, complex, float]] = field(default_factory=list)

    def keep(self, volts: tuple[float, ...], own: Side, other: Side) -> None:
        """A source is found through ``1 − L₁L₂``, so a resonance magnifies the loads' errors."""
        echo = own.load * other.load
        self.rows.append((volts, own.load, own.source, max(1.0, 2**0.5 * abs(echo / (1 - echo)))))

    @property
    def arrays(self) -> tuple[Reals, Complexes, Complexes, Reals]:
        volts, loads, sources, doubts = map(np.array, zip(*self.rows, strict=True))
        return volts, loads, sources, doubts


class Learning:
    """A model can fit every reading and still be wrong between them, as when the stubs are half a
    wave apart. So each is tried on loads that it has not seen, which it then learns.
    """

    def __init__(self, config: BenchConfig, frequencies: Sequence[float], read: Read) -> None:
        self._limit, self._frequencies, self._read = misfit_limit(config), frequencies, read
        self._wires = [config.port(port).tuner for port in PORTS]
        self._seen = {frequency: (_Seen(), _Seen()) for frequency in frequencies}

    def alone(self) -> tuple[Both, bool]:
        """The one frequency, curves and all. Says too whether the models passed their trial."""
        (frequency,), missed = self._frequencies, math.inf
        seen, wires = self._seen[frequency], self._wires
        single = [tuner_fit.single_stub_states(len(w.channels), w.max_volts) for w in wires]
        self._visit(single, [frequency])
        joint = [
            tuner_fit.joint_states(volts, own.arrays[2][: len(volts)], wire.max_volts)
            for volts, own, wire in zip(single, seen, wires, strict=True)
        ]
        if any(map(len, joint)):
            states = [j if len(j) else s for j, s in zip(joint, single, strict=True)]
            self._visit(states, [frequency])
        for attempt in range(TRIAL_ROUNDS + 1):
            fits = [
                tuner_fit.fit_tuner(*own.arrays[:3], wire.max_volts, own.arrays[3])
                for own, wire in zip(seen, wires, strict=True)
            ]
            both = tuple(Learnt(model, misfit, FITTED_SHARE * misfit) for model, misfit in fits)
            if missed <= self._limit or not self._fits(both) or attempt == TRIAL_ROUNDS:
                break
            missed = self._trial({frequency: both}, attempt)[frequency]
        return both, missed <= self._limit

    def as_chains(self, both: Both, curves: Both | None = None) -> Both:
        """What `alone` has found, as chains with these ``curves`` or its own, if those fit."""
        (frequency,), chained = self._frequencies, []
        for own, known, seen in zip(both, curves or both, self._seen[frequency], strict=True):
            orders = itertools.permutations(range(len(own.model.poles)))
            fits = (
                tuner_chain.fit_chain(known.model, order, *seen.arrays)
                for order in ([known.chain.order] if known.chain else orders)
            )
            fit = min(fits, key=lambda one: one.misfit)
            chained.append(Learnt(fit.model, fit.misfit, FITTED_SHARE * fit.misfit, fit.chain))
        return tuple(chained) if self._fits(tuple(chained)) else both

    def together(self, anchor: float, curves: Both, homes: Sequence[Sides]) -> dict[float, Both]:
        """With the curves found at the ``anchor``. A frequency they do not suit is left out."""
        left, learnt = list(self._frequencies), dict[float, Both]()
        for frequency, home in zip(left, homes, strict=True):
            for own, wire, side in zip(self._seen[frequency], self._wires, home, strict=True):
                own.keep((0.0,) * len(wire.channels), Side(side.load, 1), Side(0, 1))
        scale = math.sqrt(left[0] * left[-1]) / anchor
        first, second = (_strengths(known.model, scale) for known in curves)
        self._visit([first, second[::-1]], left)  # so that a strong stub faces a weak one
        for attempt in range(TRIAL_ROUNDS // 2):
            # These models rest on fewer states than the trial adds, so they may miss by more.
            missed = self._trial({f: self._chains(f, curves) for f in left}, attempt)
            found = {f: self._chains(f, curves) for f in left}
            learnt |= {
                f: found[f] for f in left if missed[f] <= 2 * self._limit and self._fits(found[f])
            }
            if not (left := [frequency for frequency in left if frequency not in learnt]):
                break
        return learnt

    def _fits(self, both: Both) -> bool:
        return all(one.misfit <= self._limit for one in both)

    def _chains(self, frequency: float, curves: Both) -> Both:
        fits = (
            tuner_chain.fit_chain(known.chain, known.chain.order, *seen.arrays)
            for known, seen in zip(curves, self._seen[frequency], strict=True)
            if known.chain
        )
        return tuple(Learnt(f.model, f.misfit, CHAIN_SHARE * f.misfit, f.chain) for f in fits)

    def _trial(self, models: dict[float, Both], attempt: int) -> dict[float, float]:
        """How far some new loads are from where the models put them, rms."""
        turns = (np.arange(TRIAL_LOADS) + attempt / TRIAL_ROUNDS) / TRIAL_LOADS
        targets = np.resize([0.75, 0.5], TRIAL_LOADS) * np.exp(2j * np.pi * turns)
        middle = list(models.values())[len(models) // 2]
        trials = [np.array([one.model.solve(target) for target in targets]) for one in middle]
        self._visit(trials, list(models))
        return {
            frequency: max(
                float(np.linalg.norm(seen.arrays[1][-TRIAL_LOADS:] - one.model.predict(volts)[0]))
                for one, volts, seen in zip(both, trials, self._seen[frequency], strict=True)
            )
            / math.sqrt(TRIAL_LOADS)
            for frequency, both in models.items()
        }

    def _visit(self, lists: list[Reals], frequencies: Sequence[float]) -> None:
        """Each tuner's load is read through the other. If that passes too little, it goes home."""
        for volts in _side_by_side(lists):
            both = dict(zip(frequencies, self._read(volts, frequencies), strict=True))
            for own, other in ((0, 1), (1, 0)):
                found = dict(both)
                if dark := [f for f in both if abs(both[f][other].source) < LEAST_TRANSMISSION]:
                    home = (0.0,) * len(volts[other])
                    apart = (home, volts[1]) if own else (volts[0], home)
                    found.update(zip(dark, self._read(apart, dark), strict=True))
                for frequency, sides in found.items():
                    self._seen[frequency][own].keep(volts[own], sides[own], sides[other])


def _strengths(model: TunerModel, scale: float) -> Reals:
    """Each stub alone, weak and strong at ``scale`` times the model's frequency."""
    travel = np.linspace(0.0, model.max_volts, 201)
    states = []
    for unit in np.eye(len(model.poles)):
        sources = model.predict(np.outer(travel, unit))[1]
        half = scale * np.maximum.accumulate(abs(sources[0] / sources - 1))
        wanted = np.array(STRENGTHS) * min(half[-1] / STRENGTHS[-1], 1.0)
        states += [unit * volts for volts in np.interp(wanted, half, travel)]
    return np.asarray(np.minimum(np.round(states, 4), model.max_volts))


def _side_by_side(lists: list[Reals]) -> Iterator[Volts]:
    """A tuner with fewer stubs goes through its states again while the other finishes."""
    first, second = (np.round(volts, 4).tolist() for volts in lists)
    for n in range(max(len(first), len(second))):
        yield tuple(first[n % len(first)]), tuple(second[n % len(second)])
