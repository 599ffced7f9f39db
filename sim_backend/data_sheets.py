"""What a simulated bench's file states of its hardware.

A flaw that no data sheet would give is left out, so that the default applies. One that the
profile lacks is stated to be zero.
"""

import math
from typing import Any

from sim_backend.chance import stream
from sim_backend.physics import preamplifier
from sim_backend.physics.ports import LIGHT
from sim_backend.profiles import Profile

LAUNCH_ERROR = 0.1
"""The most by which the stated length is off, as a share."""
THROUGH_ERROR = 0.05e-3
"""The same in metres."""
EXACT_SUPPLY = {"supply_readback": "0 %", "supply_offset": "0.001 mA"}


def tables(profile: Profile, seed: int, coarse_supply: bool = False) -> dict[str, Any]:
    exact = not (profile.supply_error or coarse_supply)
    tolerances = _tolerances(profile) | (EXACT_SUPPLY if exact else {})
    if not profile.states_standards:
        return {"tolerances": tolerances}
    of_launch, of_through = stream(seed, "stated lengths").uniform(-1, 1, 2)
    launch = profile.launch_s * LIGHT * (1 + LAUNCH_ERROR * of_launch)
    through = profile.through_m and max(profile.through_m + THROUGH_ERROR * of_through, 0.0)
    reflection = profile.calibrator_reflection
    return_loss = -20 * math.log10(reflection) if reflection else 100
    return {
        "fixture": {"method": profile.fixture_method, "transition_length": f"{1e3 * launch:g} mm"},
        "standards": {
            "through_length": f"{1e3 * through:g} mm",
            "through_loss": f"{profile.through_loss_db:g} dB",
            "calibrator_return_loss": f"{return_loss:g} dB",
        },
        "tolerances": {
            **tolerances,
            "connection_reflection": profile.connection_reflection,
            "open_capacitance": f"{1e15 * profile.open_farad:g} fF",
            **_absent(profile),
        },
    }


def tuner(profile: Profile) -> dict[str, str]:
    return {"backlash": "0 %"} if profile.states_standards and not profile.backlash else {}


def driver(profile: Profile) -> dict[str, Any]:
    if not (gain := profile.driver_gain_db):
        return {}
    most = profile.driver_saturation_dbm - 3 - gain
    return {"driver": {"gain": f"{gain:g} dB", "input_max": f"{most:g} dBm"}}


def noise_path(profile: Profile) -> dict[str, Any]:
    if not (profile.noise.has_path and profile.states_standards):
        return {}
    return {
        "noise": {
            "switch": {"instrument": "stub_driver", "channel": preamplifier.SWITCH_CHANNEL},
            "volts": f"{preamplifier.SWITCH_VOLTS:g} V",
            "gain": f"{preamplifier.GAIN_DB:g} dB",
            "input_p1db": f"{preamplifier.COMPRESSION_DBM:g} dBm",
        }
    }


def _absent(profile: Profile) -> dict[str, str]:
    flaws = (
        ("short_impedance", profile.short_excess_ohm, "ohm"),
        ("through_length", profile.through_m, "mm"),
        ("phase_wander", profile.wander_deg, "deg"),
        ("level_wander", profile.wander_db, "dB"),
        ("phase_cycle", profile.cycle_deg, "deg"),
        ("level_cycle", profile.cycle_db, "dB"),
    )
    return {key: f"0 {unit}" for key, size, unit in flaws if not size}


def _tolerances(profile: Profile) -> dict[str, Any]:
    floor = profile.noise_floor_w
    return {
        "detector_noise": f"{100 * profile.noise_share:g} %",
        "detector_floor": f"{10 * math.log10(floor / 1e-3) if floor else -150:g} dBm",
        "phase_setting": f"{profile.phase_error_deg:g} deg",
        "phase_jitter": f"{profile.jitter_deg:g} deg",
        "connection_magnitude": f"{100 * profile.connection_share:g} %",
        "connection_phase": f"{profile.connection_deg:g} deg",
        "short_position": f"{1e6 * profile.short_position_m:g} um",
        "tuner_return": profile.tuner_return,
        "transition_inductance": f"{1e12 * profile.transition_henry:g} pH",
        "power_sensor": "0 dB",
        "analyzer_level": "0.005 dB",
        "drift_per_day": f"{profile.drift_deg_per_day:g} deg",
    }
