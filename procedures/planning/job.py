"""A measurement, resolved and checked against every limit before anything is switched on."""

from contextlib import suppress
from dataclasses import dataclass, fields, replace
from functools import cached_property, partial

from bench.connection import Coaxial, Mounted, Strip
from bench.errors import InputError
from bench.formats.units import hertz
from bench.records.calibration import MAX_TUNED_GAP, Calibration
from bench.records.run import ENDS, State
from bench.settings import ratings
from bench.settings.bench import BenchConfig
from bench.settings.device import Device, load_device
from bench.settings.network import NetworkConfig
from bench.settings.plan import Command, Plan, Request
from procedures import level_plan
from procedures.planning import choose_calibration, limits, overload
from procedures.planning.states import states_of
from procedures.results import error_budget
from procedures.results.groups.reach import Reach
from rfmath.error_sources import Errors

STRONG_PROBE_DB = 10.0
ABOVE_LOWEST_DB = 10.0
"""Behind a driver amplifier, the default drive is at least this far above its lowest level."""
MOST_OFFSET = 10e6
"""Of the probes from an oscillation."""


@dataclass(frozen=True)
class Job:
    command: Command
    config: BenchConfig
    request: Request
    device: Device
    calibration: Calibration
    age: float
    """Of the calibration, in seconds."""
    states: tuple[State, ...]
    """In the order of measurement. A pull adds to them, and a search only starts from them."""
    modelled: bool
    """Whether the loads are known from the tuners' model, and not from the through."""
    allow_expired: bool = False
    allow_foreign: bool = False
    precision: float | None = None
    """What the receiver averages to, if the plan asks for an accuracy."""

    @property
    def oscillates(self) -> bool:
        return self.request.plan.mode == "oscillator"

    @property
    def network(self) -> NetworkConfig | None:
        """What a search builds its networks of, if it is for networks."""
        is_band = self.command == "tune" and len({s.frequency for s in self.states}) > 1
        network = self.request.plan.network or (NetworkConfig() if is_band else None)
        return network if network and network.kind != "none" else None

    @property
    def reach(self) -> Reach:
        return Reach(self.calibration, self.command, self.request.plan, self.device.config.limits)

    @cached_property
    def guarded(self) -> bool:
        """Whether a small-signal measurement first decides which loads are stable."""
        plan = self.request.plan
        several = self.command != "measure" or max(len(plan.source or ()), len(plan.load or ())) > 1
        known = all(self.calibration.at(s.frequency).is_tuned for s in self.states)
        return several and known and not self.oscillates

    def errors(self, frequency: float) -> Errors:
        return error_budget.expected(
            self.config, self.calibration, frequency, self.age, self.modelled
        )

    def probe_noise(self, frequency: float) -> float:
        """The noise that is enough for the weak probe's rows, beside a point's other errors."""
        if self.precision or not (share := self.config.receiver.probe_share):
            return 0.0
        if frequency not in self._probe_noises:
            others = error_budget.without_noise(self.errors(frequency))
            self._probe_noises[frequency] = share * others
        return self._probe_noises[frequency]

    @cached_property
    def _probe_noises(self) -> dict[float, float]:
        return {}

    def strong_probe(self, state: State) -> float:
        """Probe 2 of the three older methods, in dBm.

        With both probes on, the second must be the stronger to show through a small S12. A
        comparison of all methods holds it to the device's limit, rather than leave one out.
        """
        assert state.drive is not None
        plan = self.request.plan
        level = state.drive + (0 if state.method == "classical" else STRONG_PROBE_DB)
        if plan.method == "all":
            return min(level, self.device.config.limits.into_output)
        return level if plan.probe is None else plan.probe


def prepare(
    config: BenchConfig,
    command: Command,
    request: Request,
    calibration: Calibration | None,
    device: Device | None = None,
    allow_expired: bool = False,
    allow_foreign: bool = False,
    now: float | None = None,
) -> Job:
    plan = request.plan
    if config.port1.driver and plan.mode == "amplifier" and "drive" not in plan.model_fields_set:
        weak = max(plan.drive[0], config.probe_range(1)[0] + ABOVE_LOWEST_DB)
        plan = plan.model_copy(update={"drive": (weak,)})
        request = replace(request, plan=plan)
    device = device or load_device(plan.dut, plan.port)
    if device.port and not plan.port:
        plan = plan.model_copy(update={"port": device.port})
        request = replace(request, plan=plan)
    limits.check(config, command, request, device)
    needs_model = _needs_model(command, plan, device)
    suits = partial(_suits, config, request, device, needs_model)
    calibration = calibration or choose_calibration.newest(
        config, plan.frequencies or (), now, suits
    )
    if (mismatch := choose_calibration.mismatch(config, calibration)) and not allow_foreign:
        raise InputError(
            f"{calibration.path}: {mismatch}. Calibrate this bench again, or give --allow-foreign"
        )
    band = _band(config, request, device, calibration)
    ratings.check(config, band, request.where("frequencies"))
    device = _mounted(device, calibration)
    if plan.network and plan.network.kind == "microstrip" and plan.network.is_too_thick(band[-1]):
        raise InputError(
            f"{request.where('network')}.height: too thick for microstrip at {hertz(band[-1])}. "
            "Give less"
        )

    if needs_model:
        _check_model(calibration, band)
    is_aimed = any(tuning.volts is None for tuning in (*(plan.source or ()), *(plan.load or ())))
    modelled = (is_aimed or command != "measure" or plan.tuners == "model") and (
        plan.tuners != "through"
    )
    reach = Reach(calibration, command, plan, device.config.limits)
    states = states_of(config, request, device, reach, band, modelled)
    stubs = {n: max(max(s.stubs(end)) for s in states) for n, end in enumerate(ENDS, 1)}
    ratings.check_stubs(config, stubs if command == "measure" else None)
    age = 0.0 if now is None else now - calibration.started.timestamp()
    job = Job(
        command,
        config,
        request,
        device,
        calibration,
        age,
        states,
        modelled,
        allow_expired,
        allow_foreign,
    )
    for state in states:
        _check_levels(config, job, state)
    overload.check(config, request, device, reach, states)
    if plan.accuracy is None:
        return job
    precision = error_budget.precision_for(
        plan.accuracy, job.errors(band[-1]), request.where("accuracy")
    )
    return replace(job, precision=precision)


def _needs_model(command: Command, plan: Plan, device: Device) -> bool:
    """To set a reflection, or to know that stubs keep to the device's VSWR."""
    if device.config.limits.vswr and any(any(load.volts or ()) for load in plan.load or ()):
        return True
    aimed = any(tuning.volts is None for tuning in (*(plan.source or ()), *(plan.load or ())))
    return aimed or command != "measure" or plan.tuners == "model"


def _check_model(calibration: Calibration, band: list[float]) -> None:
    for frequency in band:
        if not calibration.at(frequency).is_tuned:
            why = "the tuners could not be characterised at"
            if not calibration.tuners:
                why = "it was made without the tuners at"
            elif calibration.at(frequency).interpolated:
                why = (
                    f"the tuners are interpolated across gaps of {hertz(MAX_TUNED_GAP)} at most, "
                    "and only between frequencies that share their model, so not to"
                )
            raise InputError(
                f"{calibration.path}: {why} {hertz(frequency)}, and this job needs their model. "
                "Calibrate at that frequency, or give the stubs' voltages if the device has no "
                "limits.vswr"
            )


def _suits(
    config: BenchConfig, request: Request, device: Device, model: bool, calibration: Calibration
) -> bool:
    try:
        band = _band(config, request, device, calibration)
        _check_model(calibration, band if model else [])
    except InputError:
        return False
    return True


def _mounted(device: Device, calibration: Calibration) -> Device:
    """With the leads that put it at the calibration's planes."""
    fixture = calibration.bench.fixture
    lead = Strip(calibration.fixture.lead, fixture.strip_impedance, fixture.permittivity)
    bare = {field.name: getattr(device, field.name) for field in fields(Device)}
    if calibration.fixture.method == "none":
        return Coaxial(**bare)
    return Mounted(**bare, lead=lead) if lead.length else Device(**bare)


def _band(
    config: BenchConfig, request: Request, device: Device, calibration: Calibration
) -> list[float]:
    """For an oscillator, the one frequency at which reflections are set."""
    plan, where = request.plan, request.where("frequencies")
    band = sorted(set(plan.frequencies or calibration.frequencies))
    if plan.mode == "oscillator":
        wanted = plan.goal.frequency if plan.goal and plan.goal.frequency else band[len(band) // 2]
        band = [wanted, calibration.nearest(wanted)]
        with suppress(ValueError):  # which is reported below
            band = band[:1] if calibration.at(wanted).is_tuned else band
        if calibration.frequencies[-1] - calibration.frequencies[0] < 2 * MOST_OFFSET:
            raise InputError(
                f"{calibration.path}: an oscillator needs a calibration on both sides of its "
                "frequency. Calibrate over a band, such as 1.9GHz:2.1GHz:3"
            )
    for frequency in band:
        device.check("frequency", frequency, where)
        try:
            calibration.check_fixture(frequency)
            calibration.at(frequency)
            calibration.at(frequency + config.receiver.offset)
        except ValueError as error:
            raise InputError(
                f"{where}: {error}. Choose a calibrated frequency, or calibrate again "
                f"(this is {calibration.path})"
            ) from None
    return band[-1:] if plan.mode == "oscillator" else band


def _check_levels(config: BenchConfig, job: Job, state: State) -> None:
    where, constants = job.request.where, job.calibration.at(state.frequency)
    wanted = {} if state.drive is None or state.is_levelled else {1: ("drive", state.drive)}
    if state.method != "adequate":
        probe, limit = job.strong_probe(state), job.device.config.limits.into_output
        if probe > limit:
            raise InputError(
                f"{where('method')}: {state.method} sends {probe:g} dBm into the output, which "
                f"could destroy the device: {job.device.origin} allows {limit:g} dBm. Use "
                "'adequate', a lower drive, or a weaker probe"
            )
        wanted[2] = ("probe", probe)
    elif state.drive is not None and job.request.plan.probe is not None:
        wanted[2] = ("probe", job.request.plan.probe)
    for port, (field, level) in wanted.items():
        known, volts = constants.port(port), (state.source, state.load)[port - 1]
        side = known.modelled(volts) if known.tuner else known.home
        level_plan.generator_level(config, port, known.levels, side, level, where(field))
