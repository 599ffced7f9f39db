"""Tuning an oscillator to a frequency and a power.

Its S needs the through, and so an operator. The search goes by the analyzer and one reading,
with a linear model of how frequency and power follow the loads, which each trial corrects.
"""

import cmath

import numpy as np

from bench.records.run import ENDS, End, State
from bench.settings.specification import Search
from procedures.measurement.jobs.tune_amplifier import inside_ranges
from procedures.measurement.oscillator.session import OscillatorSession
from procedures.results.point import Point
from rfmath.arrays import Reals
from rfmath.decibels import db

START_RADIUS = 0.6
START_ANGLES = (0, -45, 45, -90, 90, -135, 135, 180)
ANGLE_STEP, RADIUS_STEP, BIAS_STEP = 0.15, 0.04, 0.1
"""One unit of each variable: radians, reflection, and a share of the bias's range."""
MAX_UNITS = 3.0
POWER_SPARE_DB = 0.4
"""A trial's power is an estimate, so the search aims this far inside a bound."""


class OscillatorSearch:
    """The variables: an angle that turns both loads, the load's magnitude, and the bias."""

    def __init__(self, session: OscillatorSession) -> None:
        self.session = session
        self.plan = plan = session.job.request.plan
        assert plan.goal
        self.goal, self.search = plan.goal, plan.search or Search()
        self.biases = [name for name in ("gate", "drain") if self.search.span(name)]
        self.moves = 0

    def run(self) -> None:
        session = self.session
        best = self.start(inside_ranges(session.job.states[0], self.search))
        slopes, reach = None, MAX_UNITS
        while not best.flags and self.moves < self.search.moves - 1 and reach > 0.01:
            errors = self.errors(best)
            if np.abs(errors).max() < 0.3:
                break
            slopes = self.slopes(best) if slopes is None else slopes
            wanted = [row for row in range(3) if self.is_bounded(row)]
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
        """The plan's loads if it oscillates there, or else the first on a circle that do."""
        point = self.session.take(state, "trial")
        for angle in START_ANGLES if self.search.load else ():
            if point.flags:
                target = cmath.rect(START_RADIUS, np.radians(angle))
                for side in self.sides():
                    state = self.session.job.reach.aimed(state, side, target)
                point = self.session.take(state, "trial")
        return point

    def sides(self) -> list[End]:
        free = (self.search.source is not False, self.search.load)
        return [end for end, is_free in zip(ENDS, free, strict=True) if is_free]

    def is_bounded(self, row: int) -> bool:
        goal = self.goal
        limits = ((goal.frequency,), (goal.output_min, goal.output_max), (goal.efficiency_min,))
        return any(limit is not None for limit in limits[row])

    def outputs(self, point: Point) -> Reals:
        """Frequency, power and efficiency, each in units of what may be missed."""
        tolerance = (
            (self.goal.frequency or point.state.frequency) * self.goal.frequency_tolerance / 100
        )
        powers = np.array([point.output_power, db(point.efficiency or 1e-9)]) / POWER_SPARE_DB
        return np.array([point.frequency / tolerance, *powers])

    def errors(self, point: Point) -> Reals:
        goal, found = self.goal, self.outputs(point)
        low = -np.inf if goal.output_min is None else goal.output_min / POWER_SPARE_DB + 1
        high = np.inf if goal.output_max is None else goal.output_max / POWER_SPARE_DB - 1
        wanted = (
            100 / goal.frequency_tolerance if goal.frequency else found[0],
            np.clip(found[1], low, high) if low < high else (low + high) / 2,
            max(found[2], db((goal.efficiency_min or 0) / 100) / POWER_SPARE_DB + 1),
        )
        return np.asarray(found - wanted)

    def slopes(self, point: Point) -> Reals:
        """By a step in each variable, the other way if the oscillation stops."""
        count = 2 + len(self.biases)
        slopes = np.zeros((3, count))
        for index in range(count if self.is_bounded(1) or self.is_bounded(2) else 1):
            for sign in (1, -1):
                found = self.attempt(point, sign * np.eye(count)[index])
                if not found.flags and found.state != point.state:
                    slopes[:, index] = sign * (self.outputs(found) - self.outputs(point))
                    break
        return slopes

    def attempt(self, point: Point, step: Reals) -> Point:
        state = point.state
        for side in self.sides() if step[:2].any() else ():
            port = self.session.job.calibration.at(state.frequency).port(ENDS.index(side) + 1)
            size, angle = cmath.polar(complex(port.strip_loads(np.array(state.stubs(side), float))))
            size += RADIUS_STEP * step[1] * (side == "load")
            target = cmath.rect(size, angle + ANGLE_STEP * step[0])
            state = self.session.job.reach.aimed(state, side, target, nearby=True)
        self.moves += bool(step[:2].any())
        for name, units in zip(self.biases, step[2:], strict=True):
            span = self.search.span(name)
            assert span
            assert state.bias
            volts = round(getattr(state.bias, name) + BIAS_STEP * units * (span[1] - span[0]), 4)
            state = state.but(bias=state.bias.model_copy(update={name: float(volts)}))
        return self.session.take(inside_ranges(state, self.search), "trial")
