"""Which reflections a job may set: those within its bounds that the tuners can give."""

import cmath
import math
from dataclasses import dataclass

import numpy as np

from bench.records.calibration import Calibration
from bench.records.constants import PortConstants
from bench.records.run import ENDS, End, State
from bench.settings.device import Limits
from bench.settings.plan import Command, Plan
from rfmath import smith
from rfmath.arrays import Reals

REACHED = 0.002
MARGIN = 0.01
"""A reflection is chosen this far inside a bound, by which the true one may be off."""
EDGE = 0.03
"""A reflection this near to a bound is on it."""


@dataclass(frozen=True)
class Reach:
    calibration: Calibration
    command: Command
    plan: Plan
    limits: Limits

    def bounds(self, side: End) -> dict[str, float]:
        """On the reflection's size, by name."""
        is_chosen = self.command == "tune" or (self.command, self.plan.pull) == ("loadpull", side)
        found = {"the radius": self.plan.radius} if is_chosen else {}
        if side == "load" and self.limits.vswr:
            found["limits.vswr"] = self.limits.load_reflection
        return found

    def bound(self, side: End) -> float:
        return min(self.bounds(side).values(), default=math.inf)

    def aim(self, side: End) -> float:
        """The largest reflection that is ever chosen."""
        bound = self.bound(side)
        return max(bound - MARGIN, bound / 2)

    def port(self, frequency: float, side: End) -> PortConstants:
        return self.calibration.at(frequency).port(ENDS.index(side) + 1)

    def aimed(self, state: State, side: End, target: complex, nearby: bool = False) -> State:
        """The state with one tuner as near a reflection as it may go.

        ``nearby`` moves the stubs as little as it can, which keeps the harmonics' loads alike.
        """
        port, most = self.port(state.frequency, side), self.aim(side)
        target = complex(smith.within(target, 0, most))
        volts, reached = port.stubs_for(target, state.stubs(side) if nearby else None)
        if abs(reached - target) <= REACHED:
            return state.tuned(side, volts, target)
        settings, loads, sources = port.sampled
        allowed = (np.abs(loads) <= most) | (np.abs(loads) == np.abs(loads).min())
        if side == "load" and self.plan.active:
            needs = np.where(allowed, np.abs(loads - target) / sources, np.inf)
            volts = tuple(settings[needs.argmin()].tolist())
            return state.tuned(side, volts, target).but(active=True)
        if abs(reached) > most:
            best = np.where(allowed, np.abs(loads - target), np.inf).argmin()
            volts, reached = port.stubs_for(complex(loads[best]))
            if abs(reached - loads[best]) > REACHED:
                volts, reached = tuple(settings[best].tolist()), loads[best]
        return state.tuned(side, volts, complex(reached))

    def holds(self, frequency: float, side: End, way: Reals) -> bool:
        """Whether all these rows of voltages keep to the bound. Not if nobody can tell."""
        if math.isinf(bound := self.bound(side)):
            return True
        port = self.port(frequency, side)
        if not port.tuner:
            return not way.any()
        return bool(np.abs(port.strip_loads(way)).max() <= bound - (bound - self.aim(side)) / 2)

    def edges(self, frequency: float, side: End, reflection: complex) -> list[str]:
        """What keeps a job from going further out from this reflection."""
        found = [name for name, most in self.bounds(side).items() if abs(reflection) > most - EDGE]
        port = self.port(frequency, side)
        if port.tuner and not (side == "load" and self.plan.active):
            around = (reflection + cmath.rect(EDGE, math.tau * n / 6) for n in range(6))
            allowed = (target for target in around if abs(target) <= self.bound(side))
            if any(abs(port.stubs_for(target)[1] - target) > REACHED for target in allowed):
                found.append("the tuner's reach")
        return found
