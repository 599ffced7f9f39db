"""Going through a job's states, and closing in on a pull's optimum."""

import cmath
import math

import numpy as np

from bench.records.run import State
from bench.settings.plan import Stop
from procedures.measurement.amplifier.rows import BeyondLimits
from procedures.measurement.amplifier.session import AmplifierSession
from procedures.planning import states
from procedures.results.groups import power_sweep, pull
from procedures.results.point import Point
from rfmath import smith

TRIES = 30
RING = 0.07
"""The radius of the first ring of loads round the best one."""


def loadpull(session: AmplifierSession) -> None:
    plan = session.job.request.plan
    for chart in pull.group(plan.pull, measure(session)):
        tried = {point.state for point in chart.points}
        for number in range(count := states.refinements(plan, session.job.modelled)):
            state = _closer(session, chart, number, number == count - 1, tried)
            tried.add(state)
            point = _if_safe(session, state)
            if point and not point.flags:
                chart = pull.Pull(chart.side, (*chart.points, point))


def measure(session: AmplifierSession) -> list[Point]:
    stop, points = session.job.request.plan.stop, []
    sweeps: dict[State, list[Point]] = {}
    for state in session.job.states:
        earlier = sweeps.setdefault(power_sweep.sweep_of(state), [])
        if earlier and (why := _reached(stop, power_sweep.with_compression(earlier)[-1])):
            session.finished.skip(state, why)
        elif point := _if_safe(session, state):
            earlier.append(point)
            points.append(point)
    return points


def _if_safe(session: AmplifierSession, state: State) -> Point | None:
    if session.stability.allows(state):
        try:
            return session.take(state)
        except BeyondLimits as refusal:
            session.finished.skip(state, str(refusal))
            return None
    flags = session.stability.small_signal(state).flags
    session.finished.skip(
        state, f"stability unknown: {flags[0]}" if flags else "unstable at these loads"
    )
    return None


def _reached(stop: Stop, point: Point) -> str | None:
    found = {
        "compression": point.compression,
        "output": point.output_power,
        "drain_current": point.drain_current,
        "gate_current": point.gate_current and abs(point.gate_current),
    }
    for name, value in found.items():
        limit = getattr(stop, name)
        if limit is not None and value is not None and value >= limit:
            return f"stop.{name} was reached at a lower drive"
    return None


def _closer(
    session: AmplifierSession, chart: pull.Pull, number: int, last: bool, tried: set[State]
) -> State:
    """The top of a paraboloid through the best loads; then a ring round the best; and again."""
    plan = session.job.request.plan
    metric = pull.METRICS[plan.objective]
    best, values = chart.best(metric), chart.values(metric)
    known, radius = np.isfinite(values), RING / (1 + number // 6)
    if (number % 6 == 0 or last) and known.any():
        target = smith.summit(chart.reflections[known], values[known], 2 * radius)
    else:
        ring = cmath.rect(radius, number * math.tau / 5)
        target = best.reflection(chart.side) + ring
    reach = session.job.reach
    target = smith.within(target, 0, reach.aim(chart.side))
    for _ in range(TRIES):  # a load that was measured before would add nothing
        state = reach.aimed(best.state, chart.side, target, nearby=True)
        if state not in tried:
            break
        target -= cmath.rect(0.01, cmath.phase(target))
    return state
