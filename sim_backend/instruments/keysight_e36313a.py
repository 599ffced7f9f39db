"""Keysight E36313A supply. Channel 2 feeds the drain."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from sim_backend.instruments.scpi import AMPS, VOLTS, Instrument, Request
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

    def __init__(self, circuit: Circuit, serial: str) -> None:
        super().__init__(circuit, serial)
        self._outputs = _fresh_outputs()
        self._glide = Glide(self.timeline, SETTLING_TIME, lambda v: circuit.set_bias(drain=v))
        level = "[:LEVel][:IMMediate][:AMPLitude]"
        self._field(
            f"[SOURce]:VOLTage{level}", "volts", lambda r, o: r.number(0, o.max_volts, VOLTS)
        )
        self._field(f"[SOURce]:CURRent{level}", "amps", lambda r, o: r.number(0, o.max_amps, AMPS))
        self._field(
            "[SOURce]:VOLTage:PROTection[:LEVel]",
            "protection",
            lambda r, _: r.number(0.5, 27.5, VOLTS),
        )
        self._field("OUTPut[:STATe]", "on", lambda r, _: r.flag())
        self.on("[SOURce]:VOLTage:PROTection:TRIPped?", lambda r: self._query(r, "tripped"))
        self.on("MEASure[:SCALar]:VOLTage[:DC]?", lambda r: self._measure(r, "drain_voltage"))
        self.on("MEASure[:SCALar]:CURRent[:DC]?", lambda r: self._measure(r, "drain_current"))
        self.keep("INSTrument:NSELect", "selected", 1, lambda r: int(r.number(1, 3)))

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
        drain = self._outputs[DRAIN_CHANNEL]
        self.circuit.set_bias(drain_current_limit=drain.amps)
        self._glide.to(drain.volts * drain.on)

    def _measure(self, request: Request, quantity: str) -> str:
        self.work(MEASURING_TIME)
        self.finish()
        halves, values = self.circuit.halves(), []
        for channel in self._addressed(request):
            output = self._outputs[channel]
            if channel == DRAIN_CHANNEL:
                value = sum(getattr(half.response, quantity) for half in halves) / len(halves)
            else:
                value = output.volts * output.on * (quantity == "drain_voltage")
            values.append(self.format(round(float(value), 6)))
        return ",".join(values)
