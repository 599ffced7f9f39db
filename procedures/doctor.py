"""Is the bench what its file says? Needs the through, no calibration, and never applies bias."""

from collections.abc import Callable
from dataclasses import dataclass

from bench import lock, units
from bench.config import BenchConfig
from bench.errors import InputError
from bench.operator import Connection
from bench.station import Station
from drivers import catalog, interrupts
from drivers.errors import InstrumentError
from drivers.link import Link
from drivers.transports import Endpoint
from procedures import doctor_phase, doctor_wiring, progress
from procedures.doctor_bench import Examination, Finding

DEFAULT_FREQUENCY = 2e9
THROUGH = Connection("through")

STEPS: tuple[tuple[str, float, Callable[[Examination], None]], ...] = (
    ("Noise in the dark", 8.0, doctor_wiring.dark),
    ("References", 4.0, doctor_wiring.references),
    ("Probes", 2.0, doctor_wiring.probes),
    ("Lock-ins", 2.0, doctor_wiring.lock_ins),
    ("Stubs", 15.0, doctor_wiring.stubs),
    ("Relative phase", 10.0, doctor_phase.coherence),
)
"""Each with roughly its seconds."""


@dataclass(frozen=True)
class Diagnosis:
    frequency: float
    findings: tuple[Finding, ...]

    @property
    def failed(self) -> list[Finding]:
        return [finding for finding in self.findings if finding.result == "failed"]

    @property
    def instruments_at_fault(self) -> list[str]:
        return list(dict.fromkeys(f.instrument for f in self.failed if f.instrument))

    @property
    def exit_code(self) -> int:
        return InstrumentError.exit_code if self.instruments_at_fault else int(bool(self.failed))


def doctor(
    station: Station,
    frequency: float | None = None,
    where: str = "frequency",
    listener: progress.Listener | None = None,
) -> Diagnosis:
    """``where`` names the flag or argument that gave the frequency."""
    exam = Examination(station, _frequency(station.config, frequency, where))
    station.operator.expect(THROUGH)
    with interrupts.guarded(), lock.held(station.config, station.wait):
        wired = {name for _, _, name, _ in station.config.wiring()}
        exam.findings += [
            _call(station.config, name) for name in station.config.instruments if name in wired
        ]
    all_there = all(finding.result == "passed" for finding in exam.findings)
    if not all_there:
        exam.skip("wiring, noise and phase", "needs every instrument")
    try:
        with station.in_use(meters=all_there):  # what can be reached is made safe in any case
            if all_there:
                _examine(exam, listener)
    except InstrumentError as error:
        check = "instruments answer to the end" if all_there else "outputs are off"
        exam.findings.append(
            Finding(check, "failed", str(error), "Mend that, and try again", error.instrument)
        )
    return Diagnosis(exam.frequency, tuple(exam.findings))


def _frequency(config: BenchConfig, given: float | None, where: str) -> float:
    low, high = config.fixture.frequency_min, config.fixture.frequency_max
    if given is None:
        return min(max(DEFAULT_FREQUENCY, low), high)
    if not low <= given <= high:
        raise InputError(
            f"{where}: {units.hertz(given)} is outside the bench's {units.hertz(low)} to "
            f"{units.hertz(high)}. Give a frequency within that, with its unit"
        )
    return given


def _call(config: BenchConfig, name: str) -> Finding:
    """One instrument on a link of its own, so that its failure hides no other's."""
    entry = config.instruments[name]
    model, check = catalog.models()[entry.model], f"{name} answers as {entry.model}"
    endpoint = Endpoint(
        entry.address, entry.timeout, entry.baud, model.terminator, entry.visa_library
    )
    link = Link(name, endpoint)
    try:
        model(link).connect()
        return Finding(check, "passed", link.identity)
    except InstrumentError as error:
        mend = f"Check its power and cable, and instruments.{name}"
        return Finding(check, "failed", error.problem, mend, name)
    finally:
        link.close()


def _examine(exam: Examination, listener: progress.Listener | None) -> None:
    station = exam.station
    seconds = progress.CONNECTION_TIME + sum(seconds for _, seconds, _ in STEPS)
    tracker = progress.Tracker(station.clock, seconds, listener)
    tracker.begin(THROUGH.instruction, progress.CONNECTION_TIME)
    station.connect(THROUGH)
    station.move_tuners(station.home(1), station.home(2))
    for name, seconds, step in STEPS:
        tracker.begin(name, seconds)
        step(exam)
