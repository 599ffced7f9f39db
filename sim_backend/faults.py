"""Faults that strike the simulated bench at any message."""

import cmath
import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from sim_backend.chance import stream
from sim_backend.instruments.scpi import Instrument, ScpiError
from sim_backend.links.server import HangUp, Late, Mangled
from sim_backend.physics.circuit import Circuit
from sim_backend.physics.ports import STUBS

OF_REPLIES = ("late", "missing", "cut", "garbled", "digit")
OF_INSTRUMENTS = ("dropped", "frame", "restart", "error")
OF_THE_CIRCUIT = ("overload", "unlocked", "current-limit", "stuck-stub", "loose")
KINDS = (*OF_REPLIES, *OF_INSTRUMENTS, *OF_THE_CIRCUIT)

SURGE_VOLTS, SURGE_TIME = 15.0, 1.0
FLICKER_DWELL, FLICKER_TIME = (0.01, 0.1), 15.0


@dataclass
class Fault:
    kind: str
    due: int
    instrument: str | None
    struck: str | None = None
    """What it hit, once it has."""


class Faults:
    """Stands between the sockets and the instruments, and counts their messages."""

    def __init__(self, circuit: Circuit, instruments: Mapping[str, Instrument], seed: int) -> None:
        self.counts: dict[str | None, int] = dict.fromkeys((None, *instruments), 0)
        """Messages so far, to each instrument and (None) to all."""
        self._circuit = circuit
        self._instruments = instruments
        self._seed = seed
        self._rng = stream(seed, "faults")
        self._waiting: list[Fault] = []
        self._on_the_line: dict[str, str] = {}
        self._disconnected: set[str] = set()

    def inject(self, kind: str, at: int = 1, instrument: str | None = None) -> Fault:
        if kind not in KINDS:
            raise ValueError(f"no fault is called {kind!r}. Use {', '.join(KINDS)}")
        if instrument not in self.counts:
            names = ", ".join(self._instruments)
            raise ValueError(f"no instrument is called {instrument!r}. Use {names}")
        if isinstance(at, bool) or not isinstance(at, int) or at < 1:
            raise ValueError(f"at is {at!r}. Give a whole number: 1 is the next message")
        self._waiting.append(Fault(kind, self.counts[instrument] + at, instrument))
        return self._waiting[-1]

    def receive(self, name: str, message: str) -> str:
        self.counts[None] += 1
        self.counts[name] += 1
        if not (self._waiting or self._disconnected or self._on_the_line):
            return self._instruments[name].receive(message)
        due = [
            fault
            for fault in self._waiting
            if fault.instrument in (None, name) and self.counts[fault.instrument] >= fault.due
        ]
        for fault in due:
            self._waiting.remove(fault)
            self._rng = stream(self._seed, "faults", fault.kind, fault.due)
            fault.struck = self._strike(fault, name)
        if any(fault.kind == "frame" for fault in due):
            raise Mangled
        if name in self._disconnected:
            self._disconnected.remove(name)
            raise HangUp
        reply = self._instruments[name].receive(message)
        earlier = self._on_the_line.pop(name, "")
        for fault in due:
            if reply and fault.kind in OF_REPLIES:
                reply = self._spoil(fault.kind, name, reply)
        return earlier + reply

    def _spoil(self, kind: str, name: str, reply: str) -> str:
        twin, rng = self._instruments[name], self._rng
        if kind == "late" and not twin.baud:
            raise Late(reply)
        if kind == "late":  # on a serial line it outlives the connection
            self._on_the_line[name] = reply
        if kind in ("late", "missing"):
            return ""
        at = int(rng.integers(max(len(reply) - len(twin.terminator), 1)))
        if kind == "cut":
            return reply[:at] + (twin.terminator if rng.random() < 0.5 else "")
        wrong = str(rng.choice(list("#\xff\x00?x;,")))
        if kind == "digit" and (digits := [i for i, c in enumerate(reply) if c.isdigit()]):
            at = int(rng.choice(digits))
            wrong = str((int(reply[at]) + rng.integers(1, 10)) % 10)
        return reply[:at] + wrong + reply[at + 1 :]

    def _strike(self, fault: Fault, name: str) -> str:
        circuit, rng = self._circuit, self._rng
        port = int(rng.integers(1, 3))
        match fault.kind:
            case "dropped":
                self._disconnected.add(name)
            case "error":
                self._instruments[name].fail(ScpiError(-310, "System error"))
            case "restart":  # it need not be the one that is spoken to
                name = fault.instrument or str(rng.choice(list(self._instruments)))
                self._restart(name)
            case "overload":
                circuit.surge = SURGE_VOLTS
                end = circuit.timeline.now + SURGE_TIME
                circuit.timeline.schedule(end, lambda: setattr(circuit, "surge", 0.0))
                return "both diodes"
            case "unlocked":
                circuit.unlocked = str(rng.choice(["chop", f"reference{port}"]))
                return circuit.unlocked
            case "current-limit":
                circuit.drain_leaks = True
                return "the drain's feed"
            case "stuck-stub":
                stub = int(rng.integers(STUBS))
                circuit.stuck.add((port, stub))
                return f"stub {stub + 1} of tuner {port}"
            case "loose":
                self._loosen(port)
                return f"port {port}"
        return name

    def _restart(self, name: str) -> None:
        twin = self._instruments[name]
        twin.restart()
        if not twin.baud:  # a serial line shows nothing of it
            self._disconnected.add(name)

    def _loosen(self, port: int) -> None:
        """The junction makes and half breaks, until it settles or is mated afresh."""
        circuit, rng, timeline = self._circuit, self._rng, self._circuit.timeline
        good, end = circuit.settings[port - 1].connection, timeline.now + FLICKER_TIME
        bad = good * cmath.rect(rng.uniform(0.7, 0.95), math.radians(rng.uniform(-20, 20)))

        def flicker() -> None:
            setting = circuit.settings[port - 1]
            if setting.connection in (good, bad):
                breaks = setting.connection == good and timeline.now < end
                circuit.settings[port - 1] = replace(setting, connection=bad if breaks else good)
                if timeline.now < end:
                    timeline.schedule(timeline.now + rng.uniform(*FLICKER_DWELL), flicker)

        flicker()
