"""DC curves, as a function."""

import os
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.formats.files import PathLike
from bench.settings.device import load_device
from bench.settings.plan import load_plan
from procedures import iv as taking
from procedures.iv import Curves
from procedures.planning import limits
from procedures.progress import Listener
from simalyzer.api import jobs
from simalyzer.api.bench import Bench
from simalyzer.api.jobs import Names
from simalyzer.api.keywords import Quantities

GATES, DRAINS = 9, 21


def iv(
    bench: Bench,
    dut: PathLike,
    *,
    gate: Quantities | None = None,
    drain: Quantities | None = None,
    out: PathLike | None = None,
    progress: Listener | None = None,
    report: bool = True,
    _names: Names | None = None,
) -> Curves:
    """The drain's current at each gate and drain voltage, within the device's limits.

    By default both go over all that the device file allows. It needs no calibration.
    """
    device = load_device(dut)
    if not device.config.bias:
        raise InputError(f"{device.origin}: it has no [bias]. Give a device file with its limits")
    allowed = device.config.supply_limits(0.0)
    if gate is None:
        gate = np.linspace(*allowed.gate_range, GATES).round(3).tolist()
    if drain is None:
        top = min(allowed.drain_volts, limits.highest_drain(bench.config))
        drain = np.linspace(0, top, DRAINS).round(3).tolist()
    request = load_plan(None, {"dut": os.fspath(dut), "gate": gate, "drain": drain}, _names)
    limits.check_bias(bench.config, request, device)
    gates, drains = (
        sorted(set(values or ())) for values in (request.plan.gate, request.plan.drain)
    )
    folder = None if out is None else Path(out)
    write = jobs.write_report if report else None
    return taking.take(bench.station, device, gates, drains, folder, progress, write)
