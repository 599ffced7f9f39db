"""Which standard is connected, and how far its readings are from a calibration's prediction."""

import cmath
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from bench.calibration import Calibration
from bench.config import PORTS, BenchConfig
from bench.constants import Constants
from bench.verification import THROUGH, Change
from rfmath import sliding_short, through

SIGMAS = 3.0
MODEL_ERROR = 3e-4
LEAKAGE = 0.02
"""The most that may pass from port to port with a one-port standard."""
SLACK = {"through": 0.05, "short": 0.03, "calibrator": 0.005}
"""How far a magnitude may be off, beyond its scatter, for the standard to be recognised."""
SHORT_TURN = 0.3
"""In radians. Further off, a short cannot be told from anything else that reflects."""

Path = tuple[int, int]
"""A probe and a detector."""
Look = Mapping[float, Mapping[Path, tuple[complex, float]]]
"""At each frequency, each path's wave and its noise; a perfect through or short gives about 1."""


@dataclass(frozen=True)
class Standard:
    what: Literal["through", "short", "calibrator"]
    port: int = 0
    offset: float = 0.0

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
        gamma = port.r11
        if self.what == "short":
            gamma = _short(constants.frequency, self.offset)
        wave = (port.alpha / port.beta + gamma) / (1 - port.home_load * gamma)
        return {(self.port, self.port): wave}

    def scatter(self, config: BenchConfig, frequency: float, path: Path, size: float) -> float:
        """The rms distance from a prediction of this size on a bench that has not drifted.

        The standard was connected once for the calibration and once now, and a reflection passes
        each connection twice. The other terms do not shrink with a weak reflection.
        """
        tolerances = config.tolerances
        passes = math.sqrt(8) if path[0] == path[1] else 2.0
        position = tolerances.short_phase(frequency)
        connections = passes * tolerances.connection * max(size, 0.1)
        return math.hypot(
            connections, tolerances.tuner_return, tolerances.phase, position, MODEL_ERROR
        )


def unit(constants: Constants, path: Path) -> complex:
    return constants.port(path[0]).home_source * constants.port(path[1]).beta


def recognise(config: BenchConfig, calibration: Calibration, look: Look) -> list[Standard]:
    """The standards that fit, the most telling first. Drift turns phases, so magnitudes decide."""
    return [
        standard
        for standard in _candidates(calibration)
        if all(_fits(config, standard, calibration.at(f), seen) for f, seen in look.items())
    ]


def unambiguous(standards: Sequence[Standard], frequencies: Sequence[float]) -> list[Standard]:
    """Without a short that an open port would pass for, as at a quarter wave."""
    return [
        standard
        for standard in standards
        if standard.what != "short"
        or any(abs(_short(f, standard.offset) - 1) > 2 * SHORT_TURN for f in frequencies)
    ]


def changes(
    config: BenchConfig, calibration: Calibration, standard: Standard, look: Look
) -> Iterator[Change]:
    for frequency, seen in look.items():
        for path, wanted in standard.predicted(calibration.at(frequency)).items():
            (wave, noise), size = seen[path], max(abs(wanted), 1e-9)
            scatter = math.hypot(standard.scatter(config, frequency, path, size), noise)
            yield Change(
                frequency=frequency,
                probe=path[0],
                detector=path[1],
                drift=abs(wave - wanted) / size,
                degrees=math.degrees(cmath.phase(wave * wanted.conjugate())),
                limit=config.calibration.allowed_drift / 100 + SIGMAS * scatter / size,
            )


def _candidates(calibration: Calibration) -> list[Standard]:
    offsets = (0.0, calibration.short_offsets[-1])
    return [
        Standard("through"),
        *(Standard("short", port, offset) for port in PORTS for offset in offsets),
        *(Standard("calibrator", port) for port in PORTS),
    ]


def _fits(
    config: BenchConfig,
    standard: Standard,
    constants: Constants,
    seen: Mapping[Path, tuple[complex, float]],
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
        if not abs(abs(wave) - abs(wanted)) <= SLACK[standard.what] + SIGMAS * scatter:
            return False
        if standard.what != "through" and (
            abs(wave - wanted) > SHORT_TURN * abs(wanted) + SIGMAS * scatter
        ):
            return False
    return True


def _short(frequency: float, offset: float) -> complex:
    return complex(sliding_short.short_reflection(frequency, np.array(offset)))
