"""A component's equivalent circuit, from Python."""

import math
from dataclasses import replace
from pathlib import Path
from typing import get_args

from bench.errors import InputError
from bench.formats import files, touchstone, units
from bench.formats.files import PathLike
from procedures.offline import component
from procedures.offline.component import Component
from rfmath import equivalent_circuit, power_waves
from rfmath.equivalent_circuit import Circuit
from simalyzer.api.arguments import named
from simalyzer.api.offline.deembed import band_of

MAX_ORDER = 3


def fit_circuit(
    file: PathLike,
    circuit: str,
    *,
    order: int = 1,
    permittivity: float | None = None,
    line: PathLike | None = None,
    strip_impedance: str | float | None = None,
    band: str | None = None,
    out: PathLike | None = None,
) -> Component:
    """Fit R(f) and C(f), polynomials of this order, as a ``shunt``, in ``series`` or as a ``load``.

    Leads are fitted too, given their ``permittivity`` or the ``line`` table of ``deembed``. With
    ``out``, a SPICE subcircuit is written there, and a plot and a table beside it.
    """
    kinds: tuple[Circuit, ...] = get_args(Circuit)
    kind = next((name for name in kinds if name == circuit.lower()), None)
    if kind is None:
        raise InputError(f"--circuit: {circuit!r} is unknown. Choose from {', '.join(kinds)}")
    if not 0 <= order <= MAX_ORDER:
        raise InputError(f"--order must be from 0 to {MAX_ORDER}")
    if permittivity is not None and (line or not 1 <= permittivity < math.inf):
        raise InputError("--permittivity must be 1 or more, and takes the place of --line")
    targets = _targets(Path(out)) if out else ()
    network, (low, high) = (
        touchstone.read(Path(file)),
        band_of(band, "--band") if band else (0, math.inf),
    )
    if network.nports != (ports := 1 if kind == "load" else 2):
        raise InputError(
            f"{file}: a {kind} circuit has {ports} ports, and this has {network.nports}"
        )
    with named("--strip-impedance"):
        ohm = units.RESISTANCE.parse(
            network.z0[0, 0].real if strip_impedance is None else strip_impedance
        )
    if not ohm > 0:
        raise InputError("--strip-impedance must be above 0 ohm")
    used = (network.f > 0) & (network.f >= low) & (network.f <= high)
    if used.sum() < order + 3:
        raise InputError(
            f"{file}: only {used.sum()} frequencies are left. Give more, or a lower --order"
        )
    f, s = network.f[used], power_waves.renormalise(network.s, network.z0, ohm)[used]
    gamma = component.propagation(f, permittivity) if permittivity else None
    gamma = component.propagation_of(Path(line), f) if line else gamma
    found = Component(
        Path(file), f, s, ohm, gamma, *equivalent_circuit.fit(kind, f, s, ohm, gamma, order)
    )
    if targets:
        from simalyzer.reports import fixture_plot  # matplotlib is slow to import

        texts = (found.netlist(), found.table(), fixture_plot.component_svg(found))
        for path, text in zip(targets, texts, strict=True):
            files.create_text(path, text)
    return replace(found, files=targets)


def _targets(out: Path) -> tuple[Path, ...]:
    if out.suffix.lower() != ".cir":
        raise InputError(f"--out {out}: the result is a SPICE subcircuit. End the name in .cir")
    targets = (out, *(out.with_name(out.stem + end) for end in ("-admittance.csv", "-plot.svg")))
    for path in targets:
        files.check_absent(path)
    return targets
