"""An adapter's loss and VSWR, against the limits of the contact device."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from bench.errors import InputError
from procedures.offline.deembed.inputs import Inputs
from rfmath import branches, tiers
from rfmath.arrays import Complexes, Reals
from rfmath.fixtures import two_port
from rfmath.sliding_short import short_reflection

LOSS_DB, VSWR = 0.5, 1.15
MOST_NOISE_GAIN = 10.0
MOST_GAIN_DB = 0.2


@dataclass(frozen=True)
class Standard:
    measured: Path
    known: Path | complex | float
    """A file of its reflection, a constant one, or the metres of air before a short."""


@dataclass(frozen=True)
class Verdict:
    name: str
    limit: float
    worst: float
    worst_hz: float
    first_beyond_hz: float | None
    is_sure: bool
    """Whether the verdict is the same at both ends of every 95 % interval."""

    @property
    def met(self) -> bool:
        return self.first_beyond_hz is None


@dataclass(frozen=True)
class Adapter:
    """Port 1 is the input. A half width holds 95 %, and is NaN where nothing shows it."""

    frequencies: Reals
    s: Complexes
    s11_u95: Reals
    loss_u95: Reals
    notices: tuple[str, ...]
    loss_limit: float = LOSS_DB
    vswr_limit: float = VSWR
    files: tuple[Path, ...] = ()

    @property
    def loss(self) -> Reals:
        """Insertion loss in dB, mismatch included."""
        return -20 * np.log10(np.maximum(abs(self.s[:, 1, 0]), 1e-15))

    @property
    def vswr(self) -> Reals:
        size = np.minimum(abs(self.s[:, 0, 0]), 1 - 1e-6)
        return np.asarray((1 + size) / (1 - size))

    @property
    def vswr_u95(self) -> Reals:
        return self.s11_u95 * (self.vswr + 1) ** 2 / 2

    @property
    def verdicts(self) -> tuple[Verdict, Verdict]:
        return (
            self._verdict("loss", self.loss_limit, self.loss, self.loss_u95),
            self._verdict("vswr", self.vswr_limit, self.vswr, self.vswr_u95),
        )

    def _verdict(self, name: str, limit: float, values: Reals, u95: Reals) -> Verdict:
        beyond, width, at = self.frequencies[values > limit], np.nan_to_num(u95), values.argmax()
        return Verdict(
            name,
            limit,
            float(values[at]),
            float(self.frequencies[at]),
            float(beyond[0]) if len(beyond) else None,
            bool((values - width > limit).any() or (values + width <= limit).all()),
        )


def of_two_port(path: Path, band: tuple[float, float]) -> Adapter:
    inputs = Inputs([path])
    s, kept = inputs.two_port(path, "an adapter"), _within(inputs.frequencies, band)
    unknown = np.full(int(kept.sum()), np.nan)
    return _checked(
        Adapter(inputs.frequencies[kept], s[kept], unknown, unknown, (*inputs.notices,))
    )


def of_standards(
    behind: Sequence[Standard], at_input: Sequence[Standard], band: tuple[float, float]
) -> Adapter:
    """Without ``at_input``, the readings are those of an analyzer calibrated there."""
    standards = [*behind, *at_input]
    models = [one.known for one in standards if isinstance(one.known, Path)]
    inputs = Inputs([*(one.measured for one in standards), *models])
    if inputs.is_raw and not at_input:
        raise InputError(
            f"{behind[0].measured}: the files hold raw ratios. Give three standards at the "
            "adapter's input too, with --input-measured and --input-known"
        )
    known, readings = _columns(inputs, behind)
    gain, notices = np.zeros(len(known)), inputs.notices
    with np.errstate(all="ignore"):
        if at_input:
            first = tiers.solve(*_columns(inputs, at_input))
            readings, gain = np.nan_to_num(first.behind(readings)), first.noise_gain
        tier = tiers.solve(known, readings)
        loss_u95 = 10 / np.log(10) * tier.round_trip_u95 / abs(tier.round_trip)
    wanted = _within(inputs.frequencies, band)
    kept = wanted & (np.maximum(gain, tier.noise_gain) <= MOST_NOISE_GAIN)
    if not kept.any():
        raise InputError(
            "--known: the standards are too alike at every frequency. Give three that lie well "
            "apart on the Smith chart"
        )
    if lost := int(wanted.sum() - kept.sum()):
        notices.append(
            f"the standards are too alike at {lost} of {wanted.sum()} frequencies, which are left "
            "out. Add one of another length"
        )
    if len(behind) == 3:
        notices.append("three standards leave no residual to show an error. Add a fourth")
    hertz, trip = inputs.frequencies[kept], tier.round_trip[kept]
    passed = np.sqrt(abs(trip)) * np.exp(0.5j * branches.phase(hertz, trip))
    s = two_port(tier.near[kept], passed, passed, tier.far[kept])
    return _checked(Adapter(hertz, s, tier.near_u95[kept], loss_u95[kept], tuple(notices)))


def _columns(inputs: Inputs, standards: Sequence[Standard]) -> tuple[Complexes, Complexes]:
    def reflection(given: Path | complex | float) -> Complexes:
        if isinstance(given, complex):
            return np.full(len(inputs.frequencies), given)
        if not isinstance(given, Path):
            return short_reflection(inputs.frequencies, np.array(given))
        if inputs.ports(given) != 1:
            raise InputError(f"{given}: a standard is a one-port. Give its .s1p file")
        return inputs.device(given)[:, 0, 0]

    return (
        np.column_stack([reflection(one.known) for one in standards]),
        np.column_stack([reflection(one.measured) for one in standards]),
    )


def _within(hertz: Reals, band: tuple[float, float]) -> branches.Marks:
    if not (kept := (hertz >= band[0]) & (hertz <= band[1])).any():
        raise InputError("--band: the files have no frequency in it. Widen it, or leave it out")
    return kept


def _checked(adapter: Adapter) -> Adapter:
    """Gain would pass the limit on loss, so it must not go by as a result."""
    if (gain := -float(np.median(adapter.loss))) > MOST_GAIN_DB:
        raise InputError(
            f"the adapter comes out with {gain:.1f} dB of gain, which no adapter has. Check the "
            "files, and that each --known belongs to the --measured in the same place"
        )
    return adapter
