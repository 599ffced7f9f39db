"""One point's probes and readings: what is emitted, and what has been read so far."""

import math
from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from bench.bias import Readback
from bench.records.marks import Turns
from bench.records.readings import Reading
from bench.records.run import ENDS, State
from bench.settings.bench import PORTS
from bench.station import Tones
from procedures import level_plan
from procedures.measurement.amplifier import probe_levels
from procedures.measurement.sequencer import Scalars, Sequencer
from procedures.planning.job import Job
from procedures.quantities import Quantity
from procedures.results.evidence import Evidence
from procedures.results.renewal import Renewed
from procedures.tables import FORWARD, Table


class Stopped(Exception):
    """The point cannot be had. The text is its flag."""


class BeyondLimits(Stopped):
    """Going on would have been too much for the device, or for the bench. A pull leaves it out."""


class PointRows:
    """Making one refuses a level that the tuners put out of reach.

    A generator that reflects otherwise when it is off stays on while idle, beside the frequency.
    The device then sees the same loads in every row.
    """

    def __init__(
        self,
        sequencer: Sequencer,
        job: Job,
        state: State,
        renewed: Renewed,
        through: dict[Quantity, Reading],
        ladder: Sequence[float],
    ) -> None:
        self.sequencer, self.job, self.state, self.renewed = sequencer, job, state, renewed
        self.asked = state
        """``state`` has the stubs as they are set, and this as they were planned."""
        self.frequency = state.frequency
        self.readings = dict(through)
        self.scalars: Scalars = {}
        self.flags: list[str] = []
        self.evidence = Evidence(renewed, self.readings, state)
        self.ladder = ladder
        self.before: PointRows | None = None
        """The point just taken, if that was sound and differs in nothing but its drive."""
        self.injected_phase: float | None = None
        """Of probe 2, while it is an active load."""
        drive = probe_levels.first_drive(job, state)
        if state.is_levelled:
            self.start_level = self.level_for(1, drive)
        else:
            self.start_level = self.exact_level(1, drive, "drive")
        given = job.request.plan.probe
        if state.method != "adequate":
            probe = self.exact_level(2, job.strong_probe(state), "probe")
        elif state.power_only:
            probe = ladder[-1]
        elif given is None:
            probe = self.rung(probe_levels.first_probe(job, state))
        else:
            probe = self.level_for(2, given)
        self.levels = {1: self.start_level, 2: probe}

    def stop_if(self, parasitic: str | None) -> None:
        if parasitic:
            self.sequencer.station.make_safe()
            raise Stopped(f"{parasitic}; the bias was removed")

    def trim(self) -> None:
        """A reflection was planned for the generators as calibrated, not at this point's levels.

        Between calibrated frequencies it was also planned before the load at home was read.
        """
        is_between = self.renewed.constants(self.frequency).interpolated
        for port, side in zip(PORTS, ENDS, strict=True):
            target, change = self.asked.target(side), self.renewed.change(port, self.levels[port])
            is_off = change.value or is_between
            if target is not None and is_off and not (port == 2 and self.state.active):
                constants = self.renewed.tuned(port, self.frequency)
                volts = constants.trimmed(self.asked.stubs(side), target, change.value)
                reached = constants.strip_loads(np.array(volts), change.value)
                plain = constants.strip_loads(np.array(self.asked.stubs(side)), change.value)
                if abs(reached - target) < abs(plain - target):
                    self.state = self.state.but(**{side: volts})
        if self.state != self.asked:
            self.evidence = Evidence(self.renewed, self.readings, self.state)
            drive = probe_levels.first_drive(self.job, self.state)
            self.levels[1] = self.start_level = self.level_for(1, drive)

    def follow(self, turns: Turns | None) -> None:
        """The drive's level makes up for what its driver amplifier has drifted."""
        self.evidence.turns = turns
        if turns and turns.gains[0]:
            drive = probe_levels.first_drive(self.job, self.state)
            self.levels[1] = self.start_level = self.level_for(1, drive)

    def idle(self, levels: Mapping[int, float]) -> dict[int, float]:
        """Those of the levels at which a probe must stay on to keep its reflection."""
        return {port: level for port, level in levels.items() if self.renewed.parks(port)}

    def parked(self) -> Tones:
        """The two methods that ignore the loads have no use for it, and their probe 2 is strong."""
        ignores_loads = self.state.method in ("classical", "two-signal")
        return self.sequencer.parked(
            self.frequency, {} if ignores_loads else self.idle(self.levels)
        )

    @property
    def forward(self) -> Table:
        """The drive's own rows, with the active load if that is on."""
        if (phase := self.injected_phase) is None:
            return FORWARD
        return tuple(row._replace(continuous=PORTS, phase=phase) for row in FORWARD)

    def emit_drive(self, level: float) -> None:
        tones = self.sequencer.tones(self.forward[0], self.frequency, {**self.levels, 1: level})
        self.sequencer.station.emit({**self.parked(), **tones})

    def run(self, rows: Table, **options: Any) -> None:
        taken = self.sequencer.run(
            rows, self.frequency, self.levels, parked=self.parked(), **options
        )
        self.readings |= taken

    @property
    def probe_finer(self) -> float:
        """For the weak probe's rows. A reading's noise is 1/√2 of its precision, at most."""
        precision = self.sequencer.precision
        return precision / max(precision, math.sqrt(2) * self.job.probe_noise(self.frequency))

    def read_operating_point(self, first: Readback | None = None) -> None:
        self.emit_drive(self.levels[1])
        supplies = partial(self.sequencer.supplies, first)
        self.scalars |= self.sequencer.monitor_during(self.frequency, supplies)

    def read_parked(self) -> None:
        """What the power meter sees of an idle probe 2 alone."""
        self.scalars.pop("parked_power", None)
        before, parked = self.before, self.parked()
        if before and before.levels[2] == self.levels[2] and "parked_power" in before.scalars:
            self.scalars["parked_power"] = before.scalars["parked_power"]
        elif 2 in parked:
            self.sequencer.station.emit({2: parked[2]})
            self.scalars["parked_power"] = self.sequencer.monitor(self.frequency)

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
