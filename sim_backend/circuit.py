"""The whole bench as one circuit: what is set, what is connected, and what the meters see."""

import bisect
import cmath
from dataclasses import dataclass, field, replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from sim_backend.arrays import Complexes, Reals
from sim_backend.chance import Chance, complex_normal, stream
from sim_backend.devices import linear
from sim_backend.devices.base import Bias, Device, Incident, Response, Truth, delivered_power
from sim_backend.diode import Diode, Order
from sim_backend.ports import Port, PortSetting, PortView
from sim_backend.profiles import Profile
from sim_backend.sources import Channel, Emission
from sim_backend.timeline import Timeline

CHANNELS = ("probe1", "probe2", "reference1", "reference2")
DRIFT_STEP = 10.0
"""Drift is applied in steps of this many seconds, so that solutions can be reused."""
UNLOCKED_HERTZ = 3.7
"""How far a reference is off its frequency once it has lost its lock."""
SAG = 0.3
"""The share of its voltage that is left when a leak holds the drain supply at its limit."""


@dataclass(frozen=True)
class Sides:
    """Both sides in one setting. Calling it gives their reflections."""

    ports: tuple[Port, Port]
    settings: tuple[PortSetting, PortSetting]

    def views(self, frequencies: Reals) -> tuple[PortView, PortView]:
        if len(frequencies) > 100:  # a sweep for stability, too large to keep
            one, two = self.ports
            return one.view(frequencies, self.settings[0]), two.view(frequencies, self.settings[1])
        key = tuple(frequencies.tolist())
        return _view(self.ports[0], self.settings[0], key), _view(
            self.ports[1], self.settings[1], key
        )

    def __call__(self, frequencies: Reals) -> Complexes:
        return np.array([view.load for view in self.views(frequencies)]).T


@lru_cache(maxsize=2048)
def _view(port: Port, setting: PortSetting, frequencies: tuple[float, ...]) -> PortView:
    return port.view(np.array(frequencies), setting)


@dataclass(frozen=True)
class Scene:
    """All that decides the waves at the device."""

    device: Device
    sides: Sides
    bias: Bias
    probes: tuple[Emission | None, Emission | None]

    def incident(self) -> tuple[Incident, ...]:
        tones: dict[float, list[complex]] = {}
        for index, probe in enumerate(self.probes):
            if probe:
                path = self.sides.views(np.array([probe.frequency]))[index].source[0]
                tones.setdefault(probe.frequency, [0j, 0j])[index] = complex(path * probe.wave)
        found = [Incident(frequency, (one, two)) for frequency, (one, two) in tones.items()]
        return tuple(sorted(found, key=lambda tone: -abs(tone.waves[0])))


@dataclass(frozen=True)
class Solution:
    response: Response
    frequencies: list[float] = field(default_factory=list)
    at_detectors: tuple[list[complex], ...] = ([], [])
    at_monitor: Complexes = field(default_factory=lambda: np.zeros(0, complex))


@lru_cache(maxsize=64)
def _solve(scene: Scene) -> Solution:
    response = scene.device.respond(scene.incident(), scene.sides, scene.bias)
    if not response.orders:
        return Solution(response)
    views = scene.sides.views(response.frequencies)
    waves = np.array([response.a, response.b]).T  # [port, tone, a or b]
    return Solution(
        response,
        response.frequencies.tolist(),
        tuple((views[i].detector * waves[i]).sum(axis=1).tolist() for i in (0, 1)),
        (views[1].monitor * waves[1]).sum(axis=1),
    )


class Video(NamedTuple):
    """A diode's output, and the strongest beat between two tones that rides on it."""

    volts: float
    beat_volts: float = 0.0
    beat_frequency: float = 0.0


class Circuit:
    """The bench's physical state. Instruments and hands change it; meters look at it."""

    def __init__(self, profile: Profile, seed: int, pads_db: tuple[float, float]) -> None:
        self.profile = profile
        self.timeline = Timeline()
        self.chance = Chance(seed)
        self.ports = (
            Port(profile, pads_db[0], stream(seed, "port", 1)),
            Port(profile, pads_db[1], stream(seed, "port", 2)),
        )
        self.diodes = tuple(Diode(profile, stream(seed, "diode", n)) for n in (1, 2))
        self.channels = {name: Channel(profile, seed, name, self.chance) for name in CHANNELS}
        self.emissions: dict[str, Emission | None] = dict.fromkeys(CHANNELS)
        self.pulses: dict[str, str] = {}
        """The clock of each channel that is on and chopped."""
        self.settings = [PortSetting(), PortSetting()]
        self.device: Device = linear.nothing()
        self.bias = Bias()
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
        self.overstress: list[str] = []
        self._reference_path = lru_cache(maxsize=64)(lambda i, f: self.ports[i].reference_path(f))
        self._history: list[tuple[float, Scene]] = []
        self._state: tuple[object, ...] = ()
        self._watched = False
        self._solutions: dict[bool, Solution] = {}
        self._videos: dict[tuple[int, bool], tuple[Emission | None, Video]] = {}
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
        stubs = (*setting.stubs[:stub], volts, *setting.stubs[stub + 1 :])
        error = complex_normal(self.chance.rng, self.profile.tuner_return)
        self.settings[port - 1] = replace(setting, stubs=stubs, tuner_error=error)

    def set_bias(self, **changes: float) -> None:
        self.bias = replace(self.bias, **changes)

    @property
    def is_live(self) -> bool:
        biased = max(abs(self.bias.gate), abs(self.bias.drain)) > 0.01
        return biased or bool(self.emissions["probe1"] or self.emissions["probe2"])

    def emit(self, name: str, emission: Emission | None) -> None:
        self.emissions[name] = emission
        if emission and emission.pulse:
            self.pulses[name] = emission.pulse
        else:
            self.pulses.pop(name, None)

    def solution(self, pulses_high: bool = True) -> Solution:
        self._refresh()
        if pulses_high not in self._solutions:
            solution = _solve(self._scene(pulses_high))
            if self.drain_leaks and self.bias.drain:
                response = replace(solution.response, drain_current=self.bias.drain_current_limit)
                solution = replace(solution, response=response)
            self._solutions[pulses_high] = solution
        return self._solutions[pulses_high]

    def halves(self) -> list[Solution]:
        """The steady states that share the time: both halves of a chop period, or the only one."""
        return [self.solution(high) for high in ((True, False) if self.pulses else (True,))]

    def video(self, port: int, pulses_high: bool = True) -> Video:
        solution = self.solution(pulses_high)
        reference = self.emissions[CHANNELS[port + 1]]
        known = self._videos.get((port, pulses_high))
        if known is None or known[0] is not reference:
            known = reference, self._video(port, pulses_high, solution)
            self._videos[port, pulses_high] = known
        if self.surge and pulses_high:
            return known[1]._replace(volts=known[1].volts + self.surge)
        return known[1]

    def chopped_volts(self, port: int) -> float:
        """How far a diode's output moves with the chop."""
        self._refresh()
        causes, known = (self.emissions[CHANNELS[port + 1]], self.surge), self._swings.get(port)
        if known is None or known[0] != causes:
            swing = self.video(port).volts - self.video(port, False).volts
            self._swings[port] = known = causes, swing if self.chop_frequency else 0.0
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
            self.timeline.now // DRIFT_STEP,
        )
        if state != self._state:
            self._state, self._watched = state, False
            self._swings.clear()
            self._solutions.clear()
            self._videos.clear()

    @property
    def _drift_time(self) -> float:
        return self.timeline.now // DRIFT_STEP * DRIFT_STEP

    def _video(self, port: int, pulses_high: bool, solution: Solution) -> Video:
        waves = list(solution.at_detectors[port - 1])
        orders: tuple[Order, ...] = solution.response.orders
        diode = self.diodes[port - 1]
        reference = self.emission(f"reference{port}", pulses_high)
        if not reference:
            return Video(diode.volts(orders, waves))
        wave = reference.wave * self._reference_path(port - 1, reference.frequency)
        strongest = gap = 0.0
        coherent = None
        for index, frequency in enumerate(solution.frequencies):
            if (apart := abs(frequency - reference.frequency)) < 1e-3:
                coherent = index
            elif (size := abs(waves[index])) > strongest:
                strongest, gap = size, apart
        if coherent is None:
            orders, waves = (*orders, (1, 5)), [*waves, wave]  # an order that no tone has
        else:
            waves[coherent] += wave
        return Video(
            diode.volts(orders, waves), 2 * diode.responsivity * strongest * abs(wave), gap
        )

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

        With no probe on, that is its oscillation, whatever ``frequency`` says.
        """
        scene = self.scene_at(time)
        device, sides, bias, tones = scene.device, scene.sides, scene.bias, scene.incident()
        drive = next((t for t in tones if abs(t.frequency - frequency) < 1), None)
        response = device.respond((drive,) if drive else (), sides, bias)
        if drive:
            s, wave = device.large_signal(drive, offset, sides, bias), drive.waves[0]
        elif response.orders and not tones:
            frequency = float(response.frequencies[response.orders.index((1, 0))])
            s, wave = device.oscillating(offset, sides, bias), 0j
        else:
            raise ValueError(f"the device was not driven at {frequency} Hz at that time")
        source, load = sides(np.array([frequency]))[0]
        tone = response.orders[int(np.argmin(np.abs(response.frequencies - frequency)))]
        return Truth(
            s=s,
            small_signal_s=device.small_signal(frequency, bias),
            source_reflection=complex(source),
            load_reflection=complex(load),
            available_power=abs(wave) ** 2 / (1 - abs(source) ** 2),
            output_power=delivered_power(response, tone),
            drain_current=response.drain_current,
            frequency=frequency,
        )

    def emission(self, name: str, pulses_high: bool) -> Emission | None:
        emission = self.emissions[name]
        if emission is None:
            return None
        clocked = emission.pulse == "INT" or self.chop_frequency is not None
        if emission.pulse and not (pulses_high and clocked):
            return None
        drift = self.channels[name].drift * self._drift_time
        if name == self.unlocked:
            drift += cmath.tau * UNLOCKED_HERTZ * self.timeline.now
        return Emission(emission.frequency, emission.wave * cmath.exp(1j * drift))

    def _scene(self, pulses_high: bool) -> Scene:
        sides = Sides(self.ports, (self.settings[0], self.settings[1]))
        probes = (self.emission("probe1", pulses_high), self.emission("probe2", pulses_high))
        bias = replace(self.bias, drain=SAG * self.bias.drain) if self.drain_leaks else self.bias
        return Scene(self.device, sides, bias, probes)

    def _watch(self, start: float, end: float) -> None:
        """Remember each state of a device on the strips, and whether it was too much for it."""
        if not (self.settings[0].on_strip and self.settings[1].on_strip):
            return
        self._refresh()
        if self._watched:
            return
        self._watched, scene = True, self._scene(True)
        self._history.append((start, scene))
        if self.device.can_burn:
            self.overstress += [f"{start:.3f} s: {what}" for what in _solve(scene).response.stress]
