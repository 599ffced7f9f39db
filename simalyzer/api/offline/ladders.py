"""Butterworth and Chebyshev matching ladders, and their files."""

from numbers import Integral
from pathlib import Path

import numpy as np

from bench.errors import InputError
from bench.formats import files, units
from bench.formats.files import PathLike
from bench.version import __version__
from procedures.offline.matching.ladder import Ladder, decibels, design
from rfmath.ladder import Element, scattering
from rfmath.matching import Shape
from simalyzer.api.arguments import Quantity, named, within

MAX_ORDER = 30
FORMAT = 1
_SWEEP = np.arange(1, 301) / 100
"""In units of the cutoff."""


def butterworth(
    *,
    load: Quantity,
    order: int,
    cutoff: Quantity,
    source: Quantity | None = None,
    load_c: Quantity | None = None,
    load_l: Quantity | None = None,
    non_minimum_phase: bool = False,
) -> Ladder:
    """A maximally flat ladder. ``load_c`` is across the load, and ``load_l`` in series with it.

    ``non_minimum_phase`` gives the ladder of the same gain whose input reflection has its zeros in
    the right half-plane.
    """
    return _design(order, 0.0, cutoff, source, load, load_c, load_l, non_minimum_phase)


def chebyshev(
    *,
    load: Quantity,
    order: int,
    cutoff: Quantity,
    ripple: Quantity,
    source: Quantity | None = None,
    load_c: Quantity | None = None,
    load_l: Quantity | None = None,
    non_minimum_phase: bool = False,
) -> Ladder:
    """An equal-ripple ladder, with ``ripple`` in dB. Otherwise like ``butterworth``."""
    ripple_db = within("ripple", units.DECIBELS, ripple, 1e-4, 10)
    return _design(order, ripple_db, cutoff, source, load, load_c, load_l, non_minimum_phase)


def write_ladder(ladder: Ladder, out: PathLike, *, freq: object = None) -> tuple[Path, Path]:
    """Write a new Touchstone file, and a SPICE netlist beside it with the suffix ``.cir``."""
    from bench.formats import touchstone  # scikit-rf is slow to import

    target = Path(out)
    if target.suffix.lower() not in (".s2p", ".ts"):
        raise InputError(f"{target}: end the name in .s2p or .ts")
    with named("freq"):
        given = ladder.cutoff * _SWEEP if freq is None else units.FREQUENCY.parse_list(freq)
    hertz = np.unique(given)
    if hertz[0] < 0 or hertz[-1] > 1000 * ladder.cutoff:
        raise InputError("freq: give frequencies from 0 to 1000 times the cutoff")
    circuit = target.with_suffix(".cir")
    for path in (target, circuit):
        files.check_absent(path)
    ohms = (ladder.source, ladder.load)
    s = scattering(ladder.elements, hertz, *ohms)
    comments = [
        *_heading(ladder),
        *(f"{name}: {place}, {value}" for name, place, value in rows(ladder)),
        f"Reference impedances: {ohms[0]:.12g} ohm at port 1 (the source), "
        f"{ohms[1]:.12g} ohm at port 2 (the load)",
    ]
    contents = touchstone.Contents(touchstone.network(list(hertz), s, ohms, "net"), comments, None)
    files.create_text(target, touchstone.clean_text(contents, ohms, target.suffix.lower() == ".ts"))
    files.create_text(circuit, netlist(ladder))
    return target, circuit


def describe(ladder: Ladder) -> list[str]:
    shape, own = ladder.shape, ladder.absorbed
    name = f"Chebyshev ({shape.ripple_db:g} dB ripple)" if shape.ripple_db else "Butterworth"
    lines = [
        f"{name} ladder of order {shape.order} from {ladder.source:.6g} ohm to "
        f"{ladder.load:.6g} ohm, cutoff {units.hertz(ladder.cutoff)}",
        f"Peak gain {decibels(ladder.peak_gain)}",
    ]
    if not ladder.minimum_phase:
        lines.append("The input's reflection is non-minimum-phase")
    if own is None:
        return [*lines, "Bode-Fano limit: none, as the load is a resistance"]
    return [
        *lines,
        f"Bode-Fano limit: no network stays above {decibels(ladder.bode_fano_gain)} "
        "all the way from DC to the cutoff",
        f"The load's own {_text(own)} is absorbed: it counts towards element {shape.order}, "
        "and is left out of the elements and the S-parameters",
    ]


def rows(ladder: Ladder) -> list[tuple[str, str, str]]:
    """Each element's name, place and value, from the source."""
    return [
        (f"{part.kind}{n}", "series" if part.kind == "L" else "shunt", _text(part))
        for n, part in enumerate(ladder.elements, 1)
    ]


def netlist(ladder: Ladder) -> str:
    """The subcircuit ``ladder``, between its source and load. ``|v(gain)|²`` is the power gain."""
    count = sum(part.kind == "L" for part in ladder.elements)
    nodes = ["in", *(f"n{k}" for k in range(1, count)), "out"]
    lines, at = [f"* {line}" for line in _heading(ladder)] + [".subckt ladder in out"], 0
    for n, part in enumerate(ladder.elements, 1):
        other = nodes[at + 1] if part.kind == "L" else "0"
        lines.append(f"{part.kind}{n} {nodes[at]} {other} {part.value:.12g}")
        at += part.kind == "L"
    lines += [] if count else ["Vwire in out 0"]
    lines += [".ends ladder", "Vsource emf 0 DC 0 AC 1", f"Rsource emf in {ladder.source:.12g}"]
    lines += ["Xladder in out ladder"]
    own, end = ladder.absorbed, "out"
    if own:
        end = "load" if own.kind == "L" else end
        lines.append(f"{own.kind}load out {end if own.kind == 'L' else 0} {own.value:.12g}")
    lines += [
        f"Rload {end} 0 {ladder.load:.12g}",
        f"Egain gain 0 {end} 0 {2 * (ladder.source / ladder.load) ** 0.5:.12g}",
        f".ac lin {len(_SWEEP)} {ladder.cutoff * _SWEEP[0]:.12g} {ladder.cutoff * _SWEEP[-1]:.12g}",
        ".print ac vdb(gain)",
    ]
    return "\n".join([*lines, ".end", ""])


def _heading(ladder: Ladder) -> list[str]:
    return [f"simalyzer {__version__}, ladder format {FORMAT}", *describe(ladder)]


def _text(part: Element) -> str:
    scales = ((1, ""), (1e-3, "m"), (1e-6, "u"), (1e-9, "n"), (1e-12, "p"), (1e-15, "f"))
    scale, prefix = next((pair for pair in scales if part.value >= pair[0]), scales[-1])
    return f"{part.value / scale:.6g} {prefix}{'H' if part.kind == 'L' else 'F'}"


def _design(
    order: object,
    ripple_db: float,
    cutoff: Quantity,
    source: Quantity | None,
    load: Quantity,
    load_c: Quantity | None,
    load_l: Quantity | None,
    non_minimum_phase: object,
) -> Ladder:
    if (
        isinstance(order, bool)
        or not isinstance(order, Integral)
        or not 0 < int(order) <= MAX_ORDER
    ):
        raise InputError(f"order: give a whole number from 1 to {MAX_ORDER}")
    if load_c is not None and load_l is not None:
        raise InputError("load: it has both a capacitance and an inductance. Give one of them")
    if not isinstance(non_minimum_phase, bool | np.bool_):
        raise InputError("non-minimum-phase: give True or False")
    own = None
    if load_c is not None:
        own = Element("C", within("load-c", units.CAPACITANCE, load_c, 1e-18, 1))
    if load_l is not None:
        own = Element("L", within("load-l", units.INDUCTANCE, load_l, 1e-15, 1e3))
    return design(
        Shape(int(order), ripple_db),
        within("cutoff", units.FREQUENCY, cutoff, 1e-3, 1e12),
        None if source is None else within("source", units.RESISTANCE, source, 1e-3, 1e6),
        within("load", units.RESISTANCE, load, 1e-3, 1e6),
        own,
        bool(non_minimum_phase),
    )
