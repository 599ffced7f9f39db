"""A measurement, resolved and checked against every limit before anything is switched on."""

from dataclasses import dataclass
from typing import get_args

from bench.calibration import Calibration
from bench.config import PORTS, BenchConfig
from bench.constants import Levels, attenuator_range
from bench.device import BiasPoint, Device, load_device
from bench.errors import InputError
from bench.plan import Detection, Method, Plan, Request
from bench.run_record import State
from bench.store import Store
from rfmath.waves import Side

STRONG_PROBE_DB = 10.0
SHAPING_FIELDS = ("pad", "coupling", "reference_loss", "responsivity", "detector_max", "probe_loss")
"""A calibration no longer holds once any of these, or the wiring, has changed."""


@dataclass(frozen=True)
class Job:
    request: Request
    device: Device
    calibration: Calibration
    states: tuple[State, ...]
    detection: Detection

    def strong_probe(self, state: State) -> float:
        """Probe 2 of the three older methods, in dBm."""
        return _strong_probe(self.request.plan, self.device, state)


def prepare(config: BenchConfig, request: Request, calibration: Calibration | None) -> Job:
    plan, device = request.plan, load_device(request.plan.dut)
    oscillates = plan.mode == "oscillator"
    for frequency in plan.frequencies or ():
        device.check("frequency", frequency, request.where("frequencies"))
    device.check("drive", plan.drive, request.where("drive"))
    if plan.probe is not None:
        device.check("probe", plan.probe, request.where("probe"))
    bias = _bias(config, request, device)
    source, load = (_stubs(config, request, port) for port in PORTS)
    detection = plan.detection or ("modulated" if config.port1.lock_in else "swept")
    _check_mode(config, request, device, detection)

    calibration = calibration or _newest(config, plan.frequencies or ())
    if mismatch := _mismatch(config, calibration):
        raise InputError(f"{calibration.path}: {mismatch}. Calibrate this bench again")
    band = sorted(set(plan.frequencies or calibration.frequencies))
    states = tuple(
        State(
            frequency=frequency,
            drive=None if oscillates else plan.drive,
            bias=bias,
            source=source,
            load=load,
            method=method,
        )
        for frequency in ([band[len(band) // 2]] if oscillates else band)
        for method in (get_args(Method) if plan.method == "all" else (plan.method,))
    )
    job = Job(request, device, calibration, states, detection)
    for state in states:
        _check_state(config, job, state)
    return job


def _check_mode(config: BenchConfig, request: Request, device: Device, detection: str) -> None:
    plan, where = request.plan, request.where
    has_lock_in, oscillates = bool(config.port1.lock_in), plan.mode == "oscillator"
    for wrong, field, problem in (
        (
            not has_lock_in and (oscillates or detection == "modulated"),
            "mode" if oscillates else "detection",
            f"this needs lock-ins, and the bench {config.name!r} has none. Add port1.lock_in",
        ),
        (
            oscillates and not config.monitor.analyzer,
            "mode",
            "an oscillator needs a spectrum analyzer. Add monitor.analyzer to the bench file",
        ),
        (
            oscillates and not device.config.bias,
            "dut",
            f"{device.origin} has no bias, so it cannot oscillate. Give a device file",
        ),
        (oscillates and plan.method != "adequate", "method", "an oscillator needs 'adequate'"),
        (oscillates and detection == "swept", "detection", "an oscillator needs 'modulated'"),
        (
            oscillates and "drive" in plan.model_fields_set,
            "drive",
            "an oscillator has no drive. Leave it out",
        ),
        (
            not oscillates and plan.offset is not None,
            "offset",
            "an amplifier's offset is receiver.offset in the bench file. Leave it out here",
        ),
    ):
        if wrong:
            raise InputError(f"{where(field)}: {problem}")


def _check_state(config: BenchConfig, job: Job, state: State) -> None:
    where, calibration = job.request.where, job.calibration
    job.device.check("frequency", state.frequency, where("frequencies"))
    try:
        constants = calibration.at(state.frequency)
        calibration.at(state.frequency + config.receiver.offset)
    except ValueError as error:
        raise InputError(
            f"{where('frequencies')}: {error}. Choose a calibrated frequency, or calibrate again "
            f"(this is {calibration.path})"
        ) from None
    wanted = {} if state.drive is None else {1: ("drive", state.drive)}
    if state.method != "adequate":
        probe, limit = job.strong_probe(state), job.device.config.limits.into_output
        if probe > limit:
            raise InputError(
                f"{where('method')}: {state.method} sends {probe:g} dBm into the output, which "
                f"could destroy the device: {job.device.origin} allows {limit:g} dBm. Use "
                "'adequate', a lower drive, or a weaker probe"
            )
        wanted[2] = ("probe", probe)
    for port, (field, level) in wanted.items():
        home = constants.port(port)
        generator_level(config, port, home.levels, home.home, level, where(field))


def _strong_probe(plan: Plan, device: Device, state: State) -> float:
    """With both probes on, the second must be the stronger to show through a small S12.

    A comparison of all methods holds it to the device's limit, rather than leave one out.
    """
    assert state.drive is not None
    level = state.drive + (0 if state.method == "classical" else STRONG_PROBE_DB)
    if plan.method == "all":
        return min(level, device.config.limits.into_output)
    return level if plan.probe is None else plan.probe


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
    for name in dict.fromkeys(wire[2] for wire in _rf_wiring(calibration.bench)):
        then, identity = calibration.instruments.get(name, ""), identities[name]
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
