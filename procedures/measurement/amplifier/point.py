"""One point in amplifier mode: bring the drive up, choose probe 2, and run the method's table."""

import math
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from bench.records.marks import PointKind, PointMark, Turns
from bench.records.readings import Reading
from bench.records.run import ENDS, State
from bench.settings.bench import PORTS
from bench.station import Tones
from drivers.roles import Tone
from procedures import level_plan, tables
from procedures.measurement.amplifier import probe_levels
from procedures.measurement.amplifier.disturbance import disturbs
from procedures.measurement.sequencer import Scalars, Sequencer
from procedures.measurement.spectrum import Spectrum
from procedures.planning import job as jobs
from procedures.quantities import (
    DRIVE_STEPS,
    Quantity,
    Value,
    labelled,
    swept_current,
)
from procedures.results import s_parameters, uncertainty
from procedures.results.evidence import Evidence
from procedures.results.renewal import Renewed
from procedures.tables import DEVICE, FORWARD, Row, Table
from rfmath.decibels import dbm
from rfmath.methods import error_scale

APPROACH_DB = (10.0, 5.0, 2.0)
"""The drive comes up in these steps below its level, and the supplies are read at each."""
BELOW_OUTPUT_DB = 30.0
BELOW_SUPPLY_DB = 37.0
SWEPT_BELOW_OUTPUT_DB = 24.0
"""With no lock-in the probe must stand out of the drive's noise, so it is stronger."""
SWEPT_FINER = 10.0
PASS_CYCLES, SWEPT_SHARE = 2, 2.0
"""A pass's length in phase cycles, and the noise of S12 and S22 over the receiver's precision."""
LEVELLING_STEPS, LEVELLED_DB = 25, 0.03
BACK_OFF_RUNGS = 2


class AmplifierPoint:
    """Making one refuses a level that the tuners put out of reach.

    A generator that reflects otherwise when it is off stays on while idle, beside the frequency.
    The device then sees the same loads in every row.
    """

    def __init__(
        self,
        sequencer: Sequencer,
        job: jobs.Job,
        state: State,
        renewed: Renewed,
        through: dict[Quantity, Reading],
        ladder: Sequence[float],
    ) -> None:
        assert state.drive is not None
        self.sequencer, self.job, self.state, self.renewed = sequencer, job, state, renewed
        self.asked = state
        """``state`` has the stubs as they are set, and this as they were planned."""
        self.frequency = state.frequency
        self.readings = dict(through)
        self.scalars: Scalars = {}
        self.flags: list[str] = []
        self.evidence = Evidence(renewed, self.readings, state)
        self.ladder = ladder
        drive = probe_levels.drive_within(job, state.drive)
        self.start_level = self.exact_level(1, drive, "drive")
        given = job.request.plan.probe
        if state.method != "adequate":
            probe = self.exact_level(2, job.strong_probe(state), "probe")
        elif given is None:
            probe = self.rung(probe_levels.first_probe(job, state))
        else:
            probe = self.level_for(2, given)
        self.levels = {1: self.start_level, 2: probe}

    def trim(self) -> None:
        """A reflection was planned for the generators as calibrated, not at this point's levels."""
        for port, side in zip(PORTS, ENDS, strict=True):
            target, change = (
                self.asked.target(side),
                self.renewed.change(port, self.levels[port]),
            )
            if target is not None and change.value:
                constants = self.renewed.constants(self.frequency).port(port)
                volts = constants.trimmed(self.asked.stubs(side), target, change.value)
                self.state = self.state.but(**{side: volts})
        if self.state != self.asked:
            self.evidence = Evidence(self.renewed, self.readings, self.state)
            assert self.state.drive is not None
            drive = probe_levels.drive_within(self.job, self.state.drive)
            self.levels[1] = self.start_level = self.level_for(1, drive)

    def measure(
        self,
        spectrum: Spectrum,
        kind: PointKind,
        load_flags: Callable[[State], list[str]],
        turns: Callable[[], Turns | None],
    ) -> PointMark:
        """Returns the log's mark. Both functions are asked once nothing oscillates."""
        sequencer, station = self.sequencer, self.sequencer.station
        parasitic = spectrum.parasitic() if self.state.bias else None
        if not parasitic:
            self.flags += load_flags(self.state)
            self.evidence.turns = turns()
            parasitic = self.drive(spectrum)
        if not parasitic and self.state.method == "adequate" and self.choose_probe():
            parasitic = self.drive(spectrum)
        if parasitic:
            station.make_safe()
            flag = f"{parasitic}; the bias was removed"
            return sequencer.close_point(kind, self.asked, station.clock.now(), {}, {}, [flag])

        table = tables.for_amplifier(self.state.method, self.state.detection)
        rest = tuple(row for row in tables.rows(table, DEVICE) if row not in FORWARD)
        if self.state.method != "adequate":
            self.run(rest)
        elif self.state.detection == "swept":
            self.swept()
        else:
            self.modulated(rest)
        sequencer.guard_supplies()  # they must have held to the end
        station.emit({})
        time = self.scalars["monitor_power"].time
        return sequencer.close_point(
            kind,
            self.asked,
            time,
            self.readings,
            self.scalars,
            self.flags,
            self.renewed,
            self.evidence.turns,
            (self.state.source, self.state.load),
        )

    def drive(self, spectrum: Spectrum) -> str | None:
        """Up to the operating point, and its forward rows. Returns a parasitic oscillation."""
        self.levels[1] = self.start_level
        self.raise_drive()
        if self.state.output is not None or self.state.compression is not None:
            self.level()
        if self.state.bias and (parasitic := spectrum.parasitic_under_drive(self.frequency)):
            return parasitic
        is_swept = self.state.method == "adequate" and self.state.detection == "swept"
        self.run(FORWARD, finer=SWEPT_FINER if is_swept else 1.0)
        self.scalars.pop("parked_power", None)
        if 2 in (parked := self.parked()):
            self.sequencer.station.emit({2: parked[2]})
            self.scalars["parked_power"] = self.sequencer.monitor(self.frequency)
        return None

    def idle(self, levels: Mapping[int, float]) -> dict[int, float]:
        """Those of the levels at which a probe must stay on to keep its reflection."""
        return {port: level for port, level in levels.items() if self.renewed.parks(port)}

    def parked(self) -> Tones:
        """The two methods that ignore the loads have no use for it, and their probe 2 is strong."""
        ignores_loads = self.state.method in ("classical", "two-signal")
        return self.sequencer.parked(
            self.frequency, {} if ignores_loads else self.idle(self.levels)
        )

    def emit_drive(self, level: float) -> None:
        self.sequencer.station.emit({**self.parked(), 1: Tone(self.frequency, level)})

    def run(self, rows: Table, **options: Any) -> None:
        taken = self.sequencer.run(
            rows, self.frequency, self.levels, parked=self.parked(), **options
        )
        self.readings |= taken

    def modulated(self, rows: Table) -> None:
        self.run(tuple(row for row in rows if row.modulated))
        # Both probes meet in one reading now, so probe 2 must not drown the output.
        self.levels[2] = min(self.levels[2], self.rung(self.output_power() - 10))
        self.run(tuple(row for row in rows if not row.modulated))

    def swept(self) -> None:
        """Step probe 2's phase, and then the drive's level, for the conjugate terms."""
        like = {1: self.readings["Gamma_1"], 2: self.readings["T_21"]}
        self.run(tables.swept_pass(0), finer=SWEPT_FINER, like=like, max_cycles=PASS_CYCLES)
        for number in range(1, self.passes()):
            self.run(
                tables.swept_pass(number), finer=SWEPT_FINER, like=like, max_cycles=PASS_CYCLES
            )
        for row in tables.swept_pass(0)[::2]:
            self.drain_current(row, swept_current(row.phase))
        is_levelled = self.state.output is not None or self.state.compression is not None
        drive = self.evidence.available("T_21") if is_levelled else self.state.drive
        assert drive is not None
        for name, power in zip(
            DRIVE_STEPS, probe_levels.swept_drives(self.job, drive), strict=True
        ):
            self.levels[1] = self.level_for(1, power)
            self.drain_current(FORWARD[0], swept_current(name))
            self.run(tables.renamed(FORWARD, name), finer=SWEPT_FINER, like=like)

    def passes(self) -> int:
        """Many short ones average the drive's jitter and wander. The first says how many."""
        sequencer, s = self.sequencer, s_parameters.swept_s(self.evidence)[0]
        noises = np.array([uncertainty.swept_read(self.evidence, port).noise for port in PORTS])
        needed = (noises / error_scale(s)[:, 1] / (SWEPT_SHARE * sequencer.precision)).max() ** 2
        most = (sequencer.max_cycles or sequencer.config.receiver.max_cycles) // PASS_CYCLES
        return math.ceil(min(needed, most)) if math.isfinite(needed) else 1

    def drain_current(self, row: Row, name: Value) -> None:
        if self.state.bias:
            tones = self.sequencer.tones(row, self.frequency, self.levels)
            self.sequencer.station.emit({**self.parked(), **tones})
            self.scalars[name] = self.sequencer.supplies()["drain_current"]

    def level(self) -> None:
        """Raise the drive until the output, or the loss of gain, is as asked."""
        state, evidence = self.state, self.evidence
        self.run(tables.renamed(FORWARD, "start"))
        self.readings["T_21"] = self.readings[labelled("T_21", "start")]
        history: list[tuple[float, float]] = []
        for _ in range(LEVELLING_STEPS):
            drive = evidence.available("T_21")
            if state.output is not None:
                short = state.output - evidence.delivered("T_21")
            else:
                short = (state.compression or 0) - evidence.compression()
            if abs(short) <= LEVELLED_DB:
                return self.read_operating_point()
            history.append((drive, short))
            wanted = drive + _next_step(history, compressing=state.output is None)
            level = self.level_for(1, probe_levels.drive_within(self.job, wanted))
            if level == self.levels[1]:
                break
            self.levels[1] = level
            self.read_operating_point()
            self.run(FORWARD[1:])
        if abs(short) > LEVELLED_DB + self.range_step():
            self.flags.append(
                f"levelling stops {abs(short):.2f} dB short, at a drive of {drive:.1f} dBm"
            )
        return self.read_operating_point()

    def range_step(self) -> float:
        """In dB: what the generator's switching of its range, just here, may put out of reach."""
        near = [self.levels[1] + step for step in (-0.1, 0.1)]
        low, high = (self.evidence.available_at(1, level) for level in near)
        one, other = (self.renewed.change(1, level).value for level in near)
        return abs(high - low - 0.2) + 20 * abs(one - other)

    def read_operating_point(self) -> None:
        self.emit_drive(self.levels[1])
        self.scalars |= self.sequencer.monitor_during(self.frequency, self.sequencer.supplies)

    def raise_drive(self) -> None:
        sequencer = self.sequencer
        for below in APPROACH_DB if self.state.bias else ():
            level = round(max(self.levels[1] - below, sequencer.config.port1.probe_min), 2)
            self.emit_drive(level)
            sequencer.guard_supplies()
            if below == APPROACH_DB[0] and self.state.method != "adequate":
                self.scalars["backed_off_power"] = sequencer.monitor(self.frequency)
                self.scalars |= sequencer.scalars({"backed_off_dB": self.levels[1] - level})
        self.read_operating_point()

    def output_power(self) -> float:
        return self.evidence.delivered("T_21")

    def wanted_probe(self) -> float:
        output, least = self.output_power(), probe_levels.UNBIASED_PROBE_DBM
        supplied = None
        if self.state.bias:
            supplied = dbm(
                self.scalars["drain_voltage"].value * self.scalars["drain_current"].value
            )
        if self.state.detection == "modulated":
            least = least if supplied is None else max(supplied - BELOW_SUPPLY_DB, -30.0)
            return max(output - BELOW_OUTPUT_DB, least)
        least = self.evidence.available("T_21")
        if supplied is not None:
            least = min(max(output, least) - 6, supplied - BELOW_SUPPLY_DB)
        return max(output - SWEPT_BELOW_OUTPUT_DB, least)

    def choose_probe(self) -> bool:
        """As strong as leaves the operating point alone. Says whether that has changed the load."""
        before, renewed = self.levels[2], self.renewed

        def changes_load(level: float) -> bool:
            return renewed.change(2, level).differs(renewed.change(2, before))

        candidates = [before]
        if self.job.request.plan.probe is None:
            first = self.rung(self.wanted_probe())
            if 0 < first - before <= probe_levels.RUNG_DB + 0.1 and changes_load(first):
                first = before  # a little less signal is better than a load that steps in a sweep
            candidates = [level for level in self.ladder if level <= first][: 1 + BACK_OFF_RUNGS]
        for self.levels[2] in candidates:
            undisturbed = None if changes_load(self.levels[2]) else self.scalars
            if not disturbs(self.sequencer, renewed, self.levels, undisturbed):
                break
        else:
            self.flags.append("probe 2 moves the operating point")
        return changes_load(self.levels[2])

    def exact_level(self, port: int, available: float, field: str) -> float:
        """Refuses a power that the calibration's rough level steps put out of reach."""
        config, constants = self.sequencer.config, self.renewed.constants(self.frequency).port(port)
        side = constants.transition.side(self.evidence.tuners(self.frequency)[port - 1])
        where = self.job.request.where(field)
        level_plan.generator_level(config, port, constants.levels, side, available, where)
        return self.level_for(port, available)

    def level_for(self, port: int, available: float) -> float:
        return probe_levels.level_for(self.evidence, self.renewed, port, available)

    def rung(self, available: float) -> float:
        """The level of the ladder that comes nearest, and keeps to the device's limit."""
        most = min(available + probe_levels.RUNG_DB / 2, self.job.device.config.limits.into_output)
        allowed = (level for level in self.ladder if self.evidence.available_at(2, level) <= most)
        return next(allowed, self.ladder[-1])


def _next_step(history: list[tuple[float, float]], compressing: bool) -> float:
    """A secant on the shortfall, in dB of drive. Steps shrink once the device is not linear."""
    (drive, short), slope, linear = history[-1], 0.0 if compressing else 1.0, True
    if len(history) > 1:
        slope = (history[-2][1] - short) / (drive - history[-2][0])
        linear = slope < 0.03 if compressing else slope > 0.97
    most = 6.0 if linear else 3.0
    return min(max(short / max(slope, 0.01), -most), most)
