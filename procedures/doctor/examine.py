"""Is the bench what its file says? Needs the through and the short, and no calibration."""

from collections.abc import Callable
from dataclasses import dataclass, field

from bench import lock
from bench.connection import Connection
from bench.errors import InputError
from bench.formats import units
from bench.settings import ratings
from bench.settings.bench import BenchConfig
from bench.station import Station
from drivers import interrupts
from drivers.errors import InstrumentError
from procedures import progress
from procedures.doctor import (
    bias,
    commands,
    generators,
    leakage,
    noise,
    phase,
    tuners,
    wander,
    wiring,
)
from procedures.doctor import connections as connection_test
from procedures.doctor.findings import Examination, Finding
from procedures.doctor.tolerances import table

DEFAULT_FREQUENCY = 2e9
COMMANDS_TIME = 10.0
THROUGH = Connection("through")

Step = tuple[str, float, Callable[[Examination], None]]
"""A name, roughly its seconds, and what to do."""

STEPS: tuple[Step, ...] = (
    ("Bias polarity", 3.0, bias.polarity),
    ("Noise in the dark", 8.0, wiring.dark),
    ("References", 4.0, wiring.references),
    ("Noise in the light", 5.0, noise.detectors),
    ("Probes", 2.0, wiring.probes),
    ("Lock-ins", 2.0, wiring.lock_ins),
    ("Stubs", 15.0, wiring.stubs),
    ("Relative phase", 10.0, phase.coherence),
)
COHERENT_STEPS: tuple[Step, ...] = (
    ("Ripple of the references", 2.0, noise.ripple),
    ("Phase settings", 6.0, noise.phase_settings),
    ("Leakage", 2.0, leakage.between_references),
    ("Generators' reflections", 12.0, generators.reflections),
    ("Level steps", 6.0, generators.steps),
    ("Tuners' return", 30.0, tuners.returns),
    ("Wander", wander.SECONDS, wander.wander),
)
"""These read complex waves, and so need all four channels to keep their phase."""
NEEDS_CONNECTIONS = (
    f"How well a connection repeats is not measured: give --connections {connection_test.FEWEST}."
)


@dataclass(frozen=True)
class Diagnosis:
    frequency: float
    findings: tuple[Finding, ...]
    tolerances: dict[str, str | float] = field(default_factory=dict)
    """What was measured of the bench file's ``[tolerances]``, as that file would hold it."""
    notes: tuple[str, ...] = ()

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
    connections: int | None = None,
) -> Diagnosis:
    """``where`` names the flag or argument that gave the frequency.

    With ``connections``, it goes on to ask for the through that often.
    """
    exam = Examination(station, _frequency(station.config, frequency, where))
    fewest, most = connection_test.FEWEST, connection_test.MOST
    if connections is not None and not fewest <= connections <= most:
        raise InputError(
            f"--connections: give from {fewest} to {most}, not {connections}. "
            f"Fewer than {fewest} say too little of a connector"
        )
    ratings.check(station.config, [exam.frequency], where)
    ratings.check_stubs(station.config)
    station.operator.expect(THROUGH)
    if connections:
        station.operator.expect(leakage.PARTED)
    with interrupts.guarded(), lock.held(station.config, station.wait):
        wired = {name for _, _, name, _ in station.config.wiring()}
        exam.findings += [_call(station, n) for n in station.config.instruments if n in wired]
    all_there = all(finding.result == "passed" for finding in exam.findings)
    if not all_there:
        exam.skip("wiring, noise and phase", "needs every instrument")
    try:
        with station.in_use(meters=all_there):  # what can be reached is made safe in any case
            if all_there:
                _examine(exam, listener, connections or 0)
    except InstrumentError as error:
        check = "instruments answer to the end" if all_there else "outputs are off"
        exam.findings.append(
            Finding(check, "failed", str(error), "Mend that, and try again", error.instrument)
        )
    tolerances = table(exam.measured)
    return Diagnosis(exam.frequency, tuple(exam.findings), tolerances, tuple(exam.notes))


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


def _call(station: Station, name: str) -> Finding:
    """One instrument by itself, so that its failure hides no other's."""
    check = f"{name} answers as {station.config.instruments[name].model}"
    try:
        driver = station.instruments.connect(name)
        manner = "" if driver.dialogue.joins else "; it takes one command at a time"
        return Finding(check, "passed", driver.link.identity + manner)
    except InstrumentError as error:
        mend = f"Check its power and cable, and instruments.{name}"
        return Finding(check, "failed", error.problem, mend, name)
    finally:
        station.instruments.close()


def _examine(exam: Examination, listener: progress.Listener | None, connections: int) -> None:
    station = exam.station
    seconds = COMMANDS_TIME + sum(seconds for _, seconds, _ in (*STEPS, *COHERENT_STEPS))
    seconds += progress.CONNECTION_TIME * (connections + 2)
    tracker = progress.Tracker(station.clock, seconds, listener)

    def connect(connection: Connection) -> None:
        tracker.begin(connection.instruction, progress.CONNECTION_TIME)
        station.connect(connection)

    def take(steps: tuple[Step, ...]) -> None:
        for name, seconds, step in steps:
            tracker.begin(name, seconds)
            step(exam)

    connect(THROUGH)
    station.move_tuners(station.home(1), station.home(2))
    take((("Commands", COMMANDS_TIME, commands.rehearse),))
    if any(finding.result == "failed" for finding in exam.findings):
        exam.skip("wiring, noise and phase", "needs every instrument to take its commands")
        return
    take(STEPS)
    if exam.keeps_phase:
        take(COHERENT_STEPS)
    else:
        exam.skip("leakage, generators and tolerances", "needs four channels that keep their phase")
        connections = 0
    if connections or bias.wants_short(exam):
        connect(leakage.PARTED)
        bias.ports(exam)
        if exam.keeps_phase:
            leakage.from_probes(exam)
    if not connections:
        exam.notes += [NEEDS_CONNECTIONS] * exam.keeps_phase
        return
    joints = []
    for through in connection_test.rejoinings(connections):
        connect(through)
        joints.append(connection_test.read(exam))
    connection_test.judge(exam, joints)
