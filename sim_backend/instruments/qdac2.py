"""QDevil QDAC-II. Channels 1 to 3 move tuner 1's stubs, 4 to 6 tuner 2's, and 7 a switch."""

from functools import partial

import numpy as np

from sim_backend.instruments.scpi import VOLTS, Handler, Instrument, Request, ScpiError
from sim_backend.physics.circuit import Circuit
from sim_backend.physics.ports import STUBS
from sim_backend.physics.preamplifier import SWITCH_CHANNEL, SWITCH_TIME, SWITCH_VOLTS
from sim_backend.timeline import Glide

OUTPUTS = 24
MOVE_TIME = 0.3
STEP = 20 / 2**20


class Qdac2(Instrument):
    identity = "QDevil,QDAC-II,{serial},11-1.14"
    no_error = '0, "No error"'
    baud = 921600
    lists_errors = True

    def __init__(self, circuit: Circuit, serial: str) -> None:
        super().__init__(circuit, serial)
        self._written: dict[tuple[int, str], object] = {}
        self.stubs = {
            1 + STUBS * (port - 1) + stub: Glide(
                self.timeline, MOVE_TIME, partial(circuit.move_stub, port, stub)
            )
            for port in (1, 2)
            for stub in range(STUBS)
        }
        self.switch = Glide(
            self.timeline, SWITCH_TIME, lambda v: circuit.switch_noise_path(v > 0.7 * SWITCH_VOLTS)
        )
        self._loads = {**self.stubs, SWITCH_CHANNEL: self.switch}
        self._per_channel("SOURce#[:DC]:VOLTage[:LEVel]", "volts", 0.0, self._volts)
        self._per_channel("SOURce#[:DC]:VOLTage:MODE", "mode", "FIX", _mode)
        self._per_channel(
            "SOURce#[:VOLTage]:RANGe", "range", "HIGH", lambda r: r.choice("LOW", "HIGH")
        )
        self._per_channel(
            "SOURce#[:VOLTage]:FILTer", "filter", "HIGH", lambda r: r.choice("DC", "MEDium", "HIGH")
        )
        self._per_channel("SOURce#[:DC]:VOLTage:SLEW", "slew", 2e7, lambda r: r.number(0.01, 2e7))

    def inherit(self, rng: np.random.Generator, cabling: bool) -> None:
        super().inherit(rng, cabling)
        for channel, stub in self.stubs.items():
            self._written[channel, "volts"] = volts = round(rng.uniform(0, 2), 2)
            stub.to(volts)
            for name, value in (("mode", "LIST"), ("range", "LOW"), ("slew", 0.5)):
                if rng.random() < 0.5:
                    self._written[channel, name] = value
        if cabling and rng.random() < 0.5:
            self._written[SWITCH_CHANNEL, "volts"] = SWITCH_VOLTS
            self.switch.to(SWITCH_VOLTS)

    def format(self, value: object) -> str:
        return f"{value:.7g}" if isinstance(value, float) else super().format(value)

    def reset(self) -> None:
        super().reset()
        self._written.clear()
        for load in self._loads.values():
            load.to(0.0)

    def _volts(self, request: Request) -> float:
        channel = _channel(request)
        span = 2 if self._written.get((channel, "range")) == "LOW" else 10
        volts = request.number(-span, span, VOLTS)
        if channel in self._loads and self._written.get((channel, "mode"), "FIX") == "FIX":
            stub, slew = self._loads[channel], self._written.get((channel, "slew"), 2e7)
            assert isinstance(slew, float)
            stub.to(volts, at_least=abs(volts - stub.value) / slew)
        return round(volts / STEP) * STEP

    def _per_channel(self, pattern: str, name: str, default: object, parse: Handler) -> None:
        self.on(pattern, lambda r: self._written.update({(_channel(r), name): parse(r)}))
        self.on(pattern + "?", lambda r: self._written.get((_channel(r), name), default))


def _mode(request: Request) -> str:
    return request.choice("FIXed", "LIST")


def _channel(request: Request) -> int:
    channel = 1 if request.suffix is None else request.suffix
    if not 1 <= channel <= OUTPUTS:
        raise ScpiError(-114, "Header suffix out of range")
    return channel
