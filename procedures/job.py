"""A measurement, resolved and checked against every limit before anything is switched on."""

from dataclasses import dataclass

from bench.calibration import Calibration
from bench.config import PORTS, BenchConfig
from bench.constants import Levels, attenuator_range
from bench.device import BiasPoint, Device, load_device
from bench.errors import InputError
from bench.plan import Request
from bench.run_record import State
from bench.store import Store
from rfmath.waves import Side

SHAPING_FIELDS = ("pad", "coupling", "reference_loss", "responsivity", "detector_max", "probe_loss")
"""A calibration no longer holds once any of these, or the wiring, has changed."""


@dataclass(frozen=True)
class Job:
    request: Request
    device: Device
    calibration: Calibration
    states: tuple[State, ...]


def prepare(config: BenchConfig, request: Request, calibration: Calibration | None) -> Job:
    plan, device = request.plan, load_device(request.plan.dut)
    for frequency in plan.frequencies or ():
        device.check("frequency", frequency, request.where("frequencies"))
    device.check("drive", plan.drive, request.where("drive"))
    if plan.probe is not None:
        device.check("drive", plan.probe, request.where("probe"))
    bias = _bias(config, request, device)
    source, load = (_stubs(config, request, port) for port in PORTS)
    if not config.port1.lock_in:
        raise InputError(
            f"{config.name}: port1.lock_in: missing. Table 4 needs a lock-in on each port"
        )

    calibration = calibration or _newest(config, plan.frequencies or ())
    if mismatch := _mismatch(config, calibration):
        raise InputError(f"{calibration.path}: {mismatch}. Calibrate this bench again")
    states = []
    for frequency in sorted(set(plan.frequencies or calibration.frequencies)):
        device.check("frequency", frequency, request.where("frequencies"))
        try:
            home = calibration.at(frequency).port(1)
            calibration.at(frequency + config.receiver.offset)
        except ValueError as error:
            raise InputError(
                f"{request.where('frequencies')}: {error}. Choose a calibrated frequency, or "
                f"calibrate again (this is {calibration.path})"
            ) from None
        generator_level(config, 1, home.levels, home.home, plan.drive, request.where("drive"))
        states.append(
            State(frequency=frequency, drive=plan.drive, bias=bias, source=source, load=load)
        )
    return Job(request, device, calibration, tuple(states))


def level_span(config: BenchConfig, port: int, levels: Levels) -> tuple[float, float]:
    """The generator levels that are both allowed and calibrated."""
    wires = config.port(port)
    return max(wires.probe_min, min(levels.probes)), min(wires.probe_max, max(levels.probes) + 9.99)


def generator_level(
    config: BenchConfig, port: int, levels: Levels, side: Side, available: float, where: str
) -> float:
    level = levels.level_for(available, side)
    low, high = level_span(config, port, levels)
    if not (low <= level <= high and attenuator_range(level) in levels.probes):
        raise InputError(
            f"{where}: {available:g} dBm at the device needs {level:.1f} dBm from probe {port}, "
            f"which gives {low:g} to {high:g} dBm. Ask for {available + low - level:.1f} to "
            f"{available + high - level:.1f} dBm"
        )
    return level


def check_instruments(calibration: Calibration, identities: dict[str, str]) -> None:
    """Refuse a calibration that was made with other instruments. Firmware may differ."""
    for name, identity in identities.items():
        then = calibration.instruments.get(name, "")
        if then.split(",")[:3] != identity.split(",")[:3]:
            raise InputError(
                f"{calibration.path}: instruments.{name}: it was made with {then!r}, and the "
                f"bench now has {identity!r}. Calibrate this bench again"
            )


def _bias(config: BenchConfig, request: Request, device: Device) -> BiasPoint | None:
    plan, own = request.plan, device.config.bias
    if own is None:
        for field in ("gate", "drain"):
            if getattr(plan, field) is not None:
                raise InputError(
                    f"{request.where(field)}: {device.origin} has no [bias] and no limits for one. "
                    "Leave the bias out, or describe the device in a device file"
                )
        return None
    if config.bias is None:
        raise InputError(f"{config.name}: bias: missing. {device.origin} needs supplies; add them")
    volts = {}
    for field in ("gate", "drain"):
        given = getattr(plan, field)
        volts[field] = getattr(own, field) if given is None else given
        where = f"{device.origin}: bias.{field}" if given is None else request.where(field)
        device.check(field, volts[field], where)
    return BiasPoint(**volts)


def _stubs(config: BenchConfig, request: Request, port: int) -> tuple[float, ...]:
    field, tuner = ("source", "load")[port - 1], config.port(port).tuner
    volts: tuple[float, ...] = getattr(request.plan, field) or (0.0,) * len(tuner.channels)
    if len(volts) != len(tuner.channels) or not all(0 <= v <= tuner.max_volts for v in volts):
        example = ",".join(("2V", "0V", "4V")[: len(tuner.channels)])
        raise InputError(
            f"{request.where(field)}: tuner {port} takes {len(tuner.channels)} voltages from 0 to "
            f"{tuner.max_volts:g} V, such as {example}"
        )
    return volts


def _newest(config: BenchConfig, frequencies: tuple[float, ...]) -> Calibration:
    """The newest that suits the bench and covers the frequencies, or else the newest that suits."""
    fallback = None
    for calibration in Store(config.name).complete():
        if not _mismatch(config, calibration):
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


def _mismatch(config: BenchConfig, calibration: Calibration) -> str | None:
    then = calibration.bench
    if then.name != config.name:
        return f"it is of the bench {then.name!r}, not of {config.name!r}"
    pairs: dict[str, tuple[object, object]] = {
        "the wiring": (list(then.wiring()), list(config.wiring())),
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
