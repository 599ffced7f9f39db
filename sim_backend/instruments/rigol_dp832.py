"""Rigol DP832 supply. Channel 2 feeds the drain."""

from sim_backend.instruments.keysight_e36313a import KeysightE36313A, Output
from sim_backend.instruments.scpi import VOLTS, Request, ScpiError
from sim_backend.physics.circuit import Circuit

RENEWAL_TIME = 0.4


class RigolDp832(KeysightE36313A):
    identity = "RIGOL TECHNOLOGIES,DP832,{serial},00.01.14"
    no_error = '0,"No error"'
    errors_at_most = (0.0015, 0.005, 0.01)
    least_amps = 0.0
    trips_stay = False
    steps = (0.01, 0.001)

    def __init__(self, circuit: Circuit, serial: str) -> None:
        super().__init__(circuit, serial)
        self._fit_outputs()
        self._shown: dict[int, tuple[float, tuple[float, float]]] = {}

    def _add_own_commands(self) -> None:
        self.forget("VOLT:PROT")
        protection = "[SOURce]:VOLTage:PROTection"
        self._field(f"{protection}[:LEVel]", "protection", lambda r, _: r.number(0.01, 33, VOLTS))
        self.keep(f"{protection}:STATe", "protected", True, Request.flag)
        self.on("OUTPut:MODE?", lambda r: "CC" if self._is_limiting(*self._addressed(r)) else "CV")
        self.panel.add("timer", "TIMEr[:STATe]", False, True)
        self.panel.add("delayer", "DELAY[:STATe]", False, True)
        self.shared.add("tracking", "OUTPut:TRACk", False, True, index=1)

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

    def _reading(self, channel: int) -> tuple[float, float]:
        """It shows the same until it is next renewed."""
        period = self.timeline.now // RENEWAL_TIME
        if self._shown.get(channel, (None,))[0] != period:
            self._shown[channel] = period, super()._reading(channel)
        return self._shown[channel][1]
