"""The two supplies, switched in the only order that a transistor survives."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from bench.clock import Clock
from bench.settings.device import BiasPoint, SupplyLimits
from drivers.errors import CurrentLimit, InstrumentError
from drivers.recovery import agreed
from drivers.roles import Supply, SupplyReading

VOLTAGE_TOLERANCE = 0.05
"""How far a supply may read from its setting, in volts, plus one percent."""


@dataclass(frozen=True)
class NamedSupply:
    name: str
    supply: Supply

    def read(self) -> SupplyReading:
        """Two readings in a row agree, to their last digit or so."""
        step_volts, step_amps = getattr(self.supply, "resolution", (0.0, 0.0))
        volts, amps = max(0.005, 1.5 * step_volts), max(50e-6, 1.5 * step_amps)

        def alike(one: SupplyReading, other: SupplyReading) -> bool:
            return (
                one.limiting == other.limiting
                and math.isclose(one.volts, other.volts, rel_tol=0.002, abs_tol=volts)
                and math.isclose(one.amps, other.amps, rel_tol=0.005, abs_tol=amps)
            )

        return agreed(self.name, self.supply.read, alike)


class BiasSupplies:
    def __init__(
        self,
        gate: NamedSupply,
        drain: NamedSupply,
        step: float,
        clock: Clock,
        watch: Callable[[], None] = lambda: None,
    ) -> None:
        """``watch`` raises if a supply has restarted, and so lost its limits or its output."""
        self._watch = watch
        self.gate = gate
        self.drain = drain
        self.applied: BiasPoint | None = None
        self._step = step
        self._clock = clock

    def apply(self, point: BiasPoint, limits: SupplyLimits) -> None:
        """From everything off: the gate, proved by a reading, and only then the drain."""
        for named, volts, max_volts, max_amps in (
            (self.gate, point.gate, limits.gate_volts, limits.gate_amps),
            (self.drain, point.drain, limits.drain_volts, limits.drain_amps),
        ):
            named.supply.protect(max_volts, max_amps)
            named.supply.switch(True)
            for value in self._ramp(0.0, volts):
                self._watch()
                self._set(named, value)
                self._checked(named, value)
        self.applied = point

    def are_on(self) -> bool:
        return any(named.supply.present_volts() is not None for named in (self.gate, self.drain))

    def read(self) -> tuple[SupplyReading, SupplyReading]:
        """Gate and drain. A supply at its current limit, or off its setting, is a fault."""
        assert self.applied
        gate = self._checked(self.gate, self.applied.gate)
        return gate, self._checked(self.drain, self.applied.drain)

    def read_drain(self) -> SupplyReading:
        assert self.applied
        return self._checked(self.drain, self.applied.drain)

    def guard(self) -> None:
        """The checks of ``read``. Only a reading that looks like a fault needs bearing out."""
        assert self.applied
        for named, volts in ((self.gate, self.applied.gate), (self.drain, self.applied.drain)):
            reading = getattr(named.supply, "glance", named.supply.read)()
            if reading.limiting or _is_off(reading, volts):
                self._checked(named, volts)

    def remove(self, named: NamedSupply, at_once: bool = False) -> None:
        """Ramp one supply down from wherever it is, and switch it off even if the ramp fails."""
        self.applied = None
        volts: float | None = 0.0
        try:
            # A wrong digit here would ramp from too high, or pass a live output for a dead one.
            if not at_once:
                volts = agreed(named.name, named.supply.present_volts, lambda a, b: a == b)
            for value in self._ramp(volts, 0.0) if volts else ():
                self._set(named, value)
        except Exception:
            pass  # switching off is what counts, and fails aloud if it must
        finally:
            if volts is not None:
                named.supply.switch(False)
                self._clock.sleep(named.supply.settling_time)

    def _ramp(self, start: float, stop: float) -> list[float]:
        steps = max(math.ceil(abs(stop - start) / self._step - 1e-9), 1)
        return [round(start + (stop - start) * n / steps, 6) for n in range(1, steps + 1)]

    def _set(self, named: NamedSupply, volts: float) -> None:
        named.supply.set(volts)
        self._clock.sleep(named.supply.settling_time)

    def _checked(self, named: NamedSupply, volts: float) -> SupplyReading:
        reading = named.read()
        if reading.limiting:
            raise CurrentLimit(
                named.name,
                f"in current limit at {reading.amps * 1e3:.3g} mA and {reading.volts:.3g} V. The "
                "device draws more than its file allows: lower the bias or the drive",
            )
        if _is_off(reading, volts):
            raise InstrumentError(
                named.name, f"set to {volts:g} V, it reads {reading.volts:.3g} V. Check its output"
            )
        return reading


def _is_off(reading: SupplyReading, volts: float) -> bool:
    return abs(reading.volts - volts) > VOLTAGE_TOLERANCE + 0.01 * abs(volts)
