"""How imperfect the simulated bench is. These figures are fixed: no target may ease one."""

from dataclasses import dataclass, replace


@dataclass(frozen=True)
class Profile:
    """Sizes of the bench's imperfections. Random errors are rms."""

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
    drift_deg_per_day: float = 0.0
    transition_farad: float = 40e-15
    transition_henry: float = 0.0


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
PROFILES = {profile.name: profile for profile in (IDEAL, TYPICAL, WORST)}

NOISE_TIME = 0.02
"""The integration time, in seconds, for which the noise figures hold."""
