"""Whether a calibration holds for a bench."""

from bench.calibration import Calibration
from bench.config import PORTS, BenchConfig
from bench.errors import InputError
from bench.station import Station
from bench.store import Store

SHAPING_FIELDS = ("pad", "coupling", "reference_loss", "responsivity", "detector_max", "probe_loss")
"""A calibration no longer holds once any of these, or the wiring, has changed."""


def check_instruments(calibration: Calibration, identities: dict[str, str]) -> None:
    """Refuse a calibration that was made with other instruments. Firmware may differ."""
    for name in dict.fromkeys(wire[2] for wire in _rf_wiring(calibration.bench)):
        then, identity = calibration.instruments.get(name, ""), identities[name]
        if then.split(",")[:3] != identity.split(",")[:3]:
            raise InputError(
                f"{calibration.path}: instruments.{name}: it was made with {then!r}, and the "
                f"bench now has {identity!r}. Calibrate this bench again"
            )


def newest(config: BenchConfig, frequencies: tuple[float, ...]) -> Calibration:
    """The newest that suits the bench and covers the frequencies, or else the newest that suits."""
    fallback = None
    for calibration in Store(config.name).complete():
        if not mismatch(config, calibration):
            fallback = fallback or calibration
            try:
                for frequency in frequencies:
                    calibration.at(frequency)
            except ValueError:
                continue
            return calibration
    if fallback is None:
        raise InputError(
            f"the bench {config.name!r} has no calibration yet. Run `simalyzer calibrate`, or "
            "name one with --cal"
        )
    return fallback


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
            pairs[f"port{port}.{name}"] = (
                getattr(then.port(port), name),
                getattr(config.port(port), name),
            )
    changed = next((name for name, (old, new) in pairs.items() if old != new), None)
    return f"{changed} in the bench file has changed since it was made" if changed else None


def _rf_wiring(config: BenchConfig) -> list[tuple[str, str, str, int]]:
    """Supplies and monitors can change without spoiling a calibration."""
    return [wire for wire in config.wiring() if wire[0].startswith("port")]


def check(
    station: Station, calibration: Calibration, allow_expired: bool, allow_foreign: bool
) -> tuple[str, ...]:
    """With the instruments connected and all off. Returns the objections that were overruled."""
    check_instruments(calibration, station.identities)
    return ()
