"""A nonlinear transistor between the planes: its steady state, its stress and its true S."""

import cmath
from dataclasses import replace
from typing import Any

import numpy as np

from sim_backend.arrays import Complexes, Reals
from sim_backend.devices import balance
from sim_backend.devices.balance import HARMONICS, SIDEBANDS, Embedding, State, grid
from sim_backend.devices.base import Bias, Incident, Loads, Response
from sim_backend.devices.models import TransistorModel, parse_model
from sim_backend.devices.package import Package


def matched(frequencies: Reals) -> Complexes:
    return np.zeros((len(frequencies), 2), complex)


class Transistor:
    can_burn = True

    def __init__(self, model: TransistorModel) -> None:
        self.model = model
        self.package = Package(model.package)
        self._latest: dict[int, State] = {}  # starting points, by the number of tones
        self._solved: dict[object, Response] = {}

    @classmethod
    def described_by(cls, table: dict[str, Any]) -> "Transistor":
        return cls(parse_model(table))

    def respond(self, incident: tuple[Incident, ...], loads: Loads, bias: Bias) -> Response:
        # Shifting a tone in time only turns the answer, so one solution serves all phases.
        phases = [cmath.phase(max(tone.waves, key=abs)) for tone in incident]
        upright = tuple(_turned(t, -phase) for t, phase in zip(incident, phases, strict=True))
        key = (upright, loads, bias)
        if key not in self._solved:
            if len(self._solved) > 256:
                self._solved.clear()
            self._solved[key] = self._within_current_limit(upright, loads, bias)
        response = self._solved[key]
        if not incident:
            return response
        h, m = np.array(response.orders).T
        turn = np.exp(1j * (h * phases[0] + m * (phases[-1] - phases[0])))[:, None]
        return replace(response, a=response.a * turn, b=response.b * turn)

    def small_signal(self, frequency: float, bias: Bias) -> Complexes:
        state = self.operating_point((Incident(frequency, (0j, 0j)),), matched, bias)[0]
        columns = [self.answer(state, frequency, 0.0, matched, port) for port in (1, 2)]
        return two_port(*columns)

    def large_signal(self, drive: Incident, offset: float, loads: Loads, bias: Bias) -> Complexes:
        state, embedding, sources = self.operating_point((drive,), loads, bias)
        a, b = embedding.waves(state.drawn(embedding.frequencies), sources)
        row = state.grid.index(1)
        return two_port((a[row], b[row]), self.answer(state, drive.frequency, offset, loads, 2))

    def answer(
        self, state: State, frequency: float, offset: float, loads: Loads, port: int
    ) -> tuple[Complexes, Complexes]:
        """The waves at ``frequency + offset`` for a vanishing probe on one port."""
        on = state.grid
        shifted = Embedding(self.package, on, on.h * frequency + offset, loads)
        row = on.index(1)
        probe = shifted.norton(row, (complex(port == 1), complex(port == 2)))
        a, b = state.perturbed(shifted, probe)
        return a[row], b[row]

    def operating_point(
        self, incident: tuple[Incident, ...], loads: Loads, bias: Bias
    ) -> tuple[State, Embedding, Complexes]:
        tones = len(incident)
        on = grid(HARMONICS if tones else 0, SIDEBANDS if tones == 2 else 0)
        carrier = incident[0].frequency if incident else 0.0
        offset = incident[-1].frequency - carrier if incident else 0.0
        embedding = Embedding(self.package, on, on.h * carrier + on.m * offset, loads)
        sources = embedding.sources(bias, {on.index(1, m): t.waves for m, t in enumerate(incident)})
        if tones == 2 or (tones == 1 and 1 not in self._latest):
            simpler = self.operating_point(incident[:-1], loads, bias)[0]
            start = State(self.model, on, on.adopt(simpler.grid, simpler.volts))
        else:
            start = self._latest.get(tones) or State(self.model, on, np.zeros((2, 1), complex))
        self._latest[tones] = balance.solve(start, embedding, sources)
        return self._latest[tones], embedding, sources

    def _within_current_limit(
        self, incident: tuple[Incident, ...], loads: Loads, bias: Bias
    ) -> Response:
        """The steady state, with the drain voltage folded back if the supply limits."""
        response = self.describe(*self.operating_point(incident, loads, bias))
        if response.drain_current <= bias.drain_current_limit:
            return response
        low, high = 0.0, bias.drain
        for _ in range(16):
            middle = (low + high) / 2
            folded = replace(bias, drain=middle)
            response = self.describe(*self.operating_point(incident, loads, folded))
            over = response.drain_current > bias.drain_current_limit
            low, high = (low, middle) if over else (middle, high)
        return response

    def describe(self, state: State, embedding: Embedding, sources: Complexes) -> Response:
        drawn = state.drawn(embedding.frequencies)
        volts, amps = embedding.terminals(drawn, sources)
        a, b = embedding.waves(drawn, sources)
        on = state.grid
        radio, steady = on.h > 0, on.index(0)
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


def _turned(tone: Incident, phase: float) -> Incident:
    first, second = (wave * cmath.exp(1j * phase) for wave in tone.waves)
    return Incident(tone.frequency, (_rounded(first), _rounded(second)))


def _rounded(wave: complex) -> complex:
    """Without the rounding noise of a rotation, so that equal waves compare equal."""
    return complex(round(wave.real, 12), round(wave.imag, 12))
