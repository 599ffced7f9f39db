"""AnaPico APMS multi-channel synthesizer, with phase-coherent switching."""

import math
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import lru_cache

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

    def __init__(self, link: Link) -> None:
        super().__init__(link)
        self._tones: dict[int, Tone] = {}
        self._outputs: dict[int, bool] = {}

    def prepare(self) -> None:
        self.apply(Setting.plain("UNIT:POW", "DBM"))

    def source(self, channel: int) -> Source:
        self._tones.pop(channel, None)
        self._outputs.pop(channel, None)
        return _Channel(self, channel)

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
            settings += _changes(channel, self._tones.pop(channel, None), tone)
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


@lru_cache(maxsize=8)
def _output(channel: int, on: bool) -> Setting:
    return Setting.plain(f"OUTP{channel}", int(on))


@lru_cache(maxsize=64)
def _phase(channel: int, degrees: float) -> Setting:
    """The unit is always sent, since drivers disagree on the default. Replies are radians."""
    header = f"SOUR{channel}:PHAS"
    return Setting(f"{header} {degrees:.6g}deg", f"{header}?", math.radians(degrees), 1e-3)


def _changes(channel: int, old: Tone | None, new: Tone) -> list[Setting]:
    source, changes = f"SOUR{channel}", []
    if not old or old.frequency != new.frequency:
        changes.append(Setting.plain(f"{source}:FREQ", new.frequency, 0.01))
    if not old or old.level != new.level:
        changes.append(Setting.plain(f"{source}:POW", new.level, 0.006))
    if not old or old.phase != new.phase:
        changes.append(_phase(channel, new.phase))
    if not old:
        changes.append(Setting.plain(f"{source}:PULM:SOUR", "EXT"))
    if not old or old.pulsed != new.pulsed:
        changes.append(Setting.plain(f"{source}:PULM:STAT", int(new.pulsed)))
    return changes
