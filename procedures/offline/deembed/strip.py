"""The strip itself, apart from its launches: how it propagates, and its impedance."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from bench.errors import InputError
from bench.formats.units import hertz
from procedures.offline.deembed.request import Request
from rfmath import strip
from rfmath.arrays import Complexes, Reals
from rfmath.fixtures import Fixture
from rfmath.sliding_short import LIGHT

USUAL_BAND = (0.2e9, 2e9)
"""Higher up, the formula reads the launch and not the strip."""
LEAST_POINTS = 5


@dataclass(frozen=True)
class Launch:
    delay: float
    is_guessed: bool
    gamma: Complexes
    """Of the strip without it."""


@dataclass(frozen=True)
class Impedance:
    band: tuple[float, float]
    ports: Reals
    """As each port shows it at each frequency, a row for each port."""
    of_ports: tuple[float, float]
    """Their medians over the band."""
    fitted: Reals
    """At each frequency. Beyond the band it keeps the value at its edge."""

    @property
    def ohm(self) -> float:
        return sum(self.of_ports) / 2

    @property
    def text(self) -> str:
        return (
            f"{self.ohm:.1f} ohm from {hertz(self.band[0])} to {hertz(self.band[1])} "
            f"({self.of_ports[0]:.1f} from port 1, {self.of_ports[1]:.1f} from port 2)"
        )


def launch(asked: Request, f: Reals, fixture: Fixture, line: Complexes) -> Launch:
    """One line's propagation holds both launches, so something else must tell their delay."""
    assert fixture.gamma is not None
    gamma, length, omega = fixture.gamma, asked.lines[0][1], 2 * np.pi * f
    good, delay, is_guessed = ~fixture.singular & (f > 0), asked.launch, False
    if len(asked.lines) == 1 and delay is None and asked.permittivity is None:
        echoes = [
            strip.echo_delay(f[good], half[good, 0, 0]) for half in (fixture.left, fixture.right)
        ]
        room = float(np.median(gamma.imag[good] / omega[good]) - 1 / LIGHT) * length / 2
        delay, is_guessed = min(float(np.mean(echoes)), max(room, 0.0)), True
    if len(asked.lines) == 1 and delay is not None:
        return Launch(delay, is_guessed, gamma - 2j * omega * delay / length)
    if len(asked.lines) == 1:
        gamma = gamma.real + 1j * omega * np.sqrt(asked.permittivity or 1) / LIGHT
    if delay is None:
        low = good & (f <= max(USUAL_BAND[1], f[good][min(LEAST_POINTS, good.sum()) - 1]))
        delays = strip.launch_delays(f[good], line[good, 1, 0], gamma[good], length)
        delay = float(np.median(delays[low[good]]))
    return Launch(delay, False, gamma)


def impedance(asked: Request, f: Reals, fixture: Fixture, delay: float) -> Impedance | None:
    """Nothing, if it was not asked for and the usual band is not there."""
    low, high = asked.strip_band or USUAL_BAND
    ports = np.array([strip.impedance(f, h[:, 0, 0], delay) for h in (fixture.left, fixture.right)])
    used = ~fixture.singular & (f >= low) & (f <= high) & (ports > 0).all(axis=0)
    if used.sum() < LEAST_POINTS + asked.strip_order:
        if not asked.measures_strip:
            return None
        raise InputError(
            f"--strip-band: only {used.sum()} usable frequencies lie from {hertz(low)} to "
            f"{hertz(high)}. Give a band that the files cover, as low as you can"
        )
    first, second = np.median(ports[:, used], axis=1).tolist()
    band = float(f[used][0]), float(f[used][-1])
    fitted = np.full(len(f), (first + second) / 2)
    if asked.strip_order:
        curve = Polynomial.fit(f[used], ports[:, used].mean(axis=0), asked.strip_order)
        fitted = curve(np.clip(f, *band))
    return Impedance(band, ports, (first, second), fitted)
