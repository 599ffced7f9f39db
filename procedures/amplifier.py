"""One point in amplifier mode: bring the drive up, choose probe 2, and run the method's table."""

from collections.abc import Callable
from typing import Any

from bench.readings import Reading
from bench.run_record import State
from drivers.roles import Tone
from procedures import job as jobs
from procedures import level_plan, tables
from procedures.interpret import Evidence
from procedures.sequencer import Scalars, Sequencer
from procedures.spectrum import Spectrum
from procedures.tables import DEVICE, FORWARD, Row, Table
from rfmath.decibels import dbm

APPROACH_DB = (10.0, 5.0, 2.0)
"""The drive comes up in these steps below its level, and the supplies are read at each."""
BELOW_OUTPUT_DB = 30.0
BELOW_SUPPLY_DB = 37.0
UNBIASED_PROBE_DBM = -10.0
SWEPT_BELOW_OUTPUT_DB = 24.0
"""With no lock-in the probe must stand out of the drive's noise, so it is stronger."""
SWEPT_FINER = 10.0
DRIVE_STEP_DB = 0.4
LEVELLING_STEPS, LEVELLED_DB = 25, 0.03
BACK_OFF_DB = (0.0, 6.0, 12.0)
MAX_DISTURBANCE = 0.005
"""The share by which probe 2 may move the drain current or the output power."""


class AmplifierPoint:
    """Making one refuses a level that the tuners put out of reach."""

    def __init__(
        self, sequencer: Sequencer, job: jobs.Job, state: State, through: dict[str, Reading]
    ) -> None:
        assert state.drive is not None
        self.sequencer = sequencer
        self.job = job
        self.state = state
        self.frequency = state.frequency
        self.readings = dict(through)
        self.scalars: Scalars = {}
        self.flags: list[str] = []
        self.evidence = Evidence(sequencer.interpreter, self.readings, state)
        self.sides = self.evidence.sides(state.frequency)
        self.levels = {1: self.exact_level(1, state.drive, "drive")}
        if state.method != "adequate":
            self.levels[2] = self.exact_level(2, job.strong_probe(state), "probe")

    def measure(
        self, spectrum: Spectrum, kind: str, doubts: Callable[[], list[str]] = list
    ) -> dict[str, Any]:
        """Returns the logbook's mark. ``doubts`` gives flags, once nothing is seen to oscillate."""
        sequencer, station = self.sequencer, self.sequencer.station
        parasitic = spectrum.parasitic() if self.state.bias else None
        if not parasitic:
            self.flags += doubts()
            self.raise_drive()
            if self.state.output is not None or self.state.compression is not None:
                self.level()
            parasitic = spectrum.parasitic_under_drive(self.frequency) if self.state.bias else None
        if parasitic:
            station.make_safe()
            flag = f"{parasitic}; the bias was removed"
            return sequencer.close_point(kind, self.state, station.clock.now(), {}, {}, [flag])

        table = tables.for_amplifier(self.state.method, self.state.detection)
        rest = tuple(row for row in tables.rows(table, DEVICE) if row not in FORWARD)
        if self.state.method != "adequate":
            self.run((*FORWARD, *rest))
        elif self.state.detection == "swept":
            self.swept(rest)
        else:
            self.modulated(rest)
        sequencer.guard_supplies()  # they must have held to the end
        station.emit({})
        time = self.scalars["monitor_power"].time
        return sequencer.close_point(
            kind, self.state, time, self.readings, self.scalars, self.flags
        )

    def run(self, rows: Table, **options: Any) -> None:
        self.readings |= self.sequencer.run(rows, self.frequency, self.levels, **options)

    def modulated(self, rows: Table) -> None:
        self.run(FORWARD)
        least = UNBIASED_PROBE_DBM
        if self.state.bias:
            supplied = self.scalars["drain_voltage"].value * self.scalars["drain_current"].value
            least = max(dbm(supplied) - BELOW_SUPPLY_DB, -30.0)
        self.choose_probe(max(self.output_power() - BELOW_OUTPUT_DB, least))
        self.run(tuple(row for row in rows if row.modulated))
        # Both probes meet in one reading now, so probe 2 must not drown the output.
        self.levels[2] = min(self.levels[2], self.nearest_level(2, self.output_power() - 10))
        self.run(tuple(row for row in rows if not row.modulated))

    def swept(self, rows: Table) -> None:
        """Step probe 2's phase, and then the drive's level, for the conjugate terms."""
        self.run(FORWARD, finer=SWEPT_FINER)
        drive = self.evidence.available("T_21")
        like = {1: self.readings["Gamma_1"], 2: self.readings["T_21"]}
        output, least = self.output_power(), drive
        if self.state.bias:
            supplied = self.scalars["drain_voltage"].value * self.scalars["drain_current"].value
            least = min(max(output, least) - 6, dbm(supplied) - BELOW_SUPPLY_DB)
        self.choose_probe(max(output - SWEPT_BELOW_OUTPUT_DB, least))
        for phase in tables.SWEPT_PHASES:
            pair = tuple(row for row in rows if row.phase == phase)
            self.run(pair, finer=SWEPT_FINER, like=like)
            self.drain_current(pair[0], str(phase))
        limit = self.job.device.config.limits.drive
        more = drive + DRIVE_STEP_DB
        more = more if limit is None else min(more, limit)
        for name, level in (("more", more), ("less", more - 2 * DRIVE_STEP_DB)):
            self.levels[1] = self.nearest_level(1, level)
            self.drain_current(FORWARD[0], name)
            self.run(tables.renamed(FORWARD, name), finer=SWEPT_FINER, like=like)

    def drain_current(self, row: Row, name: str) -> None:
        if self.state.bias:
            self.sequencer.station.emit(self.sequencer.tones(row, self.frequency, self.levels))
            self.scalars[f"drain_current {name}"] = self.sequencer.supplies()["drain_current"]

    def level(self) -> None:
        """Raise the drive until the output, or the loss of gain, is as asked."""
        state, evidence, limit = self.state, self.evidence, self.job.device.config.limits.drive
        self.run(tables.renamed(FORWARD[1:], "start"))
        history: list[tuple[float, float]] = []
        name = "T_21 start"
        for _ in range(LEVELLING_STEPS):
            drive = evidence.available(name)
            if state.output is not None:
                short = state.output - evidence.delivered(name)
            else:
                short = (state.compression or 0) - evidence.gain("T_21 start") + evidence.gain(name)
            if abs(short) <= LEVELLED_DB:
                return self.read_operating_point()
            history.append((drive, short))
            wanted = drive + _next_step(history, compressing=state.output is None)
            level = self.nearest_level(1, wanted if limit is None else min(wanted, limit))
            if level == self.levels[1]:
                break
            self.levels[1], name = level, "T_21"
            self.read_operating_point()
            self.run(FORWARD[1:])
        self.flags.append(
            f"levelling stops {abs(short):.2f} dB short, at a drive of {drive:.1f} dBm"
        )
        return self.read_operating_point()

    def read_operating_point(self) -> None:
        self.sequencer.station.emit({1: Tone(self.frequency, self.levels[1])})
        self.scalars |= self.sequencer.monitor_during(self.frequency, self.sequencer.supplies)

    def raise_drive(self) -> None:
        sequencer = self.sequencer
        for below in APPROACH_DB if self.state.bias else ():
            level = round(max(self.levels[1] - below, sequencer.config.port1.probe_min), 2)
            sequencer.station.emit({1: Tone(self.frequency, level)})
            sequencer.guard_supplies()
            if below == APPROACH_DB[0] and self.state.method != "adequate":
                self.scalars["backed_off_power"] = sequencer.monitor(self.frequency)
                self.scalars |= sequencer.scalars(backed_off_dB=self.levels[1] - level)
        self.read_operating_point()

    def output_power(self) -> float:
        return self.evidence.delivered("T_21")

    def choose_probe(self, strongest: float) -> None:
        """As strong as leaves the operating point alone."""
        given = self.job.request.plan.probe
        strongest = min(strongest, self.job.device.config.limits.into_output)
        for wanted in [strongest - below for below in BACK_OFF_DB] if given is None else [given]:
            self.levels[2] = self.nearest_level(2, wanted)
            if not self.disturbs():
                return
        self.flags.append("probe 2 moves the operating point")

    def disturbs(self) -> bool:
        """By the drain current, and by the power meter less what it sees of the probe itself.

        The probe is off the drive's frequency for this, so that its phase plays no part.
        """
        sequencer, frequency = self.sequencer, self.frequency
        probe = Tone(frequency + sequencer.config.receiver.offset, self.levels[2])
        sequencer.station.emit({1: Tone(frequency, self.levels[1]), 2: probe})
        probed = sequencer.monitor_during(frequency, sequencer.drain_current)
        before = self.scalars["monitor_power"].value
        change = probed["monitor_power"].value - before
        allowed = MAX_DISTURBANCE * before + 2e-9
        if abs(change) > allowed:  # or else it passes, whatever the probe's own share is
            sequencer.station.emit({2: probe})
            probe_alone = sequencer.monitor(frequency).value
            if abs(change - probe_alone) > allowed + abs(probe_alone):
                return True
        if not self.state.bias:
            return False
        current, before = probed["drain_current"], self.scalars["drain_current"].value
        return abs(current.value - before) > MAX_DISTURBANCE * abs(before) + 20e-6

    def exact_level(self, port: int, available: float, field: str) -> float:
        levels, where = self.sequencer.levels(port, self.frequency), self.job.request.where(field)
        side = self.sides[port - 1]
        return level_plan.generator_level(
            self.sequencer.config, port, levels, side, available, where
        )

    def nearest_level(self, port: int, available: float) -> float:
        levels = self.sequencer.levels(port, self.frequency)
        low, high = level_plan.level_span(self.sequencer.config, port, levels)
        return min(max(levels.level_for(max(available, -150), self.sides[port - 1]), low), high)


def _next_step(history: list[tuple[float, float]], compressing: bool) -> float:
    """A secant on the shortfall, in dB of drive. Steps shrink once the device is not linear."""
    (drive, short), slope, linear = history[-1], 0.0 if compressing else 1.0, True
    if len(history) > 1:
        slope = (history[-2][1] - short) / (drive - history[-2][0])
        linear = slope < 0.03 if compressing else slope > 0.97
    most = 6.0 if linear else 3.0
    return min(max(short / max(slope, 0.01), -most), most)
