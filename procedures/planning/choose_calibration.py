"""Whether a calibration holds for a bench."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal, Protocol

from bench.clock import Clock
from bench.errors import InputError
from bench.formats.units import duration
from bench.records import verification
from bench.records.calibration import Calibration
from bench.records.store import Store
from bench.settings.bench import PORTS, BenchConfig

SHAPING_FIELDS = (
    "pad",
    "coupling",
    "reference_loss",
    "responsivity",
    "detector_max",
    "probe_loss",
    "driver_gain",
)
"""A calibration no longer holds once any of these, or the wiring, has changed."""


State = Literal["valid", "expired", "drifted", "foreign"]


class Foreign(InputError):
    """The calibration is of another bench, other wiring or other instruments."""


class NoCalibration(InputError):
    """None in the store suits the bench."""


class Connected(Protocol):
    """What is known of a bench once its instruments have answered."""

    config: BenchConfig
    clock: Clock

    @property
    def identities(self) -> dict[str, str]: ...


@dataclass(frozen=True)
class Standing:
    calibration: Calibration
    age: float
    """In seconds, since it was started."""
    objections: dict[State, str]
    """The gravest first."""

    @property
    def state(self) -> State:
        return next(iter(self.objections), "valid")


def other_instruments(calibration: Calibration, identities: dict[str, str]) -> str | None:
    """The first instrument that is not the one it was made with. Firmware may differ."""
    for name in dict.fromkeys(wire[2] for wire in _rf_wiring(calibration.bench)):
        then, identity = calibration.instruments.get(name, ""), identities.get(name, "")
        if then.split(",")[:3] != identity.split(",")[:3]:
            return (
                f"instruments.{name}: it was made with {then!r}, and the bench now has {identity!r}"
            )
    return None


def check_instruments(calibration: Calibration, identities: dict[str, str]) -> None:
    if problem := other_instruments(calibration, identities):
        raise Foreign(f"{calibration.path}: {problem}. Calibrate this bench again")


def newest(
    config: BenchConfig,
    frequencies: tuple[float, ...],
    now: float | None = None,
    suits: Callable[[Calibration], bool] = bool,
) -> Calibration:
    """Of those that suit the bench: the newest valid one that covers the job.

    Failing that, the newest that covers it, and then the newest. Without ``now``, none counts
    as expired.
    """
    suited = covering = None
    for calibration in Store(config.name).complete():
        if mismatch(config, calibration):
            continue
        suited = suited or calibration
        is_singular = {*frequencies} & {*calibration.fixture.singular}
        if covers(calibration, frequencies) and not is_singular and suits(calibration):
            covering = covering or calibration
            date = calibration.started.timestamp() if now is None else now
            if standing(config, calibration, date).state == "valid":
                return calibration
    if found := covering or suited:
        return found
    raise NoCalibration(
        f"the bench {config.name!r} has no calibration yet. Run `simalyzer calibrate`, or "
        "name one with --cal"
    )


def covers(calibration: Calibration, frequencies: tuple[float, ...]) -> bool:
    try:
        for frequency in frequencies:
            calibration.at(frequency)
    except ValueError:
        return False
    return True


def standing(config: BenchConfig, calibration: Calibration, now: float) -> Standing:
    """All that can be said without the instruments. ``now`` is by the bench's clock."""
    age, validity = now - calibration.started.timestamp(), config.calibration.validity
    objections: dict[State, str] = {}
    if foreign := mismatch(config, calibration):
        objections["foreign"] = foreign
    if drifted := verification.drift_found(calibration):
        objections["drifted"] = drifted
    if age > validity:
        objections["expired"] = (
            f"it has expired: it is {duration(age)} old, and calibration.validity is "
            f"{duration(validity)}"
        )
    elif -age > validity:
        objections["expired"] = f"its age is unknown: it is dated {duration(-age)} in the future"
    return Standing(calibration, max(age, 0.0), objections)


def mismatch(config: BenchConfig, calibration: Calibration) -> str | None:
    then = calibration.bench
    if then.name != config.name:
        return f"it is of the bench {then.name!r}, not of {config.name!r}"
    pairs: dict[str, tuple[object, object]] = {
        "the wiring": (_rf_wiring(then), _rf_wiring(config)),
        "receiver.subranges": (then.receiver.subranges, config.receiver.subranges),
        "receiver.offset": (then.receiver.offset, config.receiver.offset),
        "fixture.strip_impedance": (then.fixture.strip_impedance, config.fixture.strip_impedance),
    }
    for port in PORTS:
        for name in SHAPING_FIELDS:
            pairs[f"port{port}.{name}".replace("driver_", "driver.")] = (
                getattr(then.port(port), name),
                getattr(config.port(port), name),
            )
    changed = next((name for name, (old, new) in pairs.items() if old != new), None)
    return f"{changed} in the bench file has changed since it was made" if changed else None


def _rf_wiring(config: BenchConfig) -> list[tuple[str, str, str, int]]:
    """Supplies and monitors can change without spoiling a calibration."""
    return [wire for wire in config.wiring() if wire[0].startswith("port")]


def check(
    station: Connected, calibration: Calibration, allow_expired: bool, allow_foreign: bool
) -> tuple[str, ...]:
    """With the instruments connected and all off. Returns the objections that were overruled."""
    objections = dict(standing(station.config, calibration, station.clock.now()).objections)
    if other := other_instruments(calibration, station.identities):
        objections.setdefault("foreign", other)
    flags = {
        state: "--allow-foreign" if state == "foreign" else "--allow-expired"
        for state in objections
        if not (allow_foreign if state == "foreign" else allow_expired)
    }
    if flags:
        raise InputError(
            f"{calibration.path}: {'; '.join(objections[state] for state in flags)}. Calibrate "
            f"this bench again, or give {' and '.join(dict.fromkeys(flags.values()))}"
        )
    return tuple(objections.values())
