"""One point in amplifier mode: bring the drive up, choose probe 2, and run Table 4."""

from typing import Any

from bench.readings import Reading, Scalar
from bench.run_record import State
from drivers.roles import Tone
from procedures import job as jobs
from procedures.interpret import Sides
from procedures.sequencer import Sequencer
from procedures.tables import DEVICE, TABLE_4_AMPLIFIER, Row, rows
from rfmath.decibels import dbm

APPROACH_DB = (10.0, 5.0, 2.0, 0.0)
"""The drive comes up in these steps below its level, and the supplies are read at each."""
BELOW_OUTPUT_DB = 30.0
BELOW_SUPPLY_DB = 37.0
UNBIASED_PROBE_DBM = -10.0
BACK_OFF_DB = (0.0, 6.0, 12.0)
MAX_DISTURBANCE = 0.005
"""The share by which probe 2 may move the drain current or the output power."""


class AmplifierPoint:
    def __init__(
        self, sequencer: Sequencer, job: jobs.Job, state: State, through: dict[str, Reading]
    ) -> None:
        self.sequencer = sequencer
        self.job = job
        self.state = state
        self.readings = dict(through)
        self.flags: list[str] = []
        self.sides = strip_sides(sequencer, through, state.frequency)
        self.levels = {1: drive_level(sequencer, job, state, self.sides)}

    def measure(self) -> dict[str, Any]:
        """Returns the logbook's mark of the finished point."""
        sequencer, frequency = self.sequencer, self.state.frequency
        table = rows(TABLE_4_AMPLIFIER, DEVICE)
        scalars = self.raise_drive()
        time = scalars["monitor_power"].time
        for row in table:
            if row.modulated and 2 not in self.levels:
                self.choose_probe(row, scalars)
            elif 2 in row.continuous:
                # Both probes meet in one reading here, so probe 2 must not drown the output.
                self.levels[2] = min(self.levels[2], self.probe_level(self.output_power() - 10))
            self.readings |= sequencer.run((row,), frequency, self.levels)
        sequencer.station.emit({})
        return sequencer.recorder.mark(
            "point",
            time=time,
            state=self.state.model_dump(mode="json"),
            readings={name: reading.id for name, reading in self.readings.items()},
            scalars={name: scalar.id for name, scalar in scalars.items()},
            flags=self.flags,
        )

    def raise_drive(self) -> dict[str, Scalar]:
        sequencer, frequency = self.sequencer, self.state.frequency
        for below in APPROACH_DB if self.state.bias else (0.0,):
            level = max(self.levels[1] - below, sequencer.config.port1.probe_min)
            sequencer.station.emit({1: Tone(frequency, round(level, 2))})
            scalars = sequencer.supplies()
        return scalars | {"monitor_power": sequencer.monitor(frequency)}

    def output_power(self) -> float:
        a, b = self.sequencer.interpreter.waves(self.readings["T_21"], self.sides)
        return dbm(abs(b) ** 2 - abs(a) ** 2)

    def choose_probe(self, row: Row, quiet: dict[str, Scalar]) -> None:
        """As strong as leaves the operating point alone."""
        wanted = self.job.request.plan.probe
        steps = BACK_OFF_DB if wanted is None else (0.0,)
        if wanted is None:
            least = UNBIASED_PROBE_DBM
            if self.state.bias:
                supplied = quiet["drain_voltage"].value * quiet["drain_current"].value
                least = max(dbm(supplied) - BELOW_SUPPLY_DB, -30.0)
            wanted = max(self.output_power() - BELOW_OUTPUT_DB, least)
            if (limit := self.job.device.config.limits.drive) is not None:
                wanted = min(wanted, limit)
        for below in steps:
            self.levels[2] = self.probe_level(wanted - below)
            if not self.disturbs(row, quiet):
                return
        self.flags.append("probe 2 moves the operating point")

    def probe_level(self, available: float) -> float:
        levels = self.sequencer.interpreter.constants(self.state.frequency).port(2).levels
        low, high = jobs.level_span(self.sequencer.config, 2, levels)
        return min(max(levels.level_for(max(available, -150), self.sides[1]), low), high)

    def disturbs(self, row: Row, quiet: dict[str, Scalar]) -> bool:
        """By the drain current, and by the power meter less what it sees of the probe itself."""
        sequencer, frequency = self.sequencer, self.state.frequency
        tones = sequencer.tones(row, frequency, self.levels)
        sequencer.station.emit({2: tones[2]})
        probe_alone = sequencer.monitor(frequency).value
        sequencer.station.emit(tones)
        power, before = sequencer.monitor(frequency).value, quiet["monitor_power"].value
        allowed = MAX_DISTURBANCE * before + abs(probe_alone) + 2e-9
        if abs(power - probe_alone - before) > allowed:
            return True
        if not self.state.bias:
            return False
        current, before = sequencer.supplies()["drain_current"].value, quiet["drain_current"].value
        return abs(current - before) > MAX_DISTURBANCE * abs(before) + 20e-6


def strip_sides(sequencer: Sequencer, through: dict[str, Reading], frequency: float) -> Sides:
    interpreter = sequencer.interpreter
    return interpreter.on_strip(interpreter.coaxial_sides(through), frequency)


def drive_level(sequencer: Sequencer, job: jobs.Job, state: State, sides: Sides) -> float:
    levels = sequencer.interpreter.constants(state.frequency).port(1).levels
    where = job.request.where("drive")
    return jobs.generator_level(sequencer.config, 1, levels, sides[0], state.drive, where)
