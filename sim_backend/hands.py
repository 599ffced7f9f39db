"""What an operator's hands and the passing of time do: the requests of the control port."""

from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import ValidationError

from sim_backend.chance import complex_normal, gain_error, stream
from sim_backend.devices import linear
from sim_backend.devices.base import Device
from sim_backend.devices.transistor import Transistor
from sim_backend.physics.circuit import Circuit
from sim_backend.physics.ports import Z0, Strip
from sim_backend.physics.standards import Standards

CONNECTION_TIME = 20.0
SLIDE_TIME = 5.0
PERMITTIVITY_SPREAD = 0.04
"""How far the strip's permittivity may be from the nominal one, as a share."""
ON_BOTH_STRIPS = ("device", "line", "empty")
ON_ONE_STRIP = ("calibrator", "short reflect", "open reflect")


def build_device(description: dict[str, Any]) -> Device:
    """A transistor from a ``model`` table, or a two-port from ``frequencies`` and ``s``."""
    if "model" in description:
        try:
            return Transistor.described_by(description["model"])
        except ValidationError as error:
            problem = error.errors()[0]
            field = ".".join(str(part) for part in problem["loc"])
            raise ValueError(f"{field}: {problem['msg']}") from None
    parts = np.array(description["s"], float)
    noise = np.array(description["noise"], float) if "noise" in description else None
    return linear.tabulated(
        np.array(description["frequencies"]), parts[..., 0] + 1j * parts[..., 1], noise
    )


class Hands:
    """Answers one request at a time. No answer holds anything that an operator could not see."""

    def __init__(self, circuit: Circuit, seed: int, epoch: float) -> None:
        self.actions = 0
        self.mistakes: dict[str, str] = {}
        """What a careless operator connects instead, such as ``{"through": "nothing"}``."""
        self._circuit = circuit
        self._epoch = epoch
        self._standards = Standards(circuit.profile, seed)
        self._short_port: int | None = None
        self.permittivity_ratio = 1 + PERMITTIVITY_SPREAD * stream(seed, "strip").uniform(-1, 1)

    def handle(self, request: dict[str, Any]) -> dict[str, Any]:
        match request:
            case {"do": "now"}:
                pass
            case {"do": "wait", "seconds": float(seconds), "since": float(since)}:
                self._circuit.timeline.advance_to(since - self._epoch + seconds)
            case {"do": "wait", "seconds": int(seconds) | float(seconds)}:
                self._circuit.timeline.advance(seconds)
            case {"do": "inspect", "device": dict(description)}:
                build_device(description)
            case {"do": "connect", "what": str(what)}:
                strip = Strip(**request["strip"]) if request.get("strip") else None
                port, coaxial = request.get("port") or 1, bool(request.get("coaxial"))
                self.connect(what, port, request.get("device"), strip, coaxial)
            case {"do": "slide", "offset": int(offset) | float(offset)}:
                self.slide(offset)
            case _:
                raise ValueError(f"unknown request {request.get('do')!r}")
        return {"now": self._epoch + self._circuit.timeline.now}

    def connect(
        self,
        what: str,
        port: int = 1,
        description: dict[str, Any] | None = None,
        strip: Strip | None = None,
        coaxial: bool = False,
    ) -> None:
        """``strip`` is a standard's line, or each lead of a device, with its nominal values.

        A ``coaxial`` device is mated with the coaxial planes themselves.
        """
        what = self.mistakes.get(what, what)
        coaxial = coaxial and what == "device"
        circuit, profile = self._circuit, self._circuit.profile
        size = f" {strip.length}" if strip and strip.length else ""
        circuit.chance.branch(f"{what} {port}{size}")
        lead = None
        if strip and strip.length and what != "empty":
            length = strip.length / 2 if what == "line" else strip.length
            lead = Strip(length, strip.ohm, strip.permittivity * self.permittivity_ratio)
        ohm = strip.ohm if strip else Z0
        device = (
            self._standard(what, port, ohm) if what != "device" else build_device(description or {})
        )
        if circuit.is_live and (device.can_burn or circuit.device.can_burn):
            circuit.overstress.append(f"{circuit.timeline.now:.3f} s: handled while live")
        for side in (1, 2):
            mated = what in ON_BOTH_STRIPS or (side == port and what != "nothing")
            on_strip = mated and not coaxial and what in (*ON_BOTH_STRIPS, *ON_ONE_STRIP)
            error = gain_error(circuit.chance.rng, profile.connection_share, profile.connection_deg)
            joint = 0j
            if mated and profile.connection_reflection:
                joint = complex_normal(circuit.chance.rng, profile.connection_reflection)
            circuit.settings[side - 1] = replace(
                circuit.settings[side - 1],
                connection=error if mated else 1 + 0j,
                joint=joint,
                on_strip=on_strip,
                lead=lead if on_strip else None,
            )
        circuit.device, circuit.coaxial = device, coaxial
        circuit.sensor_port = port if what == "sensor" else None
        self._short_port = port if what == "short" else None
        circuit.feeds.path = "through" if what in ("through", "line") else self._short_port
        self._spend(CONNECTION_TIME)

    def slide(self, offset: float) -> None:
        if self._short_port:
            self._circuit.device = self._short(self._short_port, offset)
        self._spend(SLIDE_TIME)

    def _standard(self, what: str, port: int, ohm: float) -> Device:
        match what:
            case "nothing" | "open reflect":
                return linear.nothing()
            case "empty":
                return self._standards.empty_fixture()
            case "through":
                return self._standards.through()
            case "line":
                return linear.through()
            case "short":
                return self._short(port, 0.0)
            case "calibrator":
                return self._standards.calibrator(port, ohm)
            case "short reflect":
                return linear.one_port(port, lambda _: -1 + 0j)
            case "sensor":
                return self._standards.sensor(port)
        raise ValueError(f"there is no standard called {what!r}")

    def _short(self, port: int, offset: float) -> Device:
        error = self._circuit.profile.short_position_m * self._circuit.chance.rng.normal()
        return self._standards.sliding_short(port, offset + error)

    def _spend(self, seconds: float) -> None:
        self.actions += 1
        self._circuit.timeline.advance(seconds)
