"""The whole bench as one circuit: what is set, what is connected, and what the meters see."""

import bisect
import cmath
from dataclasses import replace
from functools import partial

import numpy as np

from sim_backend.arrays import Reals
from sim_backend.chance import Chance, complex_normal, stream
from sim_backend.devices import linear
from sim_backend.devices.base import Bias, Device, Truth
from sim_backend.physics import wander
from sim_backend.physics.detectors import Detector, Tones, Video
from sim_backend.physics.driver_amplifier import DriverAmplifier
from sim_backend.physics.feeds import Feeds
from sim_backend.physics.leaks import Leaked, Leaks
from sim_backend.physics.noise import Noise
from sim_backend.physics.ports import Port, PortSetting, stub_position
from sim_backend.physics.preamplifier import DAMAGE_DBM, Preamplifier
from sim_backend.physics.scene import Scene, Sides, Solution, solve
from sim_backend.physics.sources import CHANNELS, Channel, Emission
from sim_backend.profiles import Profile
from sim_backend.timeline import Timeline

DRIFT_STEP = 10.0
"""Drift is applied in steps of this many seconds, so that solutions can be reused."""
UNLOCKED_HERTZ = 3.7
"""How far a reference is off its frequency once it has lost its lock."""
SAG = 0.3
"""The share of its voltage that is left when a leak holds the drain supply at its limit."""


class Circuit:
    """The bench's physical state. Instruments and hands change it; meters look at it."""

    def __init__(self, profile: Profile, seed: int, pads_db: tuple[float, float]) -> None:
        self.profile = profile
        self.seed = seed
        self.timeline = Timeline()
        self.chance = Chance(seed)
        self.ports = (
            Port(profile, pads_db[0], stream(seed, "port", 1), 1),
            Port(profile, pads_db[1], stream(seed, "port", 2), 2),
        )
        self.detectors = tuple(Detector(profile, seed, n, self.ports[n - 1]) for n in (1, 2))
        self.diodes = tuple(detector.diode for detector in self.detectors)
        self.channels = {name: Channel(profile, seed, name, self.chance) for name in CHANNELS}
        amplified = CHANNELS[:2] if profile.driver_gain_db else ()
        self.drivers = {name: DriverAmplifier(profile, seed, name) for name in amplified}
        self.emissions: dict[str, Emission | None] = dict.fromkeys(CHANNELS)
        self.pulses: dict[str, str] = {}
        """The clock of each channel that is on and chopped."""
        self.settings = [
            PortSetting(generator=self.channels[name].echoes(False, 0.0)) for name in CHANNELS[:2]
        ]
        if self.drivers:  # whose isolators hide the generators
            self.settings = [PortSetting(), PortSetting()]
        self.device: Device = linear.nothing()
        self.coaxial = False
        """Whether a device is between the coaxial planes, with no fixture."""
        self.bias = Bias()
        self.feeds = Feeds(self.set_bias)
        self._chop_frequency: float | None = None
        self.stuck: set[tuple[int, int]] = set()
        """The port and index of each stub that no longer moves."""
        self.surge = 0.0
        """Volts of interference on both diodes."""
        self.unlocked: str | None = None
        """The ``chop``, or a reference channel."""
        self.drain_leaks = False
        self.sensor_port: int | None = None
        """Where the power sensor is: on a plane, or (None) on the coupler behind tuner 2."""
        self.noise, self.preamplifier = Noise(profile, seed), Preamplifier(profile, seed)
        self.interferer: tuple[float, float] | None = None
        """The hertz and watts of a transmitter that the noise path picks up."""
        self.overstress: list[str] = []
        self._leaks = Leaks(profile, seed) if Leaks.exist(profile) else None
        self._muted: dict[str, Emission | None] = dict.fromkeys(CHANNELS)
        self._changes = 0
        self._step = wander.STEP if any(c.wander for c in self.channels.values()) else None
        self._history: list[tuple[float, Scene]] = []
        self._state: tuple[object, ...] = ()
        self._watched = False
        self._scenes: dict[bool, Scene] = {}
        self._solutions: dict[bool, Solution] = {}
        self._leaked: dict[bool, tuple[int, Leaked]] = {}
        self._videos: dict[tuple[int, bool], tuple[object, Video]] = {}
        self._swings: dict[int, tuple[object, float]] = {}
        self.timeline.watchers.append(self._watch)

    @property
    def chop_frequency(self) -> float | None:
        """Of the clock on the pulse inputs, which lock-in 1 makes."""
        return None if self.unlocked == "chop" else self._chop_frequency

    @chop_frequency.setter
    def chop_frequency(self, frequency: float | None) -> None:
        self._chop_frequency = frequency

    def move_stub(self, port: int, stub: int, volts: float) -> None:
        if (port, stub) in self.stuck:
            return
        setting = self.settings[port - 1]
        position = stub_position(setting.stubs[stub], volts, self.profile.backlash)
        stubs = (*setting.stubs[:stub], position, *setting.stubs[stub + 1 :])
        error = complex_normal(self.chance.rng, self.profile.tuner_return)
        self.settings[port - 1] = replace(setting, stubs=stubs, tuner_error=error)

    def switch_noise_path(self, is_in: bool) -> None:
        is_in = is_in and self.profile.noise.has_path
        isolator = self.preamplifier.reflection if is_in else None
        self.settings[1] = replace(self.settings[1], isolator=isolator)

    @property
    def on_noise_path(self) -> bool:
        return self.settings[1].isolator is not None

    @property
    def scene(self) -> Scene:
        self._refresh()
        return self._scene(True)

    def at_analyzer(self, half: Solution) -> tuple[Reals, Reals, float]:
        """The frequencies and watts of the tones, and the gain from the end of side 2."""
        hertz, watts = np.abs(half.frequencies), np.abs(half.at_monitor) ** 2
        if not self.on_noise_path:
            return hertz, watts, 10 ** (-self.profile.monitor_coupling_db / 10)
        watts = np.array([self.preamplifier.taken(each) for each in watts])
        if self.interferer:
            hertz, watts = (
                np.append(hertz, self.interferer[0]),
                np.append(watts, self.interferer[1]),
            )
        gain = self.preamplifier.gain(self.timeline.now, float(watts.sum()))
        return hertz, gain * watts, gain

    def set_bias(self, **changes: float) -> None:
        self.bias = replace(self.bias, **changes)

    @property
    def is_live(self) -> bool:
        biased = max(abs(self.bias.gate), abs(self.bias.drain)) > 0.01
        return biased or bool(self.emissions["probe1"] or self.emissions["probe2"])

    def emit(
        self,
        name: str,
        emission: Emission | None,
        level_dbm: float = 0.0,
        muted: Emission | None = None,
    ) -> None:
        """``muted`` is what a channel whose output is off would emit if it were on."""
        self.emissions[name], self._muted[name] = emission, muted
        self._changes += 1
        facing = () if self.drivers else CHANNELS[:2]
        if name in facing and (channel := self.channels[name]).reflection_varies:
            index, echoes = CHANNELS.index(name), channel.echoes(bool(emission), level_dbm)
            self.settings[index] = replace(self.settings[index], generator=echoes)
        if emission and emission.pulse:
            self.pulses[name] = emission.pulse
        else:
            self.pulses.pop(name, None)

    def solution(self, pulses_high: bool = True) -> Solution:
        """The waves of the probes and of the device, without the leaks."""
        self._refresh()
        if pulses_high not in self._solutions:
            solution = solve(self._scene(pulses_high))
            if self.drain_leaks and self.bias.drain:
                response = replace(solution.response, drain_current=self.bias.drain_current_limit)
                solution = replace(solution, response=response)
            self._solutions[pulses_high] = solution
        return self._solutions[pulses_high]

    def halves(self) -> list[Solution]:
        """The steady states that share the time: both halves of a chop period, or the only one."""
        halves = (True, False) if self.pulses else (True,)
        if not self._leaks:
            return [self.solution(high) for high in halves]
        return [self._leaks_in(high).added_to(self.solution(high)) for high in halves]

    def at_detector(self, port: int, pulses_high: bool) -> Tones:
        """All that reaches a diode, with its reference and the leaks."""
        leaked = self._leaks_in(pulses_high).at_detector(port) if self._leaks else []
        reference = self.emission(CHANNELS[port + 1], pulses_high)
        return self.detectors[port - 1].tones(self.solution(pulses_high), port, reference, leaked)

    def video(self, port: int, pulses_high: bool = True) -> Video:
        self._refresh()
        cause, known = self._cause(port), self._videos.get((port, pulses_high))
        if known is None or known[0] is not cause:
            known = cause, self.detectors[port - 1].video(self.at_detector(port, pulses_high))
            self._videos[port, pulses_high] = known
        if self.surge and pulses_high:
            return known[1]._replace(volts=known[1].volts + self.surge)
        return known[1]

    def chopped_volts(self, port: int) -> float:
        """How far a diode's output moves with the chop."""
        self._refresh()
        causes, known = (self._cause(port), self.surge), self._swings.get(port)
        if known is None or known[0] != causes:
            swing = self.video(port).volts - self.video(port, False).volts
            self._swings[port] = known = causes, swing if self.chop_frequency else 0.0
        return known[1]

    def _cause(self, port: int) -> object:
        """What can change a diode's output while the scene stays."""
        return self._changes if self._leaks else self.emissions[CHANNELS[port + 1]]

    def _leaks_in(self, pulses_high: bool) -> Leaked:
        assert self._leaks
        self._refresh()
        known = self._leaked.get(pulses_high)
        if known is None or known[0] != self._changes:
            passing = [self.emission(name, pulses_high) for name in CHANNELS]
            blocked = [
                None if passes else self._drifted(name, self.emissions[name] or self._muted[name])
                for name, passes in zip(CHANNELS, passing, strict=True)
            ]
            on = [self.emissions[name] for name in CHANNELS]
            scene = self._scene(pulses_high)
            gains = [partial(d.gain, time=self._drift_time) for d in self.drivers.values()]
            known = self._changes, self._leaks.into(scene, on, passing, blocked, gains)
            self._leaked[pulses_high] = known
        return known[1]

    def _refresh(self) -> None:
        """Meters look far more often than anything but a reference changes."""
        state = (
            self.emissions["probe1"],
            self.emissions["probe2"],
            *self.settings,
            self.bias,
            self.device,
            self._chop_frequency,
            self.unlocked,
            self.drain_leaks,
            self.timeline.now // (self._step or DRIFT_STEP),
        )
        if state != self._state:
            self._state, self._watched = state, False
            self._swings.clear()
            self._solutions.clear()
            self._leaked.clear()
            self._scenes.clear()
            self._videos.clear()

    @property
    def _drift_time(self) -> float:
        return self.timeline.now // DRIFT_STEP * DRIFT_STEP

    def at_power_sensor(self) -> list[tuple[float, float]]:
        """Frequency and mean power of each tone that reaches the sensor."""
        halves, tones = self.halves(), []
        for half in halves:
            port = self.sensor_port
            waves = half.at_monitor if port is None else half.response.a[:, port - 1]
            tones += list(zip(half.frequencies, np.abs(waves) ** 2 / len(halves), strict=True))
        return tones

    def scene_at(self, time: float) -> Scene:
        """The state that the device was in just before this time."""
        index = bisect.bisect_left(self._history, time, key=lambda entry: entry[0]) - 1
        return self._history[max(index, 0)][1]

    def truth(self, time: float, frequency: float, offset: float) -> Truth:
        """The true answer for the state that the device was in at this time.

        With no probe on at ``frequency``, that is its free-running oscillation.
        """
        return self.scene_at(time).truth(frequency, offset)

    def emission(self, name: str, pulses_high: bool) -> Emission | None:
        emission = self.emissions[name]
        if emission is None:
            return None
        clocked = emission.pulse == "INT" or self.chop_frequency is not None
        if emission.pulse and not (pulses_high and clocked):
            return None
        return self._drifted(name, emission)

    def _drifted(self, name: str, emission: Emission | None) -> Emission | None:
        if emission is None:
            return None
        channel = self.channels[name]
        drift = channel.drift * self._drift_time
        if name == self.unlocked:
            drift += cmath.tau * UNLOCKED_HERTZ * self.timeline.now
        wave = emission.wave * cmath.exp(1j * drift)
        if channel.wander:
            wave *= channel.wander.gain(self.timeline.now)
        return Emission(emission.frequency, wave, None, emission.harmonic)

    def _amplified(self, name: str, emission: Emission | None) -> Emission | None:
        driver = self.drivers.get(name)
        return driver.amplified(emission, self._drift_time) if driver and emission else emission

    def _scene(self, pulses_high: bool) -> Scene:
        if pulses_high not in self._scenes:
            sides = Sides(self.ports, (self.settings[0], self.settings[1]))
            first, second = (self.emission(name, pulses_high) for name in CHANNELS[:2])
            probes = (self._amplified("probe1", first), self._amplified("probe2", second))
            bias = (
                replace(self.bias, drain=SAG * self.bias.drain) if self.drain_leaks else self.bias
            )
            self._scenes[pulses_high] = Scene(self.device, sides, bias, probes)
        return self._scenes[pulses_high]

    def _watch(self, start: float, end: float) -> None:
        """Remember each state of a device, and whether it was too much for it."""
        if self.settings[1].isolator is not None:
            watts = self.preamplifier.taken(float(np.sum(np.abs(self.solution().at_monitor) ** 2)))
            if watts > 1e-3 * 10 ** (DAMAGE_DBM / 10):
                self.overstress.append(f"{start:.3f} s: {1e3 * watts:.3g} mW into the preamplifier")
        if not (self.coaxial or (self.settings[0].on_strip and self.settings[1].on_strip)):
            return
        self._refresh()
        if self._watched:
            return
        self._watched, scene = True, self._scene(True)
        self._history.append((start, scene))
        if self.device.can_burn:
            self.overstress += [f"{start:.3f} s: {what}" for what in solve(scene).response.stress]
