"""A matching network as a SPICE subcircuit, with its supply inside."""

import math
from collections.abc import Iterator

import numpy as np

from bench.formats import units
from rfmath.networks import IN_SERIES, Element, Network


def size(element: Element) -> str:
    """For people to read."""
    if element.width:
        return f"{element.width * 1e3:.3f} mm wide, {element.value * 1e3:.4g} mm long"
    scale, unit = (1e9, "nH") if element.kind.endswith("L") else (1e12, "pF")
    return f"{element.value * scale:.4g} {unit}"


def subcircuit(
    name: str, network: Network, centre: float, is_input: bool, volts: float
) -> Iterator[str]:
    if network.substrate:
        yield f"* Each strip is a matched pad and an ideal line, as it is at {units.hertz(centre)}"
        yield "* REL=10 keeps ngspice from cutting its time step short. Delete it elsewhere"
    pins = "outer transistor" if is_input else "transistor outer"
    yield f".subckt {name} {pins}" + f" params: supply={volts:g}" * bool(network.bias)
    node = "transistor"
    for n, element in enumerate(network.chain, 1):
        yield f"* {element.kind}, {size(element)}"
        ends = {"shunt C": "0", "shunt L": "feed", "shorted stub": "feed"}
        far = ends.get(element.kind, f"n{n}")
        if network.substrate and element.width:
            z, gamma = (v[0] for v in network.substrate.line(element.width, np.array([centre])))
            yield from _strip(n, node, far, z.real, gamma * element.value, centre)
        else:
            yield from _part(n, node, far, element, network)
        node = far if element.kind in IN_SERIES else node
    if network.bias:
        yield "Vsupply feed 0 DC {supply}"
    yield f"Vjoin {node} outer 0"
    yield ".ends"


def _strip(n: int, near: str, far: str, ohm: float, turn: complex, centre: float) -> Iterator[str]:
    nepers = turn.real
    yield f"Ra{n} {near} a{n} {ohm * math.tanh(nepers / 2):.7g}"
    yield f"Rb{n} a{n} 0 {ohm / math.sinh(nepers):.7g}"
    yield f"Rc{n} a{n} b{n} {ohm * math.tanh(nepers / 2):.7g}"
    yield f"T{n} b{n} 0 {far} 0 Z0={ohm:.7g} TD={turn.imag / (math.tau * centre):.7g} REL=10"


def _part(n: int, near: str, far: str, element: Element, network: Network) -> Iterator[str]:
    letter, parts = element.kind[-1], network.parts
    if parts and letter == "L":
        yield f"R{n} {near} {far} {parts.resistor(element):.7g}"
    elif parts:
        yield f"R{n} {near} a{n} {parts.resistor(element):.7g}"
        yield f"L{n} a{n} b{n} {parts.capacitor_inductance:.7g}"
        near = f"b{n}"
    yield f"{letter}{n} {near} {far} {element.value:.7g}"
