"""Harmonic balance with the frequency as an unknown: free-running, probed, and locked.

The oscillation has the order (1, 0), and its phase is such that v1's fundamental is real.
"""

from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from sim_backend.arrays import Complexes
from sim_backend.devices import balance
from sim_backend.devices.balance import (
    HARMONICS,
    SIDEBANDS,
    Embedding,
    NoConvergence,
    State,
    grid,
)
from sim_backend.devices.base import Bias, Incident, Loads
from sim_backend.devices.package import Package

FAINTEST = 1e-3
"""Half the amplitude of v1, in volts, below which there is no oscillation."""
FAILURES = (NoConvergence, np.linalg.LinAlgError)


@dataclass(frozen=True)
class Orbit:
    """A state that repeats at this frequency."""

    state: State
    frequency: float
    excess: float = 0.0
    """By how much the loop's gain exceeds 1, while the amplitude is held."""
    lead: float | None = None
    """Of a probe that holds the frequency, in radians."""

    def moved(self, step: float) -> "Orbit":
        """With a step in what is free to move: the frequency, or the lead if that is locked."""
        if self.lead is None:
            return replace(self, frequency=float(self.frequency * (1 + step)))
        return replace(self, lead=float(self.lead + 10 * step))

    @property
    def amplitude(self) -> float:
        return float(abs(self.state.volts[0, self.state.grid.index(1)]))


@dataclass(frozen=True)
class Oscillator:
    """A transistor's package with its loads and bias, and perhaps one probe."""

    package: Package
    loads: Loads
    bias: Bias
    probe: Incident | None = None

    def surroundings(self, orbit: Orbit) -> tuple[Embedding, Complexes]:
        """On a grid with no sidebands, a probe is at the fundamental."""
        on, frequency, tones = orbit.state.grid, orbit.frequency, {}
        offset = self.probe.frequency - frequency if self.probe else 0.0
        embedding = Embedding(self.package, on, on.h * frequency + on.m * offset, self.loads)
        if self.probe:
            for h, waves in enumerate((self.probe.waves, self.probe.harmonics), 1):
                one, two = np.array(waves) * np.exp(1j * h * (orbit.lead or 0.0))
                tones[on.index(h, h * int(on.m.any()))] = (one, two)
        return embedding, embedding.sources(self.bias, tones)

    def settle(self, orbit: Orbit, held: float | None = None) -> Orbit:
        """Newton's method, bordered by the frequency and, at a held amplitude, the excess gain."""
        on, model = orbit.state.grid, orbit.state.model
        up, down = np.eye(2 * on.size)[[on.index(1), on.index(-1)]]
        border = np.array([up - down] if held is None else [up - down, up + down])
        target = np.array([0.0] if held is None else [0.0, 2 * held])
        relaxed = (up + down) * (held or 0.0)

        def residual(at: Orbit) -> tuple[Complexes, Embedding]:
            embedding, sources = self.surroundings(at)
            mismatch = at.state.mismatch(embedding, sources).ravel() + at.excess * relaxed
            return np.concatenate([mismatch, border @ at.state.volts.ravel() - target]), embedding

        mismatch, embedding = residual(orbit)
        for _ in range(30):
            error = float(np.linalg.norm(mismatch))
            if orbit.amplitude < FAINTEST / 2:
                break
            if error < (1e-10 if held is None else 1e-4 * held):
                return orbit
            nudged = orbit.moved(1e-8)
            columns = [(residual(nudged)[0] - mismatch)[: len(up)] / 1e-8, relaxed][: len(border)]
            matrix = np.block(
                [
                    [orbit.state.jacobian(embedding), np.array(columns).T],
                    [border, np.zeros((len(border), len(border)))],
                ]
            )
            step = np.linalg.solve(matrix, -mismatch)
            volts, (pull, gain, *_) = step[: len(up)].reshape(2, -1), [*step[len(up) :].real, 0.0]
            for share in 0.5 ** np.arange(8) * 0.1 / max(abs(pull), 0.1):
                trial = replace(
                    orbit.moved(share * pull),
                    state=State(model, on, balance.symmetric(orbit.state.volts + share * volts)),
                    excess=float(orbit.excess + share * gain),
                )
                mismatch, embedding = residual(trial)
                if np.linalg.norm(mismatch) < error:
                    orbit = trial
                    break
            else:
                if error < 1e-7:  # rounding allows no better
                    return orbit
                break
        raise NoConvergence("no oscillation was found")

    def free(self, rest: State, frequencies: list[float], latest: Orbit | None) -> Orbit | None:
        """The oscillation that grows from rest at the first of these frequencies to give one."""
        for frequency in frequencies:
            if latest and abs(latest.frequency / frequency - 1) < 0.05:
                with suppress(*FAILURES):
                    return self.settle(latest)
            with suppress(*FAILURES):
                return self._grown(rest, frequency)
        return None

    def _grown(self, rest: State, frequency: float) -> Orbit:
        """Raise the amplitude until no gain is left over, then let it go."""
        on = grid(HARMONICS, 0)
        volts = on.adopt(rest.grid, rest.volts)
        volts[0, [on.index(1), on.index(-1)]] = FAINTEST
        orbit = self.settle(Orbit(State(rest.model, on, volts), frequency), FAINTEST)
        ratio = 8.0
        while orbit.excess > 0 and ratio > 1.01 and orbit.amplitude < 100:
            ratio = min(ratio, 1.4 + 0.01 / orbit.amplitude)
            volts = orbit.state.volts * np.where(np.abs(on.h) == 1, ratio, 1)
            start = Orbit(State(rest.model, on, volts), orbit.frequency, orbit.excess)
            with suppress(*FAILURES):
                larger = self.settle(start, ratio * orbit.amplitude)
                if larger.excess <= 0:
                    return self.settle(Orbit(larger.state, larger.frequency))
                orbit = larger
                continue
            ratio **= 0.5
        raise NoConvergence("no amplitude balances the loop")

    def beside(self, free: Orbit, probe: Incident) -> Orbit | None:
        """The oscillation with the probe beside it, or None if the probe takes it over."""
        narrow, on = free.state.grid, grid(HARMONICS, SIDEBANDS)
        offset = probe.frequency - free.frequency
        if abs(offset) < 1:
            return None
        shifted = Embedding(self.package, narrow, narrow.h * free.frequency + offset, self.loads)
        upper = free.state.deviation(shifted, shifted.norton(narrow.index(1), probe.waves))
        # The index of the phase modulation is Adler's locking range over the offset.
        if abs(upper[0, narrow.index(1)] - upper[0, narrow.index(-1)]) >= free.amplitude:
            return None
        volts = on.adopt(narrow, free.state.volts)
        volts[:, on.m == 1], volts[:, on.m == -1] = upper, upper[:, ::-1].conj()
        with suppress(*FAILURES):
            return self.settle(Orbit(State(free.state.model, on, volts), free.frequency))
        return None

    def approached(self, free: Orbit, probe: Incident) -> Orbit | None:
        """The oscillation beside a probe that is raised step by step, for want of a lock."""
        on = grid(HARMONICS, SIDEBANDS)
        volts = on.adopt(free.state.grid, free.state.volts)
        orbit = Orbit(State(free.state.model, on, volts), free.frequency)
        with suppress(*FAILURES):
            for share in np.linspace(0.125, 1, 8):
                waves = (share * probe.waves[0], share * probe.waves[1])
                orbit = replace(self, probe=replace(probe, waves=waves)).settle(orbit)
            return orbit
        return None

    def locked(self, free: Orbit, probe: Incident) -> Orbit | None:
        """The state at the probe's frequency, or None if the probe cannot hold the oscillation."""
        on, model = free.state.grid, free.state.model
        for lead in (0.0, np.pi, np.pi / 2, -np.pi / 2):
            with suppress(*FAILURES):
                orbit = self.settle(Orbit(free.state, probe.frequency, lead=lead))
                turned = orbit.state.volts * np.exp(-1j * (orbit.lead or 0.0) * on.h)
                orbit = Orbit(State(model, on, turned), probe.frequency)
                if self._holds(orbit, free):
                    return orbit
        with suppress(*FAILURES):  # far from the oscillation, a strong drive quenches it
            orbit = Orbit(free.state, probe.frequency)
            orbit = replace(orbit, state=balance.solve(free.state, *self.surroundings(orbit)))
            if self._holds(orbit, free):
                return orbit
        return None

    def _holds(self, driven: Orbit, free: Orbit) -> bool:
        """Neither a saddle, nor so small that the oscillation would grow beside it."""
        row = free.state.grid.index(1)
        swing = np.max(np.abs(driven.state.volts[:, row] / free.state.volts[:, row]))
        jacobian = driven.state.jacobian(self.surroundings(driven)[0])
        return bool(swing > 0.6 and np.linalg.slogdet(jacobian)[0].real > 0)
