"""A calibration, for the terminal and for ``--json``."""

import numpy as np

from bench.formats import units
from bench.records.calibration import Calibration
from bench.settings.bench import PORTS
from simalyzer.cli.screen import Screen
from simalyzer.cli.summaries.bench import bench_name


def show_calibration(screen: Screen, calibration: Calibration) -> None:
    worst: dict[str, float] = {}
    for check in calibration.checks:
        step = check.step.partition(",")[0]
        worst[step] = max(worst.get(step, 0.0), check.value / check.limit)
    screen.table(
        ("Step", "Worst residual / limit"),
        ((step, f"{share:.0%}") for step, share in worst.items()),
        text=1,
    )
    band = calibration.frequencies
    span = units.hertz(band[0])
    if len(band) > 1:
        span = f"{len(band)} frequencies from {span} to {units.hertz(band[-1])}"
    screen.say(f"Calibrated {bench_name(calibration.bench)} at {span}.")
    screen.say(f"Bench time {units.duration(calibration.bench_time)}. Saved in {calibration.path}")
    _show_standards(screen, calibration)
    _show_fixture(screen, calibration)
    unlearnt = [c.frequency for c in calibration.carriers if not c.is_tuned]
    if calibration.tuners and unlearnt:
        screen.warn(
            f"the tuners' model failed its test at {', '.join(map(units.hertz, unlearnt))}. "
            "Tuners can be set there in volts only"
        )
    screen.result(
        path=str(calibration.path),
        bench=calibration.bench.name,
        simulated=bool(calibration.bench.simulator),
        frequencies_Hz=band,
        bench_time_s=calibration.bench_time,
        checks=[check.model_dump() for check in calibration.checks],
    )


def _show_standards(screen: Screen, calibration: Calibration) -> None:
    """What was found of the standards and the generators, where that is worth knowing."""
    found = calibration.standards
    if found and found.short_zero is None:
        screen.say(
            f"The through measures {found.through_length * 1e3:z.2f} mm of air from the short's "
            "zero. Give standards.through_length if you know it."
        )
    elif found and abs(found.short_zero or 0) > 1e-4:
        screen.say(
            f"The short's zero is off by {(found.short_zero or 0) * 1e3:+.2f} mm, "
            "which is corrected."
        )
    changes = [
        max(
            max(abs(own.when_off), abs(own.when_weak))
            for own in (c.port(port).generators for c in calibration.carriers)
        )
        for port in PORTS
    ]
    for port, change in zip(PORTS, changes, strict=True):
        if change:
            screen.say(
                f"The reflection of probe {port}, that port's generator, changes by up to "
                f"{change:.3f} with its state, "
                "which is corrected."
            )
    for caveat in calibration.caveats:
        screen.warn(caveat)
    screen.result(
        standards=found
        and {
            "through_length_m": found.through_length,
            "short_zero_m": found.short_zero,
            "short_loss_dB_per_m": found.short_loss,
        },
        generator_reflection_changes=changes,
        warnings=calibration.caveats,
    )


def _show_fixture(screen: Screen, calibration: Calibration) -> None:
    fixture = calibration.fixture
    for name, values in (
        ("effective permittivity", fixture.permittivity),
        ("loss in dB/m", fixture.loss),
    ):
        if known := [value for value in values if value is not None]:
            screen.say(f"The strip's {name} is {np.median(known):.3g} (median).")
    if fixture.launch_lengths:
        lengths = " and ".join(f"{length * 1e3:z.1f}" for length in fixture.launch_lengths)
        screen.say(f"The launches measure {lengths} mm of air.")
    if fixture.lead:
        screen.say(f"Mount the device with {fixture.lead * 1e3:g} mm of line on each side.")
    if fixture.singular:
        screen.warn(
            f"the {fixture.method} method is singular at "
            f"{', '.join(map(units.hertz, fixture.singular))}. Nothing can be measured there"
        )
    screen.result(
        fixture={
            "method": fixture.method,
            "lead_m": fixture.lead,
            "launch": fixture.launch,
            "launch_lengths_m": fixture.launch_lengths,
            "singular_Hz": fixture.singular,
            "effective_permittivity": fixture.permittivity,
            "loss_dB_per_m": fixture.loss,
        }
    )
