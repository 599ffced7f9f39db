"""Whether a job's waves will fit the detectors, and which pad would make them."""

import math
from collections.abc import Sequence

from bench.errors import InputError
from bench.formats import notices
from bench.records.run import ENDS, State
from bench.settings.bench import PORTS, BenchConfig
from bench.settings.device import Device
from bench.settings.plan import Request
from procedures.results.groups.reach import Reach
from rfmath.decibels import db, dbm

HEADROOM_DB = 6.0
DOUBT_DB = 3.0
"""By which a wave that is only predicted may be too high."""
SATURATES_BELOW_DB = 6.0
"""A device is taken to give its full power from this far below its limit of drive."""
MOST_MISMATCH = 0.7
"""Beyond this a device's power falls as fast as the mismatch builds the wave up."""


def check(
    config: BenchConfig, request: Request, device: Device, reach: Reach, states: Sequence[State]
) -> None:
    for port, side in zip(PORTS, ENDS, strict=True):
        wave = max(_strongest(request, device, reach, state, port) for state in states)
        wires = config.port(port)
        if (over := wave - wires.bridge_loss - wires.detector_max) <= 0:
            continue
        problem = (
            f"the bench {config.name!r}: port{port}.pad: about {wave:.0f} dBm may leave the device "
            f"towards the {side}, which is {over:.0f} dB too much for detector {port}. Fit a pad "
            f"of {math.ceil(wires.pad + over + HEADROOM_DB)} dB in place of the {wires.pad:g} dB, "
            "and calibrate again"
        )
        if over > DOUBT_DB:
            raise InputError(problem)
        notices.give(problem)


def _strongest(request: Request, device: Device, reach: Reach, state: State, port: int) -> float:
    """In dBm. The input may reflect all; the output may get half of what the supply can give."""
    limit, search = device.config.limits.drive, request.plan.search
    drive = max(state.drive or 0.0, *((search and search.drive) or (-math.inf,)))
    if state.compression is not None and limit is not None:
        drive = limit - SATURATES_BELOW_DB
    if port == 1:
        return -math.inf if state.drive is None or state.output is not None else drive
    output = state.output
    if output is None and state.drive is not None and state.bias and limit is not None:
        supply = state.bias.drain * device.config.supply_limits(state.bias.drain).drain_amps
        output = dbm(supply / 2) - max(limit - SATURATES_BELOW_DB - drive, 0.0)
    load = reach.bound("load") if reach.command == "tune" else abs(state.load_target or 0)
    return -math.inf if output is None else output - db(1 - min(load, MOST_MISMATCH) ** 2)
