"""From the scatter of readings to a figure of the ``[tolerances]`` table, and its verdict."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from scipy.special import chdtri

from bench.settings.tolerances import Tolerances
from procedures.doctor.findings import Examination

FALSE_ALARM = 1e-6
LEAST_MARGIN = 2.0


@dataclass(frozen=True)
class Key:
    unit: str
    negligible: float = 0.0
    """What uncalibrated readings may show on a perfect bench. It never fails a check."""
    most: float = math.inf
    """The largest value that a bench file takes."""

    def text(self, value: float) -> str:
        return f"{value:.2g}{'°' if self.unit == 'deg' else f' {self.unit}'}".rstrip()


KEYS = {
    "detector_noise": Key("%"),
    "detector_floor": Key("dBm", most=-30.0),
    "phase_setting": Key("deg", 0.01),
    "phase_jitter": Key("deg", 0.005),
    "connection_magnitude": Key("%", 0.01),
    "connection_phase": Key("deg", 0.01),
    "connection_reflection": Key("", 1e-4, most=0.1),
    "tuner_return": Key("", 1e-4),
    "phase_wander": Key("deg", 0.005),
    "level_wander": Key("dB", 1e-4),
}


@dataclass(frozen=True)
class Scatter:
    """Variances, in the square of the tolerance's unit."""

    seen: float
    noise: float
    """What the readings would show of a perfect part."""
    freedom: int
    excused: float = 0.0
    """What another cause may have added. It stays in the figure, but fails no check."""

    @property
    def resolution(self) -> float:
        return self.noise * math.sqrt(2 / self.freedom)

    @property
    def is_resolved(self) -> bool:
        return self.seen - self.noise > 2 * self.resolution

    @property
    def rms(self) -> float:
        """The part's own, and never less than the readings can tell from nothing."""
        return math.sqrt(max(self.seen - self.noise, 2 * self.resolution))

    @property
    def tolerance(self) -> float:
        """One standard error larger, since too small a tolerance refuses sound calibrations."""
        return math.sqrt(self.rms**2 + self.seen * math.sqrt(2 / self.freedom))

    def agrees_with(self, rms: float) -> bool:
        by_chance = float(chdtri(self.freedom, FALSE_ALARM)) / self.freedom
        return self.seen <= max(by_chance, LEAST_MARGIN**2) * (rms**2 + self.noise + self.excused)


def judge(
    exam: Examination, check: str, name: str, scatter: Scatter, cure: str, remark: str = ""
) -> None:
    """Fails if the bench file's figure is far too small. Only a resolved one enters the table."""
    key, stated = KEYS[name], getattr(exam.config.tolerances, name)
    if scatter.is_resolved:
        exam.measured[name] = scatter.tolerance
    found = f"{'' if scatter.is_resolved else 'at most '}{key.text(_rounded(scatter.rms))}"
    exam.judge(
        check,
        scatter.agrees_with(math.hypot(stated, key.negligible)),
        f"{found} rms; the tolerances give {key.text(stated)}{remark}",
        f"{cure}, or raise tolerances.{name}",
    )


def table(measured: Mapping[str, float]) -> dict[str, str | float]:
    """As a bench file has it. A figure that no bench file could hold is left out."""
    found: dict[str, str | float] = {}
    for name in Tolerances.model_fields:
        if name in measured and measured[name] <= KEYS[name].most:
            unit, value = KEYS[name].unit, measured[name]
            value = round(value, 1) if unit == "dBm" else _rounded(value)
            found[name] = f"{value:g} {unit}" if unit else value
    return found


def _rounded(value: float) -> float:
    return round(float(f"{value:.2g}"), 6)
