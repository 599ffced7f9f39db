"""What a plan may ask of a device, a bench and a command, before a calibration comes into it."""

import math
from collections.abc import Iterator
from dataclasses import replace
from itertools import chain, product

from bench.errors import InputError
from bench.settings.bench import BenchConfig, Wire
from bench.settings.device import Device
from bench.settings.plan import Command, Detection, Plan, Request

Rule = tuple[object, str, str]
"""Whether it is broken, the field to mend, and the message."""

PULL_KEYS = ("loads", "pull", "objective")
AMPLIFIER_GOALS = (
    "gain_min",
    "gain_max",
    "pae_min",
    "input_return_loss_min",
    "maximise",
    "noise_figure_max",
    "minimise",
)
QUIESCENT_SHARE = 0.95


def detection(config: BenchConfig, plan: Plan) -> Detection:
    return plan.detection or ("modulated" if config.port1.lock_in else "swept")


def check(config: BenchConfig, command: Command, request: Request, device: Device) -> None:
    plan = request.plan
    _check_limits(request, device)
    _refuse(request, _of_bench(config, plan, device), _of_mode(plan), _of_command(command, plan))
    if plan.reads_noise:
        _refuse(request, _of_noise(config, command, plan, device))


def check_bias(config: BenchConfig, request: Request, device: Device) -> None:
    """For a job with no drive."""
    _check_limits(replace(request, plan=request.plan.model_copy(update={"drive": ()})), device)
    _refuse(request, _of_bench(config, request.plan, device))


def highest_drain(config: BenchConfig) -> float:
    if not config.bias:
        return math.inf
    wire = config.bias.drain
    ratings = config.instruments[wire.instrument].driver.ratings[wire.channel - 1 : wire.channel]
    return min((volts for volts, _ in ratings), default=math.inf)


def _refuse(request: Request, *rules: Iterator[Rule]) -> None:
    for broken, field, problem in chain(*rules):
        if broken:
            raise InputError(f"{request.where(field)}: {problem}")


def _check_limits(request: Request, device: Device) -> None:
    plan, own = request.plan, device.config.bias
    lists = {"frequencies": plan.frequencies, "drive": plan.drive}
    lists |= {"probe": None if plan.probe is None else (plan.probe,)}
    lists |= {"gate": plan.gate, "drain": plan.drain, "idq": plan.idq}
    if plan.search:
        lists |= {
            f"search.{name}": getattr(plan.search, name) for name in ("drive", "gate", "drain")
        }
    for field, values in lists.items():
        quantity = "frequency" if field == "frequencies" else field.removeprefix("search.")
        if values and quantity in ("gate", "drain", "idq") and not own:
            raise InputError(
                f"{request.where(field)}: {device.origin} has no [bias] and no limits for one. "
                "Leave the bias out, or describe the device in a device file"
            )
        for value in values or () if quantity != "idq" else ():
            device.check(quantity, value, request.where(field))
    if not own:
        return
    if own.gate is not None and not (plan.gate or plan.idq):
        device.check("gate", own.gate, f"{device.origin}: bias.gate")
    if not plan.drain:
        device.check("drain", own.drain, f"{device.origin}: bias.drain")
    where = request.where("idq") if plan.idq else f"{device.origin}: bias.idq"
    for idq, drain in product(_currents(plan, device), plan.drain or (own.drain,)):
        limits = device.config.supply_limits(drain)
        most = min(limits.drain_amps, limits.heat / drain) if drain else 0.0
        if idq > QUIESCENT_SHARE * most:
            raise InputError(
                f"{where}: {1e3 * idq:g} mA is too much at {drain:g} V, where the limits in "
                f"{device.origin} allow {1e3 * most:.3g} mA. Ask for less"
            )


def _currents(plan: Plan, device: Device) -> tuple[float, ...]:
    own = device.config.bias
    return plan.idq or ((own.idq,) if own and own.idq and not plan.gate else ())


def _of_bench(config: BenchConfig, plan: Plan, device: Device) -> Iterator[Rule]:
    oscillates, bench = plan.mode == "oscillator", f"the bench {config.name!r}"
    yield (
        device.config.bias and not config.bias,
        "dut",
        f"it needs supplies, and {bench} has none. Add [bias] to the bench file",
    )
    if config.bias and (own := device.config.bias):
        search = plan.search
        gates: tuple[float, ...] = device.config.supply_limits(0.0).gate_range
        if not _currents(plan, device):
            gates = (*(plan.gate or (own.gate or 0.0,)), *((search and search.gate) or ()))
        yield (
            _currents(plan, device) and search and search.gate,
            "search.gate",
            "the bias is given as idq, which decides the gate's voltage. Give gate as well",
        )
        drains = (*(plan.drain or (own.drain,)), *((search and search.drain) or ()))
        yield from _of_supply(config, "gate", config.bias.gate, gates)
        yield from _of_supply(config, "drain", config.bias.drain, drains)
    yield (
        not config.port1.lock_in and (oscillates or plan.detection == "modulated"),
        "mode" if oscillates else "detection",
        f"this needs lock-ins, and {bench} has none. Add port1.lock_in and port2.lock_in",
    )
    yield (
        oscillates and not config.monitor.analyzer,
        "mode",
        "an oscillator needs a spectrum analyzer. Add monitor.analyzer to the bench file",
    )
    yield (
        oscillates and not device.config.bias,
        "dut",
        f"{device.origin} has no bias, so it cannot oscillate. Give a device file",
    )


def _of_mode(plan: Plan) -> Iterator[Rule]:
    goal = plan.goal
    if plan.mode == "amplifier":
        yield plan.offset, "offset", "an amplifier's is receiver.offset in the bench file"
        yield goal and goal.frequency, "goal.frequency", "an amplifier's band is `frequencies`"
        why = "this is for an oscillator's phase noise. Leave it out"
        yield plan.noise_offsets, "noise_offsets", why
        yield goal and goal.phase_noise_max, "goal.phase_noise_max", why
        yield plan.is_levelled and plan.method != "adequate", "method", "levelling needs 'adequate'"
        why = "`active`" if plan.active else "`power_only`"
        for field in ("method", "accuracy", "detection", "probe") if not plan.reads_s else ():
            is_given = getattr(plan, field) != Plan.model_fields[field].default
            yield is_given, field, f"this is for S, and {why} measures none. Leave it out"
        yield (
            plan.active and any(load.volts for load in plan.load or ()),
            "load",
            "an active load is given as a reflection or an impedance",
        )
        return
    yield plan.method != "adequate", "method", "an oscillator needs 'adequate'"
    yield plan.detection == "swept", "detection", "an oscillator needs 'modulated'"
    yield plan.tuners == "model", "tuners", "an oscillator's loads need the through. Leave it out"
    no_drive = "an oscillator has no drive. Leave it out"
    for field in ("drive", "output", "compression", "gain_reference", "power_only", "active"):
        yield getattr(plan, field) != getattr(Plan(dut="-"), field), field, no_drive
    yield plan.search and plan.search.drive, "search.drive", no_drive
    for field in AMPLIFIER_GOALS if goal else ():
        problem = "an oscillator takes bounds on its frequency, output, efficiency and phase noise"
        yield getattr(goal, field) is not None, f"goal.{field}", problem


def _of_noise(config: BenchConfig, command: Command, plan: Plan, device: Device) -> Iterator[Rule]:
    field = (
        "noise"
        if plan.noise
        else "goal"
        if plan.goal
        else "objective"
        if command == "loadpull"
        else "noise_offsets"
    )
    bench, analyzer = f"the bench {config.name!r}", config.monitor.analyzer
    if plan.mode == "amplifier":
        yield (
            config.port1.driver,
            field,
            f"the driver amplifier of {bench} is far noisier than a resistor, even with its "
            "generator off. Measure noise with it bypassed, by a bench file without port1.driver",
        )
        yield (
            not config.monitor.noise,
            field,
            f"{bench} has no noise path, and behind the coupler a transistor's noise is lost. Fit "
            "a switch, an isolator and a preamplifier behind tuner 2, and add [monitor.noise] with "
            "switch, gain and input_p1db to the bench file",
        )
        yield plan.port, field, "a one-port has no noise figure. Leave it out"
        yield plan.method != "adequate", "method", "a noise figure needs 'adequate'"
        yield plan.active, "active", "a noise figure is read with all probes off. Leave it out"
        problem = "a noise figure needs S. Leave it out, or use `simalyzer loadpull`"
        yield plan.power_only and command == "measure", "power_only", problem
        problem = "the noise figure depends on the source alone. Give pull = 'source'"
        yield plan.objective == "noise" and plan.pull == "load", "objective", problem
        yield (
            config.simulator and device.lacks_noise_data,
            "dut",
            f"{device.origin} has gain but no noise data, so a simulated bench cannot know its "
            "noise. Give a file that has them",
        )
    model = config.instruments[analyzer.instrument].driver if analyzer else None
    yield (
        model and not hasattr(model, "mean_sweep"),
        field,
        f"the driver of the analyzer of {bench} has no mean_sweep(). Add it, or use another model",
    )


def _of_one_port(command: Command, plan: Plan) -> Iterator[Rule]:
    yield command != "measure", "dut", "a one-port has no load to tune. Use `simalyzer measure`"
    for field in ("mode", "method", "output", "compression", "power_only", "active"):
        is_given = getattr(plan, field) != Plan.model_fields[field].default
        yield is_given, field, "this is not for a one-port. Leave it out"
    problem = "the drive enters port 1 only. Put the one-port there, or set its level with `probe`"
    yield plan.port == 2 and len(plan.drive) > 1, "drive", problem


def _of_command(command: Command, plan: Plan) -> Iterator[Rule]:
    if plan.port:
        yield from _of_one_port(command, plan)
    if command == "loadpull":
        yield (
            plan.mode == "oscillator",
            "mode",
            "a pull is of an amplifier; use `measure` or `tune`",
        )
        yield plan.method == "all", "method", "a pull takes one method"
        yield getattr(plan, plan.pull), plan.pull, "the pull chooses this itself. Leave it out"
    else:
        for field in PULL_KEYS:
            changed = getattr(plan, field) != Plan.model_fields[field].default
            yield changed, field, "only `simalyzer loadpull` takes this"
    if command != "tune":
        yield plan.goal or plan.search, "goal", "only `simalyzer tune` takes a specification"
        yield plan.network, "network", "only `simalyzer tune` takes this; `match` has flags"
        return
    yield not plan.goal, "goal", "missing. Add a [goal] table (`simalyzer init DIR` writes one)"
    yield plan.method != "adequate", "method", "a search needs 'adequate'"
    problem = "an oscillator is tuned by its loads. Leave it out, and `match` the run"
    yield plan.network and plan.mode == "oscillator", "network", problem
    yield not plan.reads_s, "active" if plan.active else "power_only", "a search needs S"
    yield plan.tuners == "through", "tuners", "a search needs the tuners' model. Leave it out"
    yield plan.is_levelled, "drive", "a search does not level; give search.drive and a bound"
    for field in ("drive", "gate", "idq", "drain", "source", "load"):
        several = len(getattr(plan, field) or ()) > 1
        yield several, field, "a search starts from one value; its ranges go in [search]"


def _of_supply(
    config: BenchConfig, field: str, wire: Wire, volts: tuple[float, ...]
) -> Iterator[Rule]:
    model = config.instruments[wire.instrument].driver
    yield (
        min(volts) < 0 and not getattr(model, "bipolar", True),
        field,
        f"its supply, a {model.model}, cannot go below 0 V. Wire bias.{field} to one that can",
    )
    for most, _ in model.ratings[wire.channel - 1 : wire.channel]:
        yield (
            max(map(abs, volts)) > most,
            field,
            f"channel {wire.channel} of its supply, a {model.model}, gives at most {most:g} V. "
            f"Lower the bias, or wire bias.{field} to a supply that gives more",
        )
