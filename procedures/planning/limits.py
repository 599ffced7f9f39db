"""What a plan may ask of a device, a bench and a command, before a calibration comes into it."""

from collections.abc import Iterator

from bench.errors import InputError
from bench.settings.bench import BenchConfig, Wire
from bench.settings.device import Device
from bench.settings.plan import Command, Detection, Plan, Request

Rule = tuple[object, str, str]
"""Whether it is broken, the field to mend, and the message."""

PULL_KEYS = ("loads", "pull", "objective")


def detection(config: BenchConfig, plan: Plan) -> Detection:
    return plan.detection or ("modulated" if config.port1.lock_in else "swept")


def check(config: BenchConfig, command: Command, request: Request, device: Device) -> None:
    plan = request.plan
    _check_limits(request, device)
    rules = (_of_bench(config, plan, device), _of_mode(plan), _of_command(command, plan))
    for broken, field, problem in (rule for group in rules for rule in group):
        if broken:
            raise InputError(f"{request.where(field)}: {problem}")


def _check_limits(request: Request, device: Device) -> None:
    plan, own = request.plan, device.config.bias
    lists = {"frequencies": plan.frequencies, "drive": plan.drive}
    lists |= {"probe": None if plan.probe is None else (plan.probe,)}
    lists |= {"gate": plan.gate, "drain": plan.drain}
    if plan.search:
        lists |= {
            f"search.{name}": getattr(plan.search, name) for name in ("drive", "gate", "drain")
        }
    for field, values in lists.items():
        quantity = "frequency" if field == "frequencies" else field.removeprefix("search.")
        if values and quantity in ("gate", "drain") and not own:
            raise InputError(
                f"{request.where(field)}: {device.origin} has no [bias] and no limits for one. "
                "Leave the bias out, or describe the device in a device file"
            )
        for value in values or ():
            device.check(quantity, value, request.where(field))
    for name in ("gate", "drain") if own else ():
        if getattr(plan, name) is None:
            device.check(name, getattr(own, name), f"{device.origin}: bias.{name}")


def _of_bench(config: BenchConfig, plan: Plan, device: Device) -> Iterator[Rule]:
    oscillates, bench = plan.mode == "oscillator", f"the bench {config.name!r}"
    yield (
        device.config.bias and not config.bias,
        "dut",
        f"it needs supplies, and {bench} has none. Add [bias] to the bench file",
    )
    if config.bias and (own := device.config.bias):
        search = plan.search
        gates = (*(plan.gate or (own.gate,)), *((search and search.gate) or ()))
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
        yield plan.is_levelled and plan.method != "adequate", "method", "levelling needs 'adequate'"
        return
    yield plan.method != "adequate", "method", "an oscillator needs 'adequate'"
    yield plan.detection == "swept", "detection", "an oscillator needs 'modulated'"
    yield plan.tuners == "model", "tuners", "an oscillator's loads need the through. Leave it out"
    no_drive = "an oscillator has no drive. Leave it out"
    for field in ("drive", "output", "compression"):
        yield getattr(plan, field) != getattr(Plan(dut="-"), field), field, no_drive
    yield plan.search and plan.search.drive, "search.drive", no_drive
    for field in ("gain_min", "gain_max", "input_return_loss_min", "maximise") if goal else ():
        problem = "an oscillator takes bounds on its frequency, output and efficiency"
        yield getattr(goal, field) is not None, f"goal.{field}", problem


def _of_command(command: Command, plan: Plan) -> Iterator[Rule]:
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
        return
    yield not plan.goal, "goal", "missing. Add a [goal] table (`simalyzer init DIR` writes one)"
    yield plan.method != "adequate", "method", "a search needs 'adequate'"
    yield plan.tuners == "through", "tuners", "a search needs the tuners' model. Leave it out"
    yield plan.is_levelled, "drive", "a search does not level; give search.drive and a bound"
    for field in ("drive", "gate", "drain", "source", "load"):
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
