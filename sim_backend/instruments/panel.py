"""Settings that a job has no use for, but that spoil it if the last user left them on."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np

from sim_backend.instruments.scpi import Instrument, Request, short_form

Value = bool | float | str


class Panel:
    """The twin asks which are ``spoilt``, and makes its output or its reading wrong by them."""

    def __init__(
        self,
        twin: Instrument,
        changed: Callable[[], None] = lambda: None,
        channels: Sequence[Hashable] = (None,),
        channel_of: Callable[[Request], Hashable] = lambda _: None,
    ) -> None:
        twin.panels.append(self)
        self._twin = twin
        self._changed = changed
        self._channel_of = channel_of
        self._choices: dict[str, tuple[Value, ...]] = {}
        self._spoilt: dict[Hashable, dict[str, Value]] = {channel: {} for channel in channels}

    def add(self, name: str, pattern: str, *choices: Value, index: int = 0) -> None:
        """The first choice is the sound one. ``index`` is that of the value among the arguments."""
        self._choices[name] = tuple(map(_short, choices))

        def write(request: Request) -> None:
            given = Request(request.suffix, request.arguments[index:])
            self.set(name, _parse(given, choices), self._channel_of(request))

        self._twin.on(pattern, write)
        self._twin.on(f"{pattern}?", lambda request: self.get(name, self._channel_of(request)))

    def spoilt(self, channel: Hashable = None) -> dict[str, Value]:
        return self._spoilt[channel]

    def get(self, name: str, channel: Hashable = None) -> Value:
        return self._spoilt[channel].get(name, self._choices[name][0])

    def set(self, name: str, value: Value, channel: Hashable = None) -> None:
        if value != self.get(name, channel):
            self._spoilt[channel].pop(name, None)
            if value != self._choices[name][0]:
                self._spoilt[channel][name] = value
            self._changed()

    def reset(self) -> None:
        for spoilt in self._spoilt.values():
            spoilt.clear()

    def inherit(self, rng: np.random.Generator) -> None:
        for channel in self._spoilt:
            for name, (_, *others) in self._choices.items():
                if rng.random() < 0.5 and others:
                    self.set(name, others[rng.integers(len(others))], channel)


def _short(value: Value) -> Value:
    return short_form(value) if isinstance(value, str) else value


def _parse(request: Request, choices: Sequence[Value]) -> Value:
    if isinstance(choices[0], bool):
        return request.flag()
    if isinstance(choices[0], str):
        return request.choice(*map(str, choices))
    return type(choices[0])(request.number(-1e12, 1e12))
