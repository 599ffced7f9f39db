"""Tuning an oscillator to a frequency and a power.

Its S needs the through, and so an operator. The search goes by the analyzer and one reading,
with a linear model of how frequency and power follow the loads, which each trial corrects.
"""

import cmath

import numpy as np

from bench.formats import units
from bench.records.run import ENDS, End, State
from bench.settings.specification import Search
from procedures.measurement.jobs.tune_amplifier import inside_ranges
from procedures.measurement.oscillator.session import OscillatorSession
from procedures.results.point import Point
from rfmath import methods, stability
from rfmath.arrays import Complexes, Reals
from rfmath.decibels import db

START_SHARES = (0.7, 0.85, 1.0)
"""Of the largest reflection that is allowed: the sizes that a start is tried with."""
START_GAIN = 1.5
"""The ``|Γ₂ L₂|`` that a start aims for."""
ANGLE_STEP, RADIUS_STEP, BIAS_STEP = 0.15, 0.04, 0.1
"""One unit of each variable: radians, reflection, and a share of the bias's range."""
MAX_UNITS = 3.0
POWER_SPARE_DB = 0.4
"""A trial's power is an estimate, so the search aims this far inside a bound."""
PHASE_NOISE_UNIT_DB = 1.0


class OscillatorSearch:
    """The variables: an angle that turns both loads, the load's magnitude, and the bias."""

    def __init__(self, session: OscillatorSession) -> None:
        self.session = session
        self.plan = plan = session.job.request.plan
        assert plan.goal
        self.goal, self.search = plan.goal, plan.search or Search()
        self.biases = [name for name in ("gate", "drain") if self.search.span(name)]
        self.moves = 0
        self.hopeless: str | None = None

    def run(self) -> None:
        session = self.session
        best = self.start(inside_ranges(session.job.states[0], self.search))
        if self.hopeless:
            session.finished.skip(best.state, self.hopeless)
            return
        slopes, reach = None, MAX_UNITS
        while not best.flags and self.moves < self.search.moves - 1 and reach > 0.01:
            errors = self.errors(best)
            if np.abs(errors).max() < 0.3:
                break
            slopes = self.slopes(best) if slopes is None else slopes
            # Phase noise that is low enough already is free to move.
            wanted = [row for row in range(4) if self.is_bounded(row) and (row < 3 or errors[row])]
            step = np.linalg.lstsq(slopes[wanted], -errors[wanted], rcond=1e-3)[0].astype(float)
            step *= min(1.0, reach / (np.linalg.norm(step) or 1.0))
            found = self.attempt(best, step)
            if not found.flags:
                surprise = self.outputs(found) - self.outputs(best) - slopes @ step
                slopes += np.outer(surprise, step) / (step @ step or 1.0)
            if not found.flags and np.linalg.norm(self.errors(found)) < np.linalg.norm(errors):
                best = found
            else:
                reach = float(np.linalg.norm(step)) / 2
        session.take_whole([best.state])

    def start(self, state: State) -> Point:
        """The plan's loads if it oscillates there, or else those that small-signal S suggests."""
        session, (source, load) = self.session, self.session.sequencer.home
        point = session.take(state, "trial")
        if not (point.flags and self.search.load):
            return point
        s = session.small_signal(state)
        s = session.small_signal(state.but(source=source, load=load)) if s is None else s
        loops = []
        for share in START_SHARES if s is not None else ():
            assert s is not None
            guess, loop = self.guess(state, s, share)
            loops.append(loop)
            if loop > 1 and not (point := session.take(guess, "trial")).flags:
                return point
        if loops and max(loops) <= 1:
            self.hopeless = (
                f"it is not expected to start at {units.hertz(state.frequency)}: within the "
                f"tuners' reach its loop gains {max(loops):.2f} at most. Give it more feedback"
            )
        return point

    def guess(self, state: State, s: Complexes, share: float) -> tuple[State, float]:
        """The source at which port 2 reflects most, the load that closes the loop; its gain."""
        reach = self.session.job.reach
        if "source" in self.sides():
            source = stability.liveliest_source(s, share * reach.aim("source"))[0]
            state = reach.aimed(state, "source", source)
        output = methods.output_reflection(s, self.reflection(state, "source"))
        size = min(max(START_GAIN / abs(output), share * reach.aim("load")), reach.aim("load"))
        state = reach.aimed(state, "load", cmath.rect(size, -cmath.phase(output)))
        return state, abs(output * self.reflection(state, "load"))

    def reflection(self, state: State, side: End) -> complex:
        port = self.session.job.reach.port(state.frequency, side)
        return complex(port.strip_loads(np.array(state.stubs(side), float)))

    def sides(self) -> list[End]:
        free = (self.search.source is not False, self.search.load)
        return [end for end, is_free in zip(ENDS, free, strict=True) if is_free]

    def is_bounded(self, row: int) -> bool:
        goal = self.goal
        limits = (
            (goal.frequency,),
            (goal.output_min, goal.output_max),
            (goal.efficiency_min,),
            (goal.phase_noise_max,),
        )
        return any(limit is not None for limit in limits[row])

    def outputs(self, point: Point) -> Reals:
        """Frequency, power, efficiency and phase noise, each in units of what may be missed."""
        tolerance = (
            (self.goal.frequency or point.state.frequency) * self.goal.frequency_tolerance / 100
        )
        powers = np.array([point.output_power, db(point.efficiency or 1e-9)]) / POWER_SPARE_DB
        levels = {one.offset: one.level for one in point.phase_noise}
        over = max((levels[at] - most for at, most in self.goal.phase_noise_max or ()), default=0.0)
        return np.array([point.frequency / tolerance, *powers, over / PHASE_NOISE_UNIT_DB])

    def errors(self, point: Point) -> Reals:
        goal, found = self.goal, self.outputs(point)
        low = -np.inf if goal.output_min is None else goal.output_min / POWER_SPARE_DB + 1
        high = np.inf if goal.output_max is None else goal.output_max / POWER_SPARE_DB - 1
        wanted = (
            100 / goal.frequency_tolerance if goal.frequency else found[0],
            np.clip(found[1], low, high) if low < high else (low + high) / 2,
            max(found[2], db((goal.efficiency_min or 0) / 100) / POWER_SPARE_DB + 1),
            min(found[3], -0.5) if goal.phase_noise_max else found[3],
        )
        return np.asarray(found - wanted)

    def slopes(self, point: Point) -> Reals:
        """By a step in each variable, the other way if the oscillation stops."""
        count = 2 + len(self.biases)
        slopes = np.zeros((4, count))
        for index in range(count if any(map(self.is_bounded, (1, 2, 3))) else 1):
            # Inwards first, since a load at the tuner's reach can go no further out.
            for sign in (-1, 1) if index == 1 else (1, -1):
                found = self.attempt(point, sign * np.eye(count)[index])
                if not found.flags and found.state != point.state:
                    slopes[:, index] = sign * (self.outputs(found) - self.outputs(point))
                    break
        return slopes

    def attempt(self, point: Point, step: Reals) -> Point:
        state = point.state
        for side in self.sides() if step[:2].any() else ():
            size, angle = cmath.polar(self.reflection(state, side))
            size += RADIUS_STEP * step[1] * (side == "load")
            target = cmath.rect(size, angle + ANGLE_STEP * step[0])
            state = self.session.job.reach.aimed(state, side, target, nearby=True)
        self.moves += bool(step[:2].any())
        for name, steps in zip(self.biases, step[2:], strict=True):
            span = self.search.span(name)
            assert span
            assert state.bias
            volts = round(getattr(state.bias, name) + BIAS_STEP * steps * (span[1] - span[0]), 4)
            state = state.but(bias=state.bias.model_copy(update={name: float(volts)}))
        return self.session.take(inside_ranges(state, self.search), "trial")
