"""How imperfect the simulated bench is. These figures are fixed: no target may ease one."""

from dataclasses import dataclass, replace
from typing import Any


@dataclass(frozen=True)
class NoiseFlaws:
    """What spoils a measurement of noise. Each hidden error is drawn evenly up to its size."""

    has_path: bool = False
    """Whether a switch can put a preamplifier behind tuner 2."""
    room_K: float = 0.0
    generator_excess_K: float = 0.0
    """By which the termination of a generator is warmer than the room."""
    generator_floor_w_hz: float = 0.0
    """What a generator emits at any level, while its output is on."""
    isolator_excess_K: float = 0.0
    isolator_reflection: float = 0.0
    preamplifier_cycle_db: float = 0.0
    bandwidth_share: float = 0.0
    linearity_db: float = 0.0
    """Over 70 dB. This and the next are the analyzer's, like the bandwidth."""
    attenuator_db: float = 0.0


@dataclass(frozen=True)
class Profile:
    """Sizes of the bench's imperfections. Random errors are rms.

    Reflections and leaks are ratios of waves, not of powers.
    """

    name: str
    coupling_db: float = 15.0
    directivity_db: float = 25.0
    source_reflection: float = 0.05
    adapter_loss_db: float = 0.3
    adapter_vswr: float = 1.1
    step_error_db: float = 0.05
    step_error_deg: float = 0.5
    phase_error_deg: float = 0.0
    jitter_deg: float = 0.0
    noise_share: float = 0.0
    noise_floor_w: float = 0.0
    diode_departure_db: float = 0.0
    connection_share: float = 0.0
    connection_deg: float = 0.0
    short_position_m: float = 0.0
    tuner_return: float = 0.0
    stub_dispersion: float = 0.0
    """Per GHz, of a bend in each stub's curve, which then differs from frequency to frequency."""
    longer_cable_s: float = 0.0
    """Between each generator and its tuner, beyond the usual 1 to 5 ns."""
    drift_deg_per_day: float = 0.0
    transition_farad: float = 40e-15
    transition_henry: float = 0.0

    launch_s: float = 0.0
    launch_loss_db: float = 0.0
    transition_skew_farad: float = 0.0
    """How much larger port 2's shunt is than port 1's."""
    open_farad: float = 0.0
    """The fringe capacitance of each contact of the empty fixture."""
    calibrator_reflection: float = 0.0
    through_m: float = 0.0
    through_loss_db: float = 0.0
    short_zero_m: float = 0.0
    short_loss_db: float = 0.0
    short_loss_db_per_m: float = 0.0
    """Each way. Both of the short's losses hold at 1 GHz."""
    short_scale: float = 0.0
    short_excess_ohm: float = 0.0
    connection_reflection: float = 0.0
    sensor_reflection: float = 0.02
    sensor_zero_w: float = 0.0

    generator_off_reflection: float = 0.0
    generator_range_reflection: float = 0.0
    fine_step_db: float = 0.0
    fine_step_deg: float = 0.0
    range_step_db: float = 0.0
    range_step_deg: float = 0.0
    range_edge_dbm: float | None = None
    """Makes every channel's ranges switch at this level, and every 10 dB from it."""
    level_turn_deg_per_db: float = 0.0
    phase_ripple_db: float = 0.0
    pulse_shift_db: float = 0.0
    pulse_shift_deg: float = 0.0
    retuning_loses_phase: bool = False

    off_leak: float = 0.0
    pulse_leak: float = 0.0
    crosstalk: float = 0.0
    harmonic: float = 0.0
    combiner_leak: float = 0.0

    wander_deg: float = 0.0
    wander_db: float = 0.0
    """Both in one minute."""
    cycle_deg: float = 0.0
    cycle_db: float = 0.0
    """Both are peaks."""

    exponential_diode: bool = False
    video_s: float = 0.0
    diode_harmonic_mixing: float = 0.0
    """At 0 the exponential diode follows the envelope, and at 1 the true waveform."""
    meter_offset_v: float = 0.0
    meter_wander_v: float = 0.0
    """In one minute."""
    backlash: float = 0.0
    """As a share of a stub's travel."""
    supply_error: float = 0.0
    """At 1 the drain supply's current and its limit are anywhere within its data sheet."""
    inherits: bool = False
    """Whether the instruments start in a state that someone else left."""

    noise: NoiseFlaws = NoiseFlaws()

    pads_db: tuple[float, float] = (10.0, 20.0)
    monitor_coupling_db: float = 20.0
    driver_gain_db: float = 0.0
    """Of an amplifier behind each probe, as its data sheet has it. At 0 there is none."""
    driver_saturation_dbm: float = 37.0
    driver_drift_db: float = 0.1
    driver_drift_deg: float = 1.0
    """Both are peaks."""

    fixture_method: str = "matched"
    """What the bench file chooses."""
    states_standards: bool = True
    """If not, the bench file is one of version 1."""


def _ratio(db: float) -> float:
    return float(10 ** (db / 20))


IDEAL = Profile("ideal")
TYPICAL = replace(
    IDEAL,
    name="typical",
    phase_error_deg=0.1,
    jitter_deg=0.02,
    noise_share=2e-4,
    noise_floor_w=1e-3 * 10 ** (-70 / 10),
    diode_departure_db=0.3,
    connection_share=1e-3,
    connection_deg=0.1,
    short_position_m=3e-6,
    tuner_return=0.001,
    drift_deg_per_day=0.5,
    transition_henry=5e-12,
)
WORST = Profile(
    name="worst",
    directivity_db=20.0,
    source_reflection=0.15,
    adapter_loss_db=0.5,
    adapter_vswr=1.15,
    step_error_db=0.15,
    step_error_deg=1.5,
    phase_error_deg=0.3,
    jitter_deg=0.06,
    noise_share=6e-4,
    noise_floor_w=1e-3 * 10 ** (-65 / 10),
    diode_departure_db=1.0,
    connection_share=3.3e-3,
    connection_deg=0.33,
    short_position_m=10e-6,
    tuner_return=0.003,
    drift_deg_per_day=1.5,
    transition_farad=80e-15,
    transition_henry=15e-12,
)
_REAL_FLAWS: dict[str, dict[str, Any]] = {
    "launch": {"launch_s": 60e-12, "launch_loss_db": 0.08},
    "unequal shunts": {"transition_skew_farad": 10e-15},
    "calibrator": {"calibrator_reflection": _ratio(-35)},
    "through": {"through_m": 0.024, "through_loss_db": 0.05},
    "short zero": {"short_zero_m": 0.5e-3},
    "short loss": {"short_loss_db": 0.03, "short_loss_db_per_m": 0.15},
    "short scale": {"short_scale": 1e-4},
    "short impedance": {"short_excess_ohm": 0.1},
    "connection reflection": {"connection_reflection": _ratio(-55)},
    "sensor reflection": {"sensor_reflection": 0.05},
    "sensor zero": {"sensor_zero_w": 20e-9},
    "generator reflection": {"source_reflection": 0.1},
    "generator off": {"generator_off_reflection": 0.05},
    "generator range": {"generator_range_reflection": 0.02},
    "fine steps": {"fine_step_db": 0.02, "fine_step_deg": 0.2},
    "range steps": {"range_step_db": 0.1, "range_step_deg": 2.0},
    "phase ripple": {"phase_ripple_db": 0.01},
    "pulse shift": {"pulse_shift_db": 0.1, "pulse_shift_deg": 1.0},
    "off leak": {"off_leak": _ratio(-90)},
    "pulse leak": {"pulse_leak": _ratio(-80)},
    "crosstalk": {"crosstalk": _ratio(-90)},
    "harmonic": {"harmonic": _ratio(-40)},
    "combiner": {"combiner_leak": _ratio(-20)},
    "wander": {"wander_deg": 0.05, "wander_db": 0.001},
    "room cycle": {"cycle_deg": 0.2, "cycle_db": 0.005},
    "diode": {"exponential_diode": True, "diode_departure_db": TYPICAL.diode_departure_db},
    "video": {"exponential_diode": True, "video_s": 2e-6},
    "meter offset": {"meter_offset_v": 10e-6},
    "meter wander": {"meter_wander_v": 0.1e-6},
    "meter noise": {"noise_floor_w": 0.15e-6 / 500},
    "backlash": {"backlash": 0.002},
    "supply error": {"supply_error": 1.0},
    "inherited state": {"inherits": True},
}
FLAWS = {name: tuple(sizes) for name, sizes in _REAL_FLAWS.items()}
"""Each flaw that ``real`` adds to ``typical``, and the fields that hold its size."""
REAL = replace(
    TYPICAL,
    name="real",
    fixture_method="two-line-reflect",
    noise=NoiseFlaws(
        has_path=True,
        room_K=2.0,
        generator_excess_K=15.0,
        isolator_excess_K=2.0,
        isolator_reflection=0.05,
        preamplifier_cycle_db=0.02,
        bandwidth_share=0.03,
        linearity_db=0.04,
        attenuator_db=0.1,
    ),
    **{field: size for sizes in _REAL_FLAWS.values() for field, size in sizes.items()},
)
POWER = replace(
    REAL,
    name="power",
    noise=replace(REAL.noise, has_path=False),
    pads_db=(30.0, 42.0),
    monitor_coupling_db=40.0,
    driver_gain_db=30.0,
)
PROFILES = {profile.name: profile for profile in (IDEAL, TYPICAL, WORST, REAL, POWER)}

NOISE_TIME = 0.02
"""The integration time, in seconds, for which the noise figures hold."""


def with_flaw(name: str, times: float = 1.0) -> Profile:
    """``typical`` with one flaw alone, at ``times`` its size in ``real``."""
    if name not in FLAWS:
        raise ValueError(f"no flaw is called {name!r}. Use {', '.join(FLAWS)}")
    sizes: dict[str, Any] = {
        field: bool(times) if size is True else times * size
        for field, size in _REAL_FLAWS[name].items()
    }
    return replace(TYPICAL, name=f"{name.replace(' ', '-')}-x{times:g}", **sizes)
