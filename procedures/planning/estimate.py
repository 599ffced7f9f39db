"""What a job will do and how long it will take, without touching the bench."""

from dataclasses import dataclass

from bench.records.run import State
from bench.settings.specification import Search
from procedures import progress
from procedures.planning import states
from procedures.planning.job import Job
from procedures.results.groups import power_sweep, pull


@dataclass(frozen=True)
class Step:
    what: str
    seconds: float
    state: State | None = None


@dataclass(frozen=True)
class Estimate:
    """A job that has passed every check that needs no instrument."""

    steps: tuple[Step, ...]

    @property
    def seconds(self) -> float:
        """Of bench time, roughly: averaging and searches depend on what is found."""
        return sum(step.seconds for step in self.steps)


def estimate(job: Job) -> Estimate:
    plan, first = job.request.plan, job.states[0]
    at_frequency: dict[object, list[State]] = {}
    for state in job.states:
        at_frequency.setdefault(state if job.oscillates else state.frequency, []).append(state)
    seconds = sum(map(progress.renewal_time, at_frequency.values())) + progress.REHEARSAL_TIME
    seconds += progress.CONNECTION_TIME + progress.ZERO_TIME
    seconds += progress.LADDER_TIME * len(at_frequency) * (job.guarded or plan.needs_reference)
    through = [Step("connect the through, and check the calibration", seconds)]
    if job.oscillates or not job.modelled:
        settings = {(s.frequency, s.source, s.load, s.method): s for s in job.states}
        through += [Step("read the loads", progress.THROUGH_TIME, s) for s in settings.values()]
    device = [Step("connect the device", progress.CONNECTION_TIME)]
    noise = progress.NOISE_TIME * (plan.reads_noise and not job.oscillates)
    if plan.reads_noise:
        each = progress.PHASE_NOISE_TIME if job.oscillates else progress.NOISE_PATH_TIME
        through.append(Step("read the bench's own noise", each * len(at_frequency)))
    if job.guarded or noise:
        count = len({(state.frequency, state.bias) for state in job.states})
        device.append(Step("judge stability, at small signal", count * progress.POINT_TIME))
    if job.command == "tune":
        moves = (plan.search or Search()).moves
        each = 3.0 if job.oscillates else progress.point_time(first.but(detection="swept")) + noise
        device.append(Step(f"search, in up to {moves} moves", 0.7 * moves * each * len(job.states)))
    reference = progress.REFERENCE_TIME * (plan.needs_reference and not first.is_levelled)
    for before, state in zip((None, *job.states), job.states, strict=False):
        if state.bias and (before is None or before.bias != state.bias):
            device.append(Step("set the bias", progress.BIAS_TIME))
        is_new = before is None or power_sweep.sweep_of(before) != power_sweep.sweep_of(state)
        seconds = progress.point_time(state, before) + reference * is_new
        device.append(Step("measure", seconds, state))
    if plan.reads_noise:
        count = len(
            job.states if job.oscillates else {(s.frequency, s.bias, s.source) for s in job.states}
        )
        device.append(Step("read its noise", count * (noise or progress.PHASE_NOISE_TIME)))
    if job.command == "loadpull" and (count := states.refinements(plan, job.modelled)):
        count *= len({pull.chart_of(plan.pull, state) for state in job.states})
        device.append(
            Step(
                f"measure {count} more near the best",
                count * (progress.point_time(first) + reference + noise * (plan.pull == "source")),
            )
        )
    return Estimate(tuple(device + through if job.oscillates else through + device))
