"""Linear two-ports: the ideal standards, and tabulated S-parameters."""

from collections.abc import Callable

import numpy as np

from sim_backend.arrays import Complexes, Reals
from sim_backend.devices.base import (
    BOLTZMANN,
    Answer,
    Bias,
    Incident,
    Loads,
    Response,
    passive_noise,
)


class Linear:
    """A two-port given by its S-parameters as a function of frequency."""

    can_burn = False

    def __init__(self, s: Callable[[float], Complexes], noise: Reals | None = None) -> None:
        """A row of ``noise`` has the frequency, Fmin in dB, Γopt in two parts, and Rn in ohms."""
        self._s, self._noise = s, noise

    def respond(self, incident: tuple[Incident, ...], loads: Loads, bias: Bias) -> Response:
        if not incident:
            return Response(drain_voltage=bias.drain)
        tones, orders = list(incident), [(1, m) for m in range(len(incident))]
        for m, tone in enumerate(incident):
            if any(tone.harmonics):
                tones.append(tone.second_harmonic)
                orders.append((2, 2 * m))
        frequencies, a, b = np.array([tone.frequency for tone in tones]), [], []
        for tone, (l1, l2) in zip(tones, loads(frequencies).tolist(), strict=True):
            # a = source + load S a, by Cramer's rule: numpy takes longer to set out than to solve.
            ((s11, s12), (s21, s22)), (one, two) = self._s(tone.frequency).tolist(), tone.waves
            loop = (1 - l1 * s11) * (1 - l2 * s22) - l1 * s12 * l2 * s21
            a1 = (one * (1 - l2 * s22) + l1 * s12 * two) / loop
            a2 = (two * (1 - l1 * s11) + l2 * s21 * one) / loop
            a.append((a1, a2))
            b.append((s11 * a1 + s12 * a2, s21 * a1 + s22 * a2))
        return Response(
            frequencies, tuple(orders), np.array(a), np.array(b), drain_voltage=bias.drain
        )

    def answer(
        self, frequency: float, incident: tuple[Incident, ...], loads: Loads, bias: Bias
    ) -> Answer:
        s = self._s(frequency)
        a = np.linalg.inv(np.eye(2) - loads(np.array([frequency])).T * s)
        return Answer(np.vstack([a, s @ a]))

    def small_signal(self, frequency: float, bias: Bias) -> Complexes:
        return self._s(frequency)

    def large_signal(self, drive: Incident, offset: float, loads: Loads, bias: Bias) -> Complexes:
        return self._s(drive.frequency)

    def oscillating(self, offset: float, loads: Loads, bias: Bias) -> Complexes:
        raise ValueError("a linear two-port does not oscillate")

    def noise(self, frequency: float, bias: Bias, kelvin: float) -> Complexes:
        """Without noise data, what it has of loss is as warm as the room, and its gain is quiet."""
        s = self._s(frequency)
        if self._noise is None:
            sizes, axes = np.linalg.eigh(passive_noise(s, kelvin))
            return np.asarray(axes * np.maximum(sizes, 0) @ axes.conj().T)
        hertz, *columns = self._noise.T
        figure, real, imaginary, ohm = (np.interp(frequency, hertz, column) for column in columns)
        optimum, least = complex(real, imaginary), 290 * (10 ** (figure / 10) - 1)
        steep = 4 * 290 * ohm / 50 / abs(1 + optimum) ** 2
        # Two waves at a quiet two-port's input: one enters it, the other leaves for the source.
        cross = -steep * optimum
        waves = [[least + steep * abs(optimum) ** 2, cross], [cross.conjugate(), steep - least]]
        passed = np.array([[s[0, 0], 1], [s[1, 0], 0]])
        return np.asarray(BOLTZMANN * passed @ np.array(waves) @ passed.conj().T)

    def phase_noise(
        self, offset: float, loads: Loads, bias: Bias, kelvin: float, excess: tuple[float, float]
    ) -> float:
        raise ValueError("a linear two-port does not oscillate")


def through() -> Linear:
    return Linear(lambda _: np.array([[0, 1], [1, 0]], complex))


def one_port(port: int, reflection: Callable[[float], complex]) -> Linear:
    """A one-port on the given port, the other plane left open."""

    def s(frequency: float) -> Complexes:
        first, second = (reflection(frequency), 1) if port == 1 else (1, reflection(frequency))
        return np.array([[first, 0], [0, second]], complex)

    return Linear(s)


def nothing() -> Linear:
    return one_port(1, lambda _: 1 + 0j)


def tabulated(frequencies: Reals, s: Complexes, noise: Reals | None = None) -> Linear:
    """Interpolates in magnitude and phase, and holds the end values outside the table."""
    magnitude = np.abs(s).reshape(-1, 4).T
    phase = np.unwrap(np.angle(s), axis=0).reshape(-1, 4).T

    def at(frequency: float) -> Complexes:
        values = [
            np.interp(frequency, frequencies, m) * np.exp(1j * np.interp(frequency, frequencies, p))
            for m, p in zip(magnitude, phase, strict=True)
        ]
        return np.array(values).reshape(2, 2)

    return Linear(at, noise)
