"""Choosing test cases, for which a benchmark or a test may look at the simulator's truth."""

import itertools
import os
import tempfile
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np

from rfmath import smith
from sim_backend.devices.base import delivered_power
from sim_backend.physics.ports import PortSetting, stub_position
from sim_backend.profiles import Profile
from simalyzer import Bench, Calibration, Point, Run, Simulation, open_bench
from simalyzer.faulty_bench import FaultyBench

VOLTS = np.linspace(0.0, 10.0, 11).tolist()


@contextmanager
def scratch_bench(profile: str | Profile, seed: int) -> Iterator[tuple[Bench, Simulation]]:
    """A simulated bench whose store and runs are in a folder that is removed afterwards."""
    with (
        tempfile.TemporaryDirectory() as folder,
        chdir(folder),
        mock.patch.dict(os.environ, SIMALYZER_HOME=folder),
        open_bench(f"sim:{profile}", seed=seed)
        if isinstance(profile, str)
        else FaultyBench(profile, seed) as bench,
    ):
        assert bench.simulation
        yield bench, bench.simulation


def stubs_near(simulation: Simulation, port: int, frequency: float, target: complex) -> list[float]:
    """Voltages that put a tuner's reflection near the target."""
    hardware, at = simulation.backend.circuit.ports[port - 1], np.array([frequency])

    def miss(stubs: Any) -> float:
        return float(
            abs(hardware.view(at, PortSetting(tuple(stubs), on_strip=True)).load[0] - target)
        )

    best = np.array(min(itertools.product(VOLTS[::2], repeat=3), key=miss))
    for step in (1.0, 0.5, 0.25, 0.12):
        moves = np.array(list(itertools.product((-step, 0, step), repeat=3)))
        best = min(np.clip(best + moves, 0, 10), key=miss)
    return [round(float(volts), 2) for volts in best]


def stable_loads(s: Any, rng: np.random.Generator, size: float = 0.6) -> tuple[complex, complex]:
    """Two reflections of this size, at random angles, with which the two-port is stable."""
    for _ in range(1000):
        source, load = size * np.exp(2j * np.pi * rng.random(2))
        into = s[0, 0] + s[0, 1] * s[1, 0] * load / (1 - s[1, 1] * load)
        out_of = s[1, 1] + s[0, 1] * s[1, 0] * source / (1 - s[0, 0] * source)
        if max(abs(into), abs(out_of)) < 1:
            return complex(source), complex(load)
    raise ValueError("the two-port is stable at no such loads")


def linear_device(rng: np.random.Generator) -> tuple[str, Any]:
    """A Touchstone file like a FET's, with phases at random, and its S."""
    s = np.array([[0.8, 0.05], [4, 0.5]]) * np.exp(2j * np.pi * rng.random((2, 2)))
    row = " ".join(f"{z.real} {z.imag}" for z in s.T.ravel())
    Path("linear.s2p").write_text(f"# GHz S RI R 50\n0.1 {row}\n18 {row}\n")
    return "linear.s2p", s


def true_output(simulation: Simulation, point: Point, load: complex) -> float:
    """Watts into another fundamental load, all else being as it was at this point."""
    circuit = simulation.backend.circuit
    scene = circuit.scene_at(point.time - simulation.backend.epoch)

    def loads(frequencies: Any) -> Any:
        reflections = scene.sides(frequencies)
        reflections[np.abs(frequencies - point.frequency) < 1, 1] = load
        return reflections

    return delivered_power(scene.device.respond(scene.incident(), loads, scene.bias))


def true_optimum(simulation: Simulation, cal: Calibration, point: Point) -> float:
    """The most watts at any load up to 0.7, each set as the bench would set it.

    The harmonics' loads follow the stubs, so the optimum belongs to a way of setting them.
    """
    circuit = simulation.backend.circuit
    scene = circuit.scene_at(point.time - simulation.backend.epoch)
    port = cal.at(point.frequency).port(2)

    def output(load: complex) -> float:
        backlash = circuit.profile.backlash
        stubs = tuple(stub_position(0.0, volts, backlash) for volts in port.stubs_for(load)[0])
        setting = replace(scene.sides.settings[1], stubs=stubs, tuner_error=0j)
        moved = replace(
            scene, sides=replace(scene.sides, settings=(scene.sides.settings[0], setting))
        )
        return delivered_power(moved.device.respond(moved.incident(), moved.sides, moved.bias))

    best = max(smith.spread(200, 0.7), key=output)
    return max(output(best + step) for step in smith.spread(60, 0.08))


def count_moves(run: Run) -> int:
    """Of the tuners, with the device in."""
    settings = [
        (p.state.source, p.state.load) for p in (*run.small_signal[:1], *run.trials, *run.points)
    ]
    return sum(before != after for before, after in itertools.pairwise(settings))
