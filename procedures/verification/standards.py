"""Which standard is connected, and how far its readings are from a calibration's prediction."""

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bench.errors import InputError
from bench.records.calibration import Calibration
from bench.records.constants import Constants
from bench.records.verification import THROUGH, Change
from bench.settings.bench import PORTS, BenchConfig
from procedures.calibration.standards import stated
from rfmath import through
from rfmath.sliding_short import LIGHT, LINE_SPREADS, AirLine
from rfmath.waves import Side

SIGMAS = 3.0
WANDER_SIGMAS = 4.0
"""Wander is all in one direction, so it passes three times its rms too often."""
MODEL_ERROR = 3e-4
LEAKAGE = 0.02
"""The most that may pass from port to port with a one-port standard."""
SLACK = {"through": 0.05, "short": 0.03, "calibrator": 0.005}
"""How far a magnitude may be off, beyond its scatter, for the standard to be recognised."""
SHORT_TURN = 0.3
"""In radians. Further off, a short cannot be told from anything else that reflects."""
WEAK_LEVEL = 0.03
"""How far a weak probe's wave may be from what the calibration's rough steps say."""

Path = tuple[int, int]
"""A probe and a detector."""
Look = Mapping[float, Mapping[Path, tuple[complex, float]]]
"""At each frequency, each path's wave and its noise; a perfect through or short gives about 1."""


@dataclass(frozen=True)
class Standard:
    what: Literal["through", "short", "calibrator"]
    port: int = 0
    offset: float = 0.0
    loss: float = 0.0
    """Of the short's line, in nepers per metre at 1 GHz."""
    mismatch: tuple[tuple[float, complex], ...] = ()
    """A calibrator's own reflection on the strip, at each frequency."""

    @property
    def name(self) -> str:
        return {
            "through": THROUGH,
            "short": f"the short on port {self.port}",
            "calibrator": f"the calibrator on port {self.port}",
        }[self.what]

    def predicted(self, constants: Constants) -> dict[Path, complex]:
        """With the tuners at home, in units of ``unit``."""
        if self.what == "through":
            sides = constants.port(1).home, constants.port(2).home
            return {
                (probe, port): wave / unit(constants, (probe, port))
                for probe in PORTS
                for port, wave in enumerate(
                    through.predicted(
                        constants.bridges, constants.through.two_port, sides, probe - 1
                    ),
                    1,
                )
            }
        port = constants.port(self.port)
        if self.what == "short":
            gamma = self.short(constants.frequency)
        else:
            own = Side(dict(self.mismatch)[constants.frequency], 0j)
            gamma = port.transition.flipped.side(own).load
        wave = (port.alpha / port.beta + gamma) / (1 - port.home_load * gamma)
        return {(self.port, self.port): wave}

    def short(self, frequency: float) -> complex:
        return complex(AirLine(self.loss).reflection(frequency, np.array(self.offset)))

    def scatter(self, config: BenchConfig, frequency: float, path: Path, size: float) -> float:
        """The rms distance from a prediction of this size on a bench that has not drifted.

        The standard was connected once for the calibration and once now, and a reflection passes
        each connection twice. The other terms do not shrink with a weak reflection.
        """
        tolerances = config.tolerances
        passes, joints = (math.sqrt(8), 2.0) if path[0] == path[1] else (2.0, 0.5)
        stretch = 4 * math.pi * frequency / LIGHT * self.offset * LINE_SPREADS[1]
        return math.hypot(
            passes * tolerances.connection * max(size, 0.1),
            joints * tolerances.connection_reflection,
            tolerances.tuner_return,
            tolerances.phase,
            tolerances.short_phase(frequency),
            stretch,
            MODEL_ERROR,
        )


def unit(constants: Constants, path: Path) -> complex:
    return constants.port(path[0]).home_source * constants.port(path[1]).beta


def recognise(
    config: BenchConfig, calibration: Calibration, look: Look, weak: bool = False
) -> list[Standard]:
    """The standards that fit, the most telling first. Drift turns phases, so magnitudes decide.

    A ``weak`` look was taken below the level at which the generators are known.
    """
    return [
        standard
        for standard in _candidates(calibration)
        if all(_fits(config, standard, calibration.at(f), seen, weak) for f, seen in look.items())
    ]


def unambiguous(standards: Sequence[Standard], frequencies: Sequence[float]) -> list[Standard]:
    """Without a short that an open port would pass for, as at a quarter wave."""
    return [
        standard
        for standard in standards
        if standard.what != "short"
        or any(abs(standard.short(f) - 1) > 2 * SHORT_TURN for f in frequencies)
    ]


def changes(
    config: BenchConfig, calibration: Calibration, standard: Standard, look: Look, age: float
) -> Iterator[Change]:
    """Wander turns a reading far more than it scales it, so a limit depends on the direction.

    Each path has a probe and a reference that wander, for no longer than the calibration is valid.
    """
    wander = math.sqrt(2) * config.tolerances.wander(min(abs(age), config.calibration.validity))
    allowed = config.calibration.allowed_drift / 100
    for frequency, seen in look.items():
        for path, wanted in standard.predicted(calibration.at(frequency)).items():
            (wave, noise), size = seen[path], max(abs(wanted), 1e-9)
            scatter = math.hypot(standard.scatter(config, frequency, path, size), noise) / size
            of_size, of_turn = (
                allowed + math.hypot(SIGMAS * scatter, WANDER_SIGMAS * part)
                for part in (wander.real, wander.imag)
            )
            drift = abs(wave - wanted) / size
            scaled = min(((abs(wave) - size) / size / drift) ** 2, 1.0) if drift else 1.0
            yield Change(
                frequency=frequency,
                probe=path[0],
                detector=path[1],
                drift=drift,
                degrees=math.degrees(cmath.phase(wave * wanted.conjugate())),
                limit=(scaled / of_size**2 + (1 - scaled) / of_turn**2) ** -0.5,
            )


def _candidates(calibration: Calibration) -> list[Standard]:
    offsets = (0.0, calibration.short_offsets[-1])
    losses = (calibration.standards and calibration.standards.short_loss) or (0.0, 0.0)
    return [
        Standard("through"),
        *(
            Standard("short", port, offset, loss * math.log(10) / 20)
            for port, loss in zip(PORTS, losses, strict=True)
            for offset in offsets
        ),
        *_calibrators(calibration),
    ]


def _calibrators(calibration: Calibration) -> list[Standard]:
    """Only the matched method has seen one. If its file has gone, it cannot be predicted."""
    if calibration.fixture.method != "matched":
        return []
    then, band = calibration.bench, calibration.frequencies
    admittances = strip = np.full(len(band), 50 / then.fixture.strip_impedance, complex)
    if then.standards.calibrator_file:
        try:
            admittances = stated(then, "matched", band).calibrator
        except InputError:
            return []
    mismatch = tuple(
        zip(band, ((strip - admittances) / (strip + admittances)).tolist(), strict=True)
    )
    return [Standard("calibrator", port, mismatch=mismatch) for port in PORTS]


def _fits(
    config: BenchConfig,
    standard: Standard,
    constants: Constants,
    seen: Mapping[Path, tuple[complex, float]],
    weak: bool,
) -> bool:
    predicted = standard.predicted(constants)
    for path, (wave, noise) in seen.items():
        if (wanted := predicted.get(path)) is None:
            if path[0] != path[1] and not abs(wave) <= LEAKAGE + 5 * noise:
                return False
            continue
        scatter = math.hypot(
            standard.scatter(config, constants.frequency, path, abs(wanted)), noise
        )
        room = SIGMAS * scatter + weak * _weak_error(standard, constants, path, abs(wanted))
        if not abs(abs(wave) - abs(wanted)) <= SLACK[standard.what] + room:
            return False
        if standard.what != "through" and abs(wave - wanted) > SHORT_TURN * abs(wanted) + room:
            return False
    return True


def _weak_error(standard: Standard, constants: Constants, path: Path, size: float) -> float:
    """The most that the generators' other level and other reflections do to a wave of this size."""
    is_far = standard.what == "through" and path[0] == path[1]
    generators = constants.port(3 - path[0] if is_far else path[0]).generators
    change = abs(generators.when_off) + abs(generators.when_weak)
    return WEAK_LEVEL * size + change * (1.0 if is_far else size)
