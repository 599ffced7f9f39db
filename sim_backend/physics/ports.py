"""One side of the bench as a circuit, from the generator to the device's plane.

    generator - cable - tuner - line - bridge - adapter - connection - [launch - shunt - strip]

Each section is a wave-transfer matrix: ``(a, b)`` on its generator side equals the matrix times
``(a, b)`` on its device side, where ``a`` travels towards the device. ``|a|²`` is in watts.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from sim_backend.arrays import Complexes, Reals
from sim_backend.chance import random_phasor
from sim_backend.profiles import Profile

LIGHT = 299_792_458.0
Z0 = 50.0
STUBS = 3
STUB_TRAVEL = 10.0
"""In volts."""
STRIP_DB_PER_METRE = 2.0
"""At 1 GHz."""

Term = Complexes | complex


def transfer(s11: Term, s21: Term, s22: Term) -> Complexes:
    """The wave-transfer matrices of a reciprocal two-port."""
    matrix = np.empty((*np.broadcast(s11, s21, s22).shape, 2, 2), complex)
    matrix[..., 0, 0] = 1 / s21
    matrix[..., 0, 1] = -s22 / s21
    matrix[..., 1, 0] = s11 / s21
    matrix[..., 1, 1] = s21 - s11 * s22 / s21
    return matrix


def delayed(frequency: Reals, delay: float, loss_db: float = 0.0) -> Complexes:
    return np.asarray(10 ** (-loss_db / 20) * np.exp(-2j * np.pi * frequency * delay))


def line(frequency: Reals, delay: float, loss_db: float = 0.0) -> Complexes:
    return transfer(0j, delayed(frequency, delay, loss_db), 0j)


def mismatch(reflection: complex) -> Complexes:
    """Lossless, and of no length."""
    return transfer(reflection, np.sqrt(1 - abs(reflection) ** 2) + 0j, -reflection.conjugate())


def shunt(admittance: Complexes) -> Complexes:
    reflection = -admittance * Z0 / (2 + admittance * Z0)
    return transfer(reflection, 1 + reflection, reflection)


def series(impedance: Complexes) -> Complexes:
    reflection = impedance / (2 * Z0 + impedance)
    return transfer(reflection, 1 - reflection, reflection)


@dataclass(frozen=True)
class Strip:
    """A microstrip line without dispersion, whose loss grows with the root of the frequency."""

    length: float
    ohm: float
    permittivity: float

    def transfer(self, frequency: Reals) -> Complexes:
        loss_db = STRIP_DB_PER_METRE * self.length * np.sqrt(frequency / 1e9)
        delay = self.length * np.sqrt(self.permittivity) / LIGHT
        passed = 10 ** (-loss_db / 20) * delayed(frequency, delay)
        step = (self.ohm - Z0) / (self.ohm + Z0)
        loop = 1 - (step * passed) ** 2
        reflection = step * (1 - passed**2) / loop
        return transfer(reflection, passed * (1 - step**2) / loop, reflection)


def stub_position(before: float, volts: float, backlash: float) -> float:
    """A stub on its way up lags its voltage by the dead travel. On its way down it does not."""
    return min(max(before, volts - backlash * STUB_TRAVEL), volts)


class Echo(NamedTuple):
    """A reflection behind a line, whose delay there and back is given."""

    reflection: complex
    delay: float


@dataclass(frozen=True)
class PortSetting:
    """Everything about one side that changes while the bench is in use."""

    stubs: tuple[float, ...] = (0.0,) * STUBS
    tuner_error: complex = 0j
    connection: complex = 1 + 0j
    on_strip: bool = False
    lead: Strip | None = None
    joint: complex = 0j
    """The connection's own reflection."""
    generator: tuple[Echo, ...] = ()
    """What the generator's state adds to its reflection."""
    isolator: complex | None = None
    """The reflection of the noise path, while that takes the generator's place."""


@dataclass(frozen=True)
class PortView:
    """One side as seen from the device's plane, one row for each frequency."""

    source: Complexes
    """The wave that enters a matched device, per unit wave of the generator."""
    load: Complexes
    detector: Complexes
    """The wave at the detector is ``detector[:, 0] a + detector[:, 1] b``."""
    monitor: Complexes
    """The same for the coupler behind the tuner."""


class Stub:
    """A lossy capacitor, roughly exponential from 0.03 pF at 0 V to 15 pF at 10 V."""

    RESISTANCE = 0.1

    def __init__(self, rng: np.random.Generator, dispersion: float = 0.0) -> None:
        self._dispersion = dispersion / 1e9
        self._home = 0.03e-12 * rng.uniform(0.95, 1.05)
        self._full = 15e-12 * rng.uniform(0.95, 1.05)
        self._bow = rng.uniform(-0.15, 0.15)
        self._twist = rng.uniform(-0.1, 0.1)

    def admittance(self, frequency: Reals, volts: float) -> Complexes:
        x = min(max(volts / STUB_TRAVEL, 0.0), 1.0)
        x += x * (1 - x) * (self._bow + self._twist * (1 - 2 * x))
        bent = x + np.sin(2 * np.pi * x) * self._dispersion * frequency if self._dispersion else x
        capacitive = 2j * np.pi * frequency * self._home * (self._full / self._home) ** bent
        return np.asarray(capacitive / (1 + capacitive * self.RESISTANCE))


class Port:
    """The passive hardware of one side, with its hidden imperfections."""

    REFERENCE_LOSS_DB = 10.0

    def __init__(
        self, profile: Profile, pad_db: float, rng: np.random.Generator, number: int = 1
    ) -> None:
        self._profile = profile
        self._shunt_farad = profile.transition_farad + (number - 1) * profile.transition_skew_farad
        self._pad_db = pad_db + rng.uniform(-0.3, 0.3)
        self._generator_reflection = random_phasor(rng, profile.source_reflection)
        self._cable, self._detector_path, self._reference_path = rng.uniform(1e-9, 5e-9, 3)
        self._cable += profile.longer_cable_s
        self._cable_loss_db = rng.uniform(0.3, 0.7)
        self._reference_loss_db = self.REFERENCE_LOSS_DB + rng.uniform(-0.5, 0.5)
        self._stubs = [Stub(rng, profile.stub_dispersion) for _ in range(STUBS)]
        self._spacings = 0.020 * rng.uniform(0.97, 1.03, STUBS - 1) / LIGHT
        self._inline = rng.uniform(0.2e-9, 0.4e-9)
        self._leak = random_phasor(rng, 10 ** (-profile.directivity_db / 20))
        self._leak_delay = rng.uniform(0.0, 0.1e-9)
        vswr = profile.adapter_vswr
        self._mismatch = random_phasor(rng, (vswr - 1) / (vswr + 1))
        self._adapter = rng.uniform(0.04e-9, 0.08e-9, 2)

    def reference_path(self, frequency: float) -> complex:
        """From the reference's generator to the detector."""
        return complex(delayed(np.array(frequency), self._reference_path, self._reference_loss_db))

    def view(self, frequency: Reals, setting: PortSetting) -> PortView:
        at_bridge = self._front(frequency, setting)
        at_generator = self._rear(frequency, setting) @ at_bridge
        emitted = self._emitted(frequency, setting, at_generator)
        arm, leak = self._bridge(frequency)
        return PortView(
            source=(setting.isolator is None) / emitted[:, 0],
            load=-emitted[:, 1] / emitted[:, 0],
            detector=arm[:, None] * (at_bridge[:, 1] + leak[:, None] * at_bridge[:, 0]),
            monitor=10 ** (-self._profile.monitor_coupling_db / 20) * at_generator[:, 1],
        )

    def scattering(self, frequency: float, setting: PortSetting) -> Complexes:
        """S of the whole side, from a matched resistor behind the generator's own mismatch."""
        at = np.array([frequency])
        reflection = complex(np.ravel(self._termination(at, setting))[0])
        chain = self._rear(at, setting) @ self._front(at, setting)
        (a, b), (c, d) = mismatch(-reflection.conjugate()) @ chain[0]
        return np.asarray(np.array([[c, a * d - b * c], [1, -b]]) / a)

    def backwards(self, frequency: float, setting: PortSetting) -> tuple[complex, complex]:
        """What a unit wave does that enters the pad from the detector's side.

        These are the wave that enters a matched device, and what the monitor sees beyond the
        share of ``a`` and ``b`` that a view gives it.
        """
        at = np.array([frequency])
        rear, (arm, leak) = self._rear(at, setting), self._bridge(at)
        # The bridge adds to the wave towards the device, and its leak to the opposite one.
        jump = rear @ np.array([-arm, arm * leak])
        per_wave = self._emitted(at, setting, rear @ self._front(at, setting))[0, 0]
        source = -self._emitted(at, setting, jump)[0, 0] / per_wave
        return complex(source), complex(
            10 ** (-self._profile.monitor_coupling_db / 20) * jump[0, 1, 0]
        )

    def _emitted(self, frequency: Reals, setting: PortSetting, waves: Complexes) -> Complexes:
        """The generator emits ``a - Γ b`` at its own plane."""
        return np.asarray(waves[:, 0] - self._termination(frequency, setting) * waves[:, 1])

    def _termination(self, frequency: Reals, setting: PortSetting) -> Term:
        if setting.isolator is not None:
            return setting.isolator
        reflection: Term = self._generator_reflection
        for echo in setting.generator:
            reflection = reflection + echo.reflection * delayed(frequency, echo.delay)[:, None]
        return reflection

    def _bridge(self, frequency: Reals) -> tuple[Complexes, Complexes]:
        """The path to the detector, and the share of the incident wave that takes it too."""
        coupling = 10 ** (-self._profile.coupling_db / 20)
        arm = coupling * delayed(frequency, self._detector_path, self._pad_db)
        return arm, self._leak * delayed(frequency, self._leak_delay)

    def _rear(self, frequency: Reals, setting: PortSetting) -> Complexes:
        coupling = 10 ** (-self._profile.coupling_db / 20)
        return (
            line(frequency, self._cable, self._cable_loss_db)
            @ self._tuner(frequency, setting)
            @ line(frequency, self._inline, -10 * np.log10(1 - coupling**2))
        )

    def _tuner(self, frequency: Reals, setting: PortSetting) -> Complexes:
        matrix = shunt(self._stubs[0].admittance(frequency, setting.stubs[0]))
        for stub, spacing, volts in zip(
            self._stubs[1:], self._spacings, setting.stubs[1:], strict=True
        ):
            matrix = matrix @ line(frequency, spacing, 0.01)
            matrix = matrix @ shunt(stub.admittance(frequency, volts))
        # Adds the error to the reflection that the device's side sees.
        return np.asarray(matrix @ np.array([[1, -setting.tuner_error], [0, 1]]))

    def _front(self, frequency: Reals, setting: PortSetting) -> Complexes:
        profile = self._profile
        matrix = (
            line(frequency, self._adapter[0], profile.adapter_loss_db / 2)
            @ mismatch(self._mismatch)
            @ line(frequency, self._adapter[1], profile.adapter_loss_db / 2)
            @ transfer(0j, setting.connection, 0j)
        )
        if setting.joint:
            matrix = matrix @ mismatch(setting.joint)
        if setting.on_strip:
            if profile.launch_s or profile.launch_loss_db:
                matrix = matrix @ line(frequency, profile.launch_s, profile.launch_loss_db)
            omega = 2j * np.pi * frequency
            matrix = matrix @ shunt(omega * self._shunt_farad)
            matrix = matrix @ series(omega * profile.transition_henry)
        if setting.lead:
            matrix = matrix @ setting.lead.transfer(frequency)
        return matrix
