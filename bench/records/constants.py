"""What a calibration knows at one frequency, and how that turns readings into waves."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import asdict
from functools import cached_property

import numpy as np
from pydantic import Field

from bench.formats.schema import Complex, Section
from bench.records.readings import Reading
from drivers.roles import Tone
from rfmath.arrays import Complexes, Reals
from rfmath.decibels import dbm, watts
from rfmath.transitions import Transition
from rfmath.tuner import TunerModel
from rfmath.tuner_chain import Chain
from rfmath.waves import Bridge, Side, available_power

ATTENUATOR_STEP = 10
"""A calibration reads one level in every range of this many dB."""


def attenuator_range(level: float) -> int:
    """The level at which the range that holds ``level`` starts."""
    return ATTENUATOR_STEP * math.floor(level / ATTENUATOR_STEP)


def nominal_wave(tone: Tone) -> complex:
    return cmath.rect(math.sqrt(watts(tone.level)), math.radians(tone.phase))


class Levels(Section):
    """One port's measured level steps."""

    references: dict[str, Complex]
    """The reference wave at each generator level, over that at the lowest."""
    probes: dict[int, Complex]
    """The probe's wave over its nominal one, roughly, in each range. A job reads those it uses."""

    def detected(self, reading: Reading, ratio: complex) -> complex:
        """``w``: the wave at the detector, on the same scale in every subrange."""
        return ratio * self.references[f"{reading.reference_level:g}"]

    def generated(self, tone: Tone) -> complex:
        return nominal_wave(tone) * self.step(tone.level)

    def step(self, level: float) -> complex:
        """That of the nearest range that was read."""
        start = attenuator_range(level)
        return self.probes[min(self.probes, key=lambda known: abs(known - start))]

    def level_for(self, available_dbm: float, side: Side) -> float:
        """The highest generator level that makes no more than this available at the plane.

        The answer may lie outside the calibrated ranges, which is for the caller to refuse.
        """
        nominal = available_dbm - dbm(available_power(side) * 1e-3)
        levels = [
            min(nominal - 20 * math.log10(abs(step)), start + ATTENUATOR_STEP - 0.01)
            for start, step in self.probes.items()
            if nominal - 20 * math.log10(abs(step)) >= start
        ]
        level = max(levels) if levels and nominal - max(levels) < 1 else nominal
        return math.floor(level * 100 + 1e-6) / 100


class TunerConstants(Section):
    """The fields of a ``TunerModel``, which holds at the coaxial plane."""

    max_volts: float
    curves: tuple[tuple[float, ...], ...]
    numerator: tuple[Complex, ...]
    denominator: tuple[Complex, ...]
    poles: tuple[Complex, ...]
    error: float | None = None
    """Of a load that it gives, rms. Version 1 has only the calibration's worst misfit."""
    order: tuple[int, ...] = ()
    blocked: tuple[Complex, ...] = ()
    strengths: tuple[Complex, ...] = ()
    """These three make it a ``Chain`` too, which can be interpolated."""

    @classmethod
    def of(cls, model: TunerModel, chain: Chain | None, error: float | None) -> "TunerConstants":
        return cls(**{**(asdict(chain) if chain else {}), **asdict(model)}, error=error)

    @property
    def chain(self) -> Chain | None:
        own = self.order, self.blocked, self.strengths, self.poles
        return Chain(self.max_volts, self.curves, *own) if self.order else None

    @cached_property
    def model(self) -> TunerModel:
        return TunerModel(self.max_volts, self.curves, self.numerator, self.denominator, self.poles)


class GeneratorConstants(Section):
    """How one port's generators fall short of the ideal. What noise explains is held as zero."""

    ripple: Complex = 0j
    """The reference's power moves with its phase φ by ``2 Re(ripple e^{−jφ})``."""
    ripple_noise: float = 0.0
    leak: Complex = 0j
    """What reaches the detector of the other port's probe, without passing the planes."""
    crosstalk: Complex = 0j
    """What comes out of this port's probe of the other one."""
    leak_noise: float = 0.0
    when_off: Complex = 0j
    when_weak: Complex = 0j
    """How the load at home changes when the probe is off, and at its lowest levels."""

    @property
    def changes_reflection(self) -> bool:
        """Off is then no one state, for a generator that is off keeps its last range."""
        return bool(self.when_off or self.when_weak)


class KnownLoad(Section):
    """A strong reflection of the tuner, by which a job ties the ports together again."""

    volts: tuple[float, ...]
    load: Complex


class HomeLoad(Section):
    frequency: float
    load: Complex


class ThroughConstants(Section):
    """The through, as it was connected."""

    s11: Complex = 0j
    s21: Complex = 1 + 0j
    s22: Complex = 0j

    @property
    def two_port(self) -> Transition:
        return Transition(self.s11, self.s21, self.s22)


class CalibrationErrors(Section):
    transitions: dict[str, tuple[tuple[float, ...], ...]]
    """For each source, the factor of the covariance that ``FixtureErrors.factors`` gives."""
    scale: float
    """Of the waves' absolute size, from where the sensor's plane is taken to be. rms."""


class PortConstants(Section):
    """At the coaxial plane. Waves are in √W; sources are per √W of the generator."""

    alpha: Complex
    beta: Complex
    home_load: Complex
    home_source: Complex
    r11: Complex
    r21: Complex
    r22: Complex
    levels: Levels
    tuner: TunerConstants | None = None
    generators: GeneratorConstants = Field(default_factory=lambda: GeneratorConstants())
    known_loads: tuple[KnownLoad, ...] = ()
    loads_above: tuple[HomeLoad, ...] = ()
    """The load at home on the way to the next calibrated frequency."""

    def at_home(self, home: Side) -> "PortConstants":
        """With its tuner's chain in front of this side."""
        assert self.tuner
        chain = self.tuner.chain
        assert chain
        tuner = TunerConstants.of(chain.model(home), chain, self.tuner.error)
        changes = {"home_load": home.load, "home_source": home.source, "tuner": tuner}
        return PortConstants(**{**dict(self), **changes})

    def modelled(self, volts: Sequence[float]) -> Side:
        """The tuner at the coaxial plane."""
        assert self.tuner
        load, source = self.tuner.model.predict(np.array(volts))
        return Side(complex(load), complex(source))

    def strip_loads(self, volts: Reals, change: complex = 0j) -> Complexes:
        """The reflections at the microstrip plane, for rows of voltages.

        ``change`` is that of the load at home with the generator's state, taken to first order.
        """
        assert self.tuner
        load, source = self.tuner.model.predict(volts)
        load = load + change * (source / self.home_source) ** 2
        return np.asarray(self.r22 + self.r21**2 * load / (1 - self.r11 * load))

    def stubs_for(
        self, target: complex, near: Sequence[float] | None = None
    ) -> tuple[tuple[float, ...], complex]:
        """The voltages that come nearest a reflection at the microstrip plane, and theirs."""
        assert self.tuner
        coaxial = (target - self.r22) / (self.r21**2 + self.r11 * (target - self.r22))
        volts = self.tuner.model.solve(coaxial, None if near is None else np.array(near))
        return tuple(volts.tolist()), complex(self.strip_loads(volts))

    @cached_property
    def sampled(self) -> tuple[Reals, Complexes, Reals]:
        """The stubs' whole travel: volts, reflections at the strip, and the source's size."""
        assert self.tuner
        stubs = len(self.tuner.curves)
        travel = np.linspace(0.0, self.tuner.max_volts, (2001, 201, 41)[stubs - 1]).round(4)
        volts = np.stack(np.meshgrid(*[travel] * stubs), axis=-1).reshape(-1, stubs)
        return volts, self.strip_loads(volts), np.abs(self.tuner.model.predict(volts)[1])

    def trimmed(
        self, volts: Sequence[float], target: complex, change: complex
    ) -> tuple[float, ...]:
        """Voltages near these that keep the target, once the generator's reflection has changed."""
        for _ in range(2):
            plain, changed = (complex(self.strip_loads(np.array(volts), c)) for c in (0j, change))
            volts = self.stubs_for(target - changed + plain, volts)[0]
        return tuple(volts)

    @property
    def transition(self) -> Transition:
        return Transition(self.r11, self.r21, self.r22)

    @property
    def coaxial_bridge(self) -> Bridge:
        return Bridge(self.alpha, self.beta)

    @property
    def strip_bridge(self) -> Bridge:
        return self.transition.bridge(self.coaxial_bridge)

    @property
    def home(self) -> Side:
        return Side(self.home_load, self.home_source)


class Constants(Section):
    frequency: float
    ports: tuple[PortConstants, PortConstants]
    interpolated: bool = False
    through: ThroughConstants = Field(default_factory=lambda: ThroughConstants())
    errors: CalibrationErrors | None = None
    """A sideband has none, nor has a calibration of version 1."""

    @property
    def is_tuned(self) -> bool:
        return all(port.tuner for port in self.ports)

    @property
    def bridges(self) -> tuple[Bridge, Bridge]:
        return self.ports[0].coaxial_bridge, self.ports[1].coaxial_bridge

    def port(self, number: int) -> PortConstants:
        return self.ports[number - 1]
