"""AnaPico APMS multi-channel synthesizer, with phase-coherent switching."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache, partial

from drivers import timebase
from drivers.generator import changes, plain_carrier
from drivers.link import Link
from drivers.roles import Source, Tone
from drivers.scpi import Driver, Setting

Wanted = Mapping[int, Tone | None]
"""By channel."""
OFF, SETTINGS, ON, RIDERS = range(4)


@dataclass
class _Message:
    tones: dict[int, Tone] = field(default_factory=dict)
    outputs: dict[int, bool] = field(default_factory=dict)


class AnapicoApms(Driver):
    """Sends only what differs from the last confirmed setting."""

    model = "APMS"
    identity_pattern = r"^AnaPico[^,]*,\s*APMS"
    channels = 4
    error_query = "SYST:ERR:ALL?"
    cabled = ("timebase",)
    band = (300e3, 40e9)
    levels = (-80.0, 25.0)

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._tones: dict[int, Tone] = {}
        self._outputs: dict[int, bool] = {}
        self._can_chop: set[int] = set()
        """The pulse modulator is an option, so it is set up only when it is first wanted."""

    def prepare(self) -> None:
        self.apply(Setting.plain("UNIT:POW", "DBM"))

    def runs_free(self) -> bool | None:
        timebase.choose(self, "ROSC:SOUR")
        internal = timebase.is_internal(self, "ROSC:SOUR")
        if not internal and (locked := self.look("ROSC:LOCK?")) and not self.number(locked):
            raise timebase.unlocked(self)
        return internal

    def source(self, channel: int) -> Source:
        self._tones.pop(channel, None)
        self._outputs.pop(channel, None)
        return _Channel(self, channel)

    def preset(self, channel: int, tone: Tone) -> None:
        self.emit_together({channel: None}, {})
        self._send(_Message({channel: tone}))

    def emit_together(self, probes: Wanted, references: Wanted) -> None:
        """In as few messages as are safe.

        A probe reaches the device, so three things are confirmed in turn: those that go off or
        retune are off, the settings are made, and those that come on are on. A reference reaches
        only its diode, and once its level is known it rides with the first of these.
        """
        stages: defaultdict[int, _Message] = defaultdict(_Message)
        for channel, tone in (*probes.items(), *references.items()):
            known, is_on = self._tones.get(channel), self._outputs.get(channel)
            if is_on == (tone is not None) and (tone is None or tone == known):
                continue
            careful = channel in probes or known is None
            retunes = tone is None or known is None or known.frequency != tone.frequency
            if is_on is not False and (retunes if careful else tone is None):
                stages[OFF if careful else RIDERS].outputs[channel] = is_on = False
            if tone and tone != known:
                stages[SETTINGS if careful else RIDERS].tones[channel] = tone
            if tone and not is_on:
                stages[ON if careful else RIDERS].outputs[channel] = True
        if len(stages) > 1 and (riders := stages.pop(RIDERS, None)):
            first = stages[min(stages)]
            first.tones |= riders.tones
            first.outputs |= riders.outputs
        for stage in sorted(stages):
            self._send(stages[stage])

    def _send(self, message: _Message) -> None:
        """What a message touches is unknown until the instrument has confirmed it."""
        settings = [_output(n, False) for n, on in message.outputs.items() if not on]
        for channel, tone in message.tones.items():
            known, source = self._tones.pop(channel, None), f"SOUR{channel}"
            if known is None:
                self._can_chop.discard(channel)
                self.undo(*plain_carrier(source, "POW:ALC 1", "POW:ATT:AUTO 1"))
            if tone.pulsed and channel not in self._can_chop:
                self.apply(Setting.plain(f"{source}:PULM:SOUR", "EXT"))
                self.undo(Setting.plain(f"{source}:PULM:POL", "NORM"))
                self._can_chop.add(channel)
            settings += changes(source, known, tone, partial(_phase, channel))
        settings += [_output(n, True) for n, on in message.outputs.items() if on]
        for channel in message.outputs:
            self._outputs.pop(channel, None)
        self.apply(*settings, then=("*OPC?",))
        self._tones |= message.tones
        self._outputs |= message.outputs


@dataclass(frozen=True)
class _Channel:
    driver: AnapicoApms
    channel: int

    def emit(self, tone: Tone | None) -> None:
        self.driver.emit_together({self.channel: tone}, {})

    def preset(self, tone: Tone) -> None:
        self.driver.preset(self.channel, tone)


@lru_cache(maxsize=8)
def _output(channel: int, on: bool) -> Setting:
    return Setting.plain(f"OUTP{channel}", int(on))


@lru_cache(maxsize=64)
def _phase(channel: int, degrees: float) -> Setting:
    """The unit is always sent, since drivers disagree on the default. Replies are radians."""
    header, radians = f"SOUR{channel}:PHAS", math.radians(degrees)
    return Setting(f"{header} {degrees:.6g}deg", f"{header}?", radians, 1e-3, math.tau)
