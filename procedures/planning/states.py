"""From a plan's lists to its states, in the order that spares the slow moves."""

import itertools
import math
from collections.abc import Sequence
from typing import get_args

import numpy as np

from bench.errors import InputError
from bench.formats import units
from bench.records.calibration import Calibration
from bench.records.run import ENDS, End, State
from bench.settings.bench import BenchConfig
from bench.settings.device import BiasPoint, Device
from bench.settings.plan import Method, Plan, Request
from bench.settings.tuning import Tuning, polar
from procedures.planning import limits
from procedures.results.groups.reach import MARGIN, REACHED, Reach
from rfmath import smith

MAX_STATES = 20_000


def states_of(
    config: BenchConfig,
    request: Request,
    device: Device,
    reach: Reach,
    band: Sequence[float],
    modelled: bool,
) -> tuple[State, ...]:
    """Bias changes slowest, since it is ramped; then the tuners, the frequency and the drive."""
    plan = request.plan
    tunings = {side: list(dict.fromkeys(getattr(plan, side) or [None])) for side in ENDS}
    pulled = plan.pull if reach.command == "loadpull" else None
    if pulled:
        pattern = smith.spread(plan.loads - refinements(plan, modelled), reach.aim(pulled))
        tunings[pulled] = [Tuning(reflection=complex(target)) for target in pattern]
    biases = _biases(plan, device)
    drives = [None] if plan.mode == "oscillator" else sorted(set(plan.drive))
    methods = get_args(Method) if plan.method == "all" else (plan.method,)
    count = math.prod(map(len, (biases, *tunings.values(), band, drives, methods)))
    if count > MAX_STATES:
        origin = request.origin or "the sweep"
        raise InputError(
            f"{origin}: it has {count} states. Shorten its lists to {MAX_STATES} in all"
        )

    settings = {
        (side, frequency): [
            _setting(config, request, reach, side, tuning, frequency, side == pulled)
            for tuning in tunings[side]
        ]
        for side in ENDS
        for frequency in band
    }
    # Every other pass goes backwards, so that the inner tuner never flies back.
    pairs = [
        (source, load)
        for source in range(len(tunings["source"]))
        for load in range(len(tunings["load"]))[:: -1 if source % 2 else 1]
    ]
    shared = {"output": plan.output, "compression": plan.compression}
    found = (
        State(
            frequency=frequency,
            drive=drive,
            bias=bias,
            method=method,
            detection=limits.detection(config, plan),
            gain_reference=plan.gain_reference,
            power_only=not plan.reads_s,
            source=(),
            load=(),
        ).but(
            **shared, **settings["source", frequency][source], **settings["load", frequency][load]
        )
        for number, bias in enumerate(biases)
        for source, load in pairs[:: -1 if number % 2 else 1]
        for frequency, drive, method in itertools.product(band, drives, methods)
    )
    return tuple(dict.fromkeys(found))


def refinements(plan: Plan, modelled: bool) -> int:
    """How many of a pull's loads are kept for closing in on the best."""
    return plan.loads // 5 if modelled and plan.loads >= 10 else 0


def variants(calibration: Calibration, state: State, count: int) -> list[State]:
    """The same load by other stub settings: that of least loss, then those most unlike the rest."""
    port = calibration.at(state.frequency).port(2)
    assert port.tuner
    target, top = complex(port.strip_loads(np.array(state.load))), port.tuner.max_volts
    corners = itertools.product((0.0, top / 2, top), repeat=len(state.load))
    solved = (port.stubs_for(target, near) for near in (None, *corners))
    settings = [volts for volts, reached in solved if abs(reached - target) <= REACHED]
    chosen = [state.load]

    def novelty(volts: tuple[float, ...]) -> float:
        # A stub at a low voltage does next to nothing, so high voltages count most.
        return (
            min(float(np.linalg.norm(np.power(volts, 3) - np.power(c, 3))) for c in chosen) / top**3
        )

    for volts in [*settings[:1], *[None] * count] if settings else ():
        candidate = volts or max(settings, key=novelty)
        if novelty(candidate) > 0.08:
            chosen.append(candidate)
    return [state.but(load=volts, load_target=target) for volts in chosen[1 : count + 1]]


def _biases(plan: Plan, device: Device) -> list[BiasPoint | None]:
    if not (own := device.config.bias):
        return [None]
    settings = [{"gate": gate, "idq": None} for gate in plan.gate or ()]
    settings += [{"gate": None, "idq": idq} for idq in plan.idq or ()]
    return [
        own.model_copy(update={**setting, "drain": drain})
        for setting in settings or [{}]
        for drain in plan.drain or (own.drain,)
    ]


def _setting(
    config: BenchConfig,
    request: Request,
    reach: Reach,
    side: End,
    tuning: Tuning | None,
    frequency: float,
    pulled: bool,
) -> dict[str, object]:
    """A state's fields for one tuner. What a pull cannot reach gets a substitute."""
    port, where, at = ENDS.index(side) + 1, request.where(side), units.hertz(frequency)
    wires, known = config.port(port).tuner, reach.port(frequency, side)
    target = tuning.target(config.fixture.strip_impedance) if tuning else None
    most = reach.limits.load_reflection if side == "load" else math.inf

    def check(reflection: complex) -> None:
        if abs(reflection) > most - MARGIN / 2:
            raise InputError(
                f"{where}: the load is {polar(reflection)} at {at}, and the device's limits.vswr "
                f"allows {most - MARGIN / 2:.3f}, with room for the tuner's error. Ask for less"
            )

    if target is None:
        volts = (tuning and tuning.volts) or (0.0,) * len(wires.channels)
        if len(volts) != len(wires.channels) or not all(0 <= v <= wires.max_volts for v in volts):
            example = ",".join(("2V", "0V", "4V")[: len(wires.channels)])
            raise InputError(
                f"{where}: tuner {port} takes {len(wires.channels)} voltages from 0 "
                f"to {wires.max_volts:g} V, such as {example}"
            )
        check(complex(known.strip_loads(np.array(volts))) if known.tuner else known.home_load)
        return {side: volts}
    if not pulled:
        check(target)
        volts, reached = known.stubs_for(target)
        if abs(reached - target) <= REACHED:
            return {side: volts, f"{side}_target": target}
        if not (side == "load" and reach.plan.active):
            raise InputError(
                f"{where}: tuner {port} cannot reach {polar(target)} at {at}. The nearest that it "
                f"can is {polar(reached)}{', or give --active' * (side == 'load')}"
            )
    blank = State(frequency=frequency, drive=None, bias=None, source=(), load=())
    state = reach.aimed(blank, side, target)
    found = {side: state.stubs(side), f"{side}_target": state.target(side)}
    return {**found, "active": True} if state.active else dict(found)
