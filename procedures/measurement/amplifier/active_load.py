"""Completing a load with probe 2, which is coherent with the drive.

The wave into the output is ``a₂ = L b₂ + s₂``. Probe 2's ``s₂`` is set so that ``a₂/b₂`` goes in
short steps from the tuner's own ``L`` to the goal.
"""

import cmath
import math

from drivers.roles import Tone
from procedures import level_plan
from procedures.measurement.amplifier import probe_levels
from procedures.measurement.amplifier.heat import HeatGuard
from procedures.measurement.amplifier.rows import BeyondLimits, PointRows, Stopped
from rfmath import smith
from rfmath.decibels import dbm

LONGEST_STEP, LEAST_STEP, NEAR = 0.15, 0.005, 0.015
CAUTION = 0.75
"""A step goes this share of the way, so that it does not pass the goal."""
CLOSED, ACCEPTED = 0.0015, 0.005
ROUNDS = 40


class ActiveLoad:
    def __init__(self, point: PointRows, heat: HeatGuard) -> None:
        assert point.state.load_target is not None
        self._point, self._heat, self._goal = point, heat, point.state.load_target
        self._slope = 0j
        """Of ``b₂`` against ``s₂``."""
        self._source = 0j

    def follow_down(self, decibels: float) -> None:
        """Before the drive falls by this. If it rises, the load only moves towards the tuner's."""
        if self._source:
            self._inject(self._source * 10 ** (-decibels / 20 - 0.05))

    def close(self) -> None:
        """From a fresh reading of the output. It ends with one at the goal."""
        point, near, before = self._point, 0, None
        for _ in range(ROUNDS):
            (a, b), source = point.evidence.waves("T_21"), point.evidence.source_wave("T_21", 2)
            if before and abs(source - before[0]) > 0.02 * abs(b):
                self._slope = (b - before[1]) / (source - before[0])
            before, way = (source, b), self._goal - a / b
            near += abs(way) <= ACCEPTED
            if abs(way) <= CLOSED or (near > 2 and abs(way) <= ACCEPTED):
                return
            if (room := self._heat.load_room()) < min(LEAST_STEP, abs(way)):
                raise self._heat.refusal
            step = smith.within(
                way * (1 if abs(way) < NEAR else CAUTION), 0, min(LONGEST_STEP, room)
            )
            own, free = (a - source) / b, b - self._slope * source

            def needed(load: complex, own: complex = own, free: complex = free) -> complex:
                return (load - own) * free / (1 - (load - own) * self._slope)

            self._check(needed(a / b + step), needed(self._goal), own)
            self._inject(needed(a / b + step))
            point.emit_drive(point.levels[1])
            point.sequencer.guard_supplies()
            point.run(point.forward[1:])
            self._heat.look()
        raise Stopped(f"the active load does not settle: it is {abs(way):.3f} from the goal")

    def _check(self, next_wave: complex, last_wave: complex, own: complex) -> None:
        point = self._point
        now, last = (dbm(abs(wave) ** 2 / (1 - abs(own) ** 2)) for wave in (next_wave, last_wave))
        config, limits = point.sequencer.config, point.job.device.config.limits
        top = min(probe_levels.span(point.renewed, 2)[1], level_plan.readable_level(config, 2))
        is_padded = top < config.probe_range(2)[1]
        for most, what in (
            (limits.into_output, f"limits.{limits.probe_key} allows"),
            (
                point.evidence.available_at(2, top),
                "port1.pad lets the through show only" if is_padded else "its generator gives",
            ),
        ):
            if now > most - probe_levels.NEAR_DB:
                raise BeyondLimits(
                    f"this load needs about {max(now, last):.1f} dBm from probe 2 at the device, "
                    f"and {what} {most:.1f} dBm"
                )

    def _inject(self, source: complex) -> None:
        point, evidence = self._point, self._point.evidence
        tone = Tone(point.frequency, point.levels[2])
        for _ in range(2):  # the tuner's load steps with the generator's level
            own = evidence.side(2, tone.frequency, tone).load
            level = point.level_for(2, dbm(abs(source) ** 2 / (1 - abs(own) ** 2)))
            tone = Tone(tone.frequency, level)
        wave = evidence.side(2, tone.frequency, tone).source * point.renewed.emitted(2, tone)
        degrees = round(math.degrees(cmath.phase(source / wave / evidence.turned(2))) % 360, 1)
        if 179 < degrees < 180:  # an N5183B has no setting there
            degrees = round(degrees)
        point.levels[2], point.injected_phase, self._source = tone.level, degrees, source
