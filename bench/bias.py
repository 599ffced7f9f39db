"""The two supplies, switched in the only order that a transistor survives."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from bench import quiescent
from bench.clock import Clock
from bench.errors import CheckFailed
from bench.settings.device import BiasPoint, SupplyLimits
from drivers.errors import CurrentLimit, InstrumentError
from drivers.recovery import agreed
from drivers.roles import Supply, SupplyReading

VOLTAGE_TOLERANCE = 0.05
"""How far a supply may read from its setting, in volts, plus one percent."""

Readback = tuple[SupplyReading, SupplyReading]
"""Gate and drain."""


@dataclass(frozen=True)
class NamedSupply:
    name: str
    supply: Supply

    @property
    def resolution(self) -> tuple[float, float]:
        """The volts and amperes of its last digit; zero, if it does not say."""
        return getattr(self.supply, "resolution", (0.0, 0.0))

    def read(self, first: SupplyReading | None = None) -> SupplyReading:
        """Two readings in a row agree, to their last digit or so. The ``first`` may be given."""
        step_volts, step_amps = self.resolution
        volts, amps = max(0.005, 1.5 * step_volts), max(50e-6, 1.5 * step_amps)

        def alike(one: SupplyReading, other: SupplyReading) -> bool:
            return (
                one.limiting == other.limiting
                and math.isclose(one.volts, other.volts, rel_tol=0.002, abs_tol=volts)
                and math.isclose(one.amps, other.amps, rel_tol=0.005, abs_tol=amps)
            )

        if first and alike(first, second := self.supply.read()):
            return second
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
        self.gates: dict[BiasPoint, float] = {}
        """The voltages that were found for quiescent currents."""
        self.gate_volts = 0.0
        self._zero = 0.0
        """What the drain's supply reads with the device pinched off."""
        self._step = step
        self._clock = clock

    def apply(self, point: BiasPoint, limits: SupplyLimits, offset: float = 0.0) -> None:
        """From everything off: the gate, proved by a reading, and only then the drain.

        ``offset`` is the most that the drain's supply may read when no current flows.
        """
        gate = self.gates.get(point, point.gate)
        self.gate_volts = limits.gate_range[0] if gate is None else gate
        for named, volts, max_volts, max_amps in (
            (self.gate, self.gate_volts, limits.gate_volts, limits.gate_amps),
            (self.drain, point.drain, limits.drain_volts, limits.drain_amps),
        ):
            named.supply.protect(max_volts, max_amps)
            named.supply.switch(True)
            for value in self._ramp(0.0, volts):
                self.move(named, value, limits.heat)
        if gate is None:
            self.gates[point] = self.gate_volts = self._find_gate(point, limits, offset)
        self.applied = point

    def move(self, named: NamedSupply, volts: float, heat: float = math.inf) -> SupplyReading:
        """One step of one supply, with no drive."""
        self._watch()
        self._set(named, volts)
        reading = self._checked(named, volts)
        if (power := reading.volts * reading.amps) > 1.02 * heat:
            raise CurrentLimit(
                named.name,
                f"the device takes {power:.3g} W with no drive, and its file allows {heat:g} W. "
                "Lower the bias",
            )
        return reading

    def quiescent(self) -> float:
        return self.read_drain().amps - self._zero

    def _find_gate(self, point: BiasPoint, limits: SupplyLimits, offset: float) -> float:
        idq, span, drain = point.idq or 0.0, limits.gate_range, self.drain
        pinched = self._checked(drain, point.drain).amps
        self._zero = pinched if abs(pinched) <= offset else 0.0
        if pinched - self._zero > 1.02 * idq:
            raise CheckFailed(
                f"at limits.gate_min, {span[0]:g} V, the device draws {pinched * 1e3:.3g} mA, more "
                "than idq. Lower that limit to pinch-off, and check the device and the gate's cable"
            )

        def current_at(volts: float) -> float:
            self.move(self.gate, volts)
            self._clock.sleep(drain.supply.settling_time)
            return self._checked(drain, point.drain).amps - self._zero

        visible = max(drain.resolution[1], 1e-3 * idq)
        volts, amps = quiescent.find_gate(current_at, idq, span, visible)
        if amps < 0.98 * idq - visible:
            raise CheckFailed(
                f"at limits.gate_max, {span[1]:g} V, the device draws {amps * 1e3:z.3g} mA, short "
                f"of the idq of {idq * 1e3:g} mA. Check that it is in the fixture, and that limit"
            )
        return volts

    def are_on(self) -> bool:
        return any(named.supply.present_volts() is not None for named in (self.gate, self.drain))

    def read(self, first: Readback | None = None) -> Readback:
        """A supply at its current limit, or off its setting, is a fault."""
        assert self.applied
        gate = self._checked(self.gate, self.gate_volts, first[0] if first else None)
        return gate, self._checked(self.drain, self.applied.drain, first[1] if first else None)

    def renew(self) -> None:
        """Wait until no supply can still show what it read before the drive last changed."""
        ages = (getattr(named.supply, "reading_age", 0.0) for named in (self.gate, self.drain))
        self._clock.sleep(max(ages))

    def read_drain(self) -> SupplyReading:
        assert self.applied
        return self._checked(self.drain, self.applied.drain)

    def guard(self) -> float:
        """As ``first``, in the quickest way that each supply has. Gives the gate's current."""
        return self.first("glance")[0].amps

    def first(self, how: str = "read") -> Readback:
        """The checks of ``read``, bearing out only a seeming fault."""
        assert self.applied
        readings: list[SupplyReading] = []
        for named, volts in ((self.gate, self.gate_volts), (self.drain, self.applied.drain)):
            reading = getattr(named.supply, how, named.supply.read)()
            if reading.limiting or _is_off(reading, volts):
                reading = self._checked(named, volts)
            readings.append(reading)
        return readings[0], readings[1]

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

    def _checked(
        self, named: NamedSupply, volts: float, first: SupplyReading | None = None
    ) -> SupplyReading:
        reading = named.read(first)
        if reading.limiting:
            raise CurrentLimit(
                named.name,
                f"in current limit at {reading.amps * 1e3:.3g} mA and {reading.volts:.3g} V. The "
                "device draws more than its file allows: lower the bias or the drive. If "
                "the through is still in, it joins the two supplies",
            )
        if _is_off(reading, volts):
            raise InstrumentError(
                named.name, f"set to {volts:g} V, it reads {reading.volts:.3g} V. Check its output"
            )
        return reading


def _is_off(reading: SupplyReading, volts: float) -> bool:
    return abs(reading.volts - volts) > VOLTAGE_TOLERANCE + 0.01 * abs(volts)
