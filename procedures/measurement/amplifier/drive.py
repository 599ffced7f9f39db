"""Bringing the drive up: to its level, or to an output or a compression."""

import math

import numpy as np

from procedures import tables
from procedures.measurement.amplifier import probe_levels
from procedures.measurement.amplifier.active_load import ActiveLoad
from procedures.measurement.amplifier.gate_current import GateGuard
from procedures.measurement.amplifier.heat import HeatGuard
from procedures.measurement.amplifier.rows import BeyondLimits, PointRows, Stopped
from procedures.quantities import RUNG, labelled, rung
from procedures.results import gain_reference
from rfmath import compression
from rfmath.arrays import Reals

APPROACH_DB = (10.0, 5.0, 2.0)
"""The drive comes up in these steps below its level, and the supplies are read at each."""
SAME_DB = 0.1
LONGEST_STEP_DB, LEAST_STEP_DB, SWEPT_ROOM_DB = 4.0, 0.1, 0.8
"""For a device whose heat is watched. Swept detection drives it a little harder."""
LEVELLING_STEPS, LEVELLED_DB, COMPRESSED_DB = 25, 0.03, 0.008
BRACKET_DB = 1.7
LINEAR_DB, PEAK_STEP_DB, PAST_PEAK_DB = 0.08, 2.0, 0.15


class Drive:
    def __init__(self, point: PointRows, with_reference: bool) -> None:
        self._point, self._state, self._evidence = point, point.state, point.evidence
        self._with_reference = with_reference or point.state.is_levelled
        self._heat = HeatGuard(point)
        self._gate = GateGuard(point.job.device.config.limits.gate_current or math.inf)
        self._load: ActiveLoad | None = None
        self._rungs = 0

    def bring_up(self) -> None:
        """The supplies are yet to be read at the last level."""
        point, state = self._point, self._state
        for name in [name for name in point.readings if name.startswith(RUNG)]:
            del point.readings[name]
        if self._with_reference:
            self._find_small_signal()
        elif self._heat.is_needed:
            small = point.level_for(1, probe_levels.small_signal_drive(point.job))
            self._begin(min(small, point.start_level))
        else:
            self._approach(point.start_level)
        if self._with_reference and state.gain_reference == "peak":
            self._find_peak()
        if state.is_levelled:
            self._level()
        elif point.levels[1] != point.start_level:
            self._go(point.start_level)
        if state.active and not self._load:
            point.run(point.forward)
            self._engage()
        is_swept = state.detection == "swept" and not state.power_only
        if is_swept and self._heat.drive_room() < SWEPT_ROOM_DB:
            raise self._heat.refusal
        if state.method != "adequate":
            self._back_off()

    def _approach(self, level: float) -> None:
        """Levels that the point before has shown to be safe are left out."""
        point = self._point
        least = point.sequencer.config.probe_range(1)[0]
        before = point.before
        shown = before.levels[1] if before and before.levels[2] == point.levels[2] else -math.inf
        for below in APPROACH_DB if self._state.bias else ():
            if (step := round(max(level - below, least), 2)) > shown + SAME_DB:
                point.emit_drive(step)
                point.sequencer.guard_supplies()
        point.levels[1] = level

    def _back_off(self) -> None:
        """The older methods are for small signals, which the power meter can tell."""
        point, sequencer = self._point, self._point.sequencer
        if self._state.bias:
            least = sequencer.config.probe_range(1)[0]
            level = round(max(point.levels[1] - APPROACH_DB[0], least), 2)
            point.emit_drive(level)
            point.scalars["backed_off_power"] = sequencer.monitor(point.frequency)
            point.scalars |= sequencer.scalars({"backed_off_dB": point.levels[1] - level})

    def _begin(self, level: float) -> None:
        self._point.levels[1] = level
        self._read()

    def _read(self) -> None:
        point = self._point
        point.emit_drive(point.levels[1])
        gate_current = point.sequencer.guard_supplies()
        point.run(point.forward[1:])
        if gate_current is not None:
            self._gate.look(point.levels[1], self._evidence.gain("T_21"), gate_current)
        self._heat.look()
        if self._load:
            self._load.close()

    def _go(self, level: float) -> None:
        """From a level whose output has been read, and it ends with that of this one."""
        point = self._point
        while (step := level - point.levels[1]) != 0:
            room = LONGEST_STEP_DB if self._heat.is_needed else 6.0
            for guard in (self._heat, self._gate):
                if (room := min(room, guard.drive_room())) < min(step, LEAST_STEP_DB):
                    raise guard.refusal
            if self._load and step < 0:
                self._load.follow_down(-step)
            point.levels[1] = level if step <= room else round(point.levels[1] + room - 0.005, 2)
            self._read()

    def _engage(self) -> None:
        """The power sensor cannot check a wave that probe 2 adds to, so it checks this one."""
        point = self._point
        point.readings[labelled("T_21", "passive")] = point.readings["T_21"]
        point.emit_drive(point.levels[1])
        point.scalars["passive_power"] = point.sequencer.monitor(point.frequency)
        point.read_parked()
        self._load = ActiveLoad(point, self._heat)
        self._load.close()

    def _keep(self) -> None:
        self._rungs += 1
        self._point.readings[rung(self._rungs)] = self._point.readings["T_21"]

    def _curve(self) -> tuple[Reals, Reals]:
        source = gain_reference.source_in(self._evidence, "T_21")
        found = gain_reference.rungs(self._evidence, source)
        return np.array([r.gain for r in found]), np.array([r.noise for r in found])

    def _find_small_signal(self) -> None:
        """Down until two drives give the same gain, or else up for as long as they nearly do."""
        point = self._point
        levels = probe_levels.reference_levels(point.sequencer.config, point.job)
        first = max(min(probe_levels.RUNGS_BELOW, len(levels) - 3), 0)
        self._begin(levels[first])
        if self._state.active:
            self._engage()
        self._keep()
        for level in levels[first + 1 : first + 2]:
            self._go(level)
            self._keep()
        point.run(tables.renamed(point.forward[:1], "start"))
        lower = levels[:first]
        while self._bend() > LINEAR_DB and lower:
            self._go(lower.pop())
            self._keep()
        if self._bend() > compression.NEARLY_LINEAR_DB:
            raise Stopped("the gain still changes at the lowest drive, so it has no reference")
        for level in levels[first + 2 :]:
            gains, noises = self._curve()
            if abs(gains[-1] - gains[0]) > LINEAR_DB + 3 * np.hypot(noises[0], noises[-1]):
                break
            self._go(level)
            self._keep()

    def _bend(self) -> float:
        """By how much the two lowest drives' gains differ, beyond their noise."""
        gains, noises = self._curve()
        return float(np.ptp(gains[:2]) - compression.SIGMAS * np.linalg.norm(noises[:2]))

    def _find_peak(self) -> None:
        """Up through levels that the through has seen, until the gain falls again."""
        point, evidence = self._point, self._evidence
        top = self._highest() if self._state.is_levelled else point.start_level
        level = max(r.probes[1].level for n, r in point.readings.items() if n.startswith(RUNG))
        while True:
            gains, noises = self._curve()
            higher = [n for n in point.renewed.gains(1) if level + PEAK_STEP_DB - 0.01 <= n <= top]
            if not higher or gains[-1] < (gains - 2 * noises).max() - PAST_PEAK_DB:
                return
            if self._state.output is not None and evidence.delivered("T_21") > self._state.output:
                return
            self._go(level := min(higher))
            self._keep()

    def _highest(self) -> float:
        return self._point.level_for(1, probe_levels.drive_within(self._point.job, 100.0))

    def _short(self, output: float | None) -> float:
        """Of that output, or else of the compression that is asked for."""
        if output is not None:
            return output - self._evidence.delivered("T_21")
        reference = gain_reference.of(self._evidence)
        assert reference
        return (self._state.compression or 0) - reference.gain + self._evidence.gain("T_21")

    def _output_at_compression(self) -> float | None:
        """Between levels that the through has seen, since only those give the gain exactly."""
        point, evidence, top = self._point, self._evidence, self._highest()
        levels = sorted(level for level in point.renewed.gains(1) if level <= top)
        seen: dict[float, tuple[float, float]] = {}
        history: list[tuple[float, float]] = []
        for _ in range(LEVELLING_STEPS):
            level, short = point.levels[1], self._short(None)
            seen[level] = short, evidence.delivered("T_21")
            history.append((evidence.available("T_21"), short))
            over = min((n for n in seen if seen[n][0] <= 0), default=math.inf)
            under = max((n for n in seen if n < over), default=-math.inf)
            if not (left := [n for n in levels if under + 0.3 < n < over - 0.3]):
                break
            wanted = level + _next_step(history, compressing=True)
            try:
                self._go(min(left, key=lambda n: abs(n - wanted)))
            except BeyondLimits:
                if self._short(None) > 0:
                    raise
                return None  # the next level is too far, but the compression lies before it
        # Once the gain falls faster than the output rises, it is the better guide of the two.
        if not over - under < BRACKET_DB or seen[over][1] - seen[under][1] < (over - under) / 2:
            return None
        others = [n for n in seen if under - 3.1 < n < under - 0.5 or over + 0.5 < n < over + 3.1]
        third = sorted(others, key=lambda n: abs(2 * n - under - over))[:1]
        near = np.array(sorted((under, over, *third)))
        shorts, outputs = np.array([seen[n] for n in near]).T
        found = compression.crossing(near, -shorts, 0.0)
        return (
            None
            if found is None
            else float(compression.between(near, outputs, np.array([found]))[0])
        )

    def _level(self) -> None:
        point, output, tolerance = self._point, self._state.output, LEVELLED_DB
        if output is None:
            output, tolerance = self._output_at_compression(), COMPRESSED_DB
        history: list[tuple[float, float]] = []
        for _ in range(LEVELLING_STEPS):
            drive, short = self._evidence.available("T_21"), self._short(output)
            near = sum(abs(earlier) <= LEVELLED_DB for _, earlier in history)
            if abs(short) <= (tolerance if near < 2 else LEVELLED_DB):
                return
            history.append((drive, short))
            wanted = drive + _next_step(history, compressing=output is None)
            level = point.level_for(1, probe_levels.drive_within(point.job, wanted))
            if level == point.levels[1]:
                break
            self._go(level)
        if abs(short := self._short(output)) > LEVELLED_DB + self._range_step():
            point.flags.append(
                f"levelling stops {abs(short):.2f} dB short, at a drive of {drive:.1f} dBm"
            )

    def _range_step(self) -> float:
        """In dB: what the generator's switching of its range, just here, may put out of reach."""
        point = self._point
        near = [point.levels[1] + step for step in (-0.1, 0.1)]
        low, high = (self._evidence.available_at(1, level) for level in near)
        one, other = (point.renewed.change(1, level).value for level in near)
        return abs(high - low - 0.2) + 20 * abs(one - other)


def _next_step(history: list[tuple[float, float]], compressing: bool) -> float:
    """A secant on the shortfall, in dB of drive, over a stretch that noise does not spoil."""
    (drive, short), slope = history[-1], float(not compressing or abs(history[-1][1]) < 0.8)
    if apart := [seen for seen in history[:-1] if abs(seen[0] - drive) > 0.2]:
        slope = (apart[-1][1] - short) / (drive - apart[-1][0])
    most = 6.0 if not compressing and slope > 0.97 else 3.0
    return min(max(short / max(slope, 0.01), -most), most)
