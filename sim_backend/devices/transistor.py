"""A nonlinear transistor between the planes: its steady state, its stress and its true S."""

import cmath
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from sim_backend.arrays import Complexes, Reals
from sim_backend.devices import balance, noise
from sim_backend.devices.balance import (
    SIDEBANDS,
    TEE_BELOW,
    Embedding,
    Grid,
    State,
    grid,
)
from sim_backend.devices.base import SAME_HERTZ, Answer, Bias, Incident, Loads, Response
from sim_backend.devices.models import TransistorModel, parse_model
from sim_backend.devices.oscillation import Orbit, Oscillator
from sim_backend.devices.package import Package
from sim_backend.devices.stability import Linearised, Sweep
from sim_backend.physics.ports import Z0


@dataclass(frozen=True)
class Steady:
    """A solved state, and what the bench sees of it."""

    state: State
    embedding: Embedding
    response: Response
    turns: Reals
    """How far each row of the response turns with the phase of each incident tone."""


def matched(frequencies: Reals) -> Complexes:
    return np.zeros((len(frequencies), 2), complex)


class Transistor:
    can_burn = True

    def __init__(self, model: TransistorModel) -> None:
        self.model = model
        self.package = Package(model.package)
        self._latest: dict[int, State] = {}  # starting points, by the number of tones
        self._latest_orbit: Orbit | None = None
        self._sweep = Sweep(self.package, model.package)
        self._at_rest = lru_cache(maxsize=64)(self._linearise)
        self._embedding = lru_cache(maxsize=8)(self._embed)
        self._free = lru_cache(maxsize=256)(self._start_up)
        self._steady = lru_cache(maxsize=256)(self._within_current_limit)
        self._sidebands = lru_cache(maxsize=64)(self._modulation)
        self._weak = lru_cache(maxsize=64)(self._upright_answer)

    @classmethod
    def described_by(cls, table: dict[str, Any]) -> "Transistor":
        return cls(parse_model(table))

    def respond(self, incident: tuple[Incident, ...], loads: Loads, bias: Bias) -> Response:
        # Shifting a tone in time only turns the answer, so one solution serves all phases.
        steady = self._steady(tuple(_upright(tone) for tone in incident), loads, bias)
        turn = np.exp(1j * steady.turns @ np.array([_phase(tone) for tone in incident]))[:, None]
        return replace(steady.response, a=steady.response.a * turn, b=steady.response.b * turn)

    def answer(
        self, frequency: float, incident: tuple[Incident, ...], loads: Loads, bias: Bias
    ) -> Answer:
        upright = tuple(_upright(tone) for tone in incident)
        if self._free(loads, bias):
            running = self._steady(upright, loads, bias).response
            carrier = float(running.frequencies[running.orders.index((1, 0))])
            if all(
                abs(carrier - f) >= SAME_HERTZ
                for f in (frequency, *(t.frequency for t in incident))
            ):
                return replace(self._sidebands(frequency, loads, bias), carrier=carrier)
        answer, turns = self._weak(frequency, upright, loads, bias)
        phase = turns @ np.array([_phase(tone) for tone in incident])
        return Answer(answer.direct, answer.mirrored * np.exp(2j * phase))

    def _modulation(self, frequency: float, loads: Loads, bias: Bias) -> Answer:
        """A weak wave beside a free oscillation, and its image on the far side."""
        steady = self._steady((), loads, bias)
        on, frequencies = steady.state.grid, steady.embedding.frequencies
        offset = frequency - frequencies[on.index(1)]
        shifted = Embedding(self.package, on, frequencies + offset, loads)
        sources = [shifted.norton(on.index(1), probe.waves) for probe in _probes(frequency)]
        waves = np.array([np.hstack(pair) for pair in steady.state.perturbed_by(shifted, sources)])
        return Answer(waves[:, on.index(1)].T, image=waves[:, on.index(-1)].T.conj())

    def _upright_answer(
        self, frequency: float, incident: tuple[Incident, ...], loads: Loads, bias: Bias
    ) -> tuple[Answer, Reals]:
        """Also how the steady state's tone at this frequency turns with the incident ones."""
        steady = self._steady(incident, loads, bias)
        on, embedding = steady.state.grid, steady.embedding
        row = int(np.argmin(np.abs(embedding.frequencies - frequency)))
        offset = frequency - embedding.frequencies[row]
        if apart := abs(offset) >= SAME_HERTZ:
            embedding = Embedding(self.package, on, embedding.frequencies + offset, loads)
        sources = [embedding.norton(row, probe.waves) for probe in _probes(frequency)]
        waves = np.array(
            [np.hstack(pair) for pair in steady.state.perturbed_by(embedding, sources)]
        )
        if apart or frequency < TEE_BELOW:
            return Answer(waves[:, row].T), np.zeros(len(incident))
        tone = steady.response.orders.index((on.h[row], on.m[row]))
        return Answer(waves[:, row].T, waves[:, -1 - row].T.conj()), steady.turns[tone]

    def small_signal(self, frequency: float, bias: Bias) -> Complexes:
        silence = (Incident(frequency, (0j, 0j)),)
        steady = _folded(lambda at: self._driven(silence, matched, at), bias)
        return two_port(*(self._answer(steady, probe, matched) for probe in _probes(frequency)))

    def large_signal(self, drive: Incident, offset: float, loads: Loads, bias: Bias) -> Complexes:
        steady = self._steady((_upright(drive),), loads, bias)
        own = steady.response
        row = np.argmin(np.abs(own.frequencies - drive.frequency))
        reverse = self._answer(steady, _probes(drive.frequency + offset)[1], loads)
        return two_port((own.a[row], own.b[row]), reverse)

    def oscillating(self, offset: float, loads: Loads, bias: Bias) -> Complexes:
        steady = self._steady((), loads, bias)
        if not steady.response.orders or not offset:
            raise ValueError("sidebands need an oscillation, and an offset from it")
        frequency = steady.embedding.frequencies[steady.state.grid.index(1)]
        upper, lower = (
            two_port(*(self._answer(steady, probe, loads) for probe in _probes(frequency + side)))
            for side in (offset, -offset)
        )
        return np.asarray((upper + lower) / 2)

    def noise(self, frequency: float, bias: Bias, kelvin: float) -> Complexes:
        rest = _folded(lambda at: self._driven((), matched, at), bias).state
        shifted = Embedding(self.package, rest.grid, np.array([frequency]), matched)
        return noise.at_ports(rest, shifted, 0, kelvin, (0.0, 0.0)) / Z0

    def phase_noise(
        self, offset: float, loads: Loads, bias: Bias, kelvin: float, excess: tuple[float, float]
    ) -> float:
        steady = self._steady((), loads, bias)
        on, embedding = steady.state.grid, steady.embedding
        shifted = Embedding(self.package, on, embedding.frequencies + offset, loads)
        loads_kelvin = kelvin + np.outer(np.abs(on.h) == 1, excess)
        sideband = noise.at_ports(steady.state, shifted, on.index(1), kelvin, loads_kelvin)[1, 1]
        row = steady.response.orders.index((1, 0))
        carrier = Z0 * abs(steady.response.a[row, 1] + steady.response.b[row, 1]) ** 2
        return float(sideband.real / carrier)

    def _answer(
        self, steady: Steady, probe: Incident, loads: Loads, harmonic: int = 1
    ) -> tuple[Complexes, Complexes]:
        """The waves at a probe's frequency, in the limit of a weak probe."""
        on, frequencies = steady.state.grid, steady.embedding.frequencies
        row = on.index(harmonic)
        offset = probe.frequency - frequencies[row]
        shifted = Embedding(self.package, on, frequencies + offset, loads)
        a, b = steady.state.perturbed(shifted, shifted.norton(row, probe.waves))
        return a[row], b[row]

    def operating_point(
        self, incident: tuple[Incident, ...], loads: Loads, bias: Bias
    ) -> tuple[State, Embedding, Complexes]:
        tones = len(incident)
        on = grid(self.model.harmonics if tones else 0, SIDEBANDS if tones == 2 else 0)
        carrier = incident[0].frequency if incident else 0.0
        offset = incident[-1].frequency - carrier if incident else 0.0
        embedding = self._embedding(on, carrier, offset, loads)
        rows = {on.index(1, m): tone.waves for m, tone in enumerate(incident)}
        rows |= {
            on.index(2, 2 * m): t.harmonics for m, t in enumerate(incident) if any(t.harmonics)
        }
        sources = embedding.sources(bias, rows)
        if tones == 2 or (tones == 1 and 1 not in self._latest):
            simpler = self.operating_point(incident[:-1], loads, bias)[0]
            start = State(self.model, on, on.adopt(simpler.grid, simpler.volts))
        else:
            start = self._latest.get(tones) or State(self.model, on, np.zeros((2, 1), complex))
        self._latest[tones] = balance.solve(start, embedding, sources)
        return self._latest[tones], embedding, sources

    def _embed(self, on: Grid, carrier: float, offset: float, loads: Loads) -> Embedding:
        return Embedding(self.package, on, on.h * carrier + on.m * offset, loads)

    def _linearise(self, bias: Bias) -> tuple[State, Linearised]:
        rest = self.operating_point((), matched, bias)[0]
        return rest, self._sweep.linearise(rest)

    def _start_up(self, loads: Loads, bias: Bias) -> Orbit | None:
        """The free-running oscillation, if one grows from rest."""
        rest, linearised = self._at_rest(bias)
        frequencies = self._sweep.growing(linearised, loads)
        orbit = Oscillator(self.package, loads, bias).free(rest, frequencies, self._latest_orbit)
        self._latest_orbit = orbit or self._latest_orbit
        return orbit

    def _within_current_limit(
        self, incident: tuple[Incident, ...], loads: Loads, bias: Bias
    ) -> Steady:
        return _folded(lambda at: self._unlimited(incident, loads, at), bias)

    def _unlimited(self, incident: tuple[Incident, ...], loads: Loads, bias: Bias) -> Steady:
        free = self._free(loads, bias)
        if free:
            return self._disturbed(free, incident, loads, bias)
        return self._driven(incident, loads, bias)

    def _driven(self, incident: tuple[Incident, ...], loads: Loads, bias: Bias) -> Steady:
        state, embedding, sources = self.operating_point(incident, loads, bias)
        response = self.describe(state, embedding, sources)
        h, m = np.array(response.orders, float).reshape(-1, 2).T
        return Steady(state, embedding, response, np.array([h - m, m]).T[:, : len(incident)])

    def _disturbed(
        self, free: Orbit, incident: tuple[Incident, ...], loads: Loads, bias: Bias
    ) -> Steady:
        """The oscillation under the nearest tone in full, and the other by its linear response.

        Where it neither locks nor has a balance beside it, the nearest is linear too.
        """
        oscillator, orbit, locked = Oscillator(self.package, loads, bias), free, None
        distances = [abs(tone.frequency - free.frequency) for tone in incident]
        ranking = sorted(range(len(incident)), key=distances.__getitem__)
        if incident:
            nearest = incident[ranking[0]]
            probed = replace(oscillator, probe=nearest)
            beside = probed.beside(free, nearest)
            locked = None if beside else probed.locked(free, nearest)
            if found := beside or locked or probed.approached(free, nearest):
                oscillator, orbit = probed, found
        embedding, sources = oscillator.surroundings(orbit)
        response = self.describe(orbit.state, embedding, sources)
        turns = np.zeros((len(response.orders), len(incident)))
        turns[:, ranking[:1]] = [[h if locked else m] for h, m in response.orders]
        steady = Steady(orbit.state, embedding, response, turns)
        for index in ranking[int(orbit is not free) :]:
            tone = incident[index]
            m = SIDEBANDS + 2 if (1, 1) in response.orders else 1
            for h, part in enumerate((tone, tone.second_harmonic)[: 1 + any(tone.harmonics)], 1):
                a, b = self._answer(steady, part, loads, h)
                response = replace(
                    response,
                    frequencies=np.append(response.frequencies, part.frequency),
                    orders=(*response.orders, (h, h * m)),
                    a=np.vstack([response.a, a]),
                    b=np.vstack([response.b, b]),
                )
                turns = np.vstack([turns, h * np.eye(len(incident))[index]])
        return replace(steady, response=response, turns=turns)

    def describe(self, state: State, embedding: Embedding, sources: Complexes) -> Response:
        drawn = state.drawn(embedding.frequencies)
        volts, amps = embedding.terminals(drawn, sources)
        a, b = embedding.waves(drawn, sources)
        on = state.grid
        radio, steady = embedding.frequencies >= TEE_BELOW, on.index(0)
        gate_current, drain_current = amps[steady].real
        heat = float(np.sum(volts * amps.conj()).real)
        return Response(
            frequencies=embedding.frequencies[radio],
            orders=tuple(zip(on.h[radio].tolist(), on.m[radio].tolist(), strict=True)),
            a=a[radio],
            b=b[radio],
            gate_current=float(gate_current),
            drain_current=float(drain_current),
            drain_voltage=float(volts[steady, 1].real),
            stress=self._stress(state, heat, float(gate_current)),
        )

    def _stress(self, state: State, heat: float, gate_current: float) -> tuple[str, ...]:
        model = self.model
        across = float(np.max(state.samples[1] - state.samples[0]))
        checks = (
            ("dissipation", heat * 1e3, model.max_dissipation_mW, "mW"),
            ("drain-gate voltage", across, model.breakdown_V, "V"),
            ("gate current", abs(gate_current) * 1e3, model.max_gate_current_mA, "mA"),
        )
        return tuple(
            f"{name} of {value:.3g} {unit}, above {limit:g} {unit}"
            for name, value, limit, unit in checks
            if value > limit
        )


def two_port(
    forward: tuple[Complexes, Complexes], reverse: tuple[Complexes, Complexes]
) -> Complexes:
    """The S-matrix that takes both excitations' incoming waves to their outgoing ones."""
    a, b = (np.array(pair) for pair in zip(forward, reverse, strict=True))
    return np.asarray(np.linalg.solve(a, b).T, complex)


def _folded(solve: Callable[[Bias], Steady], bias: Bias) -> Steady:
    """The steady state, with the drain voltage folded back if the supply limits."""
    steady = solve(bias)
    if steady.response.drain_current <= bias.drain_current_limit:
        return steady
    low, high = 0.0, bias.drain
    for _ in range(16):
        middle = (low + high) / 2
        steady = solve(replace(bias, drain=middle))
        over = steady.response.drain_current > bias.drain_current_limit
        low, high = (low, middle) if over else (middle, high)
    return steady


def _probes(frequency: float) -> tuple[Incident, Incident]:
    return Incident(frequency, (1 + 0j, 0j)), Incident(frequency, (0j, 1 + 0j))


def _phase(tone: Incident) -> float:
    return cmath.phase(max(tone.waves, key=abs))


def _upright(tone: Incident) -> Incident:
    back = cmath.exp(-1j * _phase(tone))
    first, second = (_rounded(wave * back) for wave in tone.waves)
    if not any(tone.harmonics):
        return Incident(tone.frequency, (first, second))
    one, two = (_rounded(wave * back**2) for wave in tone.harmonics)
    return Incident(tone.frequency, (first, second), (one, two))


def _rounded(wave: complex) -> complex:
    """Without the rounding noise of a rotation, so that equal waves compare equal."""
    return complex(round(wave.real, 12), round(wave.imag, 12))
