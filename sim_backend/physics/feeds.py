"""The bias cables and tees at DC, for when a standard joins them or shorts one."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Literal

Supply = Literal["gate", "drain"]
TEE_OHM = 0.5


@dataclass(frozen=True)
class Output:
    volts: float = 0.0
    limit: float = math.inf
    is_on: bool = False


class Feeds:
    def __init__(self, set_bias: Callable[..., None]) -> None:
        self.swapped = False
        self.reversed: set[Supply] = set()
        self.open: set[Supply] = set()
        """These three are mistakes in the wiring."""
        self.path: Literal["through"] | int | None = None
        """What conducts: the through, or a short on that port."""
        self._outputs: dict[Supply, Output] = {"gate": Output(), "drain": Output()}
        self._set_bias = set_bias

    def drive(self, supply: Supply, output: Output) -> None:
        self._outputs[supply] = output
        at = "gate" if self._port(supply) == 1 else "drain"
        self._set_bias(**{at: self._sign(supply) * output.volts * (supply not in self.open)})

    def reading(self, supply: Supply) -> tuple[float, float] | None:
        """The volts and amperes at a supply's terminals, or None if a device decides them."""
        own = self._outputs[supply]
        other: Supply = "drain" if supply == "gate" else "gate"
        if self.path is None:
            return None
        if not self._conducts(supply):
            return own.volts, 0.0
        if self.path == self._port(supply):
            far, ohm = Output(is_on=True), TEE_OHM
        elif self.path == "through" and self._conducts(other):
            far, ohm = self._outputs[other], 2 * TEE_OHM
        else:
            return own.volts, 0.0
        beyond = far.volts * self._sign(supply) * self._sign(other)
        most = min(own.limit, far.limit)
        amps = min(max((own.volts - beyond) / ohm, -most), most)
        return (beyond + amps * ohm if abs(amps) >= own.limit else own.volts), amps

    def _conducts(self, supply: Supply) -> bool:
        return self._outputs[supply].is_on and supply not in self.open

    def _port(self, supply: Supply) -> int:
        return 1 + ((supply == "drain") != self.swapped)

    def _sign(self, supply: Supply) -> int:
        return -1 if supply in self.reversed else 1
