"""The probes' levels in a job. A wave is known only at levels that the through has seen."""

import math

from bench.records.run import State
from bench.settings.bench import BenchConfig
from procedures import level_plan
from procedures.planning.job import Job
from procedures.results.evidence import Evidence
from procedures.results.renewal import Renewed
from rfmath.decibels import dbm

NEAR_DB = 0.02
"""A level that was read is used as it is, if it gives the power asked for this nearly."""
RUNG_DB = 6.0
BELOW_DISSIPATION_DB = 26.0
"""Of the strongest level that probe 2 may need beside a biased device's output."""
LEAST_RUNG_DB = 50.0
UNBIASED_PROBE_DBM = -10.0
BACK_OFF_DB = 12.0
BELOW_DRIVE_DB = 10.0
SMALL_SIGNAL_DBM = -20.0
LOAD_CHECK_DBM = {1: -25.0, 2: -15.0}
"""An output is still linear with more than an input is."""
USUAL_DRIVE_DBM = 10.0
WEAK_PROBE_GROWTH = 1.4
"""A larger device also needs a larger pad on its output, beyond its own gain."""
REFERENCE_STEP_DB, RUNGS_BELOW, RUNGS_ABOVE = 5.0, 3, 3
DRIVE_STEP_DB = 0.4
"""Either way from the drive, for the conjugate terms."""


def span(renewed: Renewed, port: int) -> tuple[float, float]:
    levels = renewed.constants(renewed.frequency).port(port).levels
    return level_plan.level_span(renewed.config, port, levels)


def level_for(evidence: Evidence, renewed: Renewed, port: int, available: float) -> float:
    """The generator level, within its span, that comes nearest to this power from below."""
    (low, high), found = span(renewed, port), dict[float, float]()
    level = renewed.base_level(port)
    for _ in range(5):
        found[level] = evidence.available_at(port, level)
        level += max(available, -150) - found[level]
        level = min(max(math.floor(level * 100 + 1e-6) / 100, low), high)
        if level in found:
            break
    for read in sorted(renewed.gains(port), key=lambda known: abs(known - level))[:2]:
        if abs(evidence.available_at(port, read) - available) <= NEAR_DB:
            return read
    below = [level for level, power in found.items() if power <= available + NEAR_DB]
    return max(below, key=found.__getitem__) if below else min(found, key=found.__getitem__)


def drive_within(job: Job, available: float) -> float:
    """Aimed so that even the nearest level that was read keeps to the device's limit."""
    limit = job.device.config.limits.drive
    return available if limit is None else min(available, limit - NEAR_DB)


def swept_drives(job: Job, drive: float) -> tuple[float, float]:
    more = drive_within(job, drive + DRIVE_STEP_DB)
    return more, more - 2 * DRIVE_STEP_DB


def larger_by(job: Job) -> float:
    """In dB. The weak levels here suit a device of 10 dBm of drive, and grow with a larger one."""
    limit = job.device.config.limits.drive
    return 0.0 if limit is None else max(limit - USUAL_DRIVE_DBM, 0.0)


def small_signal_drive(job: Job) -> float:
    plan = job.request.plan
    return min((SMALL_SIGNAL_DBM + larger_by(job), *(() if plan.is_levelled else plan.drive)))


def first_drive(job: Job, state: State) -> float:
    """Levelling always begins at small signal."""
    assert state.drive is not None
    return drive_within(job, small_signal_drive(job) if state.is_levelled else state.drive)


def reference_levels(config: BenchConfig, job: Job) -> list[float]:
    """Generator levels, weakest first, among which the small-signal gain is looked for."""
    plan, limit = job.request.plan, job.device.config.limits.drive
    most = (math.inf if limit is None else limit - 3) if plan.is_levelled else max(plan.drive) - 1
    usual = SMALL_SIGNAL_DBM + larger_by(job)
    middle = min(usual, most - 2 * REFERENCE_STEP_DB)
    drives = (middle + REFERENCE_STEP_DB * n for n in range(-RUNGS_BELOW, RUNGS_ABOVE + 1))
    return sorted({_generator(config, 1, drive) for drive in drives if drive <= most})


def load_check_level(config: BenchConfig, job: Job, port: int) -> float:
    limits = job.device.config.limits
    most = limits.drive if port == 1 else limits.into_output
    weak = LOAD_CHECK_DBM[port] + larger_by(job) * (1 if port == 1 else WEAK_PROBE_GROWTH)
    return _generator(config, port, min(weak, math.inf if most is None else most - 1))


def tuner_loss(evidence: Evidence) -> float:
    """The dB by which probe 2 arrives weaker than the bench file's ``probe_loss`` says."""
    config = evidence.interpreter.config
    level = level_plan.through_level(config, 2)
    return level - config.port2.probe_loss - evidence.available_at(2, level)


def ladder(config: BenchConfig, job: Job, loss: float = 0.0) -> list[float]:
    """The generator levels that the weak probe 2 chooses from, strongest first.

    Steps above the usual ones make up for a tuner's ``loss``, as far as the device would bear
    them with no such loss.
    """
    limits = job.device.config.limits
    drives = [first_drive(job, state) for state in job.states]
    is_swept = job.command == "tune" or any(state.detection == "swept" for state in job.states)
    if limits.dissipation and job.device.config.bias:
        heat = dbm(limits.dissipation)
        top = heat - BELOW_DISSIPATION_DB
        bottom = heat - LEAST_RUNG_DB
    else:
        usual = [*drives, *[UNBIASED_PROBE_DBM] * job.guarded] if is_swept else [UNBIASED_PROBE_DBM]
        top, bottom = max(*usual, max(drives) - BELOW_DRIVE_DB), min(usual) - BACK_OFF_DB
    top = min(top, limits.into_output - 1)
    bottom = min(bottom, top - BACK_OFF_DB, min(drives) - BELOW_DRIVE_DB + RUNG_DB / 2)
    above = math.floor(max(min(loss + RUNG_DB / 4, limits.into_output - 1 - top), 0) / RUNG_DB)
    below = math.ceil((top - bottom) / RUNG_DB - 1e-9)
    rungs = (top - RUNG_DB * n for n in range(-above, below + 1))
    return list(dict.fromkeys(_generator(config, 2, rung) for rung in rungs))


def first_probe(job: Job, state: State) -> float:
    """A first guess of what the weak probe will be, before the output is known. In dBm."""
    assert state.drive is not None
    heat = job.device.config.limits.dissipation if state.bias else None
    if state.detection == "swept":
        return min(state.drive, dbm(heat) - 32) if heat else state.drive
    return dbm(heat) - 32 if heat else UNBIASED_PROBE_DBM


def _generator(config: BenchConfig, port: int, available: float) -> float:
    wires = config.port(port)
    level = round(available + wires.probe_loss, 1)
    return min(max(level, config.probe_range(port)[0]), level_plan.readable_level(config, port))
