"""Every command that a job will send, tried with the outputs safe.

The checks of the wiring send the rest. A refusal names the command, with the instrument's error.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

from bench.bias import NamedSupply
from bench.settings.bench import PORTS
from drivers.errors import InstrumentError
from drivers.roles import Detector, Tone
from procedures.doctor.findings import Examination, Finding

TRIAL_VOLTS, TRIAL_AMPS = 1.0, 0.002
PHASES = (90.0, 180.0, 270.0)
REPORT = "Check the model and its firmware against instruments.md. Report it, with a --trace"


def rehearse(exam: Examination) -> None:
    station, config = exam.station, exam.config
    trials: list[tuple[str, str, Callable[[], None], str]] = []
    for port in PORTS:
        wires = config.port(port)
        levels = {
            "probe": (station.probes, config.probe_range(port), f"port{port}.probe_min, probe_max"),
            "reference": (station.references, config.reference_levels(port), "receiver.subranges"),
        }
        for kind, (sources, ends, keys) in levels.items():
            if preset := getattr(sources[port], "preset", None):
                tones = [Tone(exam.frequency, level) for level in (min(ends), max(ends))]
                if kind == "probe":
                    tones = [station.at_generator(port, tone) for tone in tones]
                tones += [replace(tones[0], phase=p, pulsed=bool(wires.lock_in)) for p in PHASES]
                mend = f"If it lacks a level, change {keys}. Chopping needs its pulse option"
                trial: Callable[[], None] = partial(_each, preset, tones)
                trials.append((f"{kind} {port}", getattr(wires, kind).instrument, trial, mend))
        for what, wire, detector in (
            ("detector", wires.detector, station.detectors[port]),
            ("lock-in", wires.lock_in, station.lock_ins.get(port)),
        ):
            if wire and detector:
                trial = partial(_detector, detector, wires.full_scale_volts, what == "lock-in")
                trials.append((f"{what} {port}", wire.instrument, trial, REPORT))
    if supplies := station.supplies:
        for what, named in (("gate", supplies.gate), ("drain", supplies.drain)):
            trials.append((f"the {what} supply", named.name, partial(_supply, exam, named), REPORT))
    trials.append(("the power meter", station.power_meter.name, partial(_meter, exam), REPORT))
    for what, instrument, trial, mend in trials:
        check = f"{what} takes every command"
        try:
            trial()
        except InstrumentError as error:
            exam.findings.append(Finding(check, "failed", error.problem, mend, instrument))
        else:
            exam.findings.append(Finding(check, "passed", "no error"))


def _each(preset: Callable[[Tone], None], tones: list[Tone]) -> None:
    for tone in tones:
        preset(tone)


def _detector(detector: Detector, full_scale: float, is_lock_in: bool) -> None:
    for volts in (full_scale / 100, full_scale):
        detector.expect(volts)
    if hasattr(detector, "start"):
        detector.start()
    if hasattr(detector, "fetch"):
        detector.fetch()
        detector.fetch()
    if hasattr(detector, "fetch_several"):
        detector.fetch_several(3)
    if not is_lock_in:  # whose faults here are the wiring's, and are judged with it
        detector.read()


def _supply(exam: Examination, named: NamedSupply) -> None:
    """On, but at 0 V."""
    assert exam.station.supplies
    supply = named.supply
    try:
        supply.protect(TRIAL_VOLTS, TRIAL_AMPS)
        supply.switch(True)
        supply.set(0.0)
        exam.station.clock.sleep(supply.settling_time)
        supply.read()
        getattr(supply, "glance", supply.read)()
    finally:
        exam.station.supplies.remove(named)


def _meter(exam: Examination) -> None:
    meter = exam.station.power_meter
    meter.zero(exam.frequency)
    meter.read(exam.frequency)
    meter.start(exam.frequency)()
