"""One point in amplifier mode: bring the drive up, choose probe 2, and run the method's table."""

import math
from collections.abc import Callable

import numpy as np

from bench.records.marks import PointKind, PointMark, Turns
from bench.records.noise import NoiseFigureTaken
from bench.records.run import State
from bench.settings.bench import PORTS
from procedures import tables
from procedures.measurement.amplifier import probe_levels
from procedures.measurement.amplifier.disturbance import disturbs
from procedures.measurement.amplifier.drive import Drive
from procedures.measurement.amplifier.rows import BeyondLimits, PointRows, Stopped
from procedures.measurement.sequencer import WEAKEST_DB
from procedures.measurement.spectrum import Spectrum
from procedures.quantities import DRIVE_STEPS, Value, swept_current
from procedures.results import s_parameters, uncertainty
from procedures.tables import DEVICE, FORWARD, Row, Table
from rfmath.decibels import db, dbm
from rfmath.methods import error_scale

BELOW_OUTPUT_DB = 24.0
BELOW_SUPPLY_DB = {"modulated": 31.0, "swept": 37.0}
"""Probe 2, before it is shown to leave the operating point alone."""
SWEPT_FINER = 10.0
PASS_CYCLES, SWEPT_SHARE = 2, 2.0
"""A pass's length in phase cycles, and the noise of S12 and S22 over the receiver's precision."""
BACK_OFF_RUNGS = 3


class AmplifierPoint(PointRows):
    def measure(
        self,
        spectrum: Spectrum,
        kind: PointKind,
        load_flags: Callable[[State], list[str]],
        turns: Callable[[], Turns | None],
        with_reference: bool = False,
        read_noise: Callable[[PointRows], NoiseFigureTaken] | None = None,
    ) -> PointMark:
        """Returns the log's mark. Both functions are asked once nothing oscillates."""
        sequencer, station, state = self.sequencer, self.sequencer.station, self.state
        try:
            self.stop_if(spectrum.parasitic() if state.bias else None)
            self.flags += load_flags(state)
            self.follow(turns())
            self.drive(spectrum, with_reference)
            if state.method == "adequate" and not state.power_only and self.choose_probe():
                self.drive(spectrum, with_reference)
        except Stopped as stop:
            station.emit({})
            if isinstance(stop, BeyondLimits) and (self.job.command, kind) == ("loadpull", "point"):
                raise
            return sequencer.close_point(kind, self.asked, station.clock.now(), {}, {}, [str(stop)])

        if kind == "point" and state.bias:
            self.emit_drive(self.levels[1])
            self.scalars |= spectrum.harmonics(self.frequency)
        table = tables.for_amplifier(state.method, state.detection, state.power_only)
        rest = tuple(row for row in tables.rows(table, DEVICE) if row not in FORWARD)
        if state.method != "adequate" or state.power_only:
            self.run(rest)
        elif state.detection == "swept":
            self.swept()
        else:
            self.modulated(rest)
        if not state.power_only:
            sequencer.guard_supplies()  # they must have held to the end
        station.emit({})
        time, noise = self.scalars["monitor_power"].time, None
        try:
            noise = read_noise(self) if read_noise and not self.flags else None
        except Stopped as stop:
            self.flags.append(str(stop))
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
            noise,
        )

    def drive(self, spectrum: Spectrum, with_reference: bool) -> None:
        """Up to the operating point, and its forward rows."""
        state = self.state
        self.flags[:] = [flag for flag in self.flags if not flag.startswith("levelling")]
        Drive(self, with_reference).bring_up()
        first = None
        if state.power_only:  # its rows end with these, so the second readback can follow them
            self.emit_drive(self.levels[1])
            first = self.sequencer.first_readback()
        else:
            self.read_operating_point()
        self.stop_if(spectrum.parasitic_under_drive(self.frequency) if state.bias else None)
        is_swept = (state.method, state.detection, state.power_only) == ("adequate", "swept", False)
        self.run(self.forward, finer=SWEPT_FINER if is_swept else 1.0)
        if state.power_only:
            self.read_operating_point(first)
        if not state.active:
            self.read_parked()

    def modulated(self, rows: Table) -> None:
        # The noise is meant against S12 itself, however much of the wave the tuners take.
        weakest = WEAKEST_DB - db(self.probe_finer**2)
        chopped = tuple(row for row in rows if row.modulated)
        self.run(chopped, finer=self.probe_finer, weakest_db=weakest)
        # Both probes meet in one reading now, so probe 2 must not drown the output.
        self.levels[2] = min(self.levels[2], self.rung(self.output_power() - 10))
        self.run(tuple(row for row in rows if not row.modulated), finer=self.probe_finer)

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
        drive = self.evidence.available("T_21") if self.state.is_levelled else self.state.drive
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
            least = (
                least if supplied is None else max(supplied - BELOW_SUPPLY_DB["modulated"], -30.0)
            )
            return max(output - BELOW_OUTPUT_DB, least)
        least = self.evidence.available("T_21")
        if supplied is not None:
            least = min(max(output, least) - 6, supplied - BELOW_SUPPLY_DB["swept"])
        return max(output - BELOW_OUTPUT_DB, least)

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
