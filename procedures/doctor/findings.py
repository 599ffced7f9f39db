"""What the doctor's checks share: their findings, and plain uncalibrated looks at the diodes."""

import math
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Literal

from bench.settings.bench import PORTS
from bench.station import Station
from drivers.roles import Tone
from procedures import level_plan

BELOW_FULL_SCALE_DB = 9.0
"""Of a probe's whole wave, at whichever diode has the smaller pad."""


@dataclass(frozen=True)
class Finding:
    check: str
    result: Literal["passed", "failed", "skipped"]
    seen: str
    mend: str = ""
    instrument: str | None = None
    """Set when the failure is an instrument's own, and not one of the wiring."""
    advice: str = ""
    """On a check that passed: what would make the bench better."""


@dataclass(frozen=True)
class Channel:
    kind: Literal["probe", "reference"]
    port: int

    def __str__(self) -> str:
        return f"{self.kind} {self.port}"

    @property
    def field(self) -> str:
        return f"port{self.port}.{self.kind}"

    @property
    def diode(self) -> int:
        """The one that it lights with the through in."""
        return 3 - self.port if self.kind == "probe" else self.port


PROBES = {port: Channel("probe", port) for port in PORTS}
REFERENCES = {port: Channel("reference", port) for port in PORTS}


class Examination:
    """A bench with the through in, and what has been found so far."""

    def __init__(self, station: Station, frequency: float) -> None:
        self.station = station
        self.config = station.config
        self.frequency = frequency
        self.findings: list[Finding] = []
        self.zeros = dict.fromkeys(PORTS, 0.0)
        self.dark_noise = dict.fromkeys(PORTS, 0.0)
        self.noise_shares = dict.fromkeys(PORTS, 0.0)
        self.lit: dict[Channel, float] = {}
        """What each channel's ``tone`` gives at its diode, if that is as it should be."""
        self.keeps_phase = False
        self.bias_is_joined = False
        self.ripples = dict.fromkeys(PORTS, 0j)
        """The swing of each reference's power over its phase settings, as a share of it."""
        self.stub_shares: dict[tuple[int, int], float] = {}
        """By port and stub, the share of its travel at which a sound stub clearly acts."""
        self.measured: dict[str, float] = {}
        """By key of ``[tolerances]``, in that key's unit."""
        self.notes: list[str] = []
        """What was not measured, and why."""

    @property
    def working(self) -> set[Channel]:
        """The channels that light their diode as they should. Later checks rest on them."""
        return set(self.lit)

    def judge(self, check: str, passed: bool, seen: str, mend: str) -> bool:
        self.findings.append(
            Finding(check, "passed", seen) if passed else Finding(check, "failed", seen, mend)
        )
        return passed

    def advise(self, check: str, seen: str, is_large: bool, advice: str) -> None:
        """For a flaw that jobs correct, and that therefore fails nothing."""
        self.findings.append(Finding(check, "passed", seen, advice=advice if is_large else ""))

    def add_advice(self, advice: str) -> None:
        """To the last finding."""
        self.findings[-1] = replace(self.findings[-1], advice=advice)

    def skip(self, check: str, why: str) -> None:
        self.findings.append(Finding(check, "skipped", why))

    def can_try(self, check: str, *needed: Channel) -> bool:
        """Skips the check if a channel that it needs is at fault: one fault, one finding."""
        if missing := [str(channel) for channel in needed if channel not in self.working]:
            self.skip(check, f"needs {' and '.join(missing)}")
        return not missing

    def tone(self, channel: Channel, pulsed: bool = False) -> Tone:
        if channel.kind == "reference":
            levels = self.config.reference_levels(channel.port)
            level = levels[len(levels) // 2]
        else:
            level = min(
                level_plan.level_giving(self.config, channel.port, diode, BELOW_FULL_SCALE_DB)
                for diode in PORTS
            )
        return Tone(self.frequency, level, pulsed=pulsed)

    def strongest(self, reference: Channel) -> Tone:
        return Tone(self.frequency, self.config.reference_levels(reference.port)[-1])

    def power(self, channel: Channel, level: float) -> float:
        """What a working channel should give at its diode at this level."""
        return float(self.lit[channel] * 10 ** ((level - self.tone(channel).level) / 10))

    def noise(self, diode: int, power: float) -> float:
        """Of one sample, as measured."""
        return math.hypot(self.noise_shares[diode] * power, self.dark_noise[diode])

    def nominal(self, channel: Channel, diode: int) -> float:
        """What the bench file says that all of its wave gives, as a share of full scale."""
        level, wires = self.tone(channel).level, self.config.port(diode)
        if channel.kind == "reference":
            above = level - self.config.port(channel.port).reference_loss - wires.detector_max
        else:
            above = level_plan.at_diode(self.config, channel.port, diode, level)
        return float(10 ** (above / 10))

    def emit(self, tones: dict[Channel, Tone]) -> None:
        self.station.emit(
            {channel.port: tone for channel, tone in tones.items() if channel.kind == "probe"},
            {channel.port: tone for channel, tone in tones.items() if channel.kind != "probe"},
        )

    def light(self, channel: Channel, pulsed: bool = False) -> None:
        self.emit({channel: self.tone(channel, pulsed)})

    def read(self, diode: int, samples: int = 1) -> float:
        """As a share of full scale; negative if the responsivity has the wrong sign."""
        detector = self.station.detectors[diode]
        self.station.clock.sleep(detector.settling_time)
        volts = fmean(detector.read() for _ in range(samples))
        return volts / self.config.port(diode).full_scale_volts - self.zeros[diode]
