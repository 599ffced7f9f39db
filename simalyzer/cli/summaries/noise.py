"""A run's noise parameters and phase noise, for the terminal and for ``--json``."""

from bench.formats import units
from bench.settings.tuning import polar
from procedures.results import noise_files
from procedures.results.run import Run
from simalyzer.cli.screen import Screen
from simalyzer.cli.summaries import labels
from simalyzer.cli.summaries.labels import half_width, number


def show(screen: Screen, run: Run) -> None:
    if not run.record.plan.reads_noise:
        return
    if any(point.noise for point in run.points):
        screen.say("NF is the noise figure at small signal, against 290 K.")
    if fits := run.noise_parameters:
        heading, names = labels.of([fit.points[0] for fit in fits], "Source", "Load", "Drive")
        rows = []
        for name, fit in zip(names, fits, strict=True):
            values = number(fit.minimum, 2), polar(fit.optimum), number(fit.resistance, 1)
            spreads = ((fit.minimum_u95, 2), (fit.optimum_u95, 3), (fit.resistance_u95, 1))
            rows += [[name, *values], ["", *(half_width(*spread) for spread in spreads)]]
        screen.table((heading, "Fmin, dB", "Best source", "Rn, ohm"), rows)
    for warning in run.noise_warnings:
        screen.warn(warning)
    for point in run.points:
        if point.phase_noise:
            rows = [
                [
                    units.hertz(one.offset),
                    "at most " * one.is_bound + number(one.level, 1),
                    half_width(one.u95, 1),
                    number(one.floor, 1),
                ]
                for one in point.phase_noise
            ]
            heading = f"From {units.hertz(point.frequency)}"
            screen.table((heading, "Phase noise, dBc/Hz", "95 %", "The bench's floor"), rows)
    screen.result(
        noise_parameters=noise_files.parameter_rows(fits),
        phase_noise=noise_files.phase_noise_rows(run.points),
    )
