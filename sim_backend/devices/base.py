"""What the bench shows a device, and what the device answers."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from sim_backend.arrays import Complexes, Reals
from sim_backend.physics.diode import Order

SAME_HERTZ = 1e-3
"""Tones closer than this are one."""

BOLTZMANN = 1.380649e-23

Loads = Callable[[Reals], Complexes]
"""The reflections of both sides at the given frequencies, shape (n, 2)."""


@dataclass(frozen=True)
class Bias:
    gate: float = 0.0
    drain: float = 0.0
    drain_current_limit: float = float("inf")


@dataclass(frozen=True)
class Incident:
    """The source waves of both sides at one frequency."""

    frequency: float
    waves: tuple[complex, complex]
    harmonics: tuple[complex, complex] = (0j, 0j)
    """The source waves at twice the frequency."""

    @property
    def second_harmonic(self) -> "Incident":
        return Incident(2 * self.frequency, self.harmonics)


@dataclass(frozen=True)
class Answer:
    """How ``(a1, a2, b1, b2)`` at one frequency follow a pair ``w`` of weak source waves there.

    They are ``direct @ w + mirrored @ w.conj()``. The second part needs a strong tone at the
    same frequency in a nonlinear device.
    """

    direct: Complexes
    mirrored: Complexes = field(default_factory=lambda: np.zeros((4, 2), complex))
    image: Complexes = field(default_factory=lambda: np.zeros((4, 2), complex))
    carrier: float | None = None
    """Beside a free oscillation at ``carrier``, the conjugates also answer on its far side."""


@dataclass(frozen=True)
class Response:
    """The steady state: one row of ``a`` and ``b`` for each tone, one column for each port."""

    frequencies: Reals = field(default_factory=lambda: np.zeros(0))
    orders: tuple[Order, ...] = ()
    a: Complexes = field(default_factory=lambda: np.zeros((0, 2), complex))
    b: Complexes = field(default_factory=lambda: np.zeros((0, 2), complex))
    gate_current: float = 0.0
    drain_current: float = 0.0
    drain_voltage: float = 0.0
    stress: tuple[str, ...] = ()


@dataclass(frozen=True)
class Truth:
    """The true answer for one measured point, at the microstrip planes."""

    s: Complexes
    small_signal_s: Complexes
    source_reflection: complex
    load_reflection: complex
    available_power: float
    output_power: float
    drain_current: float
    frequency: float
    """Of the drive, or of the free-running oscillation."""
    input_power: float = 0.0
    input_reflection: complex = 0j
    transmission: complex = 0j
    """``b₂/a₁``, whose angle turns with the drive."""


class Device(Protocol):
    can_burn: bool

    def respond(self, incident: tuple[Incident, ...], loads: Loads, bias: Bias) -> Response:
        """The steady state under at most two tones, the stronger one first.

        The first tone has the order (1, 0). If an oscillation has that order, the tone nearest
        to it has (1, 1).
        """

    def answer(
        self, frequency: float, incident: tuple[Incident, ...], loads: Loads, bias: Bias
    ) -> Answer:
        """What weak source waves at this frequency add to that steady state."""

    def small_signal(self, frequency: float, bias: Bias) -> Complexes: ...

    def large_signal(self, drive: Incident, offset: float, loads: Loads, bias: Bias) -> Complexes:
        """``B A⁻¹`` from the drive's own waves and the answer to a vanishing probe 2."""

    def oscillating(self, offset: float, loads: Loads, bias: Bias) -> Complexes:
        """The mean of ``B A⁻¹`` for vanishing probes either side of the free oscillation."""

    def noise(self, frequency: float, bias: Bias, kelvin: float) -> Complexes:
        """The correlation of the noise waves that it sends into matched ports, in W/Hz."""

    def phase_noise(
        self, offset: float, loads: Loads, bias: Bias, kelvin: float, excess: tuple[float, float]
    ) -> float:
        """One sideband of the free oscillation, per hertz of its carrier.

        Near the carrier the two loads are warmer than the rest, by ``excess`` kelvin.
        """


def passive_noise(s: Complexes, kelvin: float) -> Complexes:
    """Bosma's theorem: a network emits what it would absorb."""
    return np.asarray(BOLTZMANN * kelvin * (np.eye(len(s)) - s @ s.conj().T))


def delivered_power(response: Response, tone: Order = (1, 0)) -> float:
    """The power of one tone that leaves port 2 for good."""
    if tone not in response.orders:
        return 0.0
    row = response.orders.index(tone)
    return float(abs(response.b[row, 1]) ** 2 - abs(response.a[row, 1]) ** 2)
