"""The simulated bench, put together and served."""

import json
import time
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from sim_backend.devices.base import Truth
from sim_backend.faults import Faults
from sim_backend.hands import Hands
from sim_backend.instruments.scpi import ScpiError
from sim_backend.links.hislip import HislipSession
from sim_backend.links.server import LineSession, Server, Session
from sim_backend.links.vxi11 import OutputQueue, Vxi11Session
from sim_backend.physics.circuit import Circuit
from sim_backend.profiles import PROFILES, Profile
from sim_backend.rack import Manners, Rack


class Simulator:
    """One bench with its hidden imperfections, listening on loopback until it is closed."""

    def __init__(
        self,
        profile: str | Profile = "typical",
        seed: int = 0,
        models: str = "first",
        manners: Manners | None = None,
    ) -> None:
        self.profile = PROFILES[profile] if isinstance(profile, str) else profile
        self.name = f"sim-{self.profile.name}-{seed}"
        self.circuit = circuit = Circuit(self.profile, seed, self.profile.pads_db)
        self.epoch = float(round(time.time()))
        """The date, in seconds since 1970, at which virtual time began."""
        self.hands = Hands(circuit, seed, self.epoch)
        self._rack = Rack(circuit, self.name, models, manners or Manners())
        self.instruments = self._rack.instruments
        self.faults = Faults(circuit, self.instruments, seed)
        sessions = {name: self._sessions(name) for name in self.instruments}
        self.server = Server({**sessions, "control": partial(LineSession, self._control)})

    def close(self) -> None:
        self.server.close()

    def truth(self, date: float, frequency: float, offset: float) -> Truth:
        """For tests and the demonstration. No socket offers it."""
        with self.server.lock:
            return self.circuit.truth(date - self.epoch, frequency, offset)

    def noise_figure(self, date: float, frequency: float, source: complex | None = None) -> float:
        """In dB, and by default with the source that the device had at that time."""
        with self.server.lock:
            scene = self.circuit.scene_at(date - self.epoch)
            source = complex(scene.sides(np.array([frequency]))[0, 0]) if source is None else source
            return self.circuit.noise.figure(scene, frequency, source)

    def phase_noise(self, date: float, offset: float) -> float:
        """In dBc/Hz: the mean of both sidebands."""
        with self.server.lock:
            scene = self.circuit.scene_at(date - self.epoch)
            upper, lower = (self.circuit.noise.phase_noise(scene, at) for at in (offset, -offset))
        if upper is None or lower is None:
            raise ValueError("the device did not oscillate at that time")
        return float(10 * np.log10((upper + lower) / 2))

    def bench_table(self) -> dict[str, Any]:
        return self._rack.bench_table(self.server.ports)

    def _sessions(self, name: str) -> Callable[[], Session]:
        respond, link = partial(self.faults.receive, name), self._rack.links[name]
        interrupted = partial(self.instruments[name].fail, ScpiError(-410, "Query INTERRUPTED"))
        if link == "gpib":
            return partial(Vxi11Session, respond, OutputQueue(interrupted))
        if link == "vxi11":
            return lambda: Vxi11Session(respond, OutputQueue(interrupted))
        return partial(HislipSession if link == "hislip" else LineSession, respond)

    def _control(self, line: str) -> str:
        try:
            request = dict(json.loads(line))
            if request.get("do") == "inject":
                self.faults.inject(request["kind"], request.get("at", 1), request.get("instrument"))
                request = {"do": "now"}
            reply = self.hands.handle(request)
        except (ValueError, KeyError, TypeError) as error:
            reply = {"error": str(error)}
        return json.dumps(reply) + "\n"
