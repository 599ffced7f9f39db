"""Keysight E36313A supply. Channel 2 feeds the drain."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from sim_backend.chance import stream
from sim_backend.instruments.panel import Panel
from sim_backend.instruments.scpi import AMPS, VOLTS, Instrument, Request
from sim_backend.physics import feeds
from sim_backend.physics.circuit import Circuit
from sim_backend.timeline import Glide

DRAIN_CHANNEL = 2
SETTLING_TIME = 0.05
MEASURING_TIME = 0.02


@dataclass
class Output:
    max_volts: float
    max_amps: float
    volts: float = 0.0
    amps: float = 1.0
    protection: float = 27.5
    on: bool = False
    tripped: bool = False


def _fresh_outputs() -> dict[int, Output]:
    return {1: Output(6.18, 10.3), 2: Output(25.75, 2.06), 3: Output(25.75, 2.06)}


class KeysightE36313A(Instrument):
    identity = "Keysight Technologies,E36313A,{serial},2.1.3-1.0.4-1.14"
    errors_at_most = (0.0005, 0.003, 0.002)
    """Of the current's reading, as a share and in amperes; and of the limit, in amperes."""
    least_amps = 0.002
    trips_stay = True
    steps = (1e-6, 1e-6)
    """Of the readings, in volts and amperes."""

    def __init__(self, circuit: Circuit, serial: str) -> None:
        super().__init__(circuit, serial)
        self._outputs = _fresh_outputs()
        self._glide = Glide(self.timeline, SETTLING_TIME, lambda _: self._feed())
        drawn = stream(circuit.seed, "drain supply").uniform(-1, 1, 3) * self.errors_at_most
        self._gain, self._offset, self._limit_error = (
            circuit.profile.supply_error * drawn
        ).tolist()
        level = "[:LEVel][:IMMediate][:AMPLitude]"
        self._field(
            f"[SOURce]:VOLTage{level}",
            "volts",
            lambda r, o: round(r.number(0, o.max_volts, VOLTS), 3),
        )
        self._field(
            f"[SOURce]:CURRent{level}",
            "amps",
            lambda r, o: round(r.number(self.least_amps, o.max_amps, AMPS), 3),
        )
        self._field(
            "[SOURce]:VOLTage:PROTection[:LEVel]",
            "protection",
            lambda r, _: r.number(0.5, 27.5, VOLTS),
        )
        self._field("OUTPut[:STATe]", "on", lambda r, _: r.flag())
        self.on("MEASure[:SCALar]:VOLTage[:DC]?", lambda r: self._measure(r, 0))
        self.on("MEASure[:SCALar]:CURRent[:DC]?", lambda r: self._measure(r, 1))
        self.keep("INSTrument:NSELect", "selected", 1, lambda r: int(r.number(1, 3)))
        self.left["selected"] = (2, 3)
        self.panel = Panel(self, self._apply, (1, 2, 3), lambda r: self._addressed(r)[0])
        self.panel.add("fuse", "[SOURce]:CURRent:PROTection:STATe", False, True)
        self.shared = Panel(self, self._apply)
        self._add_own_commands()

    def _add_own_commands(self) -> None:
        self.on("[SOURce]:VOLTage:PROTection:TRIPped?", lambda r: self._query(r, "tripped"))
        self.on("OUTPut:PROTection:CLEar", self._clear_trip)
        self.on("STATus:QUEStionable:INSTrument:ISUMmary#:CONDition?", self._condition)
        self.panel.add("remote sense", "[SOURce]:VOLTage:SENSe[:SOURce]", "INTernal", "EXTernal")
        self.panel.add("list", "[SOURce]:VOLTage:MODE", "FIXed", "LIST")
        self.shared.add("paired", "OUTPut:PAIR", "OFF", "SERies")
        self.shared.add("tracking", "OUTPut:TRACk[:STATe]", False, True)
        self.shared.add("coupled", "OUTPut:COUPle:CHANnel", "NONE", "ALL")

    def inherit(self, rng: np.random.Generator, cabling: bool) -> None:
        super().inherit(rng, cabling)
        for output in self._outputs.values():
            output.volts = round(rng.uniform(0, output.max_volts), 1)
            output.protection = round(rng.uniform(0.5, output.max_volts), 1)
            output.tripped = self.trips_stay and bool(rng.integers(2))

    def reset(self) -> None:
        super().reset()
        self._outputs = _fresh_outputs()
        self._apply()

    def _addressed(self, request: Request) -> list[int]:
        return request.channels(3) or [int(self.value("selected"))]

    def _field(self, pattern: str, name: str, parse: Callable[[Request, Output], Any]) -> None:
        def write(request: Request) -> None:
            for output in (self._outputs[channel] for channel in self._addressed(request)):
                setattr(output, name, parse(request, output))
            self._apply()

        self.on(pattern, write)
        self.on(pattern + "?", lambda r: self._query(r, name))

    def _query(self, request: Request, name: str) -> str:
        return ",".join(
            self.format(getattr(self._outputs[n], name)) for n in self._addressed(request)
        )

    def _apply(self) -> None:
        for output in self._outputs.values():
            output.tripped |= output.on and output.volts > output.protection
            output.on &= not output.tripped
        drain, spoilt = self._outputs[DRAIN_CHANNEL], self.panel.spoilt(DRAIN_CHANNEL)
        self.circuit.set_bias(drain_current_limit=self._limit())
        wrong = len(self.shared.spoilt()) + len(spoilt.keys() - {"fuse"})
        holds = drain.on and "fuse" not in spoilt  # which the inrush into a bias tee blows
        self._glide.to(drain.volts * holds * (1 + 0.2 * wrong))
        self._feed()

    def _limit(self) -> float:
        return max(self._outputs[DRAIN_CHANNEL].amps + float(self._limit_error), 1e-4)

    def _feed(self) -> None:
        is_on = self._outputs[DRAIN_CHANNEL].on
        self.circuit.feeds.drive("drain", feeds.Output(self._glide.value, self._limit(), is_on))

    def _clear_trip(self, request: Request) -> None:
        for channel in self._addressed(request):
            self._outputs[channel].tripped = False

    def _condition(self, request: Request) -> int:
        channel = request.suffix or 1
        return 0 if not self._outputs[channel].on else 1 if self._is_limiting(channel) else 2

    def _is_limiting(self, channel: int) -> bool:
        if channel != DRAIN_CHANNEL or not self._outputs[channel].on:
            return False
        return max(amps for _, amps in self._states()) >= 0.995 * self._limit()

    def _states(self) -> list[tuple[float, float]]:
        """The drain's volts and amperes in each half of a chop."""
        if reading := self.circuit.feeds.reading("drain"):
            return [reading]
        responses = (half.response for half in self.circuit.halves())
        return [(response.drain_voltage, response.drain_current) for response in responses]

    def _reading(self, channel: int) -> tuple[float, float]:
        output = self._outputs[channel]
        if channel != DRAIN_CHANNEL:
            return output.volts * output.on, 0.0
        volts, amps = (
            float(sum(values)) / len(values) for values in zip(*self._states(), strict=True)
        )
        return volts, amps * (1 + self._gain) + self._offset

    def _measure(self, request: Request, quantity: int) -> str:
        self.work(MEASURING_TIME)
        self.finish()
        step = self.steps[quantity]
        values = (self._reading(channel)[quantity] for channel in self._addressed(request))
        return ",".join(self.format(round(value / step) * step) for value in values)
