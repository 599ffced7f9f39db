"""Rigol DP832 supply. Channel 2 feeds the drain."""

from sim_backend.instruments.keysight_e36313a import DRAIN_CHANNEL, KeysightE36313A, Output
from sim_backend.instruments.scpi import VOLTS, Request, ScpiError
from sim_backend.instruments.variant import Variant
from sim_backend.physics.circuit import Circuit


class RigolDp832(KeysightE36313A, Variant):
    identity = "RIGOL TECHNOLOGIES,DP832,{serial},00.01.14"
    no_error = '0,"No error"'

    def __init__(self, circuit: Circuit, serial: str) -> None:
        super().__init__(circuit, serial)
        self._fit_outputs()
        self.forget("VOLT:PROT", "VOLT:PROT:TRIP")
        protection = "[SOURce]:VOLTage:PROTection"
        self._field(f"{protection}[:LEVel]", "protection", lambda r, _: r.number(0.01, 33, VOLTS))
        self.keep(f"{protection}:STATe", "protected", True, Request.flag)
        self.on("OUTPut:MODE?", self._mode)

    def reset(self) -> None:
        super().reset()
        self._fit_outputs()

    def format(self, value: object) -> str:
        if isinstance(value, bool):
            return "ON" if value else "OFF"
        return f"{value:.4f}" if isinstance(value, float) else super().format(value)

    def _fit_outputs(self) -> None:
        self._outputs = {
            n: Output(v, 3.0, protection=1.1 * v) for n, v in enumerate((30, 30, 5), 1)
        }

    def _addressed(self, request: Request) -> list[int]:
        if request.channels(3):
            raise ScpiError(-108, "Parameter not allowed")
        return super()._addressed(request)

    def _mode(self, request: Request) -> str:
        if self._addressed(request) != [DRAIN_CHANNEL]:
            return "CV"
        amps = max(half.response.drain_current for half in self.circuit.halves())
        limit = self.circuit.bias.drain_current_limit
        return "CC" if self._outputs[DRAIN_CHANNEL].on and amps >= 0.99 * limit else "CV"
