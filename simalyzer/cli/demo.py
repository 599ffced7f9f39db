"""``simalyzer demo``: a FET in compression, measured beside the simulator's true answer."""

from pathlib import Path

from bench.formats import files, units
from bench.settings.tuning import polar
from procedures.results.files import pairs
from rfmath.decibels import dbm, watts
from rfmath.methods import output_power, s_error
from simalyzer.api import jobs
from simalyzer.api.bench import open_bench
from simalyzer.cli.screen import Screen
from simalyzer.cli.summaries.run import S_NAMES, polar_row

FREQUENCY = "2 GHz"
DRIVE = "6.5 dBm"
LOAD = "50 ohm"
LOADS = 19


def run(screen: Screen, out: Path | None, seed: int | None) -> None:
    folder = files.create_folder(out or files.unused_name(Path("simalyzer-demo")))
    screen.logs_progress = False
    with open_bench("sim:real", seed=seed) as bench:
        assert bench.simulation
        screen.say("Calibrating a simulated bench, whose imperfections the software does not know.")
        cal = jobs.calibrate(bench, FREQUENCY, out=folder / "calibration", progress=screen.progress)
        screen.say(f"Measuring a FET at {FREQUENCY}, driven with {DRIVE}.")
        measured = jobs.measure(
            bench,
            cal=cal,
            dut="fet",
            drive=DRIVE,
            load=LOAD,
            out=folder / "run",
            progress=screen.progress,
        )
        point = measured.points[0]
        truth = bench.simulation.truth(point)
        screen.say(f"Pulling its load over {LOADS} reflections.")
        pulled = jobs.loadpull(
            bench,
            cal=cal,
            dut="fet",
            drive=DRIVE,
            loads=LOADS,
            out=folder / "loadpull",
            progress=screen.progress,
        )
        best = pulled.pulls[0].best()

    assert point.drive is not None
    loads = (point.source_reflection, point.load_reflection)
    predicted = dbm(output_power(truth.small_signal_s, *loads, watts(point.drive)))
    compression = predicted - point.output_power
    errors = {
        "measured": s_error(point.s, truth.s),
        "small": s_error(truth.small_signal_s, truth.s),
    }
    screen.say()
    screen.table(
        ("Simulated", *S_NAMES),
        [
            ("True, under drive", *polar_row(truth.s)),
            ("Measured", *polar_row(point.s)),
            ("  its error", *(f"{e:.3f}" for e in errors["measured"].T.ravel())),
            ("Small-signal", *polar_row(truth.small_signal_s)),
            ("  its error", *(f"{e:.3f}" for e in errors["small"].T.ravel())),
        ],
        text=1,
    )
    screen.say(
        f"Output {point.output_power:.2f} dBm (true {dbm(truth.output_power):.2f}) into "
        f"{polar(point.load_reflection)}, gain {point.gain:.2f} dB, "
        f"efficiency {point.efficiency or 0:.0%}.\n"
        f"Small-signal S predicts {predicted:.2f} dBm: the FET is {compression:.1f} dB into "
        "compression."
    )
    screen.say(f"The best load is {polar(best.load_reflection)}, for {best.output_power:.2f} dBm.")
    bench_time = cal.bench_time + measured.bench_time + pulled.bench_time
    screen.say(f"Bench time {units.duration(bench_time)}. Report: {pulled.path / 'report.html'}")
    screen.result(
        path=str(folder),
        report=str(pulled.path / "report.html"),
        simulated=True,
        bench_time_s=bench_time,
        compression_dB=compression,
        measured_s=pairs(point.s),
        true_s=pairs(truth.s),
        small_signal_s=pairs(truth.small_signal_s),
        worst_error=float(errors["measured"].max()),
        worst_small_signal_error=float(errors["small"].max()),
    )
